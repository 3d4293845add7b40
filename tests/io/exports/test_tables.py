import csv
import io
import zipfile

import numpy as np
import openpyxl
import pytest

from afdash.io.exports.tables import csv_bytes, xlsx_bytes

RISKY = ["=1+1", "+1", "-aVR", "@SUM(A1)", "  =1", "\t=1", "\r=1", "a;=1", 'a;"=1', "a\n=1", "＝1", "#N/A"]


@pytest.mark.parametrize("delimiter", [",", ";"])
def test_no_csv_cell_starts_a_formula_however_the_locale_splits_it(delimiter):
    text = csv_bytes([["name", text] for text in RISKY] + [[text] for text in RISKY]).decode("utf-8-sig")
    rows = list(csv.reader(io.StringIO(text), delimiter=delimiter))
    assert len(rows) == 2 * len(RISKY)
    assert not [cell for row in rows for cell in row if cell.lstrip().startswith(tuple("=+-@＝"))]


def test_csv_keeps_numbers_and_plain_text_and_leaves_missing_values_empty():
    content = csv_bytes([["Müller, A-B", -1.5, np.float32(0.1), np.int64(3), None, np.nan, True]])
    assert content == '\ufeff"Müller, A-B",-1.5,0.1,3,,,True\r\n'.encode()


def test_xlsx_holds_text_as_text_and_numbers_as_numbers():
    content = xlsx_bytes({"Table": [["name", "value"], *([text, -2.5] for text in RISKY), ["a\x00\udcff", np.nan]]})
    assert b"<f>" not in zipfile.ZipFile(io.BytesIO(content)).read("xl/worksheets/sheet1.xml")
    rows = list(openpyxl.load_workbook(io.BytesIO(content))["Table"].iter_rows(min_row=2))
    assert {name.data_type for name, _ in rows} == {"s"}
    assert [name.value for name, _ in rows[:4]] == RISKY[:4]
    assert [value.value for _, value in rows] == [-2.5] * len(RISKY) + [None]
