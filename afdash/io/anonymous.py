"""Copying a file that must wait on disk, without what it says of the patient, its date or its free text."""

import shutil
from contextlib import suppress
from importlib import import_module
from pathlib import Path

from afdash.errors import InputError
from afdash.io import annotations
from afdash.io.inventory import sort_files
from afdash.io.recordings import edf, formats, waiting, wfdb_header
from afdash.io.recordings.read import entry_file
from afdash.io.recordings.text.plain_copy import table_without_text
from afdash.io.recordings.text.rows import lines_of

_AS_DRAFTS = (*formats.ARRAYS, formats.DICOM, formats.XML, formats.SCP, formats.ISHNE, formats.ACQ, formats.WORKBOOK)


def copy_without_patient(path: Path, target: Path) -> None:
    """The copy reads as the same recording."""
    found = None
    with suppress(InputError):  # a WFDB signal file or a mesh
        found = formats.identify(path)
    if found in _AS_DRAFTS and entry_file(path) == path and sort_files([path]).recordings:
        waiting.write(path, target)
    elif found is formats.EDF:
        edf.copy_without_text(path, target)
    elif found is formats.WFDB:
        target.write_text(wfdb_header.without_text(path), encoding="utf-8")
    elif found and found in (formats.TABLE, *formats.TEXT_EXPORTS) and sort_files([path]).recordings:
        _copy_text(path, target, found)
    else:
        shutil.copyfile(path, target)


def _copy_text(path: Path, target: Path, found: formats.Format) -> None:
    if found is formats.TABLE:
        lines = table_without_text(path)
    else:
        lines = import_module(f"afdash.io.recordings.{found.module}").without_text(lines_of(path, []))
    with target.open("w", encoding="utf-8") as file:
        file.writelines(f"{line}\n" for line in lines)


def copy_labels(path: Path, target: Path) -> None:
    """A WFDB annotation file with nothing but its rhythm labels. A damaged one stays so, by being empty."""
    try:
        content = annotations.annotation_bytes(*annotations.read_changes(path))
    except InputError:
        content = b""
    target.write_bytes(content)
