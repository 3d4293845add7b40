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
from afdash.io.containers.table import Table
from afdash.io.containers.variables import plain
from afdash.io.geometry.electrode_table import is_electrode_header
from afdash.io.recordings import timebase, units
from afdash.io.recordings.draft import Draft, leads_are_rows
from afdash.io.recordings.options import ReadOptions
from afdash.io.recordings.text.rows import check_count
from afdash.io.recordings.text.stated import Stated
from afdash.metadata.clock import DAY_S
from afdash.metadata.leads import clean_name, standard_name
from afdash.support import limits

_TIME = re.compile(
    r"t|(?:elapsed|rel|relative|unix|sample|sensor|device)?(?:time|timestamp|zeit|temps|tiempo|tempo|tijd|czas)s?|elapsed"
)
_INDEX = re.compile(r"n|nr|no|idx|index|unnamed0|(?:sample|frame|row)s?(?:no|nr|num|number|idx|index|id|interval)?")
_NUMBERED = re.compile(r"(?i)(?:(?:ch|channel|col|column)[ _]?\d+)?")
_BRACKETED = re.compile(r"(.*?)\s*[(\[]([^()\[\]]*)[)\]]")
_SUFFIXED = re.compile(r"(.+?)(?: in |[ _/,]+)(\w{2,}|s)")
_MOST_EXTRA_ROWS = 4  # of lengths, rates or gains without a label, above the samples
_OUTLYING = 20  # times the largest sample that follows


@dataclass
class _Series:
    """One column, or one row if the leads are in rows."""

    name: str
    unit: str
    clock: bool = False
    role: str = "lead"  # or "time", "index", or "ramp" for what rises like a time without being called one
    data: bytearray = field(default_factory=bytearray)  # grows in place, unlike an array

    @property
    def values(self) -> np.ndarray:
        return np.frombuffer(self.data, self.dtype)

    @property
    def dtype(self) -> type:
        return np.float32 if self.role == "lead" else np.float64


def read(path: Path, options: ReadOptions) -> Draft:
    warnings: list[str] = []
    with closing(read_lines(path, options.variable, warnings)) as batches:
        table = Table(batches, options.decimal, warnings)
        series = _read_series(table, options, warnings)
    leads = [each for each in series if each.role == "lead"]
    if not leads:
        raise InputError("The table has a time or an index, but no leads.")
    _drop_lengths(series, leads, warnings)
    stated = Stated(table.preamble, table.dialect.delimiter, [each.role == "lead" for each in series])
    rates_hz = stated.rates_hz()
    base = _timebase(series, rates_hz.pop() if len(rates_hz) == 1 else None, options, warnings)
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
    if n_samples > 50 and all(lead.values[0] == n_samples for lead in leads):
        warnings.append("The first row counts the samples, so it was not taken as data.")
        for each in series:
            each.data = each.data[np.dtype(each.dtype).itemsize :]


def _count_extra_rows(start: np.ndarray) -> int:
    """How many of the first rows hold lengths, rates or gains: positive numbers that are unlike the samples below."""
    top, rest = start[:_MOST_EXTRA_ROWS], start[_MOST_EXTRA_ROWS:]
    if len(rest) < 50:
        return 0
    timed = start.shape[1] > 1 and timebase.is_ramp(rest[:, 0])
    values, samples = top[:, timed:], np.nan_to_num(rest[:, timed:])
    whole = values % 1 == 0
    outlying = whole & (values > _OUTLYING * np.abs(samples).max()) & samples.any()
    unlike = outlying.all(axis=1) | ((~whole).all(axis=1) & (not np.any(samples % 1)) & samples.any())
    unlike |= timed & np.isnan(top[:, 0]) & (whole.all(axis=1) | (np.ptp(values, axis=1) == 0))
    extra = np.flatnonzero(unlike & (values > 0).all(axis=1))
    return int(extra[-1]) + 1 if len(extra) and (top[: extra[-1], timed:] > 0).all() else 0


def _time_of_day_s(series: Sequence[_Series]) -> float | None:
    """A clock that starts within its first hour may as well be a stopwatch, so it gives none."""
    starts_s = (float(each.values[0]) % DAY_S for each in series if each.clock and each.role != "lead")
    return next((start_s for start_s in starts_s if 3600 <= start_s < DAY_S), None)


def _read_series(table: Table, options: ReadOptions, warnings: list[str]) -> list[_Series]:
    blocks = table.blocks()
    first = [next(blocks)]
    while sum(map(len, first)) <= limits.MAX_LEADS and (block := next(blocks, None)) is not None:
        first.append(block)
    start = np.concatenate(first)
    if len(start) <= limits.MAX_LEADS and options.leads_in is None and is_electrode_header(table.names, table.labels):
        raise InputError("The file is a table of electrode positions, not signals. Open it as the layout.")
    if _in_rows(table, start, options, warnings):
        if len(start) > limits.MAX_LEADS:
            raise InputError(f"The table has more rows than the limit of {limits.MAX_LEADS} leads.")
        series = [_named(label, "", False) for label in table.labels or [""] * len(start)]
        skip = int(not table.labels and len(start) > 3 and timebase.is_counter(start[:, 0]))  # numbered rows
        start = start[:, skip:].T
    else:
        check_size(max(1, start.shape[1] - 2), len(start))
        series = list(map(_named, table.names, table.units, table.clocks))
        if n_extra := _count_extra_rows(start):
            start = start[n_extra:]
            warnings.append(
                f"The first {n_extra} row(s) of numbers are unlike the rest, and were not taken as samples."
            )
        if table.text_columns:
            warnings.append(f"Columns of text were left out: {listing(table.text_columns)}.")
    for column, each in enumerate(series):
        leading = column == 0 or (column == 1 and series[0].role != "lead")
        each.role = _role(each, start[:, column], leading and len(series) > 1, warnings)
    for piece in chain([start], blocks):
        for each, values in zip(series, piece.T, strict=True):
            each.data += values.astype(each.dtype).tobytes()
    return series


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
        if n_rows > 16 and timebase.is_ramp(start[:, 0]) and not timebase.is_counter(start[:, 0]):
            return False
    return leads_are_rows(start.shape, options, warnings)


def _named(heading: str, unit: str, clock: bool) -> _Series:
    """Take the unit out of a heading such as `V1 (mV)` or `time_s`."""
    name = clean_name(heading).replace("（", "(").replace("）", ")")
    for pattern in (_BRACKETED, _SUFFIXED):
        match = pattern.fullmatch(name)
        if match and (
            units.voltage_unit(match[2])
            or (pattern is _BRACKETED and units.is_other_quantity(match[2]))
            or (timebase.time_unit(match[2]) and (pattern is _BRACKETED or _TIME.fullmatch(plain(match[1]))))
        ):
            return _Series(match[1], match[2], clock)
    joined = re.fullmatch(r"(?i)time(\w+)", name)
    if joined and timebase.time_unit(joined[1]):
        return _Series("time", joined[1], clock)
    return _Series(name, unit or (name if timebase.time_unit(name) and len(name) > 1 else ""), clock)


def _role(series: _Series, values: np.ndarray, leading: bool, warnings: list[str]) -> str:
    name = plain(series.name)
    steps = np.diff(values[np.isfinite(values)])
    rises = len(steps) < 2 or np.mean(steps >= 0) > 0.9
    by_unit = timebase.time_unit(series.unit) and (leading or timebase.is_ramp(values))  # unlike `RR (ms)`
    if series.clock or ((_TIME.fullmatch(name) or by_unit) and (rises or len(name) > 1)):
        return "time"
    if _INDEX.fullmatch(name) and (timebase.is_ramp(values) or timebase.is_counter(values)):
        return "index"
    if leading and not standard_name(series.name) and not units.voltage_unit(series.unit) and timebase.is_ramp(values):
        what = "a sample number" if timebase.is_counter(values) else "the time"
        warnings.append(f"{series.name or 'A series without a name'} rises steadily and was taken as {what}.")
        return "ramp"
    return "lead"


def _timebase(
    series: Sequence[_Series], stated_hz: float | None, options: ReadOptions, warnings: list[str]
) -> timebase.Timebase:
    """From the best of the series that are not leads: a time with a unit, any time, and last an index."""

    def rank(each: _Series) -> tuple[bool, ...]:
        counts = each.role == "index" or timebase.is_counter(each.values)
        return not timebase.time_unit(each.unit), not each.clock, counts, each.role != "time"

    best = min((each for each in series if each.role != "lead"), key=rank, default=None)
    if best is None:
        return timebase.Timebase(stated_hz)
    values = best.values
    if best.role == "index":
        return timebase.Timebase(stated_hz, timebase.from_counter(values, warnings).gaps)
    if best.clock:
        timebase.unwrap_clock(values)
    unit = "s" if best.clock else timebase.time_unit(best.unit)
    return timebase.from_times(values, unit, best.role == "time", stated_hz, options, warnings)
