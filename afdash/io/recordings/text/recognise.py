"""Which program wrote a text file, by its first lines."""

import re
from contextlib import suppress
from pathlib import Path

from afdash.io.checks import first_bytes
from afdash.io.containers.text import encoding_of

_MARKS = {
    "labsystem": r"\A\s*\[Header\][\s\S]*^\s*(?:Channels exported|File Type)\s*:",
    "carto": r"\A\s*ECG_Export|^\s*Raw ECG to MV \(gain\)",
    "labchart": r"^\s*Interval=[\s\S]*^\s*(?:ChannelTitle|Range|TimeFormat|ExcelDateTime)=",
    "biopac": r"^\s*[\d.,e+-]+ ?\w+/sample.*\s+\d+ channels?\b",
    "opensignals": r"^\W*OpenSignals Text File",
    "cardiolab": r"^\s*(?:Points for Each Channel|Data Sampling Rate)\s*=",
}


def is_export(program: str, start: bytes) -> bool:
    """Tell whether a file that starts with these bytes was written by `program`, which is a key of `_MARKS`."""
    encoding = encoding_of(start)
    text = start.decode(encoding, errors="replace").replace("\r", "\n") if encoding else ""
    return bool(re.search(_MARKS[program], text, re.MULTILINE | re.IGNORECASE))


def cardiolab_header(samples: Path) -> Path | None:
    """Find the `.inf` file of CardioLab that describes a `.txt` file."""
    header = _namesake(samples, ".inf") if samples.suffix.lower() == ".txt" else None
    with suppress(OSError):
        return header if header and is_export("cardiolab", first_bytes(header)) else None
    return None


def cardiolab_samples(header: Path) -> Path | None:
    samples = _namesake(header, ".txt")
    return samples if samples and cardiolab_header(samples) else None


def _namesake(path: Path, suffix: str) -> Path | None:
    return next((each for case in (suffix, suffix.upper()) if (each := path.with_suffix(case)).is_file()), None)
