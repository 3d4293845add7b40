"""The `afdash` command. Only the chosen subcommand's module is imported, so analyses never load Dash."""

import argparse
import gc
import importlib
import io
import os
import sys
from collections.abc import Sequence
from types import ModuleType
from typing import NoReturn

from afdash.errors import AfdashError, AmbiguousInputError
from afdash.io.atomic import cause_of, is_disk_full
from afdash.support.wording import flag
from afdash.version import __version__

# Each command is the module of its name, with `add_arguments(parser)` and `run(args)`.
COMMANDS = {
    "serve": "serve the dashboard (the default)",
    "df": "dominant frequency per lead, the atrial rate and the highest DF",
    "episodes": "the episodes of AF in a whole recording, and its burden",
    "ecgi": "DF maps on the atria, by ECG imaging over a range of lambdas",
    "termination": "predict whether an AF episode is about to stop",
    "termination-evaluate": "refit and test the termination rule on labelled recordings",
    "report": "write a self-contained HTML report",
    "batch": "analyse a folder of recordings into one table",
    "study": "rerun the papers' experiments",
    "simulate": "simulate AF and its body-surface signals",
    "fetch": "download a PhysioNet database or record",
    "parameters": "list every parameter with its default and range",
}
_MOST_CHOICES_SHOWN = 20
_INTERRUPTED = 130  # the exit code that shells use for Ctrl-C


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"afdash: {message} (see `{self.prog} --help`)\n")


def _quickly_imported(name: str) -> ModuleType:
    """Import a module with the garbage collector off. Importing SciPy takes most of a short command's time."""
    if name in sys.modules:
        return sys.modules[name]
    gc.disable()
    try:
        return importlib.import_module(name)
    finally:
        gc.freeze()
        gc.enable()


def _parse(words: list[str]) -> argparse.Namespace:
    if not words or (words[0].startswith("-") and words[0] not in ("-h", "--help", "--version")):
        words = ["serve", *words]
    parser = _Parser(prog="afdash", description="How fast the atria fire in atrial fibrillation, and where.")
    parser.add_argument("--version", action="version", version=f"afdash {__version__}")
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        if name == words[0]:
            module = _quickly_imported(f"afdash.cli.{name.replace('-', '_')}")
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    return parser.parse_args(words)


def _abandon_standard_output() -> None:
    """Send what is still buffered to nowhere. Python would otherwise fail on it again, when it exits."""
    with open(os.devnull, "wb") as nowhere:
        os.dup2(nowhere.fileno(), sys.stdout.fileno())


def main(words: Sequence[str] | None = None) -> int:
    """Run a command; bad input gives one message on standard error and the exit code 2."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a name may not fit the console's code page
    try:
        args = _parse(list(sys.argv[1:] if words is None else words))
        args.run(args)
        print(end="", flush=True)  # a failure at the exit, where Python would flush, could not be reported
    except AmbiguousInputError as error:
        shown = (
            error.choices
            if len(error.choices) <= _MOST_CHOICES_SHOWN
            else (*error.choices[:3], "...", error.choices[-1])
        )
        print(f"afdash: {error} Answer with {flag(error.option)} {' | '.join(shown) or 'NUMBER'}", file=sys.stderr)
        return 2
    except BrokenPipeError:  # the reader, `head` for instance, has seen enough
        _abandon_standard_output()
    except OSError as error:
        cause = f"The output could not be written, because {cause_of(error)}." if is_disk_full(error) else error
        print(f"afdash: {cause}", file=sys.stderr)
        try:
            print(end="", flush=True)
        except OSError:
            _abandon_standard_output()
        return 2
    except AfdashError as error:
        print(f"afdash: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return _INTERRUPTED
    return 0
