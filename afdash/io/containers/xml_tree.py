"""An XML document as a tree without namespaces. Its DOCTYPE is cut out unread, so no entity is expanded or fetched.

`defusedxml` is not used because it refuses a document that declares an entity, and those are to be read.
"""

import base64
import math
import re
from pathlib import Path
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

import numpy as np

from afdash.errors import InputError
from afdash.io.checks import first_bytes
from afdash.io.containers.text import encoding_of, read_text

MAX_BYTES = 256 << 20
MAX_ELEMENTS = 500_000

_ASIDE = r"<!--.*?(?:-->|\Z)|<\?.*?(?:\?>|\Z)"
_QUOTED = r""""[^"]*+"|'[^']*+'"""
_DOCTYPE = rf"""<!DOCTYPE(?:[^\[>"']|{_QUOTED})*+(?:\[(?:{_ASIDE}|{_QUOTED}|[^\]"'])*+\]\s*+)?>"""
_PROLOG = re.compile(rf"(?:[\s\ufeff]|{_ASIDE}|{_DOCTYPE})*+(?=<(?:[\w.-]++:)?([\w.-]++))", re.DOTALL)
# Carts leave bare ampersands and control characters in free text. They are blotted out together with the entities.
_CHARACTER = r"#0*(?:9|1[03]|3[2-9]|[4-9]\d|[1-9]\d{2,3})|#x0*(?i:[9ad]|[2-9a-f][\da-f]|[1-9a-f][\da-f]{2})"
_UNWANTED = re.compile(rf"&(?!(?:amp|lt|gt|quot|apos|{_CHARACTER});)|[\0-\x08\x0b\x0c\x0e-\x1f]")


def root_name(path: Path) -> str | None:
    """Return the name of the outermost element, if the file begins like XML."""
    start = first_bytes(path, 1 << 16)
    encoding = encoding_of(start)
    prolog = _PROLOG.match(start.decode(encoding, errors="replace")) if encoding else None
    return prolog[1] if prolog else None


def load(path: Path) -> Element:
    return parse(read_text(path, "an XML document", MAX_BYTES))


def parse(text: str) -> Element:
    prolog = _PROLOG.match(text)
    if not prolog:
        raise InputError("The file is not an XML document that can be read: it holds no element.")
    builder, parser, count = TreeBuilder(), expat.ParserCreate(), 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal count
        if (count := count + 1) > MAX_ELEMENTS:
            raise InputError(f"The XML has more than the limit of {MAX_ELEMENTS:,} elements.")
        builder.start(tag.rpartition(":")[2], attributes)

    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = start, builder.end
    parser.CharacterDataHandler = builder.data
    try:
        parser.Parse(_UNWANTED.sub("\ufffd", text[prolog.end() :]), True)
    except expat.ExpatError as error:
        line = error.lineno + prolog[0].count("\n")
        raise InputError(f"The XML is damaged or cut short at line {line}.") from None
    return builder.close()


def text_of(element: Element, path: str) -> str:
    return (element.findtext(path) or "").strip()


def number(text: str | None, what: str, default: float | None = None) -> float:
    """Parse a finite number with either decimal mark. The error names `what`, and never quotes the file."""
    if not text and default is not None:
        return default
    try:
        value = float((text or "").replace(",", "."))
    except ValueError:
        value = math.nan
    if not abs(value) < 1e30:
        raise InputError(f"The file gives no number for {what}.")
    return value


def numbers(text: str, what: str) -> np.ndarray:
    """Parse numbers that are separated by white space, a piece of the text at a time."""
    pieces = re.finditer(r".{1,1000000}\S*", text, re.DOTALL)
    try:
        return np.concatenate([np.empty(0), *(np.array(piece[0].split(), float) for piece in pieces)])
    except ValueError:
        raise InputError(f"The samples of {what} are damaged: there is text among the numbers.") from None


def base64_bytes(text: str, what: str) -> bytes:
    try:
        return base64.b64decode("".join(text.split()), validate=True)
    except ValueError:
        raise InputError(f"The samples of {what} are damaged: they are not valid Base64.") from None
