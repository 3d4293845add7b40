"""The rows of numbers below a program's header, where the header has said how many columns there are."""

import re
from collections.abc import Iterable, Iterator
from contextlib import closing, suppress
from itertools import chain, islice
from pathlib import Path

import numpy as np

from afdash.errors import InputError
from afdash.io.checks import check_size
from afdash.io.containers.cells import Dialect, clock_seconds
from afdash.io.containers.lines import BATCH_CHARS, text_lines

MOST_HEADER_LINES = 20_000
_STARTS_WITH_NUMBER = re.compile(r'[\s"]*(?:[-+]?[.,]?\d|nan\b)', re.IGNORECASE)


def lines_of(path: Path, warnings: list[str]) -> Iterator[str]:
    with closing(text_lines(path, warnings)) as batches:
        for batch in batches:
            yield from batch


def is_row(line: str) -> bool:
    return bool(_STARTS_WITH_NUMBER.match(line))


def split_header(lines: Iterator[str]) -> tuple[list[str], Iterator[str]]:
    """Return the lines before the first that starts with a number, and the rest."""
    header: list[str] = []
    for line in islice(lines, MOST_HEADER_LINES):
        if is_row(line):
            return header, chain([line], lines)
        header.append(line)
    raise InputError("The file holds no samples below its header.")


def number(text: str) -> float:
    """Parse a number in a header, with either decimal mark. Return NaN if it is none."""
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return float("nan")


def delimiter_of(row: str) -> str:
    return next((mark for mark in "\t;" if mark in row), "," if "," in row else " ")


def read_rows(
    lines: Iterable[str], n_columns: int, n_before: int, warnings: list[str], delimiter: str = "", timed: bool = False
) -> tuple[np.ndarray, np.ndarray]:
    """Read the columns as float32 rows.

    If the file is `timed`, its first column is returned apart, in double precision.
    `n_before` lines of the file came before. Cells beyond `n_columns` are ignored, and empty ones are missing samples.
    """
    n_times = 1 if timed else 0
    n_leads = n_columns - n_times
    check_size(n_leads, 1)
    lines, blocks, times, n_rows = iter(lines), [], [], 0
    n_lines, per_batch = n_before, 16
    while batch := list(islice(lines, per_batch)):
        delimiter = delimiter or delimiter_of(batch[0])
        block = _parsed(batch, n_columns, delimiter, n_lines, timed)
        n_rows, n_lines = n_rows + len(block), n_lines + len(batch)
        check_size(n_leads, max(n_rows, 1))
        blocks.append(block[:, n_times:].T.astype(np.float32))
        times.append(block[:, :n_times].ravel().copy())
        per_batch = 1 + BATCH_CHARS // max(40, *map(len, batch[:16]))
    check_size(n_leads, n_rows)
    signals, at = np.empty((n_leads, n_rows), np.float32), 0
    blocks.reverse()
    while blocks:  # each is let go once it is copied
        block = blocks.pop()
        signals[:, at : at + block.shape[1]] = block
        at += block.shape[1]
    if n_rows > 1 and np.isnan(signals[-1, -1]) and not np.isnan(signals[-1, -2]):
        warnings.append("The last row ends early, so the file may have been cut short.")
    return signals, np.concatenate(times)


def _parsed(batch: list[str], n_columns: int, delimiter: str, n_before: int, timed: bool) -> np.ndarray:
    """Parse a batch of rows. No message quotes a cell, which may be a comment about the patient."""
    batch = batch if delimiter == "," else "\n".join(batch).replace(",", ".").split("\n")
    if filled := [line for line in batch if line.strip(" \t,;")]:
        with suppress(ValueError):
            return np.loadtxt(
                filled, delimiter=delimiter.strip(" ") or None, usecols=range(n_columns), ndmin=2, comments=None
            )
    dialect, rows = Dialect(delimiter, "point"), []
    for at, line in enumerate(batch, n_before + 1):
        cells = dialect.split(line)[:n_columns]
        values = [dialect.number(cell) for cell in cells]
        if timed and values and values[0] is None:
            values[0] = clock_seconds(cells[0])
        if None in values:
            raise InputError(f"Line {at} has text in column {values.index(None) + 1}, where a number should be.")
        if any(cells):
            rows.append(values + [np.nan] * (n_columns - len(values)))
    return np.array(rows, dtype=float).reshape(-1, n_columns)


def check_count(stated: float, found: int, warnings: list[str]) -> None:
    if stated > found:
        warnings.append(f"The header promises {stated:,.0f} samples, but the file ends after {found:,}.")
