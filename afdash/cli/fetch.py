"""`afdash fetch`: download a PhysioNet database, or one of its records."""

import argparse
from dataclasses import asdict
from pathlib import Path

from afdash.cli.output import print_json, print_table, print_warnings, show_progress
from afdash.storage.physionet.catalogue import SUGGESTIONS, Wanted, credit
from afdash.storage.physionet.fetch import fetch
from afdash.storage.physionet.remote import Remote


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "database",
        nargs="?",
        metavar="DATABASE[/RECORD]",
        help="any open database of WFDB records, such as aftdb or mitdb/201 (without it: some suggestions)",
    )
    parser.add_argument("--list", action="store_true", help="name the records instead of downloading them")
    parser.add_argument(
        "--to", type=Path, metavar="FOLDER", help="where to put it (default: where the dashboard looks)"
    )
    parser.add_argument(
        "--url",
        metavar="URL",
        help="the database's folder on a mirror (default: AFDASH_AFTDB_URL for aftdb, "
        "then the site AFDASH_PHYSIONET_URL, then PhysioNet)",
    )
    parser.add_argument("--json", action="store_true", help="print one JSON document and nothing else")


def run(args: argparse.Namespace) -> None:
    if args.database is None:
        _suggest(args.json)
        return
    wanted = Wanted.parse(args.database)
    try:
        (_list if args.list else _download)(wanted, args)
    except BaseException:
        show_progress(1, "")  # the message gets a clean line
        raise


def _suggest(as_json: bool) -> None:
    if as_json:
        print_json({"suggestions": [{"database": name, **asdict(known)} for name, known in SUGGESTIONS.items()]})
        return
    rows = [(f"{name}/{known.example}", known.title, known.about) for name, known in SUGGESTIONS.items()]
    print_table(("Try", "Database", "Holds"), rows)


def _list(wanted: Wanted, args: argparse.Namespace) -> None:
    names = Remote.of(wanted, args.url, show_progress).records(wanted)
    show_progress(1, "")
    if args.json:
        print_json({"names": names})
    else:
        print(*names, sep="\n")


def _download(wanted: Wanted, args: argparse.Namespace) -> None:
    mirror = Remote.of(wanted, args.url, show_progress) if args.url else None
    fetched = fetch(wanted, args.to or wanted.folder(), mirror, show_progress)
    show_progress(1, "")
    files = list(map(str, fetched.records))
    if args.json:
        found = {"folder": str(fetched.folder), "records": len(files), "files": files}
        print_json({**found, "credit": credit(wanted.database), "warnings": fetched.warnings})
        return
    print(f"The record is {files[0]}" if len(files) == 1 else f"{len(files)} records are in {fetched.folder}")
    print(credit(wanted.database))
    print_warnings(fetched.warnings)
