"""The rhythm labels among the annotations of EDF+ and BDF+. Any other text is passed over, and never kept."""

import re
from collections.abc import Iterable

from afdash.metadata.labels import UNLABELLED, RhythmLabels, rhythm_code

_TIME = rb"\d{1,12}(?:\.\d{0,20})?"
# A time-stamped list: the onset, perhaps a duration, and texts that each end with byte 20.
_LIST = re.compile(rb"([-+]" + _TIME + rb")(?:\x15(" + _TIME + rb"))?\x14([^\0]*)")


def read_labels(blocks: Iterable[bytes], fs_hz: float, n_samples: int) -> tuple[RhythmLabels | None, float]:
    """Read the labels from the annotation signals.

    Also return how long after the header's time the first record begins.
    A label without a duration lasts until the next. After one with a duration, the earlier rhythm resumes.
    """
    first_s: float | None = None
    lasting: list[tuple[float, str]] = []
    passing: list[tuple[float, float, str]] = []
    for block in blocks:
        for onset, duration, texts in _LIST.findall(block):
            first_s = float(onset) if first_s is None else first_s
            start, length = (float(onset) - first_s) * fs_hz, float(duration or 0) * fs_hz
            for text in texts.strip(b"\x14").split(b"\x14"):
                code = rhythm_code(text.decode("latin-1"))
                if code and length:
                    passing.append((start, start + length, code))
                elif code is not None and not length:
                    lasting.append((start, code))
    return RhythmLabels.from_changes(_overlaid(lasting, passing), n_samples), first_s or 0.0


def _overlaid(lasting: list[tuple[float, str]], passing: list[tuple[float, float, str]]) -> list[tuple[float, str]]:
    """Return the changes of rhythm. Where labels overlap, the one with a duration that began last counts."""
    events = [(start, 1, -1, code) for start, code in lasting]
    for index, (start, end, code) in enumerate(passing):
        events += [(start, 2, index, code), (end, 0, index, code)]
    changes, beneath = [], UNLABELLED
    on_top: dict[int, str] = {}
    for sample, _, index, code in sorted(events, key=lambda event: event[:2]):
        if index < 0:
            beneath = code
        elif on_top.pop(index, None) is None:
            on_top[index] = code
        changes.append((sample, next(reversed(on_top.values()), beneath)))
    return changes


def without_free_text(block: bytes) -> bytes:
    """Return a block of the same length, with the same times and rhythm labels and no other text."""

    def blanked(text: bytes) -> bytes:
        code = rhythm_code(text.decode("latin-1"))
        return text if code else (b"(" if code == UNLABELLED else b"").ljust(len(text))

    kept = bytearray(len(block))
    for found in _LIST.finditer(block):
        times = block[found.start() : found.start(3)]
        kept[found.start() : found.end()] = times + b"\x14".join(map(blanked, found[3].split(b"\x14")))
    return bytes(kept)
