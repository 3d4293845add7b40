"""`afdash fetch`: download a public database."""

import argparse
from pathlib import Path

from afdash.analysis.termination.aftdb import CREDIT, PHYSIONET_URL, database_folder, fetch_aftdb
from afdash.cli.output import print_json, print_warnings, show_progress


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("database", choices=("aftdb",), help="the AF Termination Challenge Database, about 3 MB")
    parser.add_argument(
        "--to", type=Path, metavar="FOLDER", help="where to put it (default: where the dashboard looks)"
    )
    parser.add_argument("--url", metavar="URL", help=f"a mirror (default: AFDASH_AFTDB_URL, or {PHYSIONET_URL})")
    parser.add_argument("--json", action="store_true", help="print one JSON document and nothing else")


def run(args: argparse.Namespace) -> None:
    fetched = fetch_aftdb(args.to or database_folder(), args.url, show_progress)
    if args.json:
        print_json({"folder": str(fetched.folder), "records": fetched.n_records, "warnings": fetched.warnings})
        return
    print(f"{fetched.n_records} records are in {fetched.folder}\n{CREDIT}")
    print_warnings(fetched.warnings)
