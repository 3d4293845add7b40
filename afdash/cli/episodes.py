"""`afdash episodes`: when a recording is in AF or flutter, from its start to its end."""

import argparse
import math
from collections.abc import Sequence
from pathlib import Path

from afdash.analysis.episodes.analyse import analyse_episodes
from afdash.analysis.episodes.exports import episodes_annotations, episodes_csv
from afdash.analysis.episodes.result import EpisodesResult
from afdash.analysis.episodes.runs import Episode
from afdash.analysis.episodes.words import KINDS, length_text, rate_text, remarks, verdict
from afdash.cli import common
from afdash.cli.output import print_json, print_table, print_warnings, show_progress
from afdash.errors import InputError
from afdash.io.atomic import write_output


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="an ECG of any length; all of it is read")
    parser.add_argument("--shortest", metavar="S", help="the shortest episode that counts (default: 30)")
    parser.add_argument("--csv", type=Path, metavar="FILE", help="write the episodes as a table")
    parser.add_argument("--annotations", type=Path, metavar="FILE", help="write WFDB annotations, such as RECORD.afd")
    common.add_output_options(parser)
    common.add_read_options(parser)
    common.add_settings_options(parser, window=False)


def run(args: argparse.Namespace) -> None:
    exports = {
        path: make for path, make in ((args.csv, episodes_csv), (args.annotations, episodes_annotations)) if path
    }
    if args.csv and args.csv == args.annotations:
        raise InputError("--csv and --annotations need two different files.")
    for path in exports:
        common.check_output(path, args, args.file)
    if args.shortest is not None:
        args.set = [*args.set, f"episodes.shortest_s={args.shortest}"]
    recording, settings = common.open_one(args.file, args)
    result = analyse_episodes(recording, settings, cache=common.cache_from(args), progress=show_progress)
    for path, make in exports.items():
        write_output(path, make(result))
    if args.json:
        print_json(result.to_json())
        return
    title = f"{args.file.name} (simulated)" if recording.simulated else args.file.name
    print(f"{title}: {'. '.join(verdict(result))}")
    print_warnings(result.warnings)
    _print_runs("Episode", result.episodes, result)
    _print_runs("Brief run", result.brief_runs, result)


def _print_runs(title: str, runs: Sequence[Episode], result: EpisodesResult) -> None:
    if not runs:
        return
    start = "Start (h:min:s)" if result.clock.start_s is None else "Start (time of day)"
    print()
    print_table(
        (title, start, "Length", "Rhythm", "Heart rate (bpm)", "Atrial rate", ""),
        (
            (
                number,
                result.clock.text(run.start_s),
                length_text(run.duration_s),
                KINDS[run.kind],
                None if math.isnan(run.heart_rate_bpm) else round(run.heart_rate_bpm),
                rate_text(run),
                "; ".join(remarks(run)),
            )
            for number, run in enumerate(runs, 1)
        ),
    )
    if any(run.df_trust == "low" for run in runs):
        print("An atrial rate in brackets has low trust.")
