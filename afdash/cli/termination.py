"""`afdash termination`: whether each recording's AF is about to stop."""

import argparse
from dataclasses import replace
from pathlib import Path

from afdash.analysis.settings import Settings
from afdash.analysis.termination.analyse import TerminationResult, analyse_termination
from afdash.analysis.termination.trend import TrendPoint, termination_trend
from afdash.analysis.termination.words import EVEN_ODDS, rule_title
from afdash.cli import common
from afdash.cli.output import print_json, print_table, print_warnings, show_progress
from afdash.errors import AmbiguousInputError, InputError

_RULE_TITLES = ("Lead", "fp (Hz)", "Block 1", "Block 2")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", type=Path, metavar="FILE", help="ECGs; the last minute of each is used")
    parser.add_argument("--trend", action="store_true", help="also predict for the sliding minutes of the selection")
    parser.add_argument("--step", type=float, metavar="S", help="between the trend's minutes (default: by length)")
    common.add_output_options(parser)
    common.add_read_options(parser)
    common.add_settings_options(parser)


def run(args: argparse.Namespace) -> None:
    several, cache = len(args.files) > 1, common.cache_from(args)
    settings, dropped = common.settings_for_many(args) if several else (Settings(), [])
    with_trend = args.trend or args.step is not None
    results: list[tuple[str, TerminationResult, tuple[TrendPoint, ...]]] = []
    for path in args.files:
        try:
            if several:
                recording = common.read_one_of_many(path, args)
            else:
                recording, settings = common.open_one(path, args)
            result = analyse_termination(recording, settings, cache=cache)
            result = replace(result, warnings=(*result.warnings, *dropped))
            trend = termination_trend(recording, settings, args.step, show_progress) if with_trend else ()
        except InputError as error:
            if isinstance(error, AmbiguousInputError) or path.name in str(error):
                raise
            raise InputError(f"{path.name}: {error}") from error
        name = f"{path.name} (simulated)" if recording.simulated and not args.json else path.name
        results.append((name, result, trend))
    if args.json:
        print_json(
            [
                {"file": name, **result.to_json(), **({"trend": [p.to_json() for p in trend]} if with_trend else {})}
                for name, result, trend in results
            ]
        )
        return
    print_table(
        ("File", "Seconds", "Verdict", "Probability", "Rate (Hz)", rule_title(results[0][1].params), *_RULE_TITLES),
        (_row(name, result) for name, result, _ in results),
    )
    print(f"The probability is that of stopping within a minute rather than going on for an hour, {EVEN_ODDS}.")
    for name, result, trend in results:
        print_warnings(f"{name}: {warning}" for warning in (*result.doubts, *result.warnings))
        if trend:
            print()
            print_table(
                (f"{name}: minute to (s)", "Verdict", "Probability", "Atrial rate (Hz)", ""),
                ((f"{p.end_s:.0f}", p.verdict, p.probability, p.atrial_rate_hz, p.doubt) for p in trend),
            )


def _row(name: str, result: TerminationResult) -> list[object]:
    found = result.to_json()
    entropies = [None if found[key] is None else f"{found[key]:.4f}" for key in ("sampen_time", "sampen_wavelet")]
    span = f"{result.start_s:.0f}-{result.start_s + result.duration_s:.0f}"
    keys = ("verdict", "probability", "atrial_rate_hz", "published_prediction", "lead", "fp_hz")
    return [name, span, *(found[key] for key in keys), *entropies]
