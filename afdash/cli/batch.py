"""`afdash batch`: a folder of recordings as one table."""

import argparse
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from afdash.analysis.cohort.row import CohortRow
from afdash.analysis.cohort.run import Cohort
from afdash.analysis.cohort.sources import FileSource, scan_folder
from afdash.analysis.cohort.table import column, record, sheets
from afdash.analysis.episodes.words import burden_text
from afdash.analysis.layouts import load_layout
from afdash.analysis.parallel import ClusterLostError
from afdash.analysis.termination.words import EVEN_ODDS
from afdash.cli import common
from afdash.cli.output import print_json, print_table, print_warnings, show_progress
from afdash.errors import InputError
from afdash.io.atomic import write_output
from afdash.io.exports.tables import table_bytes, table_suffix
from afdash.support.wording import count_text, flag


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="FOLDER", help="searched with all folders below it")
    common.add_method_option(parser)
    common.add_layout_option(parser)
    parser.add_argument("-o", "--output", type=Path, metavar="FILE", help="write the table as .csv or .xlsx")
    common.add_parallel_options(parser, "that sees FOLDER at the same path")
    common.add_output_options(parser)
    common.add_read_options(parser)
    common.add_settings_options(parser)


def run(args: argparse.Namespace) -> None:
    settings, dropped = common.settings_for_many(args)
    layout = args.layout and load_layout(args.layout)
    folder = scan_folder(args.folder, common.read_options(args), layout)
    if args.output:
        table_suffix(args.output)
        common.check_output(args.output, args, *(source.path for source in folder.sources))
    if not folder.sources:
        raise InputError(" ".join([f"There is no recording in {args.folder} or below it.", *folder.warnings]))
    warnings = [*folder.warnings, *dropped]
    cohort = Cohort(folder.sources, settings, cache=common.cache_from(args), progress=show_progress)
    resumed = sum(row.status == "analysed" for row in cohort.rows())
    try:
        rows = cohort.run(workers=args.workers, scheduler=args.scheduler, progress=show_progress)
    except ClusterLostError as error:
        raise ClusterLostError(f"{error} {_keep_finished(cohort, args)}") from error
    rows = [replace(row, error=f"{row.error} Answer with {flag(row.option)}.") if row.option else row for row in rows]
    if args.output:
        write_output(args.output, table_bytes(table_suffix(args.output), sheets(rows, cohort.settings)))
    if args.json:
        records = [record(row, settings.methods) for row in rows]
        print_json({"rows": records, "resumed": resumed, "skipped": folder.skipped, "warnings": warnings})
        return
    if not args.output:
        _print_rows(rows, settings.methods)
    print_warnings(warnings)
    failed = [row for row in rows if row.error]
    if args.output and failed:
        print_table(("Not analysed", "Reason"), ((row.name, row.error) for row in failed))
    counts = [f"{count_text(len(rows) - len(failed), 'recording')} analysed"]
    if resumed:
        counts.append(f"{resumed} of them in an earlier run")
    if failed:
        counts.append(f"{len(failed)} failed")
    if folder.skipped:
        counts.append(f"{count_text(len(folder.skipped), 'other file')} skipped")
    print(", ".join(counts) + (f". The table is in {args.output}." if args.output else "."))


def _keep_finished(cohort: Cohort[FileSource], args: argparse.Namespace) -> str:
    """Write the rows so far beside the output, where they replace no whole table, and say where they are."""
    rows = cohort.rows()
    finished = sum(row.status == "analysed" for row in rows)
    words = [f"Finished: {finished} of {count_text(len(rows), 'recording')}."]
    if finished and args.output:
        partial = args.output.with_suffix(f".partial{args.output.suffix}")
        write_output(partial, table_bytes(table_suffix(args.output), sheets(rows, cohort.settings)))
        words.append(f"The table so far is in {partial}.")
    if finished and not args.no_cache:
        words.append("Run the command again, with or without --scheduler, to analyse only the rest.")
    return " ".join(words)


def _print_rows(rows: Sequence[CohortRow], methods: Sequence[str]) -> None:
    titles = [title for method in methods for title in (f"{method} DF (Hz)", "HDF (Hz)", "Quality", "HDF quality")]
    catheters = []
    if any(row.catheters for row in rows):
        catheters.append("catheter_df_hz")
        titles.append("Catheters (Hz)")
    lines = []
    for row in rows:
        cells = record(row, methods)
        lines.append(
            [
                f"{row.name} (simulated)" if row.simulated else row.name,
                row.rhythm_text or "failed",
                burden_text(row.episodes.burden),
                *(
                    cells[column(method, name)]
                    for method in methods
                    for name in ("df_hz", "hdf_hz", "quality", "hdf_quality")
                ),
                *(cells[name] for name in catheters),
                row.termination.verdict,
                cells["termination_probability"],
                row.error or cells["warnings"] or "",
            ]
        )
    print_table(("Recording", "Rhythm", "Burden", *titles, "Termination", "Probability", "Warnings"), lines)
    print(f"The probability is that AF is about to stop, {EVEN_ODDS}. --output and --json list any doubts.")
