"""Copying a file that must wait on disk, without what it says of the patient, its date or its free text."""

import shutil
from contextlib import suppress
from pathlib import Path

from afdash.errors import InputError
from afdash.io import annotations
from afdash.io.recordings import edf, formats, wfdb_header


def copy_without_patient(path: Path, target: Path) -> None:
    """The copy reads as the same recording."""
    found = None
    with suppress(InputError):  # a WFDB signal file or a mesh
        found = formats.identify(path)
    if found is formats.DICOM:
        from afdash.io.recordings.dicom import copy_waveforms

        copy_waveforms(path, target)
    elif found is formats.EDF:
        edf.copy_without_text(path, target)
    elif found is formats.WFDB:
        target.write_text(wfdb_header.without_text(path), encoding="utf-8")
    else:
        shutil.copyfile(path, target)


def copy_labels(path: Path, target: Path) -> None:
    """A WFDB annotation file with nothing but its rhythm labels. A damaged one stays so, by being empty."""
    try:
        content = annotations.annotation_bytes(*annotations.read_changes(path))
    except InputError:
        content = b""
    target.write_bytes(content)
