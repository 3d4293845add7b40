"""A table of numbers with whatever surrounds it: titles, names, units, label columns and blank rows."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import chain, compress
from statistics import median

import numpy as np

from afdash.errors import InputError
from afdash.io.channels.names import suggested
from afdash.io.checks import CONVERT_IT
from afdash.io.containers import cells
from afdash.io.containers.lines import join_quoted
from afdash.io.containers.preamble import Setting, is_personal, is_unit, setting_of, watch_entries
from afdash.support import limits

SAMPLE_LINES = 600  # the table's structure is judged on these
SAMPLE_CHARS = 1 << 22
MAX_FOOTER_LINES = 1000
SUMMARY_LABELS = ("total", "sum", "mean", "average")  # a spreadsheet may end with such a row
# These three were chosen by hand.
_TYPING_ROWS = 15  # about so many rows tell whether a column holds numbers, clock times or text
_NUMBER_WEIGHT = 3  # a number outvotes so many texts, since a lead with unreadable cells is a fault to report
_SLOW_LINES = 200  # at most so many lines are parsed one by one, without first trying smaller batches
_TYPED_COLUMNS = limits.MAX_LEADS + 8  # any further columns can only be samples
_ROW_CHARS = 40 * _TYPED_COLUMNS
_NO_HEADING = re.compile(r"[-=_:*]+|(?:UN)?CAL|RAW")  # a ruled line, or the row in which Shimmer notes calibration
_SUMMARY_ROW = re.compile(rf'\n"?(?i:{"|".join(SUMMARY_LABELS)})\b')
_NO_NUMBERS = "The file is not a table of numbers: it has no rows of numbers."


class Table:
    """Finds the structure from the first lines; `blocks` then yields the numbers.

    `names`, `units` and `clocks` have one entry for each numeric column. `labels` fills, as the blocks are
    read, with the text that begins each row, if there is any. `preamble` is the lines above the numbers, and
    `headings` those of them that name the columns and their units. `elapsed` says that the clocks are stopwatches.
    """

    def __init__(self, batches: Iterator[list[str]], decimal: str | None, warnings: list[str]) -> None:
        head: list[str] = []
        for batch in batches:
            head += batch
            if len(head) >= SAMPLE_LINES or (sum(map(len, head)) > SAMPLE_CHARS and len(head) > 2):
                break
        sample = head[:SAMPLE_LINES] = join_quoted(head[:SAMPLE_LINES])
        self._warnings = warnings
        self.dialect = cells.sniff(sample, decimal)
        rows = {
            at: self.dialect.split(cells.without_comment(line[:_ROW_CHARS]))
            for at, line in enumerate(sample)
            if not cells.is_comment(line)
        }
        rows = {at: row[:_TYPED_COLUMNS] for at, row in rows.items() if any(row)}
        kinds = self._column_kinds(rows)
        data = (at for at, row in rows.items() if _is_data(row, kinds))
        start = next((at for at in data if kinds[0] == "text" or not self._setting(sample[at])), None)
        if start is None:
            raise InputError(_NO_NUMBERS)
        kinds = self._without_extras(kinds, sample[:start], [row for at, row in rows.items() if at >= start])
        self.headings: list[str] = []
        self.elapsed = any(cells.duration_s(cell[:100]) is not None for cell in rows[start])
        names, unit_texts = self._header(sample[:start], kinds)
        if not any(names) and _only_numbers_columns(rows[start], [rows[at] for at in rows if at > start][:3]):
            self.headings.append(sample[start])
            names, start = rows[start], start + 1
            warnings.append("The first row counts the columns, so it was not taken as data.")
        self.preamble = sample[:start]
        self._choose_columns(kinds, names, unit_texts, sample[start:])
        self._batches, self._line_number = chain([head[start:]], batches), start
        self.labels: list[str] = []
        self._skipped_text: tuple[int, int] | None = None  # the line and column at which text began
        self._counts: Counter[str] = Counter()

    def blocks(self) -> Iterator[np.ndarray]:
        """Yield the numbers, a few thousand rows at a time."""
        n_values = 0
        for lines in self._batches:
            n_values += len(lines) * len(self._columns)
            if n_values > limits.MAX_VALUES:
                raise InputError(f"The table has more than the limit of {limits.MAX_VALUES:,} values. {CONVERT_IT}")
            block = self._parse(lines)
            if len(block):
                yield block
        if not self._counts["rows"]:
            raise InputError(_NO_NUMBERS)
        if self._counts["blank"]:
            self._warnings.append(f"{self._counts['blank']:,} blank row(s) inside the table were skipped.")
        if self._counts["short"]:
            self._warnings.append(f"{self._counts['short']:,} row(s) end early; their last cells count as missing.")
        if self._counts["extra"]:
            self._warnings.append(
                f"{self._counts['extra']:,} row(s), from line {self._counts['first extra']} on, have more numbers "
                "than the table has columns; the extra ones were ignored."
            )
        if self._skipped_text:
            self._warnings.append(f"From line {self._skipped_text[0]} on, the file is text or cut short: skipped.")

    def _column_kinds(self, rows: dict[int, list[str]]) -> list[str]:
        numeric = [row for row in rows.values() if any(cells.kind_of(cell) in ("number", "clock") for cell in row)]
        body = numeric[len(numeric) // 2 :]
        body = body[:: 1 + len(body) // _TYPING_ROWS]
        if not body:
            raise InputError(_NO_NUMBERS)
        kinds = []
        for column in range(round(median(sorted(map(len, body))[len(body) // 2 :]))):
            seen = Counter(cells.kind_of(row[column]) for row in body if column < len(row))
            del seen["missing"]
            seen["number"] *= _NUMBER_WEIGHT
            kinds.append(max(("number", "clock", "text"), key=seen.__getitem__) if seen.total() else "missing")
        return kinds

    def _setting(self, line: str) -> Setting | None:
        return setting_of(line, self.dialect.delimiter)

    def _without_extras(self, kinds: list[str], preamble: Sequence[str], rows: list[list[str]]) -> list[str]:
        """Drop the columns after the last heading, unless the heading that is missing is that of R's row names."""
        above = [line for line in preamble if line.strip() and not self._setting(line)]
        names = self.dialect.split(above[-1][:_ROW_CHARS].lstrip("#% ")) if above else []
        n_named = len(names)
        if not 0 < n_named < len(kinds) or kinds[0] == "text" or self.dialect.delimiter == " " or n_named < 2:
            return kinds
        only_text = all(kind in ("text", "missing") for kind in kinds[n_named:])
        numbered = all(row[0].isdigit() for row in rows[:20]) and len(kinds) == n_named + 1
        starts_with_time = re.match(r"(?i)t\b|time|zeit", names[0]) and not numbered
        return kinds[:n_named] if only_text or starts_with_time else kinds

    def _header(self, preamble: Sequence[str], kinds: Sequence[str]) -> tuple[list[str], list[str]]:
        """Return the last row of names above the numbers, and the row of units next to it."""
        names: list[str] = []
        unit_texts: list[str] = []
        width, lines = len(kinds), [line for line in preamble if line.strip(' \t,;|"')]
        if width == 1:  # every line is one cell wide, so a name is one that follows all entries such as `Patient: ...`
            entries = [at for at, line in enumerate(lines) if re.search(r"[,;\t:=]", line) and not self._setting(line)]
            lines = [line for line in lines[max(entries, default=-1) + 1 :] if not self._setting(line)] or [
                line for line in lines if suggested(line) and not re.search(r"[,;\t:=]", line)
            ]
        settings = list(map(self._setting, lines))
        if watch_entries(lines):
            return [], []
        n_name_lines = sum(bool(setting and setting.key == "names") for setting in settings)
        lines = [
            line
            for line, setting in zip(lines, settings, strict=True)
            if not setting
            or (kinds[0] == "text" and setting.may_be_header)
            or (setting.may_be_header and len(setting.values) == width - 1 and (n_name_lines == 1 or width > 2))
        ]
        for line in sorted(lines[:-9:-1], key=cells.is_comment):
            row = self._header_cells(line.lstrip("#%/ ") if cells.is_comment(line) else line, width)
            filled = [cell for cell in row if cell]
            if all(map(_NO_HEADING.fullmatch, filled)):
                continue
            if not unit_texts and 2 * sum(map(is_unit, filled)) >= len(filled) + (len(filled) == 2):
                unit_texts = row
                self.headings.append(line)
            elif names:
                break
            elif kinds[0] == "number" and width > 1 and is_personal(row):
                continue
            elif 2 * len(filled) >= width and not re.match(r"sep=.?$", line):
                names = row
                self.headings.append(line)
        return names, unit_texts

    def _header_cells(self, line: str, width: int) -> list[str]:
        options = [self.dialect.split(line[:_ROW_CHARS])[:_TYPED_COLUMNS]]
        if self.dialect.delimiter == " ":  # names may contain single spaces
            short = line[:_ROW_CHARS].strip()
            options += [re.split(r"\s{2,}", short), re.findall(r"(?i)(?:(?:lead|ecg) )?\S+(?: [(\[]\S*[)\]])?", short)]
        options += [cells.Dialect(delimiter).split(line[:_ROW_CHARS]) for delimiter in "\t;,"]
        for row in options:
            if len(row) >= width and not any(row[width:]):
                return row[:width]
        return options[0] if len(options[0]) >= max(width - 1, 2) and width > 1 else []

    def _choose_columns(self, kinds: list[str], names: list[str], unit_texts: list[str], lines: list[str]) -> None:
        if len(names) == len(kinds) - 1 and kinds[-1] != "missing":
            names = ["", *names]  # R and MATLAB give the column of row names no heading
        if len(kinds) == _TYPED_COLUMNS or any(len(line) > _ROW_CHARS for line in lines):
            longest = max(lines, key=len).rstrip(self.dialect.delimiter)
            kinds = kinds[:-1] + ["number"] * (len(self.dialect.split(longest)) - len(kinds) + 1)
        kinds = kinds + ["missing"] * (len(names) - len(kinds))
        names, unit_texts = (row + [""] * (len(kinds) - len(row)) for row in (names, unit_texts))
        used = [column for column, kind in enumerate(kinds) if kind != "missing" or names[column]]
        self._columns = [
            column
            for column in range(used[0], used[-1] + 1)
            if kinds[column] != "text" and (kinds[column] != "missing" or names[column] or not any(names))
        ]
        self._width = len(kinds)
        self._label_column = used[0] if kinds[used[0]] == "text" else None
        self.label_heading = "" if self._label_column is None else names[self._label_column]
        self._lenient = {column for column in self._columns if kinds[column] == "missing"}
        self.names, self.units = ([row[column] for column in self._columns] for row in (names, unit_texts))
        self.clocks = [kinds[column] == "clock" for column in self._columns]
        self.text_columns = [names[c] or f"column {c + 1}" for c, kind in enumerate(kinds) if kind == "text"]

    def _parse(self, lines: list[str]) -> np.ndarray:
        if not any(lines):
            self._line_number += len(lines)
            return np.empty((0, len(self._columns)))
        block = self._parse_plain(lines)
        if block is not None:
            self._line_number += len(lines)
            self._accept(len(block))
            return block
        if len(lines) > _SLOW_LINES:  # one odd cell should not slow down all its neighbours
            step = 1 + len(lines) // 8
            return np.concatenate([self._parse(lines[at : at + step]) for at in range(0, len(lines), step)])
        rows = [row for line in lines if (row := self._parse_line(line)) is not None]
        return np.array(rows, dtype=float).reshape(-1, len(self._columns))

    def _parse_plain(self, lines: list[str]) -> np.ndarray | None:
        """Parse regular lines with NumPy's C parser. Return None if they need a closer look."""
        delimiter, decimal = self.dialect.delimiter, self.dialect.decimal
        needed = max(set(self._columns[-64:]) - self._lenient, default=self._width)
        if needed < self._width - 1 and delimiter != " ":  # rows end early where a column has a value only now and then
            lines = [
                line + delimiter * (self._width - 1 - count) if (count := line.count(delimiter)) >= needed else line
                for line in lines
            ]
        text = "\n".join(lines)
        if self._label_column is not None and _SUMMARY_ROW.search(text):
            return None
        if not text.strip() or (self._label_column is not None and len(self.labels) <= limits.MAX_LEADS):
            return None
        if delimiter == " ":
            regular = len(self._columns) == self._width or len(text.split()) == len(lines) * self._width
        else:
            regular = text.count(delimiter) == len(lines) * (self._width - 1)
        if not regular or "#" in text or (decimal == "comma" and "." in text and not any(self.clocks)):
            return None
        if decimal in ("comma", "both") and delimiter != ",":
            text = text.replace(",", ".")
            lines = text.split("\n")
        block = self._load(lines)
        text = f"\n{text}\n"
        if block is None and delimiter != " " and f"\n{delimiter * (self._width - 1)}\n" not in text:
            # Empty cells are missing samples. Twice between delimiters, because neighbouring matches overlap.
            for before, after in ((delimiter, delimiter),) * 2 + (("\n", delimiter), (delimiter, "\n")):
                text = text.replace(before + after, f"{before}nan{after}")
            block = self._load(text[1:-1].split("\n"))
        return block

    def _load(self, lines: list[str]) -> np.ndarray | None:
        try:
            block = np.loadtxt(
                lines,
                delimiter=self.dialect.delimiter.strip(" ") or None,
                usecols=None if len(self._columns) == self._width else self._columns,
                converters=dict.fromkeys(compress(self._columns, self.clocks), _clock) or None,
                comments=None,
                quotechar='"',
                ndmin=2,
            )
        except ValueError:
            return None
        return block if block.shape == (len(lines), len(self._columns)) else None

    def _parse_line(self, line: str) -> list[float] | None:
        self._line_number += 1
        if self._skipped_text and self._line_number > self._skipped_text[0] + MAX_FOOTER_LINES:
            self._accept(0)
        row = [] if cells.is_comment(line) else self.dialect.split(cells.without_comment(line))
        if not any(row) and line.strip() != '""':
            self._counts["trailing blank"] += bool(row and self._counts["rows"])
            return None
        if any(row[self._width :]) and all(cells.kind_of(cell) != "number" for cell in row[: self._width]):
            self._skipped_text = self._skipped_text or (self._line_number, 1)
            return None
        label = "" if self._label_column is None else "".join(row[self._label_column :][:1])
        if label and (len(row) == 1 or label.lower() in SUMMARY_LABELS) and self._counts["rows"]:
            self._skipped_text = self._skipped_text or (self._line_number, 1)
            return None
        short = len(row) <= max(set(self._columns[-64:]) - self._lenient, default=0)
        row += [""] * (self._width - len(row))
        values = []
        for column, clock in zip(self._columns, self.clocks, strict=True):
            value = (cells.clock_seconds if clock else self.dialect.number)(row[column])
            if value is None and column not in self._lenient:
                # Text below the table is a footer. Text with more numbers after it is a fault: see `_accept`.
                self._skipped_text = self._skipped_text or (self._line_number, column + 1)
                return None
            values.append(np.nan if value is None else value)
        if self._label_column is not None and len(self.labels) <= limits.MAX_LEADS:
            self.labels.append(row[self._label_column])
        self._counts["short"] += short
        if any(cells.kind_of(cell) == "number" for cell in row[self._width : self._width + 1]):
            self._counts["extra"] += 1
            self._counts.setdefault("first extra", self._line_number)
        self._accept(1)
        return values

    def _accept(self, n_rows: int) -> None:
        if self._skipped_text:
            number, column = self._skipped_text
            raise InputError(
                f"Line {number} has text in column {column}, where a number should be. "
                "Leave the cell empty, or write NaN, if the value is missing."
            )
        self._counts["rows"] += n_rows
        self._counts["blank"] += self._counts.pop("trailing blank", 0)


def _clock(cell: str) -> float:
    whole, _, fraction = cell.rpartition(".")
    if fraction.isdecimal() and whole[-3:-2] == ":":
        return _cached_clock(whole) + float(f".{fraction}")
    return _cached_clock(cell)


@lru_cache(maxsize=16)  # hundreds of rows in a row share their whole second
def _cached_clock(cell: str) -> float:
    seconds = cells.clock_seconds(cell)
    if seconds is None:
        raise ValueError(cell)
    return seconds


def _is_data(row: Sequence[str], kinds: Sequence[str]) -> bool:
    """Tell whether a row belongs to the numbers, even if one of its cells is damaged."""
    numeric = [column for column, kind in enumerate(kinds) if kind in ("number", "clock")]
    if not numeric or len(row) <= numeric[min(len(numeric) - 1, len(numeric) // 2 + 1)]:
        return False
    found = [(row[column], cells.kind_of(row[column]), kinds[column]) for column in numeric if column < len(row)]
    fitting = [cell for cell, kind, expected in found if kind == expected]
    if any(kind not in (expected, "missing") for _, kind, expected in found):
        return 2 * sum(not cell.isdigit() for cell in fitting) > len(found)
    if "text" in kinds[: numeric[0]]:  # a row label, or a setting such as `rate,500`
        return 2 * len(fitting) > len(found) or (len(found) > 2 and all(cell.lower() == "nan" for cell, *_ in found))
    return bool(fitting) or any(cell.lower() == "nan" for cell, *_ in found)


def _only_numbers_columns(row: Sequence[str], following: Sequence[Sequence[str]]) -> bool:
    """Tell whether a first row is `1,2,3...` or pandas' `,0,1,2...`."""
    numbers = [cell for cell in (row if row[0].isdigit() else row[1:]) if cell]
    counts = any(numbers == [str(first + n) for n in range(len(numbers))] for first in (0, 1))
    fractions = any(re.search("[.,]", cell) for other in following for cell in other)
    return bool(counts and following and len(numbers) >= (2 if fractions else 4))
