"""Signals in a MAT, NPY or NPZ file, with the rate, unit, names and bad leads stored near them."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from afdash import limits
from afdash.errors import AmbiguousInputError, InputError
from afdash.io.checks import check_size, choose, listing
from afdash.io.containers import variables as var
from afdash.io.geometry.array_layouts import embedded_layout, layout_variables
from afdash.io.recordings import timebase
from afdash.io.recordings.draft import Draft, leads_are_rows
from afdash.io.recordings.options import ReadOptions
from afdash.leads import STANDARD_LEADS, standard_name

MIN_SAMPLES = 16  # anything shorter is a setting, not a signal

_RATE = re.compile(r"(?:fs|sr|srate|sfreq|fsample|fsamp|samp(?:le|ling)?(?:rate|freq|frequency))(?:hz)?")
_TIME = re.compile(r"(?:t|tm|times?|timestamps?|timevec(?:tor)?)(s|sec|ms|us)?")
_UNIT = re.compile(r"(?:signal|physical)?units?")
_NAMES = re.compile(r"(?:lead|chan|channel|ch|sig|signal|electrode)?(?:names?|labels?)|leads|channels")
_BAD = re.compile(r"(?:bad|broken|excl|excluded)(?:leads?|chans?|channels?|electrodes?)|bads?|leadinfo")
_NOT_SIGNALS = re.compile(r"channels|leadlinks|gain|ratehz")
_LEAD_VECTORS = "standard leads"
_LEADS_IN_ROWS = ("potvals", "val")  # by the conventions of EDGAR and PhysioNet


def read(path: Path, options: ReadOptions) -> Draft:
    variables = var.load(path)
    warnings: list[str] = []
    _stack_lead_vectors(variables)
    candidates = signal_names(variables)
    name = _choose_signals(variables, candidates, options.variable, warnings)
    near = _Neighbours(variables, name, candidates)
    values = _orient(variables[name], name, near, options, warnings)
    check_size(*values.shape)
    values, base = _take_time(values, near, options, warnings)
    n_leads = len(values)
    return Draft(
        timebase.open_gaps(np.array(values, np.float32, order="C"), base.gaps),
        base.fs_hz,
        near.texts(_NAMES, n_leads) or [""] * n_leads,
        near.texts(_UNIT, n_leads) or (near.texts(_UNIT, 1) or [""]) * n_leads,
        warnings,
        _bad_rows(near, n_leads, 0 if var.is_numpy(path) else 1, warnings),
        embedded_layout(variables, n_leads, var.is_numpy(path)),
        counts=values.dtype.kind != "f",
    )


def signal_names(variables: var.Variables) -> list[str]:
    """The arrays that may be signals: not geometry, times, masks or transfer matrices."""
    geometry = {name for pair in var.meshes(variables).values() for name in pair} | layout_variables(variables)
    return [
        name
        for name, values in variables.items()
        if values.dtype.kind in "fiu"
        and values.ndim in (1, 2)
        and max(values.shape) >= MIN_SAMPLES
        and name not in geometry
        and not var.TRANSFER.search(var.leaf(name))
        and not any(pattern.fullmatch(var.leaf(name)) for pattern in (_TIME, _BAD, _RATE, _NOT_SIGNALS))
    ]


class _Neighbours:
    """The variables that describe one array: the closest, and never those in another signal's struct."""

    def __init__(self, variables: var.Variables, name: str, candidates: list[str]) -> None:
        foreign = {var.scope(other) for other in candidates if not name.startswith(var.scope(other))}
        self.name = name
        self.variables = {key: values for key, values in variables.items() if foreign.isdisjoint(_holders(key))}

    def find(self, pattern: re.Pattern[str]) -> var.Variables:
        """The matching variables in the innermost struct around the signals that has any."""
        matching = sorted((key for key in self.variables if pattern.fullmatch(var.leaf(key))), key=len)
        for holder in _holders(self.name):
            if inside := [key for key in matching if key.startswith(holder)]:
                return {key: self.variables[key] for key in [k for k in inside if var.scope(k) == holder] or inside}
        return {}

    def texts(self, pattern: re.Pattern[str], count: int) -> list[str]:
        found = (values for values in self.find(pattern).values() if values.dtype.kind == "U" and values.size == count)
        return next((values.ravel().tolist() for values in found), [])


def _holders(name: str) -> Iterator[str]:
    """The structs around a variable, from the innermost to the file itself."""
    while name:
        name = var.scope(name.removesuffix("."))
        yield name


def _stack_lead_vectors(variables: var.Variables) -> None:
    """Make one array of vectors saved as I, II, V1 and so on."""
    leads = {
        name: STANDARD_LEADS.index(standard)
        for name, values in variables.items()
        if values.ndim == 1 and var.is_numeric(values) and (standard := standard_name(name.rpartition(".")[2]))
    }
    if len(leads) > 1 and len({(var.scope(name), len(variables[name])) for name in leads}) == 1:
        names = sorted(leads, key=leads.__getitem__)
        variables[var.scope(names[0]) + _LEAD_VECTORS] = np.stack([variables.pop(name) for name in names])
        variables[var.scope(names[0]) + "lead names"] = np.array([name.rpartition(".")[2] for name in names])


def _choose_signals(variables: var.Variables, candidates: list[str], chosen: str | None, warnings: list[str]) -> str:
    if chosen in variables and var.is_numeric(variables[chosen]) and variables[chosen].ndim in (1, 2):
        return chosen
    if not candidates:
        if var.meshes(variables):
            raise InputError("The file holds a mesh, not signals. Open it as the torso or the atria.")
        sizes = (f"{name} ({' x '.join(map(str, item.shape)) or 1})" for name, item in variables.items())
        raise InputError(
            f"The file holds no signals: no array of real numbers, leads by at least {MIN_SAMPLES} samples. "
            f"It holds {listing(sizes) or 'nothing that can be read (save tables and objects as plain arrays)'}."
        )
    likely = candidates
    if chosen is None:
        largest = max(variables[name].size for name in candidates)
        # A vector with one value per lead, such as gains, is no rival to the signals.
        sides = {min(variables[name].shape) for name in candidates if variables[name].ndim == 2}
        rivals = [n for n in candidates if variables[n].size not in sides and variables[n].size * 100 >= largest]
        likely = [name for name in candidates if var.leaf(name) == "potvals"] or rivals or candidates
    name = choose(likely if len(likely) == 1 else candidates, chosen, "array")
    if chosen is None and len(candidates) > 1:
        warnings.append(f"{name} was read. The file also holds {listing(n for n in candidates if n != name)}.")
    return name


def _orient(values: np.ndarray, name: str, near: _Neighbours, options: ReadOptions, warnings: list[str]) -> np.ndarray:
    if values.ndim == 1:
        return values[None]
    if options.leads_in is None:
        if var.leaf(name) in (*_LEADS_IN_ROWS, var.plain(_LEAD_VECTORS)) and len(values) <= limits.MAX_LEADS:
            return values
        lengths = {times.size for times in near.find(_TIME).values()}
        fitting = [way for way in (values, values.T) if near.texts(_NAMES, len(way)) or way.shape[1] in lengths]
        if len(fitting) == 1:
            return fitting[0]
    return values if leads_are_rows(values.shape, options, warnings) else values.T


def _take_time(
    values: np.ndarray, near: _Neighbours, options: ReadOptions, warnings: list[str]
) -> tuple[np.ndarray, timebase.Timebase]:
    """The leads and their timebase. Times may be a vector of their own, or the first series of a nameless array."""
    stated_hz = _stated_rate(near, options)
    for key, times in near.find(_TIME).items():
        if var.is_numeric(times) and times.shape == values.shape[1:]:
            unit = timebase.time_unit(_TIME.sub(r"\1", var.leaf(key)))
            return values, timebase.from_times(times.astype(float), unit, True, stated_hz, options, warnings)
    nameless = var.leaf(near.name) not in _LEADS_IN_ROWS and not near.texts(_NAMES, len(values))
    if nameless and len(values) > 1 and timebase.is_ramp(values[0, :10_000].astype(float)):
        warnings.append("The array's first series rises steadily, so it was taken as a time or an index, not a lead.")
        return values[1:], timebase.from_times(values[0].astype(float), None, False, stated_hz, options, warnings)
    return values, timebase.Timebase(stated_hz)


def _stated_rate(near: _Neighbours, options: ReadOptions) -> float | None:
    rates: set[float | None] = set()
    for values in near.find(_RATE).values():
        distinct = np.unique(values.ravel()[: limits.MAX_LEADS]).tolist()
        rates |= {timebase.parse_rate(value) if isinstance(value, str) else float(value) for value in distinct}
    stated = sorted(rate for rate in rates if rate and np.isfinite(rate))
    if len(stated) > 1 and options.fs_hz is None:
        question = f"The file states several sampling rates ({listing(f'{r:g}' for r in stated)} Hz). Which is right?"
        raise AmbiguousInputError(question, "fs_hz")
    return stated[0] if len(stated) == 1 else None


def _bad_rows(near: _Neighbours, n_leads: int, first: int, warnings: list[str]) -> list[int]:
    """Bad leads, given as names, as a mask, or as numbers that count from `first`."""
    rows: set[int] = set()
    names = near.texts(_NAMES, n_leads)
    for key, values in near.find(_BAD).items():
        marks = values.ravel()
        if marks.dtype.kind == "U" and set(marks.tolist()) <= {*names, ""}:
            rows |= {row for row, name in enumerate(names) if name and name in marks}
        elif var.is_whole(marks) and len(marks) == n_leads and np.isin(marks, (0, 1)).all():
            rows |= set(np.flatnonzero(marks).tolist())
        elif var.leaf(key) == "leadinfo" or (first and var.is_numeric(marks) and not marks.any()):
            continue
        elif var.is_whole(marks) and first <= marks.min() and marks.max() < n_leads + first:
            rows |= set((marks.astype(int) - first).tolist())
        else:
            warnings.append(f"{key} does not fit these {n_leads} leads and was ignored.")
    if rows:
        warnings.append(f"The file marks {len(rows)} of {n_leads} leads as bad.")
    return sorted(rows)
