"""`afdash parameters`: what `--set` and settings files accept."""

import argparse

from afdash.analysis.settings import GROUPS
from afdash.cli.output import print_table


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("group", nargs="?", choices=GROUPS, metavar="GROUP", help=f"one of {', '.join(GROUPS)}")


def run(args: argparse.Namespace) -> None:
    print_table(
        ("Parameter", "Default", "Range", "Meaning"),
        (
            (f"{group}.{name}", str(spec.default).lower(), spec.valid, f"{spec.label}. {spec.help}")
            for group in ([args.group] if args.group else GROUPS)
            for name, spec in GROUPS[group].specs().items()
        ),
    )
