"""A plain table without whatever could name a patient: titles, comments, dates and cells of text."""

import re
from collections.abc import Iterator
from contextlib import closing, suppress
from datetime import date
from functools import partial
from itertools import chain, islice
from pathlib import Path

from afdash.errors import InputError
from afdash.io.containers import cells
from afdash.io.containers.lines import text_lines
from afdash.io.containers.preamble import setting_of
from afdash.io.containers.table import Table
from afdash.io.recordings.text.rows import lines_of
from afdash.io.recordings.text.stated import Stated
from afdash.support import limits

_DATE = re.compile(rf"(?i)(?:{cells.DATE})(?=[t ,]+\d+:\d)|(?<=\d )(?:{cells.DATE})(?=\])")
_ONLY_NUMBERS = re.compile(r"[-+\d\s.,;|:eE\"]*")
_FIRST_DAY = date(2000, 1, 1)


def table_without_text(path: Path) -> Iterator[str]:
    """Lines that read as the same recording, and have the same numbers in the file."""
    table = _table(path, None) or _table(path, "comma")
    if table is None:  # whatever the answer, the rows of numbers are all that could be read
        yield from (line if _ONLY_NUMBERS.fullmatch(line) else "" for line in lines_of(path, []))
        return
    yield from _header(table)
    body = islice(lines_of(path, []), len(table.preamble), None)
    first = list(islice(body, limits.MAX_LEADS + 1))
    labelled = len(first) <= limits.MAX_LEADS  # the leads may be rows, with their names in front
    days: list[date] = []
    for line in chain(first, body):
        undated = _DATE.sub(partial(_moved, days), line) if ":" in line else line
        yield undated if _ONLY_NUMBERS.fullmatch(undated) else _row(undated, table.dialect, labelled)


def _table(path: Path, decimal: str | None) -> Table | None:
    with suppress(InputError), closing(text_lines(path, [])) as batches:
        return Table(batches, decimal, [])
    return None


def _header(table: Table) -> list[str]:
    """What was understood is written anew, except the headings, and gains and lengths, which are numbers."""
    delimiter, is_lead = table.dialect.delimiter, [True] * len(table.names)
    lines: list[str] = []
    for n_leads in sorted({len(is_lead), max(len(is_lead) - 1, 1), max(len(is_lead) - 2, 1)}, reverse=True):
        stated = Stated(table.preamble, delimiter, is_lead[:n_leads])
        for key, values in (("Names", stated.names()), ("Units", stated.units())):
            if any(values) and not any(line.startswith(f"# {key}") for line in lines):
                lines.append(
                    f"# {key}: " + "\t".join(values[:1] if key == "Units" and len(set(values)) == 1 else values)
                )
    rates_hz = Stated(table.preamble, delimiter, is_lead).rates_hz()
    lines += [f"# Sampling rate: {rate_hz:.10f} Hz" for rate_hz in rates_hz if rate_hz and None not in rates_hz]
    for line in table.preamble:
        if line in table.headings or ((setting := setting_of(line, delimiter)) and setting.key in ("gains", "counts")):
            lines.append(line)
    return [""] * (len(table.preamble) - len(lines)) + lines


def _row(line: str, dialect: cells.Dialect, labelled: bool) -> str:
    row = [] if cells.is_comment(line) else dialect.split(cells.without_comment(line))
    is_text = [cells.kind_of(cell) == "text" for cell in row]
    if not any(cell and not text for cell, text in zip(row, is_text, strict=True)):
        return ""
    is_text[0] &= not labelled
    kept = ("x" if text else cell for cell, text in zip(row, is_text, strict=True))
    return dialect.delimiter.join(f'"{cell}"' if dialect.delimiter in cell else cell for cell in kept)


def _moved(days: list[date], found: re.Match[str]) -> str:
    """Days keep their distance, since that counts towards a gap."""
    with suppress(ValueError, OverflowError):
        days[:] = days or [date.fromisoformat(found[0])]
        return (_FIRST_DAY + (date.fromisoformat(found[0]) - days[0])).isoformat()
    return "1/1/2000"
