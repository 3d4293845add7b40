"""Text as any system saves it: the one place where bytes become characters."""

import codecs
from pathlib import Path
from typing import TextIO

from afdash.errors import InputError
from afdash.io.checks import first_bytes

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SNIFF_BYTES = 1 << 16
# These two were chosen by hand.
_UTF16_ZERO_SHARE = 0.7  # of every other byte is 0 in UTF-16 that is mostly digits and Latin letters
_TEXT_SHARE = 0.99  # of a text's bytes are no control characters
_CONTROL = bytes(set(range(32)) - set(b"\t\n\v\f\r\x1a"))


def encoding_of(start: bytes) -> str | None:
    """Return the encoding of a file that begins with `start`, or None if it is not text."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    for zeros, others, encoding in ((start[1::2], start[::2], "utf-16-le"), (start[::2], start[1::2], "utf-16-be")):
        if zeros.count(0) > _UTF16_ZERO_SHARE * len(zeros) and others.translate(None, _CONTROL) == others:
            return encoding
    start = start.rstrip(b"\0") or start
    if len(start.translate(None, _CONTROL)) < _TEXT_SHARE * len(start):
        return None
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"


def open_text(path: Path, kind: str, warnings: list[str] | None = None) -> TextIO:
    """Open a text file with any line ending. `kind` says what it should be, for the error if it is binary."""
    encoding = encoding_of(first_bytes(path, _SNIFF_BYTES))
    if encoding is None:
        raise InputError(f"The file is not {kind}: it holds binary data, not text.")
    if encoding == "cp1252" and warnings is not None:
        warnings.append("The text is not Unicode and was read as Windows-1252; check names that have accents.")
    return path.open(encoding=encoding, errors="replace")


def read_text(path: Path, kind: str, max_bytes: int) -> str:
    if path.stat().st_size > max_bytes:
        raise InputError(f"The file is too large for {kind}; the limit is {max_bytes >> 20} MB.")
    with open_text(path, kind) as file:
        return file.read().replace("\ufeff", "").rstrip("\0\x1a")


def decode(raw: bytes) -> str:
    """Decode a short text field of a binary file."""
    try:
        return raw.decode("utf-8")
    except UnicodeDecodeError:
        return raw.decode("cp1252", errors="replace")
