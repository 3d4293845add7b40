"""`afdash simulate`: write a simulated recording with its truth."""

import argparse
from dataclasses import asdict
from pathlib import Path

import numpy as np

from afdash.analysis.jsonable import number, numbers
from afdash.analysis.simulate import run_simulation, table_paths, write_tables
from afdash.cli.common import add_output_options, add_parameter_options, cache_from
from afdash.cli.output import print_json, print_table, show_progress
from afdash.errors import InputError
from afdash.io.recordings.native import write_recording
from afdash.simulation.demos import DEMOS
from afdash.simulation.params import Acquisition, EpisodeParams, SimulationParams


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("output", type=Path, metavar="FILE.npz", help="where to write the recording and its truth")
    parser.add_argument("--like", choices=DEMOS, help="start from a demo case's parameters instead of the defaults")
    parser.add_argument("--csv", action="store_true", help="also write FILE-signals.csv and FILE-electrodes.csv")
    parser.add_argument("--overwrite", action="store_true", help="replace FILE.npz and its tables if they exist")
    add_output_options(parser)
    for title, kind in (("the atria", EpisodeParams), ("the recording", Acquisition)):
        add_parameter_options(parser.add_argument_group(title), kind.specs())


def _check_output(args: argparse.Namespace) -> None:
    output = args.output
    if output.suffix != ".npz":
        raise InputError(f"The output's name must end in .npz, not {output.name!r}. Add --csv for tables as well.")
    if not output.parent.is_dir():
        raise InputError(f"There is no folder {output.parent}.")
    for path in (output, *(table_paths(output) if args.csv else ())):
        if path.exists() and not args.overwrite:
            raise InputError(f"{path} exists. Choose another name, or add --overwrite.")


def run(args: argparse.Namespace) -> None:
    given = {name: value for name in SimulationParams.specs() if (value := getattr(args, name)) is not None}
    params = SimulationParams.from_values((asdict(DEMOS[args.like].params) if args.like else {}) | given)
    _check_output(args)
    simulation = run_simulation(params, cache=cache_from(args), progress=show_progress)
    show_progress(1, "")
    recording, truth = simulation.recording, simulation.truth
    write_recording(recording, args.output)
    files = [args.output]
    if args.csv:
        files += table_paths(args.output)
        write_tables(recording, *files[1:])
    median_hz = float(np.median(truth.rate_hz[truth.rate_hz > 0]))
    beats_s = np.empty(0) if truth.beats_s is None else truth.beats_s
    if args.json:
        print_json(
            {
                "files": list(map(str, files)),
                "fs_hz": recording.fs_hz,
                "duration_s": recording.duration_s,
                "n_leads": recording.n_leads,
                "driver_hz": number(truth.driver_hz),
                "driver_region": truth.driver_region,
                "driver_xyz_mm": numbers(truth.driver_xyz_mm),
                "median_rate_hz": number(median_hz),
                "beats_s": numbers(beats_s),
                "bad_leads": simulation.spoiled_leads,
                "parameters": asdict(params),
            }
        )
        return
    print(f"{truth.description}.\n")
    bad = " ".join(simulation.spoiled_leads) or "none"
    print_table(
        ("Leads", "Duration (s)", "Driver (Hz)", "Median atrial rate (Hz)", "Beats", "Bad leads"),
        [(recording.n_leads, f"{recording.duration_s:g}", truth.driver_hz, median_hz, len(beats_s), bad)],
    )
    print(f"\nWrote {', '.join(map(str, files))}")
