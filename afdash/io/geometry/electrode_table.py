"""Electrodes in a text table or a worksheet: names with x, y, z or x, y or row, column or a node number."""

import re
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from afdash.errors import InputError
from afdash.io.containers import cells
from afdash.io.containers.lines import join_quoted, read_lines
from afdash.io.containers.table import SUMMARY_LABELS
from afdash.io.containers.variables import plain
from afdash.io.geometry import axes, slicer
from afdash.io.geometry.lengths import length_unit
from afdash.support import limits

GRID_PITCH_MM = 30.0  # between the rows and columns of a chart that gives no distances
MAX_LINES = 4 * limits.MAX_LEADS

_UNIT = r"(mm|cm|m|[uμ]m)?"
_HEADINGS = {
    "name": r"(?:electrode|elec|lead|channel|chan|ch)?(?:name|label)s?|electrodes?|elektrode|lead|channel|chan|ch",
    "id": r"(?:electrode|lead|channel)?(?:id|no|nr|number|num)",
    "row": r"rows?|zeile",
    "column": r"col(?:umn)?s?|spalte",
    "node": r"(?:torso|mesh)?(?:node|vertex)s?(?:index|idx|id|number|no)?",
    "description": r"desc|description",
    "defined": r"defined",  # 3D Slicer writes 0 here for a point that was never placed
} | {
    axis: rf"(?:pos|position|coord|loc|ras|lps)?{axis}(?:pos|position|coord|coordinate|ras|lps)?(?:in)?{_UNIT}"
    for axis in "xyz"
}
_DIRECTION = re.compile(rf"(l|left|r|right|p|posterior|a|anterior|s|superior|i|inferior)(?:in)?{_UNIT}")
_FORMS = (("x", "y", "z"), ("x", "y"), ("row", "column"), ("node",))
_EXPECTED = "a row for each electrode, with its name and x, y, z or x, y or row, column or a node number"


@dataclass(frozen=True)
class ElectrodeTable:
    names: list[str]  # empty strings if the file has none
    values: np.ndarray  # (n, 3) or (n, 2) coordinates, or (n, 1) node numbers
    unit: str | None


def is_electrode_header(headings: Sequence[str], labels: Sequence[str]) -> bool:
    """Tell whether the headings of the numeric columns are those of positions, and not of Frank leads X, Y, Z."""
    roles, _ = _roles(headings)
    only_positions = len(roles) == len(headings)
    return any(set(form) <= set(roles) for form in _FORMS) and (only_positions or any(labels))


def read(path: Path, sheet: str | None, decimal: str | None, warnings: list[str]) -> ElectrodeTable:
    lines: list[str] = []
    with closing(read_lines(path, sheet, warnings)) as batches:
        for batch in batches:
            lines += batch
            if len(lines) > MAX_LINES or sum(map(len, lines)) > 1000 * MAX_LINES:
                raise InputError(f"The file is too long for a table of at most {limits.MAX_LEADS} electrodes.")
    lines = join_quoted(lines)
    is_fcsv, code = slicer.is_fcsv(path, lines), axes.stated_in("\n".join(filter(cells.is_comment, lines)))
    if is_fcsv:
        lines, code = slicer.fcsv_as_table(lines)
    dialect = cells.sniff(lines, decimal)
    rows = {number: dialect.split(line.lstrip("#%/ ")) for number, line in enumerate(lines, 1)}
    header = next((number for number, row in rows.items() if _form(_roles(row)[0])), 0)
    body = {n: row for n, row in rows.items() if n > header and any(row) and not cells.is_comment(lines[n - 1])}
    body = {number: row for number, row in body.items() if plain(row[0]) not in SUMMARY_LABELS}
    numeric = [number for number, row in body.items() if "number" in map(cells.kind_of, row)]
    if not numeric:
        raise InputError(f"The file is not a table of electrodes: it should have {_EXPECTED}.")
    if header:
        roles, unit = _roles(rows[header])
        form, code = _form(roles), _axes_of(rows[header], roles) or code
        # R writes the rows' names without a heading.
        shift = int(not is_fcsv and all(len(body[n]) == len(rows[header]) + 1 and body[n][-1] for n in numeric))
        columns = [roles[role] + shift for role in form]
        named = [roles[role] + shift for role in ("name", "id") if role in roles]
        name_column = named[0] if named else _first_text_column(body[numeric[0]], columns)
        stated = {plain(cell) for n in body if n < numeric[0] for cell in body[n][min(columns) :]} - {""}
        if len(stated) == 1:
            unit = length_unit(stated.pop()) or unit
        if is_fcsv or "defined" in roles:  # 3D Slicer works in mm
            unit = unit or "mm"
        # Rows that have a name but no position keep their place, as pairing with leads may be by order.
        width = len(body[numeric[0]])
        body = {n: row for n, row in body.items() if n in numeric or _is_unplaced(row, columns, width, n, numeric)}
    else:
        form, unit, roles = (), None, {}
        body, name_column, columns = _without_header({number: body[number] for number in numeric}, warnings)
    values = np.array([[_number(dialect, row, column, number) for column in columns] for number, row in body.items()])
    if "defined" in roles:
        values[[row[roles["defined"] :][:1] == ["0"] for row in body.values()]] = np.nan
    values = axes.to_own_axes(values, code, warnings)
    if form == ("row", "column"):
        values, unit = np.column_stack([values[:, 1], -values[:, 0]]) * GRID_PITCH_MM, "mm"
    names = ["" if name_column is None else "".join(row[name_column : name_column + 1]) for row in body.values()]
    return ElectrodeTable(names, values, unit)


def _roles(headings: Sequence[str]) -> tuple[dict[str, int], str | None]:
    """Return the column of each known heading, and the unit of length in the headings."""
    roles: dict[str, int] = {}
    unit = None
    for column, heading in enumerate(headings[:64]):
        for role, pattern in _HEADINGS.items():
            if match := re.fullmatch(pattern, plain(heading[:80])):
                roles.setdefault(role, column)
                unit = unit or (match[1] if match.groups() else None)
    directions = _directions(headings)
    if axes.is_code("".join(match[1][0] for match in directions.values())) and not _form(roles):
        roles |= dict(zip("xyz", directions, strict=True))
        unit = next(iter(directions.values()))[2]
    return roles, length_unit(unit or "")


def _directions(headings: Sequence[str]) -> dict[int, re.Match[str]]:
    """Find the columns that are headed by a direction in the body, as in `r,a,s`."""
    matches = (_DIRECTION.fullmatch(plain(heading[:80])) for heading in headings[:64])
    return {column: match for column, match in enumerate(matches) if match}


def _axes_of(headings: Sequence[str], roles: dict[str, int]) -> str | None:
    """Return the axes that the headings state, as `r,a,s` or `x_ras` do."""
    directions = _directions(headings)
    if roles.get("x") in directions:
        return "".join(match[1][0] for match in directions.values())
    return "RAS" if "x" in roles and "ras" in plain(headings[roles["x"]]) else None


def _form(roles: dict[str, int]) -> tuple[str, ...]:
    return next((form for form in _FORMS if set(form) <= set(roles)), ())


def _first_text_column(row: Sequence[str], taken: Sequence[int]) -> int | None:
    return next((at for at, cell in enumerate(row) if at not in taken and cells.kind_of(cell) == "text"), None)


def _is_unplaced(row: Sequence[str], columns: Sequence[int], width: int, number: int, numeric: Sequence[int]) -> bool:
    if numeric[0] < number < numeric[-1]:
        return True
    named = any(cells.kind_of(cell) != "missing" for cell in row) and "unit" not in row[0].lower()
    return (
        named
        and len(row) >= width > max(columns)
        and all(cells.kind_of(row[column]) == "missing" for column in columns)
    )


def _without_header(
    body: dict[int, list[str]], warnings: list[str]
) -> tuple[dict[int, list[str]], int | None, list[int]]:
    """Return the rows of the table, the column of names and the columns of numbers."""
    if len(body) == 1 and all(cell.isdigit() for row in body.values() for cell in row):  # node numbers on one line
        return {n: [cell] for row in body.values() for n, cell in enumerate(row, 1)}, None, [0]
    widths = {number: max(at for at, cell in enumerate(row) if cell) + 1 for number, row in body.items()}
    width = int(np.median(list(widths.values())) + 0.5)
    first = next((number for number in body if widths[number] == width), 0)
    body = {number: row for number, row in body.items() if number >= first}
    rows = [row + [""] * (width - len(row)) for row in body.values()]
    columns = [
        at for at in range(min(width, 64)) if 2 * sum(cells.kind_of(r[at]) == "number" for r in rows) > len(rows)
    ]
    name_column = _first_text_column(rows[len(rows) // 2], columns)
    if len(columns) > 1 and (name_column is None or len(columns) == 4):
        leading = [row[columns[0]] for row in rows]
        counts = leading == [str(number) for number in range(1, len(rows) + 1)]
        if counts or (len(columns) == 4 and all(map(str.isdigit, leading))):
            numbers = columns.pop(0)
            name_column = numbers if name_column is None else name_column
    if len(columns) not in (1, 2, 3):
        raise InputError(f"The file has {len(columns)} columns of numbers; a table of electrodes has {_EXPECTED}.")
    if len(columns) == 2:
        warnings.append("The two columns were taken as x and y. Head them `row` and `column` if they are a grid.")
    return body, name_column, columns


def _number(dialect: cells.Dialect, row: Sequence[str], column: int, line_number: int) -> float:
    if column >= len(row):
        raise InputError(f"Line {line_number} has too few cells; the table should have {_EXPECTED}.")
    value = dialect.number(row[column])
    if value is None:
        raise InputError(f"Line {line_number} has text in column {column + 1}, where a number should be.")
    return value
