"""WFDB annotation files (the MIT format), of which only the rhythm labels are read and written.

Handled here because `wfdb` takes 0.4 s to import, which every command on a labelled record would pay.
"""

import os
import re
import struct
from collections.abc import Generator, Iterable
from pathlib import Path

import numpy as np

from afdash.errors import InputError
from afdash.metadata.labels import RhythmLabels, rhythm_code
from afdash.metadata.leads import clean_name

EXPORT_SUFFIX = ".afd"
RECORDS_OWN = (".atr", ".ann", ".man", ".ari", ".ecg")  # reference annotations first
_LARGEST_BYTES = 64 << 20
_NOTE, _RHYTHM, _SKIP, _AUX = 22, 28, 59, 63  # each word has such a code in its top 6 bits, and a count in the rest
_LONGEST_SKIP = 2**31 - 1
_RESOLUTION = re.compile(r"## time resolution: (\d{1,9}(?:\.\d{0,20})?)")


def annotation_files(record_files: Iterable[Path]) -> list[Path]:
    """Return the annotation files named after a record's header or signal files, and lying beside them."""
    own = list(record_files)
    folder = own[0].parent
    present = {name.casefold(): name for name in os.listdir(folder)}
    wanted = dict.fromkeys((path.stem + suffix).casefold() for suffix in RECORDS_OWN for path in own)
    found = (folder / present[name] for name in wanted if name in present)
    return [path for path in found if path not in own and path.is_file()]


def is_annotation_file(path: Path) -> bool:
    """Tell whether the file is annotations that end with the closing word, and with nothing but padding after it."""
    if path.stat().st_size > _LARGEST_BYTES:
        return False
    content = path.read_bytes()
    notes = _texts(content)
    try:
        while True:
            next(notes)
    except StopIteration as stop:
        return not content[stop.value :].strip(b"\0") and not content.startswith(b"ISHNE")
    except EOFError:
        return False


def record_labels(
    record_files: Iterable[Path], fs_hz: float | None, n_samples: int, per_frame: int, warnings: list[str]
) -> RhythmLabels | None:
    """Read the labels from the first of a record's annotation files that has any. A damaged file is only a warning."""
    for path in annotation_files(record_files):
        try:
            if labels := read_labels(path, fs_hz, n_samples, per_frame):
                return labels
        except InputError as error:
            warnings.append(f"The rhythm labels were not read. {error}")
    return None


def read_labels(path: Path, fs_hz: float | None, n_samples: int, per_frame: int = 1) -> RhythmLabels | None:
    """Read the rhythm labels.

    The file counts time in frames of `per_frame` samples, unless it states its own resolution.
    """
    changes, ticks_hz = read_changes(path)
    scale = fs_hz / ticks_hz if fs_hz and ticks_hz else per_frame
    return RhythmLabels.from_changes([(tick * scale, code) for tick, code in changes], n_samples)


def read_changes(path: Path) -> tuple[list[tuple[int, str]], float | None]:
    """Return the time and code of each change of rhythm, and the file's ticks per second if it states them."""
    name = clean_name(path.name)
    try:
        with path.open("rb") as file:
            content = file.read(_LARGEST_BYTES)
        notes = list(_texts(content))
    except OSError as error:
        raise InputError(f"{name} cannot be read ({error.strerror}).") from error
    except EOFError:
        raise InputError(f"{name} is cut short, or is not a WFDB annotation file.") from None
    stated = (found for _, kind, text in notes if kind == _NOTE and (found := _RESOLUTION.match(text)))
    codes = ((tick, rhythm_code(text)) for tick, kind, text in notes if kind == _RHYTHM or text.startswith("("))
    return [(tick, code) for tick, code in codes if code is not None], next((float(hz[1]) for hz in stated), None)


def _texts(content: bytes) -> Generator[tuple[int, int, str], None, int]:
    """Yield the time, type and text of each annotation that has a text, and return where the annotations end.

    Without the closing word it raises `EOFError`.
    """
    words = np.frombuffer(content, "<u2", len(content) // 2).astype(np.uint16).data
    at = tick = kind = 0
    while at < len(words):
        word, at = words[at], at + 1
        code, count = word >> 10, word & 1023
        if not word:
            return 2 * at
        if code < _SKIP:
            tick, kind = tick + count, code
        elif code == _SKIP:
            high, low = content[2 * at : 2 * at + 2], content[2 * at + 2 : 2 * at + 4]
            tick, at = tick + int.from_bytes(low + high, "little", signed=True), at + 2
        elif code == _AUX:
            yield tick, kind, content[2 * at : 2 * at + count].decode("latin-1")
            at += (count + 1) // 2
    raise EOFError


def annotation_bytes(changes: Iterable[tuple[int, str]], ticks_hz: float | None) -> bytes:
    """Return a file with one rhythm annotation for each (time, code)."""
    notes = [(0, _NOTE, f"## time resolution: {ticks_hz:.12g}")] if ticks_hz else []
    notes += [(tick, _RHYTHM, f"({code}") for tick, code in changes]
    content, before = bytearray(), 0
    for tick, kind, text in notes:
        while not 0 <= tick - before < 1024:
            skip = max(min(tick - before, _LONGEST_SKIP), -_LONGEST_SKIP)
            content += struct.pack("<HhH", _SKIP << 10, skip >> 16, skip & 0xFFFF)
            before += skip
        content += struct.pack("<HH", kind << 10 | tick - before, _AUX << 10 | len(text))
        content += text.encode("ascii") + bytes(len(text) % 2)
        before = tick
    return bytes(content) + bytes(2)
