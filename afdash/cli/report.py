"""`afdash report`: one recording as a self-contained HTML file."""

import argparse
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from afdash.analysis.bounds import bounded
from afdash.analysis.settings import display_options
from afdash.cli import common
from afdash.cli.output import print_json
from afdash.io.atomic import write_output
from afdash.io.geometry.meshes import read_mesh
from afdash.io.geometry.transfer import read_transfer
from afdash.io.inventory import source_files
from afdash.io.recordings.options import ANSWERS
from afdash.storage.files import describe_file
from afdash.support.wording import file_stem
from afdash.web.display import Display
from afdash.web.report.document import report_html
from afdash.web.report.subject import Subject

_ANATOMY: dict[str, Callable[[Path], Any]] = {
    "atria": partial(read_mesh, role="atria"),
    "torso": partial(read_mesh, role="torso"),
    "transfer": read_transfer,
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="an ECG or body-surface recording")
    parser.add_argument("-o", "--output", type=Path, metavar="FILE", help="default: NAME-report.html, here")
    common.add_method_option(parser)
    parser.add_argument("--layout", "--electrodes", metavar="FILE", help="or one like generic:128")
    parser.add_argument("--atria", type=Path, metavar="MESH", help="for ECGI (default: the built-in anatomy)")
    parser.add_argument("--torso", type=Path, metavar="MESH", help="in the same coordinates as the atria")
    parser.add_argument("--transfer", type=Path, metavar="FILE", help="a transfer matrix, instead of the torso")
    common.add_output_options(parser)
    common.add_read_options(parser)
    common.add_settings_options(parser)


def run(args: argparse.Namespace) -> None:
    paths = {role: path for role in _ANATOMY if (path := getattr(args, role))}
    anatomy = {role: _ANATOMY[role](path) for role, path in paths.items()}
    recording, settings = common.open_one(args.file, args, anatomy.get("torso"))
    sources = source_files(args.file)
    output = args.output or Path(f"{file_stem(recording.name)}-report.html")
    common.check_output(output, args, args.file)
    settings, shortened = bounded(recording, settings)
    subject = Subject(
        recording.name,
        recording,
        settings,
        [describe_file(path) for path in sources],
        {field.name: getattr(common.read_options(args), field.name) for field in ANSWERS},
        anatomy,
        {role: describe_file(path) for role, path in paths.items()},
        display=Display(display_options(Path(args.settings).read_bytes()) if args.settings else {}),
        warnings=shortened,
    )
    write_output(output, report_html(subject, common.cache_from(args)))
    if args.json:
        print_json({"report": str(output)})
    else:
        print(f"The report is in {output}.")
