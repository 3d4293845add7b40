"""What a table or a file of arrays is for. Its content decides, and its name only where the content fits both ways."""

import re
from collections.abc import Sequence
from contextlib import closing
from itertools import groupby
from pathlib import Path
from typing import Literal

import numpy as np

from afdash.errors import InputError
from afdash.io.checks import first_bytes
from afdash.io.containers import cells
from afdash.io.containers import variables as var
from afdash.io.containers.lines import read_lines
from afdash.io.containers.preamble import is_person_heading
from afdash.io.containers.table import Table
from afdash.io.geometry import array_layouts, slicer
from afdash.io.geometry.electrode_table import is_electrode_header
from afdash.io.recordings import timebase, units
from afdash.io.recordings.arrays import has_few_leads, json_signal_names, signal_names, states_time
from afdash.io.recordings.text.headings import is_time_heading, split_unit
from afdash.io.recordings.text.sample_lists import ListTable, holds_lists
from afdash.io.recordings.text.stated import Stated
from afdash.metadata.leads import standard_name
from afdash.support import limits

Purpose = Literal["recordings", "layouts", "meshes", "transfers", "ignored"]

_TRANSFER_NAME = re.compile(r"transfer|forward|lead.?field|^fwd|^ftm")
_LAYOUT_NAME = re.compile(r"electrode|elektrode|layout|position|coord|leadlinks")
_ABOUT_PEOPLE = re.compile(
    r"(?:age|alter|sex|gender|geschlecht|dob|(?:dateof)?birth\w*|born|weight|gewicht|bmi|diagnos\w+)(?:years?|kg)?"
)
# The sizes below were chosen by hand.
_LONGEST_LAYOUT = 2 * limits.MAX_LEADS + 100  # lines, with blank ones and comments
_FEWEST_LINES = 32  # that are looked at, however long they are
_WIDEST_LAYOUT = 16  # columns of numbers
_WIDEST_BARE_LAYOUT = 4  # a number and x, y, z
_FEWEST_SAMPLES = 16
_SHORTEST_RUN = 100  # rows under one id: a recording has more, and a list of its results or labels fewer


def by_name(path: Path) -> Purpose | None:
    name = path.stem.lower()
    return "transfers" if _TRANSFER_NAME.search(name) else "layouts" if _LAYOUT_NAME.search(name) else None


def of_json(path: Path) -> Purpose:
    """Most JSON files beside recordings are settings or descriptions. A damaged one is told by its first keys."""
    start = first_bytes(path)
    if slicer.is_markups(start):
        return "layouts"
    try:
        variables = var.load(path)
    except InputError:
        return "recordings" if re.search(rb'(?i)"(?:ecg|signal|\w*samples|voltage\w*)"', start) else "ignored"
    if any(variables[name].size >= _SHORTEST_RUN for name in json_signal_names(variables)):
        return "recordings"
    return "layouts" if array_layouts.layout_variables(variables) and by_name(path) == "layouts" else "ignored"


def of_arrays(path: Path, suggested: Purpose | None) -> Purpose:
    """Decide what a file of arrays is for. `suggested` is what the file's name suggests."""
    variables = var.load_signals(path)[0]
    surfaces = var.meshes(variables)
    # Beside a mesh, vectors are values per node.
    signals = [name for name in signal_names(variables) if variables[name].ndim >= 2 or not surfaces]
    if signals and (states_time(variables) or any(var.leaf(name) == "potvals" for name in signals)):
        return "recordings"
    if suggested == "ignored":
        return suggested
    if suggested == "layouts" and all(item.size <= 3 * limits.MAX_LEADS for item in variables.values()):
        return suggested
    is_matrix = any(variables[name].ndim == 2 and not has_few_leads(variables[name].shape) for name in signals)
    if signals:
        return "transfers" if suggested == "transfers" and is_matrix else "recordings"
    if any(var.TRANSFER.search(var.leaf(name)) and item.ndim == 2 for name, item in variables.items()):
        return "transfers"
    if surfaces:
        return "meshes"
    return "layouts" if array_layouts.layout_variables(variables) else suggested or "recordings"


def of_table(path: Path, suggested: Purpose | None) -> Purpose:
    """Decide what a table is for. `suggested` is what the file's name suggests."""
    with closing(read_lines(path, None, [])) as batches:
        lines = next(batches, [])
        if slicer.is_fcsv(path, lines):
            return "layouts"
        if holds_lists(lines):
            return "ignored" if ListTable(iter(lines)).lists_records() else "recordings"
        first = next((line[:2000] for line in lines if line.strip() and not cells.is_comment(line)), "")
        headings = re.split("[,;\t]", first)
        is_by_person = len(headings) > 1 and is_person_heading(headings[0])
        if len(lines) > _LONGEST_LAYOUT and suggested in (None, "layouts") and not is_by_person:
            return "recordings"
        lines += next(batches, [])
        while len(lines) < _FEWEST_LINES and (batch := next(batches, None)):
            lines += batch
    try:
        table = Table(iter([lines]), None, [])
        values = np.concatenate(list(table.blocks()))
    except InputError:
        if is_by_person and _ids_change(lines, len(headings)):
            return "ignored"
        return suggested or "recordings"
    return _of_numbers(table, values, is_by_person and _ids_change(lines, len(headings)), suggested)


def _of_numbers(table: Table, values: np.ndarray, lists_people: bool, suggested: Purpose | None) -> Purpose:
    fits_layout = len(table.names) <= _WIDEST_LAYOUT and len(values) <= limits.MAX_LEADS
    if fits_layout and is_electrode_header(table.names, table.labels):
        return "layouts"
    # A first line such as `Patient,Doe` may also be a title above a recording.
    is_title = not any(is_person_heading(re.split("[,;\t]", line)[0]) for line in table.headings) and not table.labels
    is_log = len(values) >= _SHORTEST_RUN and timebase.is_counter(values[:, 0]) and _states_signals(table, values)
    if lists_people and not is_log and not (is_title and len(values) >= _FEWEST_SAMPLES):
        return "ignored"
    if max(values.shape) >= _FEWEST_SAMPLES and _states_signals(table, values):
        return "recordings"
    if any(_ABOUT_PEOPLE.fullmatch(var.plain(name)) for name in (*table.names, *table.text_columns)) and fits_layout:
        return "ignored"
    if suggested == "transfers" and not has_few_leads(values.shape):
        return suggested
    has_lead_names = any(standard_name(name) for name in table.names)
    if suggested == "ignored" and not (has_lead_names or has_few_leads(values.shape)):
        return suggested
    has_names = 2 * len(set(table.labels)) > len(values)  # unlike a column with the same id in every row
    is_bare_layout = len(table.names) <= _WIDEST_BARE_LAYOUT and (has_names or suggested == "layouts")
    return "layouts" if fits_layout and is_bare_layout and not has_lead_names else "recordings"


def _states_signals(table: Table, values: np.ndarray) -> bool:
    """Tell whether the table has times, a rate or voltages, which neither positions nor a transfer matrix have."""
    headings = [split_unit(heading) for heading in (*table.names, *table.labels[:1])]
    unit_texts = [*(unit for _, unit in headings), *table.units]
    return bool(
        any(table.clocks)
        or any(is_time_heading(name) and len(name) > 1 for name, _ in headings)
        or any(units.voltage_unit(unit) or timebase.time_unit(unit) for unit in unit_texts)
        or Stated(table.preamble, table.dialect.delimiter, [True]).rates_hz()
        or (len(values) >= _SHORTEST_RUN and _is_clock(values[:, 0]))
    )


def _is_clock(column: np.ndarray) -> bool:
    """Tell whether a column rises in steps of under 1, as times do and the numbers of electrodes or nodes do not."""
    return timebase.is_ramp(column) and bool(np.median(np.diff(column)) < 1) and not timebase.is_counter(column)


def _ids_change(lines: Sequence[str], n_columns: int) -> bool:
    """Tell a list of records, whose first column changes every few rows, from a recording with its id in each row."""
    rows = [re.split("[,;\t]", line[:2000]) for line in lines if line.strip(" \t,;") and not cells.is_comment(line)]
    ids = [row[0] for row in rows[1:]]
    n_runs = sum(1 for _ in groupby(ids))
    is_recording = len(ids) >= (_FEWEST_SAMPLES if n_runs == 1 else _SHORTEST_RUN * n_runs)
    return not is_recording and not (n_runs == 1 and len(ids) > 1 and n_columns > _SHORTEST_RUN)
