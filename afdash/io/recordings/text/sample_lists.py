"""Tables with a list of samples in one cell: a whole recording in each row, as from Withings, or a packet."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from afdash.errors import AmbiguousInputError, InputError
from afdash.io.checks import check_size, choose
from afdash.io.containers import cells
from afdash.io.containers.json_tree import LONGEST_PACKET
from afdash.io.containers.lines import join_quoted
from afdash.io.containers.preamble import RATE_WORDS, is_person_heading
from afdash.io.containers.variables import plain
from afdash.io.recordings import timebase
from afdash.io.recordings.draft import Draft
from afdash.io.recordings.options import ReadOptions
from afdash.io.recordings.text.headings import is_time_heading, split_unit
from afdash.io.recordings.text.packets import packet_timebase
from afdash.io.recordings.text.stated import Stated

_NUMBER = r"(?:[-+]?+(?:\d++\.?+\d*+|\.\d++)(?:[eE][-+]?+\d++)?+|(?i:nan|null|none))"
_LIST = re.compile(
    rf'"?\[\s*+{_NUMBER}(?:[,;\s]++{_NUMBER})++[,\s]*+\]"?'  # in brackets
    rf'|"\s*+{_NUMBER}(?:[,;|\s]++{_NUMBER}){{3,}}+[,;\s]*+"'  # in quotes, and too long for one grouped number
    rf"|(?<=[,;\t]) ?{_NUMBER}(?: {_NUMBER}){{7,}}+(?= ?(?:[,;\t]|$))"  # with spaces, in a table that uses another mark
    rf"|(?<=[,\t]){_NUMBER}(?:[;|]{_NUMBER}){{7,}}+(?=[,\t]|$)"
)
_MARK = "<list>"  # stands for a list while the rest of its line is split
_RATE_HEADING = re.compile(rf"(?i)(?:{RATE_WORDS}|frequency|rate)[\W_]*(?:hz\W*)?")
_HEADER_LINES = 50
_SHORTEST_RECORDING_S = 5.0


class _Row(NamedTuple):
    cells: list[str]
    lists: list[str]


def holds_lists(lines: Sequence[str]) -> bool:
    """Tell whether the rows of a table that begins with `lines` hold lists, and not only a setting above them."""
    filled = [line.strip() for line in lines[: 4 * _HEADER_LINES] if line.strip(" \t,;") and not cells.is_comment(line)]
    found = [(line, lists) for line in filled if (lists := _LIST.findall(line))]
    is_quoted_row = all(lists == [line] and "[" not in line for line, lists in found)
    if not found or (is_quoted_row and len(filled) > 1 and re.search("[,;]", filled[0])):
        return False
    later = filled[filled.index(found[0][0]) :]
    return 2 * sum(len(line) for line, _ in found) > sum(map(len, later))


class ListTable:
    def __init__(self, lines: Iterator[str]) -> None:
        lines = iter(join_quoted(list(lines)))
        self.preamble: list[str] = []
        for line in islice(lines, _HEADER_LINES):
            if _LIST.search(line) and not cells.is_comment(line):
                break
            self.preamble.append(line)
        else:
            raise InputError("The file is not a table of numbers: it has no rows of numbers.")
        self.dialect = cells.Dialect(max(",;\t", key=_LIST.sub("", line).count), "both")
        self.rows = [row for text in (line, *lines) if (row := self._row(text)).lists]
        self.columns = [at for at, cell in enumerate(self.rows[0].cells) if cell == _MARK]
        if not self.columns or any(len(row.lists) != len(self.columns) for row in self.rows):
            raise InputError("The rows of the table differ in how many lists of samples they hold.")
        above = [self.dialect.split(text.lstrip("# ")) for text in self.preamble if text.strip(" \t,;")]
        above = [row for row in above if len(row) > self.columns[-1]]
        known = [row for row in above if any(map(_is_known_heading, row))]
        self.headings = (known or above or [[]])[-1]

    def _row(self, line: str) -> _Row:
        if cells.is_comment(line):
            return _Row([], [])
        lists, rest = _LIST.findall(line), _LIST.sub(_MARK, line)
        if re.search(r"\[\s*[-+]?[\d.]+[,; ]", rest):
            raise InputError("A list of samples is cut short, or has text among its numbers.")
        return _Row(self.dialect.split(rest) if lists else [], lists)

    def recordings(self) -> list[str]:
        """Name the rows, if there are several and each is a recording of its own."""
        rates_hz = self._rates_hz(self.rows[:1]) - {None}
        longest = _SHORTEST_RECORDING_S * min(filter(None, rates_hz)) if any(rates_hz) else LONGEST_PACKET
        is_long = len(_samples(self.rows[0].lists[0])) >= longest
        return [f"recording {number + 1}" for number in range(len(self.rows))] if is_long and self.rows[1:] else []

    def lists_records(self) -> bool:
        """Tell whether the rows are short lists about different patients or records, and so no packets of one lead."""
        ids = [self._cells(self.rows, at) for at, heading in enumerate(self.headings) if is_person_heading(heading)]
        differ = any(len(set(cells)) > 1 and cells != _counted_from(cells[0], len(cells)) for cells in ids)
        return differ and not self.recordings()

    def draft(self, options: ReadOptions) -> Draft:
        if self.lists_records():
            raise InputError("The table holds several patients or records. Save each in a file of its own.")
        rows, part = self.rows, ""
        if names := self.recordings():
            chosen = options.variable
            part = choose(names, f"recording {chosen}" if chosen and chosen.isdecimal() else chosen, "recording")
            rows = [rows[names.index(part)]]
        pieces = [[_samples(text) for text in row.lists] for row in rows]
        if any(len(samples) != len(piece[0]) for piece in pieces for samples in piece):
            raise InputError("The lists of samples in one row differ in length.")
        sizes = np.array([len(piece[0]) for piece in pieces])
        check_size(len(self.columns), int(sizes.sum()))
        warnings: list[str] = []
        base = self._timebase(rows, sizes, options, warnings)
        headings = [split_unit(self.headings[at]) if self.headings else ("", "") for at in self.columns]
        if "wearposition" in map(plain, self.headings):  # Withings, whose watches record lead I in µV
            headings = [("I", "uV")] * len(headings)
        stated = Stated(self.preamble, self.dialect.delimiter, [True] * len(headings)).units()
        units = [unit or other for (_, unit), other in zip(headings, stated, strict=True)]
        signals = timebase.open_gaps(np.concatenate(pieces, axis=1), base.gaps)
        names = ["" if is_person_heading(name) else name for name, _ in headings]
        return Draft(signals, base.fs_hz, names, units, warnings, part=part)

    def _cells(self, rows: Iterable[_Row], column: int) -> list[str]:
        return ["".join(row.cells[column : column + 1]) for row in rows]

    def _rates_hz(self, rows: Sequence[_Row]) -> set[float | None]:
        column = next((at for at, heading in enumerate(self.headings) if _RATE_HEADING.fullmatch(heading)), None)
        if column is None:
            return Stated(self.preamble, self.dialect.delimiter, [True] * len(self.columns)).rates_hz()
        return set(map(timebase.parse_rate, self._cells(rows, column)))

    def _timebase(
        self, rows: Sequence[_Row], sizes: np.ndarray, options: ReadOptions, warnings: list[str]
    ) -> timebase.Timebase:
        rates_hz = self._rates_hz(rows)
        if len(rates_hz) > 1 and options.fs_hz is None:
            raise AmbiguousInputError("The file states several sampling rates. Which is right, in Hz?", "fs_hz")
        stated_hz = rates_hz.pop() if len(rates_hz) == 1 else None
        for column, first in enumerate(rows[len(rows) // 2].cells if len(rows) > 1 else []):
            name, unit = split_unit("".join(self.headings[column : column + 1]))
            is_clock = cells.kind_of(first) == "clock"
            if is_clock or (cells.kind_of(first) == "number" and (is_time_heading(name) or not (name or column))):
                parse = cells.clock_seconds if is_clock else self.dialect.number
                times = np.array(list(map(parse, self._cells(rows, column))), float)
                time_unit = "s" if is_clock else timebase.time_unit(unit)
                return packet_timebase(times, sizes, time_unit, stated_hz, options, warnings)
        return timebase.Timebase(stated_hz)


def _is_known_heading(heading: str) -> bool:
    return is_time_heading(split_unit(heading)[0]) or bool(_RATE_HEADING.fullmatch(heading))


def _counted_from(first: str, count: int) -> list[str]:
    """Return the cells of a column that numbers the rows from `first`, as data loggers' `record` does."""
    return [str(int(first) + row) for row in range(count)] if re.fullmatch("[0-9]{1,18}", first) else []


def _samples(text: str) -> np.ndarray:
    return np.array(re.sub(r"(?i)null|none", "nan", re.sub(r'[\[\]",;|]', " ", text)).split(), np.float32)
