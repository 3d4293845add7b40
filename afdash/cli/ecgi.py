"""`afdash ecgi`: DF maps on the atria, at the L-curve corner and over a range of lambdas."""

import argparse
import math
from dataclasses import astuple
from pathlib import Path

from afdash.analysis.ecgi.analyse import analyse_ecgi
from afdash.analysis.ecgi.result import EcgiResult
from afdash.cli import common
from afdash.cli.output import print_json, print_table, print_warnings, show_progress
from afdash.ecgi.inverses.registry import INVERSES, ORDER_ZERO
from afdash.ecgi.maps import Maps, score
from afdash.errors import InputError
from afdash.io.atomic import write_output
from afdash.io.geometry.meshes import read_mesh
from afdash.io.geometry.transfer import read_transfer


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="a body-surface recording")
    parser.add_argument("--atria", type=Path, metavar="MESH", help="closed atria (default: the built-in anatomy)")
    parser.add_argument("--torso", type=Path, metavar="MESH", help="a closed torso, in the same coordinates")
    parser.add_argument(
        "--electrodes", "--layout", dest="layout", metavar="FILE", help="3D positions, or a layout like generic:128"
    )
    parser.add_argument("--transfer", type=Path, metavar="FILE", help="a transfer matrix, instead of the torso")
    parser.add_argument(
        "--lambda-range", type=float, nargs=2, metavar=("LO", "HI"), help="such as 1e-9 3e-7 (default: automatic)"
    )
    parser.add_argument("--inverse", choices=list(INVERSES), help=f"the inverse method (default: {ORDER_ZERO})")
    parser.add_argument("--reproducibility", action="store_true", help="also compare maps of consecutive windows")
    parser.add_argument("--csv", type=Path, metavar="FILE", help="write the maps, one row per node")
    parser.add_argument("--vtk", type=Path, metavar="FILE", help="write the atria with the maps")
    common.add_output_options(parser)
    common.add_read_options(parser)
    common.add_settings_options(parser)


def _manual_range(low: float, high: float) -> list[str]:
    """Translate `--lambda-range` into the arguments of `--set`."""
    if not 0 < low <= high < math.inf:
        raise InputError(f"--lambda-range takes two positive numbers, the smaller first, not {low:g} {high:g}.")
    limits = [f"ecgi.log_lambda_low={math.log10(low)}", f"ecgi.log_lambda_high={math.log10(high)}"]
    return [*limits, "ecgi.range_rule=manual"]


def run(args: argparse.Namespace) -> None:
    if args.inverse:
        args.set = [*args.set, f"ecgi.inverse={args.inverse}"]
    if args.lambda_range:
        args.set = [*args.set, *_manual_range(*args.lambda_range)]
    for output in filter(None, (args.csv, args.vtk)):
        common.check_output(output, args, args.file)
    atria = read_mesh(args.atria, "atria") if args.atria else None
    torso = read_mesh(args.torso, "torso") if args.torso else None
    recording, settings = common.open_one(args.file, args, torso)
    result = analyse_ecgi(
        recording,
        settings,
        atria=atria,
        torso=torso,
        transfer=read_transfer(args.transfer) if args.transfer else None,
        reproducibility=args.reproducibility,
        cache=common.cache_from(args),
        progress=show_progress,
    )
    show_progress(1, "")
    for path, text in ((args.csv, result.to_csv), (args.vtk, result.to_vtk)):
        if path:
            write_output(path, text().encode())
    if args.json:
        print_json(result.to_json())
        return
    print(
        f"{args.file.name}{' (simulated)' if recording.truth else ''}: {len(result.leads)} leads, "
        f"{result.geometry.n_nodes} atrial nodes, {result.geometry.label}"
    )
    if located := result.geometry.location_text:
        print(located)
    print_warnings(result.warnings)
    if result.maps:
        _print_maps(result, result.maps)
    else:
        print("To map anyway: --set preprocessing.rhythm=fibrillation")


def _print_maps(result: EcgiResult, maps: Maps) -> None:
    low, high = result.lambda_range or (math.nan, math.nan)
    threshold = result.params.min_probability
    print(f"{result.summary}. {result.driver_summary}".rstrip())
    if result.agreement:
        print(result.agreement.text.replace("On the Maps page", "In `afdash df`"))
    print(f"{result.expected_right:.0%} of the atria are expected to be within 0.5 Hz of their true rate.")
    print(f"{INVERSES[result.params.inverse].label}. Cross-validation (GCV) would take lambda {result.lambda_gcv:.2g}.")
    print(f"Lambda {low:.2g} to {high:.2g}; L-curve corner {result.lambda_lcurve:.2g}. {maps.lambda_range.reason}")
    print(f"{result.share(maps.probability > threshold):.0%} of the atria have a probability above {threshold:g}.\n")
    named = {"Lambda range (LR)": maps.lr, result.single_label: maps.lc}
    print_table(
        ("Map", "HDF (Hz)", "Share of atria", "Mainly" if result.geometry.builtin else ""),
        (
            (name, found.hdf_hz, f"{result.share(found.hdf_mask):.0%}", ", ".join(result.places(found.hdf_mask)))
            for name, found in named.items()
        ),
    )
    if truth := result.truth:
        print()
        print_table(
            ("Against the truth", "Sensitivity", "Specificity", "Mean error (Hz)", "HDF error (Hz)"),
            ((name, *astuple(score(found, truth))) for name, found in named.items()),
        )
    if result.site_error_mm is not None:
        print(f"The driver was put {result.site_error_mm:.0f} mm from the true site.")
    if repeat := result.reproducibility:
        print(f"\nMean change of DF between windows of {repeat.window_s:g} s:")
        print_table(
            ("From (s)", "To (s)", "LC (Hz)", "LR (Hz)", f"LR, probability > {threshold:g} (Hz)"),
            zip(repeat.starts_s, repeat.starts_s[1:], repeat.lc_hz, repeat.lr_hz, repeat.confident_hz, strict=False),
        )
