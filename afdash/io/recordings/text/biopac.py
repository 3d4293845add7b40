"""The text export of AcqKnowledge and the Student Lab (BIOPAC): two lines for each channel, then the rows."""

import re
from collections.abc import Iterator
from itertools import chain, islice
from pathlib import Path

import numpy as np

from afdash.errors import InputError
from afdash.io.checks import check_size, listing
from afdash.io.recordings import timebase
from afdash.io.recordings.draft import Draft, stretch
from afdash.io.recordings.options import ReadOptions
from afdash.io.recordings.text import rows

_INTERVAL = re.compile(r"(?i)\s*([\d.,]+(?:e[-+]?\d+)?\s*\w+)/sample")
_COUNT = re.compile(r"(?i)\s*(\d{1,6}) channels?")
_HEADING = re.compile(r"(?i)\bCH\d+\b")


def without_text(lines: Iterator[str]) -> Iterator[str]:
    """Blank the lines above the interval, which have the file's path and the date."""
    for line in lines:
        found = _INTERVAL.match(line)
        yield found[0] if found else ""
        if found:
            break
    yield from lines


def read(path: Path, options: ReadOptions) -> Draft:
    warnings: list[str] = []
    lines, header = without_text(rows.lines_of(path, warnings)), []
    for line in islice(lines, rows.MOST_HEADER_LINES):
        header.append(line)
        if count := _COUNT.match(line):
            break
    else:
        raise InputError("The file is not a whole BIOPAC export: it does not say how many channels it has.")
    n_channels = int(count[1])
    check_size(n_channels, 1)
    described = [line.strip(" \t,;") for line in islice(lines, 2 * n_channels)]
    top = list(islice(lines, 8))
    heading = next((line for line in top[:2] if _HEADING.search(line)), "")
    n_above = top.index(heading) + 1 if heading else 0
    filled = [line for line in top[n_above:] if line.strip()]
    if not filled:
        raise InputError("The file holds no samples below its header.")
    delimiter = rows.delimiter_of(heading if re.search("[\t,;]", heading) else filled[-1])
    if heading:
        timed = not _HEADING.match(heading.lstrip())
    else:
        timed = len(filled[-1].strip(f" {delimiter}").split(delimiter.strip(" ") or None)) > n_channels
    counts = _sample_counts(top[n_above], n_channels) if heading else []
    n_above += bool(counts)
    n_before = len(header) + len(described) + n_above
    signals, _ = rows.read_rows(chain(top[n_above:], lines), n_channels + timed, n_before, warnings, delimiter, timed)
    rows.check_count(max(counts, default=0), signals.shape[1], warnings)
    if slower := [described[2 * row] for row, n in enumerate(counts) if _fill_slower(signals[row], n, max(counts))]:
        warnings.append(f"The channels have different rates; resampled to that of the fastest: {listing(slower)}.")
    fs_hz = next((timebase.rate_of_interval(found[1]) for line in header if (found := _INTERVAL.match(line))), None)
    return Draft(signals, fs_hz, described[::2], described[1::2], warnings)


def _sample_counts(line: str, n_channels: int) -> list[int]:
    """Read the row of lengths, such as `5000` or `5000 samples`. It has nothing in the column of times."""
    cells = re.split(r"[\s,;]+", re.sub("(?i)samples?", "", line).strip(" \t,;"))
    are_counts = len(cells) == n_channels and all(re.fullmatch(r"[1-9][0-9]{0,11}", cell) for cell in cells)
    return list(map(int, cells)) if are_counts else []


def _fill_slower(samples: np.ndarray, count: int, longest: int) -> bool:
    """Stretch a channel that was sampled at the file's rate over a power of two, and so fills fewer rows.

    Tell whether it was.
    """
    divider, known = round(longest / count), samples[np.isfinite(samples)]
    if divider < 2 or divider.bit_count() != 1 or abs(longest / divider - count) > 1 or len(known) != count:
        return False
    stretch(known, samples)
    return True
