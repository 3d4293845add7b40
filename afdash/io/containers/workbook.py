"""Turn an Excel worksheet into tab-separated lines, so that the reader of text tables can read it too."""

from collections.abc import Generator
from datetime import datetime, time, timedelta
from itertools import islice
from pathlib import Path
from typing import Any

import openpyxl

from afdash.errors import InputError
from afdash.io.checks import choose, library_errors
from afdash.io.containers.archive import open_zip

MAX_WORKBOOK_BYTES = 512 << 20  # 512 MB, after unpacking
MAX_CELLS = 20_000_000  # empty ones included
MAX_ROWS = 1 << 20  # Excel's own limit
# A sheet is taken for notes if it has at most this share of the fullest sheet's count of numbers. Chosen by hand.
_NOTES_SHARE = 0.1
_SAMPLE_ROWS, _SAMPLE_COLUMNS = 200, 50  # numbers are counted only in this top left part of a sheet, to save time
_BATCH_ROWS = 500
_KIND = "an Excel workbook"


def sheet_lines(path: Path, chosen: str | None, warnings: list[str]) -> Generator[list[str], None, None]:
    """Yield the lines of one sheet, in batches.

    `chosen` names the sheet. Without it, the only sheet of data is read. If there are several, an error asks which.
    """
    with open_zip(path, _KIND) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_WORKBOOK_BYTES:
            raise InputError(f"The workbook unpacks to over {MAX_WORKBOOK_BYTES >> 20} MB. Save the sheet as CSV.")
    with path.open("rb") as file:
        with library_errors(_KIND):
            book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # the declared size is often wrong
            numbers = {sheet.title: _count_numbers(sheet) for sheet in book.worksheets}
            names = [
                name
                for name, count in numbers.items()
                if count and (chosen or count > _NOTES_SHARE * max(numbers.values()))
            ]
            name = choose(names or list(numbers)[:1], chosen, "sheet")
            rows = book[name].iter_rows(values_only=True)
        if not chosen and sum(map(bool, numbers.values())) > 1:
            warnings.append(f"The sheet {name} was read; the others hold few numbers.")
        n_cells = n_rows = 0
        while True:
            with library_errors(_KIND):
                batch = list(islice(rows, _BATCH_ROWS))
            if not batch:
                return
            n_cells, n_rows = n_cells + sum(map(len, batch)), n_rows + len(batch)
            if n_cells > MAX_CELLS or n_rows > MAX_ROWS:
                raise InputError(f"The sheet has over {MAX_CELLS:,} cells or {MAX_ROWS:,} rows. Save it as CSV.")
            # A sheet that has the whole of each line in its first column is a text table pasted in.
            yield [row[0] if len(row) == 1 and _is_line(row[0]) else "\t".join(map(_text, row)) for row in batch]


def _count_numbers(sheet: Any) -> int:
    """Count the cells that hold a number, a time, or text that starts like a number."""
    rows = islice(sheet.iter_rows(values_only=True), _SAMPLE_ROWS)
    cells = (cell for row in rows for cell in row[:_SAMPLE_COLUMNS] if cell is not None)
    return sum(not isinstance(cell, str) or cell.lstrip("-+")[:1].isdigit() for cell in cells)


def _is_line(cell: Any) -> bool:
    return isinstance(cell, str) and "\n" not in cell


def _text(cell: Any) -> str:
    """Write a cell as it would stand in a text table."""
    if isinstance(cell, float):
        text = repr(cell)
        # In some countries "1.234" means 1234. A fourth decimal, as in "1.2340", removes that doubt.
        has_three_decimals = text[-4:-3] == "." and "e" not in text
        return f"{text}0" if has_three_decimals else text
    if isinstance(cell, datetime | time):
        return cell.isoformat()
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(cell.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    text = "" if cell is None else " ".join(str(cell).split())
    # As in CSV, text that contains a quote is put in quotes, and its own quotes are doubled.
    return '"' + text.replace('"', '""') + '"' if '"' in text else text
