"""The signal formats that afdash reads, and how a file's format is recognised.

To add a format, write a module with `read(path, options)` and list it here. A "mark" is a file signature: fixed bytes
at a fixed offset.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from afdash.errors import InputError
from afdash.io.checks import first_bytes, refuse_foreign
from afdash.io.containers import json_tree
from afdash.io.containers.archive import open_zip
from afdash.io.containers.numpy_files import NPY_MARK
from afdash.io.containers.text import encoding_of
from afdash.io.containers.variables import HDF5_SUFFIXES, is_hdf5
from afdash.io.containers.xml_tree import root_name
from afdash.io.recordings.devices.recognise import XML_ROOTS, is_acq, is_scp
from afdash.io.recordings.native import VERSION_KEY
from afdash.io.recordings.text.recognise import cardiolab_header, is_export


@dataclass(frozen=True)
class Format:
    kind: str  # completes "The file is not ..."
    module: str  # in afdash.io.recordings, imported on first use; its `read` returns a Draft or a Recording
    suffixes: tuple[str, ...]
    marks: tuple[tuple[int, bytes], ...] = ()  # offset and bytes, any of which identifies the format
    fits: Callable[[bytes], bool] | None = None  # tests a file's first bytes, for a format that has no mark

    def is_start(self, start: bytes) -> bool:
        """Tell whether a file that begins with these bytes has this format."""
        return any(start.startswith(mark, at) for at, mark in self.marks) or bool(self.fits and self.fits(start))


NATIVE = Format("an afdash recording", "native", ())
WFDB = Format("a WFDB header", "wfdb_record", (".hea",))
EDF = Format("an EDF or BDF file", "edf", (".edf", ".bdf", ".rec"), ((0, b"\xffBIOSEMI"),))
MATLAB = Format("a MAT file", "arrays", (".mat",), ((0, b"MATLAB 5.0"), (0, b"MATLAB 7.3")))
NUMPY = Format("a NumPy file", "arrays", (".npy", ".npz"), ((0, NPY_MARK),))
HDF5 = Format("an HDF5 file", "arrays", HDF5_SUFFIXES, fits=is_hdf5)
DICOM = Format("a DICOM file", "devices.dicom", (".dcm", ".dicom", ".ima"), ((128, b"DICM"),))
XML = Format("an ECG in XML", "devices.xml_ecg", (".xml",))
SCP = Format("an SCP-ECG file", "devices.scp", (".scp",), fits=is_scp)
ISHNE = Format("an ISHNE recording", "devices.ishne", (".ecg", ".ishne"), ((0, b"ISHNE1.0"),))
ACQ = Format("an AcqKnowledge file", "devices.acq", (".acq",), fits=is_acq)
BRAINVISION = Format("a BrainVision header", "devices.brainvision", (".vhdr",))
CARDIOLAB = Format("an export of CardioLab", "text.cardiolab", (".inf",))
JSON = Format("an ECG in JSON", "arrays", json_tree.SUFFIXES, fits=json_tree.is_json)
WORKBOOK = Format("an Excel workbook", "tables", (".xlsx", ".xlsm"))
TABLE = Format("a table", "tables", (".csv", ".tsv", ".txt", ".tab", ".asc"))
ZIP = Format("a ZIP archive", "zipped", (".zip",), ((0, b"PK\3\4"), (0, b"PK\5\6")))
# afdash stores an upload in this format until the user answers a question about it, such as its sampling rate.
WAITING = Format("a waiting recording", "waiting", (), ((0, b"\x89afdash waits\0"),))
TEXT_EXPORTS = tuple(
    Format(f"an export of {program}", f"text.{module}", (), fits=partial(is_export, module))
    for module, program in (
        ("labsystem", "LabSystem Pro"),
        ("carto", "CARTO"),
        ("labchart", "LabChart"),
        ("biopac", "BIOPAC"),
        ("opensignals", "OpenSignals"),
    )
)

ARRAYS = (MATLAB, NUMPY, HDF5, JSON)
TABLES = (WORKBOOK, TABLE)
_DEVICES = (DICOM, XML, SCP, ISHNE, ACQ, BRAINVISION, CARDIOLAB)
FORMATS = (NATIVE, WFDB, EDF, *ARRAYS, *_DEVICES, *TABLES, ZIP, *TEXT_EXPORTS)
SUFFIXES = tuple(suffix for each in FORMATS for suffix in each.suffixes)


def identify(path: Path) -> Format:
    """Find the format from the file's content. If the content does not show it, use the extension."""
    start = first_bytes(path)
    by_suffix = next((each for each in FORMATS if path.suffix.lower() in each.suffixes), None)
    by_mark = next((each for each in (WAITING, *FORMATS) if each.is_start(start)), None)
    if by_mark is ZIP:
        return _zip_format(path, by_suffix)
    if by_mark:
        return by_mark
    root = root_name(path)
    if root in XML_ROOTS or (root and root.lower() != "html" and by_suffix is XML):
        return XML
    refuse_foreign(path, by_suffix.kind if by_suffix else "a recording")
    if _is_edf(start):
        return EDF
    if cardiolab_header(path):
        return CARDIOLAB
    # Some programs name a text table `.ecg`. The pattern matches 256 or more bytes of plain ASCII text.
    if by_suffix is ISHNE and re.fullmatch(rb"[\s -~]{256,}", start):
        return TABLE
    if by_suffix:
        return by_suffix
    if root:
        raise InputError("The file is XML or HTML, and not an ECG in a format that afdash reads.")
    if encoding_of(start):
        return TABLE
    raise InputError(f"The file is not a recording in a format that afdash reads ({', '.join(SUFFIXES)}).")


def is_device_file(path: Path) -> bool:
    """Tell whether the content shows a file of an ECG machine or a recorder. The extension is ignored."""
    start = first_bytes(path)
    return any(each.is_start(start) for each in (WAITING, DICOM, SCP, ISHNE, ACQ)) or root_name(path) in XML_ROOTS


def _is_edf(start: bytes) -> bool:
    """An EDF file starts with 256 bytes on one line. They hold the version, "0", and the size of the whole header."""
    version, header_size = start[:8], start[184:192]
    return version == b"0       " and header_size.strip().isdigit() and b"\n" not in start[:256]


def _zip_format(path: Path, by_suffix: Format | None) -> Format:
    """Several formats are ZIP archives. Tell them apart by the names of the files inside."""
    with open_zip(path, (by_suffix or ZIP).kind) as archive:
        names = archive.namelist()
    if f"{VERSION_KEY}.npy" in names:
        return NATIVE
    if "xl/workbook.xml" in names:
        return WORKBOOK
    if by_suffix is not ZIP and names and all(name.endswith(".npy") for name in names):
        return NUMPY
    if by_suffix and by_suffix in (NUMPY, WORKBOOK):
        raise InputError(f"The file is not {by_suffix.kind}: it is a ZIP archive of something else.")
    return ZIP
