"""`afdash df`: dominant frequency per lead and for the recording."""

import argparse
import math
from pathlib import Path

from afdash.analysis.atrial_export import atrial_csv
from afdash.analysis.catheters import Catheters
from afdash.analysis.df.analyse import DfResult, analyse_df
from afdash.analysis.df.segment import prepare_segment
from afdash.analysis.df.summary import hdf_hedge
from afdash.cli import common
from afdash.cli.output import print_json, print_table, print_warnings
from afdash.frequency.torso_map import MapParams
from afdash.io.atomic import write_output

_MAP_OPTIONS = ("hdf_rule", "segment")  # short for --set map.NAME=VALUE


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="an ECG or body-surface recording")
    common.add_method_option(parser)
    common.add_layout_option(parser)
    parser.add_argument("--window", dest="window_s", type=float, metavar="S", help="also report consecutive windows")
    parser.add_argument("--save-atrial", type=Path, metavar="FILE", help="write the atrial signals as CSV")
    common.add_parameter_options(parser, {name: MapParams.specs()[name] for name in _MAP_OPTIONS})
    common.add_output_options(parser)
    common.add_read_options(parser)
    common.add_settings_options(parser)


def run(args: argparse.Namespace) -> None:
    args.set = [*args.set, *(f"map.{name}={value}" for name in _MAP_OPTIONS if (value := getattr(args, name)))]
    recording, settings = common.open_one(args.file, args, whole=False)
    cache = common.cache_from(args)
    if args.save_atrial:
        common.check_output(args.save_atrial, args, args.file)
        write_output(args.save_atrial, atrial_csv(prepare_segment(recording, settings, cache)))
    result = analyse_df(recording, settings, cache=cache)
    if args.json:
        print_json(result.to_json())
        return
    title = f"{args.file.name} (simulated)" if recording.simulated else args.file.name
    print(
        f"{title}: {len(result.lead_names)} leads, "
        f"{result.fs_hz:g} Hz, {result.start_s:.9g}-{result.start_s + result.duration_s:.9g} s, "
        f"{len(result.beats_s)} beats"
    )
    print(result.rhythm.reason)
    print_warnings(result.warnings)
    if result.rhythm.fibrillatory:
        _print_methods(result)
    else:
        print("No DF is given. To measure anyway: --set preprocessing.rhythm=fibrillation")
    if result.catheters:
        _print_catheters(result.catheters)
    for name, windows in result.windows.items():
        if windows:
            print()
            print_table(
                ("Window (s)", f"{name} DF (Hz)", "HDF (Hz)", "Quality", "HDF quality"),
                ((f"{w.start_s:.9g}", w.df_hz, w.hdf_hz, w.quality, w.hdf_quality) for w in windows),
            )


def _print_catheters(found: Catheters) -> None:
    rate = found.rate
    rows = [(c.name, c.df_hz, c.quality, c.reason or "") for c in rate.channels]
    print()
    print_table(("Catheter", "DF (Hz)", "Quality", ""), [*rows, ("median of the clear", rate.df_hz, rate.quality, "")])
    if found.windows:
        print()
        rows = [(f"{start_s:.9g}", each.df_hz, each.quality, "") for start_s, each in found.windows]
        print_table(("Window (s)", "Catheters' DF (Hz)", "Quality", ""), rows)


def _print_methods(result: DfResult) -> None:
    print()
    print_table(
        ("Method", "DF (Hz)", "Cycle (ms)", "HDF (Hz)", "Quality", "HDF quality", ""),
        (
            (
                name,
                e.df_hz,
                None if math.isnan(e.df_hz) else round(1000 / e.df_hz),
                e.hdf_hz,
                e.quality,
                e.hdf_quality,
                e.reason or "",
            )
            for name, e in result.methods.items()
        ),
    )
    if any(hdf_hedge(found) for found in result.methods.values()):
        print('Without an HDF quality of 0.75 or more, read the HDF as "at least": a faster source could hide.')
    print()
    header = [title for name in result.methods for title in (f"{name} (Hz)", "quality")]
    rows = []
    for i, lead in enumerate(result.lead_names):
        row: list[object] = [lead]
        for found in result.methods.values():
            df_hz = float(found.lead_df_hz[i])
            row += [df_hz if found.lead_trusted[i] or math.isnan(df_hz) else f"({df_hz:.2f})"]
            row += [float(found.lead_quality[i])]
        rows.append(row)
    print_table(["Lead", *header], rows)
    print("A DF in brackets is not trustworthy.")
