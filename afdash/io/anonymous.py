"""Copying a recording that must wait on disk, without what it says of the patient, its date or its free text."""

import shutil
from pathlib import Path

from afdash.errors import InputError
from afdash.io import annotations
from afdash.io.inventory import source_files
from afdash.io.recordings import edf, formats, waiting, wfdb_header
from afdash.io.recordings.options import ReadOptions
from afdash.io.recordings.read import read_recording


def copy_recording(entry: Path, folder: Path) -> None:
    """Put into `folder` what reads as the same recording as `entry`, under the same name."""
    if formats.identify(entry) is not formats.WFDB:
        copy_without_patient(entry, folder / entry.name)
        return
    files = source_files(entry)
    for path in files:
        if path.suffix.lower() == ".hea":
            (folder / path.name).write_text(wfdb_header.without_text(path), encoding="utf-8")
        else:
            shutil.copyfile(path, folder / path.name)
    for path in annotations.annotation_files(files):
        _copy_labels(path, folder / path.name)


def copy_without_patient(path: Path, target: Path) -> None:
    """Copy a recording that is not WFDB. Most wait as what was read from them, which has no place for free text."""
    found = formats.identify(path)
    if found is formats.WAITING:
        shutil.copyfile(path, target)
    elif found is formats.EDF:
        edf.copy_without_text(path, target)
    else:
        waiting.write(path, target)


def possible_lead_names(copy: Path) -> set[str]:
    """Return the names that the leads of a copied recording may have, whatever the answer to its question."""
    if formats.identify(copy) is formats.WAITING:
        return waiting.lead_names(copy)
    try:
        return set(read_recording(copy, ReadOptions(waiting.ANY_RATE_HZ, duration_s=1)).lead_names)
    except InputError:
        return set()


def _copy_labels(path: Path, target: Path) -> None:
    """Copy only the rhythm labels of a WFDB annotation file. A damaged file is copied as an empty one."""
    try:
        content = annotations.annotation_bytes(*annotations.read_changes(path))
    except InputError:
        content = b""
    target.write_bytes(content)
