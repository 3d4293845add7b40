"""Signals in a text table or a worksheet."""

import re
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path

import numpy as np

from afdash.errors import InputError
from afdash.io.checks import check_size, listing
from afdash.io.containers.lines import read_lines
from afdash.io.containers.preamble import is_person_heading
from afdash.io.containers.table import Table
from afdash.io.containers.variables import plain
from afdash.io.geometry.electrode_table import is_electrode_header
from afdash.io.recordings import timebase, units
from afdash.io.recordings.draft import Draft, leads_are_rows
from afdash.io.recordings.options import ReadOptions
from afdash.io.recordings.text import packets
from afdash.io.recordings.text.headings import is_index_heading, is_time_heading, split_unit
from afdash.io.recordings.text.rows import check_count
from afdash.io.recordings.text.sample_lists import ListTable, holds_lists
from afdash.io.recordings.text.stated import Stated
from afdash.metadata.clock import DAY_S
from afdash.metadata.leads import standard_name
from afdash.support import limits

_NUMBERED = re.compile(r"(?i)(?:(?:ch|channel|col|column)[ _]?\d+)?")
_HOUR_S = 3600
# The thresholds below were chosen by hand, on the tables in the tests.
_ENOUGH_ROWS = 50  # to tell that the first rows are unlike the rest
_RISING_SHARE = 0.9  # of the steps, for a column called `t` to be a time and not a lead
_FEWEST_ROWS = 16  # text with fewer rows of numbers holds settings, not signals
_LEADING_COLUMNS = 2  # an index and a time may come before the leads
_MOST_PACKET_COLUMNS = 64  # a packet's time is looked for in so many columns
_MOST_EXTRA_ROWS = 4  # of lengths, rates or gains without a label, above the samples
_OUTLYING = 20  # times the largest sample that follows


@dataclass
class _Series:
    """One column, or one row if the leads are in rows."""

    name: str
    unit: str
    clock: bool = False
    role: str = "lead"  # or "time", "index", "person" (an id), or "ramp" (it rises like a time, under another name)
    data: bytearray = field(default_factory=bytearray)  # grows in place, unlike an array

    @property
    def values(self) -> np.ndarray:
        return np.frombuffer(self.data, self.dtype)

    @property
    def is_interval(self) -> bool:
        """Tell whether this is a sample number whose unit is the time between samples, as `rdsamp` writes it."""
        return self.role != "lead" and timebase.rate_of_interval(self.unit) is not None

    @property
    def dtype(self) -> type:
        return np.float32 if self.role == "lead" else np.float64


def recordings(path: Path) -> list[str]:
    """Name the recordings of a table that has a whole one in each row."""
    with closing(read_lines(path, None, [])) as batches:
        first = next(batches, [])
        return ListTable(chain(first, chain.from_iterable(batches))).recordings() if holds_lists(first) else []


def read(path: Path, options: ReadOptions) -> Draft:
    warnings: list[str] = []
    with closing(read_lines(path, options.variable, warnings)) as batches:
        first = next(batches, [])
        if holds_lists(first):
            return ListTable(chain(first, chain.from_iterable(batches))).draft(options)
        table = Table(chain([first], batches), options.decimal, warnings)
        series, packet_size = _read_series(table, options, warnings)
    leads = [each for each in series if each.role == "lead"]
    if not leads:
        raise InputError("The table has a time or an index, but no leads.")
    if packet_size == 1:
        _drop_lengths(series, leads, warnings)
    stated = Stated(table.preamble, table.dialect.delimiter, [each.role == "lead" for each in series])
    rates_hz = stated.rates_hz() | {timebase.rate_of_interval(each.unit) for each in series if each.is_interval}
    timing = [each for each in series if each.role not in ("lead", "person")]
    base = _timebase(timing, packet_size, rates_hz.pop() if len(rates_hz) == 1 else None, options, warnings)
    signals = np.empty((len(leads), len(leads[0].values)), np.float32)
    for lead, row in zip(leads, signals, strict=True):
        row[:], lead.data = lead.values, bytearray()
    check_count(stated.n_samples(), signals.shape[1], warnings)
    names = [
        name if name and _NUMBERED.fullmatch(lead.name) else lead.name
        for lead, name in zip(leads, stated.names(), strict=True)
    ]
    unit_texts = [lead.unit or unit for lead, unit in zip(leads, stated.units(), strict=True)]
    stated.apply_gains(signals, unit_texts, warnings)
    start_s = None if table.elapsed else _time_of_day_s(series)
    return Draft(timebase.open_gaps(signals, base.gaps), base.fs_hz, names, unit_texts, warnings, time_of_day_s=start_s)


def _drop_lengths(series: Sequence[_Series], leads: Sequence[_Series], warnings: list[str]) -> None:
    n_samples = len(leads[0].values) - 1
    if n_samples > _ENOUGH_ROWS and all(lead.values[0] == n_samples for lead in leads):
        warnings.append("The first row counts the samples, so it was not taken as data.")
        for each in series:
            each.data = each.data[np.dtype(each.dtype).itemsize :]


def _count_extra_rows(start: np.ndarray) -> int:
    """Count the first rows that hold lengths, rates or gains, which are positive numbers unlike the samples below."""
    top, rest = start[:_MOST_EXTRA_ROWS], start[_MOST_EXTRA_ROWS:]
    if len(rest) < _ENOUGH_ROWS:
        return 0
    timed = start.shape[1] > 1 and timebase.is_ramp(rest[:, 0])
    first_lead = 1 if timed else 0
    values, samples = top[:, first_lead:], np.nan_to_num(rest[:, first_lead:])
    whole = values % 1 == 0
    outlying = whole & (values > _OUTLYING * np.abs(samples).max()) & samples.any()
    unlike = outlying.all(axis=1) | ((~whole).all(axis=1) & (not np.any(samples % 1)) & samples.any())
    unlike |= timed & np.isnan(top[:, 0]) & (whole.all(axis=1) | (np.ptp(values, axis=1) == 0))
    extra = np.flatnonzero(unlike & (values > 0).all(axis=1))
    return int(extra[-1]) + 1 if len(extra) and (top[: extra[-1], first_lead:] > 0).all() else 0


def _time_of_day_s(series: Sequence[_Series]) -> float | None:
    """Return when the recording starts.

    A clock that starts within its first hour may as well be a stopwatch, so it gives None.
    """
    starts_s = (float(each.values[0]) % DAY_S for each in series if each.clock and each.role != "lead")
    return next((start_s for start_s in starts_s if _HOUR_S <= start_s < DAY_S), None)


def _read_series(table: Table, options: ReadOptions, warnings: list[str]) -> tuple[list[_Series], int]:
    """Return the table's series, and how many samples of a lead each row has."""
    blocks = table.blocks()
    first = [next(blocks)]
    while sum(map(len, first)) <= limits.MAX_LEADS and (block := next(blocks, None)) is not None:
        first.append(block)
    start = np.concatenate(first)
    if len(start) <= limits.MAX_LEADS and options.leads_in is None and is_electrode_header(table.names, table.labels):
        raise InputError("The file is a table of electrode positions, not signals. Open it as the layout.")
    _refuse_other_text(table, start)
    series, columns = _as_packets(table, start, warnings) if options.leads_in is None else ([], [])
    if not series:
        series, start = _as_leads(table, start, options, warnings)
        columns = [[column] for column in range(len(series))]
    for piece in chain([start], blocks):
        for each, own in zip(series, columns, strict=True):
            each.data += piece[:, own[0] if len(own) == 1 else own].astype(each.dtype).tobytes()
    if any(each.role == "person" and np.fmax.reduce(each.values) > np.fmin.reduce(each.values) for each in series):
        raise InputError("The table holds several patients or records. Save each in a file of its own.")
    return series, max(map(len, columns))


def _refuse_other_text(table: Table, start: np.ndarray) -> None:
    """Refuse settings, logs and letters. They have some numbers too, which are not to be taken for samples."""
    is_short = max(start.shape) < _FEWEST_ROWS and not all(map(is_time_heading, table.names))
    is_wordy = not any(table.names) and len(table.text_columns) > max(start.shape[1], 2)
    if is_short or is_wordy:
        found = f"only {len(start)} row(s) of numbers" if is_short else "more words than numbers in its rows"
        raise InputError(f"The file is not a recording in a format that afdash knows: it is text with {found}.")


def _as_packets(table: Table, start: np.ndarray, warnings: list[str]) -> tuple[list[_Series], list[list[int]]]:
    """Return the series and the columns of each, if every row has many samples of a lead; otherwise nothing."""
    series = list(map(_named, table.names, table.units, table.clocks))
    _give_roles(series[:_MOST_PACKET_COLUMNS], start, [])
    rest = [column for column, each in enumerate(series) if each.role == "lead"]
    leads = packets.packet_columns([series[column].name for column in rest], start[:, rest])
    if not leads:
        return [], []
    own = [[rest[at] for at in columns] for columns in leads.values()]
    warnings.append(f"Each row was taken as {len(own[0])} samples of a lead in a row, and not as so many leads.")
    if unused := [series[column].name for column in sorted(set(rest) - set(chain(*own)))]:
        warnings.append(f"Columns with one value to a row were left out: {listing(unused)}.")
    timing = [column for column, each in enumerate(series) if each.role != "lead"]
    joined = [_Series(name, series[columns[0]].unit) for name, columns in zip(leads, own, strict=True)]
    return [*(series[column] for column in timing), *joined], [*([column] for column in timing), *own]


def _as_leads(
    table: Table, start: np.ndarray, options: ReadOptions, warnings: list[str]
) -> tuple[list[_Series], np.ndarray]:
    """Return a series for each row or for each column, and the table's first values with a column for each series."""
    if _in_rows(table, start, options, warnings):
        if len(start) > limits.MAX_LEADS:
            raise InputError(f"The table has more rows than the limit of {limits.MAX_LEADS} leads.")
        names = table.labels or [""] * len(start)
        if is_person_heading(table.label_heading):
            if len(set(names)) > 1:
                raise InputError("The table holds several patients or records. Save each in a file of its own.")
            names = [""] * len(start)
        series = [_named(name, "", False) for name in names]
        is_numbered = not table.labels and len(start) > 3 and timebase.is_counter(start[:, 0])
        start = (start[:, 1:] if is_numbered else start).T
    else:
        check_size(max(1, start.shape[1] - _LEADING_COLUMNS), len(start))
        series = list(map(_named, table.names, table.units, table.clocks))
        if n_extra := _count_extra_rows(start):
            start = start[n_extra:]
            warnings.append(
                f"The first {n_extra} row(s) of numbers are unlike the rest, and were not taken as samples."
            )
        if table.text_columns:
            warnings.append(f"Columns of text were left out: {listing(table.text_columns)}.")
    _give_roles(series, start, warnings)
    return series, start


def _give_roles(series: Sequence[_Series], start: np.ndarray, warnings: list[str]) -> None:
    for column, each in enumerate(series):
        before = [other.role for other in series[: min(column, _LEADING_COLUMNS + 1)] if other.role != "person"]
        leading = not before or (len(before) == 1 and before[0] != "lead")
        each.role = _role(each, start[:, column], leading and start.shape[1] > 1, warnings)


def _in_rows(table: Table, start: np.ndarray, options: ReadOptions, warnings: list[str]) -> bool:
    if options.leads_in is None:
        n_rows, n_columns = start.shape
        if n_rows > limits.MAX_LEADS or n_columns > limits.MAX_LEADS + 2:
            return n_rows <= limits.MAX_LEADS
        if any(standard_name(name) for name in table.names) or any(table.clocks):
            return False
        if table.labels and n_columns > 1 and (n_columns > n_rows or any(map(standard_name, table.labels))):
            return True
        if any(re.search(r"[^\W\d]", name) for name in table.names):
            return False
        if n_rows > _FEWEST_ROWS and timebase.is_ramp(start[:, 0]) and not timebase.is_counter(start[:, 0]):
            return False
    return leads_are_rows(start.shape, options, warnings)


def _named(heading: str, unit: str, clock: bool) -> _Series:
    """Make the series for a heading. `unit` is the cell below the heading, if the table has a row of units."""
    name, own_unit = split_unit(heading)
    return _Series(name, own_unit or unit or (name if timebase.time_unit(name) and len(name) > 1 else ""), clock)


def _role(series: _Series, values: np.ndarray, leading: bool, warnings: list[str]) -> str:
    name = plain(series.name)
    if is_person_heading(name):
        if timebase.is_counter(values):  # data loggers call their row number `record`
            return "index"
        return "person"
    steps = np.diff(values[np.isfinite(values)])
    rises = len(steps) < 2 or np.mean(steps >= 0) > _RISING_SHARE
    by_unit = timebase.time_unit(series.unit) and (leading or timebase.is_ramp(values))  # unlike `RR (ms)`
    if series.clock or ((is_time_heading(name) or by_unit) and (rises or len(name) > 1)):
        return "time"
    is_index = is_index_heading(name) or timebase.rate_of_interval(series.unit)
    if is_index and (timebase.is_ramp(values) or timebase.is_counter(values)):
        return "index"
    if leading and not standard_name(series.name) and not units.voltage_unit(series.unit) and timebase.is_ramp(values):
        what = "a sample number" if timebase.is_counter(values) else "the time"
        warnings.append(f"{series.name or 'A series without a name'} rises steadily and was taken as {what}.")
        return "ramp"
    return "lead"


def _timebase(
    series: Sequence[_Series], packet_size: int, stated_hz: float | None, options: ReadOptions, warnings: list[str]
) -> timebase.Timebase:
    """Use the best of the series: a time with a unit, then any time, and last an index."""

    def rank(each: _Series) -> tuple[bool, ...]:
        counts = each.role == "index" or timebase.is_counter(each.values)
        return not timebase.time_unit(each.unit), not each.clock, counts, each.role != "time"

    best = min(series, key=rank, default=None)
    if best is None:
        return timebase.Timebase(stated_hz)
    values = best.values
    if best.role == "index" and packet_size == 1:
        return timebase.Timebase(stated_hz, timebase.from_counter(values, warnings).gaps)
    if best.clock:
        timebase.unwrap_clock(values)
    unit = "s" if best.clock else timebase.time_unit(best.unit)
    if packet_size > 1 and best.role == "index" and not timebase.is_counter(values):
        return timebase.Timebase(stated_hz)
    if packet_size > 1:
        return packets.packet_timebase(values, np.full(len(values), packet_size), unit, stated_hz, options, warnings)
    return timebase.from_times(values, unit, best.role == "time", stated_hz, options, warnings)
