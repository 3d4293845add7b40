"""Write tables as CSV or XLSX. Text stays text: a spreadsheet never takes a name or a warning for a formula."""

import csv
import io
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import numpy as np

from afdash.errors import InputError
from afdash.io.atomic import saving

# The header, then the rows. A cell is text, a number or a truth value; None and NaN are left empty.
Rows = Iterable[Sequence[object]]

MEDIA_TYPES = {".csv": "text/csv", ".xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"}

# In some countries a spreadsheet splits CSV at semicolons, so text after a semicolon can start a formula too.
_FORMULA_START = re.compile(r'(^|;)(?=[\s"]*[=+\-@＝＋－＠])')
_UNWRITABLE = re.compile("[\x00-\x1f\x7f\ud800-\udfff\ufffe\uffff]")
_WIDEST_COLUMN = 60  # characters
_COLUMN_MARGIN = 3  # characters


def csv_bytes(rows: Rows) -> bytes:
    """Return CSV in UTF-8, with the byte order mark that Excel needs.

    Text that could start a formula gets an apostrophe in front.
    """
    text = io.StringIO()
    csv.writer(text).writerows(
        [_FORMULA_START.sub(r"\1'", cell) if isinstance(cell, str) else cell for cell in map(_cell, row)]
        for row in rows
    )
    return text.getvalue().encode("utf-8-sig")


def xlsx_bytes(sheets: Mapping[str, Rows]) -> bytes:
    """Return a workbook with one sheet for each title. Headers are bold and stay in view when scrolling."""
    from openpyxl import Workbook
    from openpyxl.styles import Font

    book = Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append([_cell(value) for value in row])
        for column in sheet.columns:
            for cell in column:
                if isinstance(cell.value, str):
                    cell.data_type, cell.quotePrefix = "s", bool(_FORMULA_START.match(cell.value))
            column[0].font = Font(bold=True)
            longest = max(len(str(cell.value or "")) for cell in column)
            sheet.column_dimensions[column[0].column_letter].width = min(longest + _COLUMN_MARGIN, _WIDEST_COLUMN)
        sheet.freeze_panes = "B2"
    content = io.BytesIO()
    with saving("The workbook's temporary files"):  # openpyxl first writes each sheet to the system's temporary folder
        book.save(content)
    return content.getvalue()


def table_suffix(path: Path) -> str:
    """Return ".csv" or ".xlsx". Call this before long work, so that a wrong file name is refused first."""
    if path.suffix.lower() not in MEDIA_TYPES:
        raise InputError(f"The name of a table must end in {' or '.join(MEDIA_TYPES)}, unlike {path.name}.")
    return path.suffix.lower()


def table_bytes(suffix: str, sheets: Mapping[str, Rows]) -> bytes:
    """Return the sheets in the format that `suffix` names. CSV holds the first sheet only."""
    return xlsx_bytes(sheets) if suffix == ".xlsx" else csv_bytes(next(iter(sheets.values())))


def _cell(value: object) -> object:
    if isinstance(value, np.float32):
        value = float(str(value))  # a direct conversion would turn 0.1 into 0.10000000149
    elif isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if value is None or isinstance(value, int) else _UNWRITABLE.sub(" ", str(value))
