"""Copying a file that must wait on disk, without what its header says of the patient."""

import shutil
from contextlib import suppress
from pathlib import Path

from afdash.errors import InputError
from afdash.io.recordings import formats

_EDF_PATIENT_AND_STUDY = slice(8, 168)


def copy_without_patient(path: Path, target: Path) -> None:
    """The copy reads as the same recording."""
    found = None
    with suppress(InputError):  # a WFDB signal file or a mesh
        found = formats.identify(path)
    if found is formats.DICOM:
        from afdash.io.recordings.dicom import copy_waveforms

        copy_waveforms(path, target)
        return
    with path.open("rb") as source, target.open("wb") as copy:
        if found is formats.EDF:
            header = bytearray(source.read(_EDF_PATIENT_AND_STUDY.stop))
            header[_EDF_PATIENT_AND_STUDY] = b" " * len(header[_EDF_PATIENT_AND_STUDY])
            copy.write(header)
        shutil.copyfileobj(source, copy)
