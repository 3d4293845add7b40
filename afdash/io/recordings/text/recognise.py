"""Which program wrote a text file, by its first lines."""

import re

from afdash.io.containers.text import encoding_of

_MARKS = {
    "labsystem": r"\A\s*\[Header\][\s\S]*^\s*(?:Channels exported|File Type)\s*:",
    "carto": r"\A\s*ECG_Export|^\s*Raw ECG to MV \(gain\)",
    "labchart": r"^\s*Interval=[\s\S]*^\s*(?:ChannelTitle|Range|TimeFormat|ExcelDateTime)=",
    "biopac": r"^\s*[\d.,e+-]+ ?\w+/sample.*\s+\d+ channels?\b",
    "opensignals": r"\A\s*# ?OpenSignals Text File",
}


def program_of(start: bytes) -> str | None:
    """The name of the module in this folder that reads a file which starts with these bytes."""
    if not (encoding := encoding_of(start)):
        return None
    text = start.decode(encoding, errors="replace").replace("\r", "\n")
    return next((name for name, mark in _MARKS.items() if re.search(mark, text, re.MULTILINE | re.IGNORECASE)), None)
