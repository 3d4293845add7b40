"""Which program wrote a text file, by its first lines."""

import re

from afdash.io.containers.text import encoding_of

_MARKS = {
    "labsystem": r"\A\s*\[Header\][\s\S]*^\s*(?:Channels exported|File Type)\s*:",
    "carto": r"\A\s*ECG_Export|^\s*Raw ECG to MV \(gain\)",
    "labchart": r"^\s*Interval=[\s\S]*^\s*(?:ChannelTitle|Range|TimeFormat|ExcelDateTime)=",
    "biopac": r"^\s*[\d.,e+-]+ ?\w+/sample.*\s+\d+ channels?\b",
    "opensignals": r"^\W*OpenSignals Text File",
}


def is_export(program: str, start: bytes) -> bool:
    """Whether a file that starts with these bytes is of the program that a module in this folder is named after."""
    encoding = encoding_of(start)
    text = start.decode(encoding, errors="replace").replace("\r", "\n") if encoding else ""
    return bool(re.search(_MARKS[program], text, re.MULTILINE | re.IGNORECASE))
