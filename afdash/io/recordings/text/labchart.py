"""The text export of LabChart (ADInstruments): for each block of the recording, `Key=` lines and then its rows."""

import re
from collections.abc import Iterator
from itertools import chain, groupby
from pathlib import Path

import numpy as np

from afdash.errors import InputError
from afdash.io.checks import choose
from afdash.io.containers.cells import kind_of
from afdash.io.recordings import timebase
from afdash.io.recordings.draft import Draft
from afdash.io.recordings.options import ReadOptions
from afdash.io.recordings.text import rows
from afdash.metadata.clock import DAY_S

MOST_BLOCKS = 1000

_KEY = re.compile(r"\s*([A-Za-z]+)=")
_KEPT = ("Interval", "TimeFormat", "ChannelTitle", "Range", "UnitName")
_DATE = re.compile(r"(?<![^\t])\d{1,4}([-/.])\d\d?\1\d{1,4}\t")
_AMOUNT = re.compile(r"([-+]?[\d.,]*(?:[eE][-+]?\d+)?)\s*(.*)")


def without_text(lines: Iterator[str]) -> Iterator[str]:
    """Remove the comments and the column of dates. Of a block's date and time, only the time of day stays."""
    dated = None
    for line in lines:
        if "=" in line and (key := _KEY.match(line)):
            dated = None
            if key[1] == "ExcelDateTime":
                yield f"ExcelDateTime=\t{rows.number(''.join(line[key.end() :].split()[:1])) % 1:.11f}"
            else:
                yield line if key[1] in _KEPT else ""
        elif line.strip():
            dated = bool(_DATE.search(line)) if dated is None else dated
            row = line.partition("#")[0]
            yield _DATE.sub("", row, 1) if dated else row
        else:
            yield ""


def read(path: Path, options: ReadOptions) -> Draft:
    warnings: list[str] = []
    n_blocks = sum(map(_starts_block, rows.lines_of(path, [])))
    if not 0 < n_blocks <= MOST_BLOCKS:
        raise InputError(f"The file is not a LabChart export of 1 to {MOST_BLOCKS} blocks, each with `Interval=`.")
    blocks = [f"block {number}" for number in range(1, n_blocks + 1)]
    wanted = blocks.index(choose(blocks, options.variable if n_blocks > 1 else None, "block"))
    n_before, lines = _block(without_text(rows.lines_of(path, warnings)), wanted)
    header, body = rows.split_header(lines)
    entries = {key[1]: _cells(line[key.end() :]) for line in header if (key := _KEY.match(line))}
    first = next(body)
    delimiter = "\t" if "\t" in "".join(header) else rows.delimiter_of(first)
    cells = first.rstrip().split(delimiter.strip(" ") or None) if delimiter in first else first.split()
    delimiter = delimiter if delimiter in first or len(cells) == 1 else " "
    n_cells = next((at for at, cell in enumerate(cells) if kind_of(cell) == "text"), len(cells))
    n_channels = max(len(entries.get(key, ())) for key in ("ChannelTitle", "Range")) or max(n_cells - 1, 1)
    timed = n_cells > n_channels
    signals, times_s = rows.read_rows(
        chain([first], body), n_channels + timed, n_before + len(header), warnings, delimiter, timed
    )
    titles, ranges, unit_names = ([*entries.get(key, ()), *[""] * n_channels][:n_channels] for key in _KEPT[2:])
    unit_texts = [unit.strip("*") or _AMOUNT.findall(span)[0][1] for unit, span in zip(unit_names, ranges, strict=True)]
    base = timebase.Timebase(timebase.rate_of_interval("".join(entries.get("Interval", ())[:1])))
    if timed and len(times_s) > 1:
        timebase.unwrap_clock(times_s)
        base = timebase.from_times(times_s, "s", True, base.fs_hz, options, warnings)
    start_s = _time_of_day_s(entries, times_s)
    return Draft(
        timebase.open_gaps(signals, base.gaps), base.fs_hz, titles, unit_texts, warnings, time_of_day_s=start_s
    )


def _starts_block(line: str) -> bool:
    return line.lstrip().startswith("Interval=")


def _block(lines: Iterator[str], wanted: int) -> tuple[int, Iterator[str]]:
    """Return how many lines precede a block, and its lines."""
    n_started = 0

    def block_of(line: str) -> int:
        nonlocal n_started
        n_started += _starts_block(line)
        return max(n_started - 1, 0)

    n_before = 0
    for number, block in groupby(lines, block_of):
        if number == wanted:
            return n_before, block
        n_before += sum(1 for _ in block)
    return n_before, iter(())


def _cells(text: str) -> list[str]:
    delimiter = next((mark for mark in "\t;," if text.startswith(mark)), "\t")
    cells = text.removeprefix(delimiter).rstrip(f" {delimiter}").split(delimiter)
    return [cell.strip() for cell in cells] if any(cells) else []


def _time_of_day_s(entries: dict[str, list[str]], times_s: np.ndarray) -> float | None:
    """Return when the first sample was taken.

    The header's time is that of the block's start, and an exported selection may start later.
    """
    block_s = DAY_S * rows.number("".join(entries.get("ExcelDateTime", ())))
    counted_from_s = {"StartOfBlock": block_s or np.nan, "TimeOfDay": 0}.get("".join(entries.get("TimeFormat", ())))
    start_s = counted_from_s + times_s[0] if counted_from_s is not None and len(times_s) else np.nan
    return round(float(start_s), 3) % DAY_S if np.isfinite(start_s) else None
