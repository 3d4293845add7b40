"""`afdash termination-evaluate`: refit the thresholds on a learning set and score both methods."""

import argparse
from dataclasses import astuple, replace
from pathlib import Path

from afdash.analysis.termination.evaluation import (
    CURVES,
    METHODS,
    SET_TITLES,
    Evaluation,
    evaluate,
    fit_model,
    measure_folder,
)
from afdash.cli import common
from afdash.cli.output import print_json, print_table, print_warnings, show_progress
from afdash.errors import InputError
from afdash.storage.physionet.catalogue import database_folder
from afdash.termination.params import THRESHOLDS, TerminationParams


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "folder",
        nargs="?",
        type=Path,
        metavar="FOLDER",
        help="PhysioNet's database, or recordings with a labels.csv (default: what `afdash fetch aftdb` downloaded)",
    )
    parser.add_argument("--save-model", type=Path, metavar="FILE", help="refit afdash's predictor and write it as JSON")
    common.add_output_options(parser)
    common.add_read_options(parser)
    common.add_settings_options(parser)


def run(args: argparse.Namespace) -> None:
    (settings, dropped), folder = common.settings_for_many(args), args.folder or database_folder("aftdb")
    params = settings.group("termination")
    if args.save_model and not params.measures_as_published:
        raise InputError("A saved model summarises the paper's entropies: leave wavelet, level, m and r unchanged.")
    measured = measure_folder(
        folder,
        settings,
        common.cache_from(args),
        show_progress,
        lambda path: common.read_one_of_many(path, args),
    )
    measured = replace(measured, warnings=(*measured.warnings, *dropped))
    if args.save_model:
        command = f"afdash termination-evaluate {folder.resolve().name} --save-model {args.save_model.name}"
        fit_model(measured).save(args.save_model, {"refit": command})
    evaluation = evaluate(measured, params)
    if args.json:
        print_json(evaluation.to_json())
    else:
        _print(evaluation, params)


def _print(evaluation: Evaluation, params: TerminationParams) -> None:
    print_table(
        ("Threshold", "In force", "Refitted"),
        ((name, f"{getattr(params, name):g}", f"{getattr(evaluation.refitted, name):g}") for name in THRESHOLDS),
    )
    print()
    print_table(("Learning set", "ROC area"), ((CURVES[name], roc.area) for name, roc in evaluation.curves.items()))
    for part, methods in evaluation.confusions.items():
        print(f"\n{SET_TITLES[part]}")
        print_table(
            ("Method", "T called T", "T called N", "N called T", "N called N", ""),
            ((METHODS[method], *astuple(confusion), confusion) for method, confusion in methods.items()),
        )
        print(f"{METHODS['predictor']}: {evaluation.verdicts[part]}")
    if "test" not in evaluation.confusions:
        print("\nThere is no separate test set, so these figures are likely to flatter.")
    print_warnings(evaluation.measured.warnings)
