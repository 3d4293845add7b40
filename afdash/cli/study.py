"""`afdash study`: rerun a paper's experiment with any methods."""

import argparse
from dataclasses import replace
from functools import partial
from pathlib import Path

from afdash.analysis.study import STUDIES, Reference, run_study
from afdash.cli import common
from afdash.cli.output import print_json, print_table, print_warnings, show_progress
from afdash.errors import InputError
from afdash.frequency.registry import ESTIMATORS
from afdash.io.atomic import write_output
from afdash.io.exports.tables import Rows, table_bytes, table_suffix
from afdash.studies.marques import MarquesParams

_PRINTED = {"marques": ("accuracy", "conditions", "friedman"), "cabasson": ("intervals",)}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("study", choices=STUDIES, help="marques: the HDF under noise; cabasson: phase breaks")
    parser.add_argument("--method", dest="methods", type=common.names, metavar="M[,M...]", help=", ".join(ESTIMATORS))
    common.add_parameter_options(parser, MarquesParams.specs())
    parser.add_argument(
        "--recording",
        nargs=2,
        action="append",
        default=[],
        metavar=("FILE", "HZ"),
        help="use this recording and its reference HDF instead of simulations; give it once per recording",
    )
    parser.add_argument("--table", type=common.names, metavar="NAME[,NAME...]", help="the tables to print or write")
    parser.add_argument(
        "-o", "--output", type=Path, metavar="FILE", help="write .xlsx (all tables) or .csv (the first)"
    )
    common.add_parallel_options(parser, "whose workers have afdash installed")
    common.add_layout_option(parser)
    common.add_output_options(parser)
    common.add_read_options(parser)
    common.add_settings_options(parser)


def run(args: argparse.Namespace) -> None:
    study = STUDIES[args.study]
    if not (args.methods or args.settings):
        args.methods = study.methods
    given = {name: getattr(args, name) for name in MarquesParams.specs() if getattr(args, name) is not None}
    params, (settings, dropped) = study.params.from_values(given), common.settings_for_many(args)
    paths = [Path(file) for file, _ in args.recording]
    if unknown := set(args.table or ()) - set(study.tables):
        raise InputError(f"There is no table {sorted(unknown)[0]!r}; there are: {', '.join(study.tables)}.")
    if args.output:
        table_suffix(args.output)
        common.check_output(args.output, args, *paths)
    references = [
        Reference(path.name, partial(common.read_one_of_many, path, args), hdf_hz, settings)
        for path, (_, hdf_hz) in zip(paths, args.recording, strict=True)
    ]
    result = run_study(
        args.study,
        params,
        settings,
        references,
        cache=common.cache_from(args),
        workers=args.workers,
        scheduler=args.scheduler,
        progress=show_progress,
    )
    show_progress(1, "")
    result = replace(result, warnings=(*result.warnings, *dropped))
    if args.table:
        result = replace(result, tables={name: result.tables[name] for name in args.table})
    if args.output:
        sheets: dict[str, Rows] = {name: [table.header, *table.rows] for name, table in result.tables.items()}
        write_output(args.output, table_bytes(table_suffix(args.output), sheets))
    if args.json:
        print_json(result.to_json())
        return
    print(f"{result.headline}.\n{result.detail}")
    print_warnings(result.warnings)
    for table in (result.tables[name] for name in args.table or _PRINTED[args.study]):
        print(f"\n{table.title}")
        print_table(table.header, table.formatted())
        print(table.note)
