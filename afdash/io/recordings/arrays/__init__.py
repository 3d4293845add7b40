"""Signals in a MAT, NPY, NPZ, HDF5 or JSON file: which array they are, and which way round."""

import math
import re
from pathlib import Path

import numpy as np

from afdash.errors import InputError
from afdash.io.checks import check_size, choose, listing
from afdash.io.containers import variables as var
from afdash.io.geometry.array_layouts import embedded_layout, layout_variables
from afdash.io.recordings import timebase
from afdash.io.recordings.arrays import labchart, stacks, vectors
from afdash.io.recordings.arrays.neighbours import BAD, RATE, TIME, Neighbours
from afdash.io.recordings.draft import Draft, leads_are_rows
from afdash.io.recordings.options import ReadOptions
from afdash.metadata.leads import standard_name
from afdash.support import limits

MIN_SAMPLES = 16  # anything shorter is a setting, not a signal

_NOT_SIGNALS = re.compile(r"channels|leadlinks|gain|ratehz|(?:patient|subject|exam|record|ecg|study)?ids?")
# Apps put many other series into their JSON, such as steps and heart rates.
_JSON_SIGNALS = re.compile(
    r"(?:ecg|ekg|raw|waveform)?(?:signals?|samples|voltages?|waveform|data|values?|ecg|ekg)(?:[mu]v)?(?:\d+)?"
    r"|potvals|leads|channels|(?:standard|numbered)leads|(?:ch|channel|lead)\d+"
)
_LEADS_IN_ROWS = ("potvals", "val")  # by the conventions of EDGAR and PhysioNet
_GATHERED = (var.plain(vectors.STANDARD), var.plain(vectors.NUMBERED))
_JUDGED_SAMPLES = 1000  # so many tell whether the samples are whole numbers
_MOST_ECG_LEADS = 16  # ECG imaging needs more leads than this
_SHORTEST_ECG = 250  # samples
_RIVAL_SHARE = 0.01  # of the largest array's size

Member = tuple[str, int, int]  # a stack's name, its stacking axis, and an index along that


def read(path: Path, options: ReadOptions) -> Draft:
    return ArrayFile(path).draft(options)


def signal_names(variables: var.Variables) -> list[str]:
    """Return the arrays that may be signals, or stacks of them: not geometry, times, ids or transfer matrices."""
    geometry = {name for pair in var.meshes(variables).values() for name in pair} | layout_variables(variables)
    names = [
        name
        for name, values in variables.items()
        if values.dtype.kind in "fiu"
        and (values.ndim in (1, 2) or stacks.possible_axes(values.shape))
        and max(values.shape) >= MIN_SAMPLES
        and name not in geometry
        and not any(pattern.fullmatch(var.leaf(name)) for pattern in (TIME, BAD, RATE, _NOT_SIGNALS))
    ]
    # An array that is named like a transfer matrix is the signals after all, if nothing else in the file can be.
    return [name for name in names if not var.TRANSFER.search(var.leaf(name))] or [
        name for name in names if states_time(variables) or has_few_leads(variables[name].shape)
    ]


def states_time(variables: var.Variables) -> bool:
    return any(RATE.fullmatch(var.leaf(name)) or TIME.fullmatch(var.leaf(name)) for name in variables)


def has_few_leads(shape: tuple[int, ...]) -> bool:
    """Tell whether an array is as narrow and long as an ECG, and so of no use as a transfer matrix."""
    return max(shape) >= _SHORTEST_ECG and math.prod(shape) <= _MOST_ECG_LEADS * max(shape)


def json_signal_names(variables: var.Variables) -> list[str]:
    """Return the arrays of a JSON file that are named as an ECG is."""
    names = [
        name
        for name in signal_names(variables)
        if _JSON_SIGNALS.fullmatch(var.leaf(name)) or standard_name(name.rpartition(".")[2])
    ]
    return [name for name in names if re.search("(?i)e[ck]g|voltage|leads", name)] or names


class ArrayFile:
    """A file's variables, from which any number of its recordings can be drafted."""

    def __init__(self, path: Path) -> None:
        self.variables, self.unread = var.load_signals(path)
        self.is_matlab, self.is_plain_hdf5 = not var.counts_from_zero(path), var.is_plain_hdf5(path)
        self.blocks = labchart.blocks(self.variables)
        vectors.gather(self.variables)
        self.is_json = var.is_json(path)
        self.candidates = (json_signal_names(self.variables) if self.is_json else []) or signal_names(self.variables)
        self._members: dict[str | None, dict[str, Member]] = {}

    def recordings(self, options: ReadOptions) -> list[str]:
        """Return the values of `variable` that name the file's recordings, if it is a collection of them."""
        if self.blocks:
            return self.blocks if len(self.blocks) > 1 else []
        likely = self._likely()
        if self._is_stack(likely):
            return list(self._stacked(options))
        is_collection = self.is_plain_hdf5 and len(likely) > 1 and all(self.variables[n].ndim == 2 for n in likely)
        is_collection |= self.is_json and len(likely) > 1 and len({var.leaf(name) for name in likely}) == 1
        return likely if is_collection else []

    def draft(self, options: ReadOptions) -> Draft:
        if self.blocks:
            return labchart.draft(self.variables, options)
        warnings = [f"These variables cannot be read: {listing(self.unread)}."] if self.unread else []
        choice = self._choose(options, warnings)
        if choice in self.variables:
            return self._draft(choice, self.variables[choice], None, options, warnings)
        name, axis, index = self._stacked(options)[choice]
        stack = self.variables[name]
        n_leads, n_samples = stacks.possible_axes(stack.shape)[axis]
        warnings.append(f"The array was taken as {stack.shape[axis]} recordings of {n_leads} x {n_samples} values.")
        values = stack[tuple(index if each == axis else slice(None) for each in range(3))]
        found = self._draft(name, values, (index, stack.shape[axis]), options, warnings)
        found.part = choice
        return found

    def _likely(self) -> list[str]:
        sizes = {name: self.variables[name].size for name in self.candidates}
        shapes = [self.variables[name].shape for name in self.candidates]
        # A vector with one value per lead or per recording, such as gains or ages, is no rival to the signals.
        sides = {side for shape in shapes if len(shape) > 1 for side in (shape if len(shape) == 3 else [min(shape)])}
        least = _RIVAL_SHARE * max(sizes.values(), default=0)
        rivals = [name for name, size in sizes.items() if size not in sides and size >= least]
        likely = [name for name in sizes if var.leaf(name) == "potvals"] or rivals or self.candidates
        has_matrix = any(self.variables[name].ndim == 2 for name in likely)
        return [name for name in likely if self.variables[name].ndim < 3 or not has_matrix]

    def _is_stack(self, likely: list[str]) -> bool:
        return any(self.variables[name].ndim == 3 for name in likely)

    def _stacked(self, options: ReadOptions) -> dict[str, Member]:
        if options.recordings_in not in self._members:
            names = [name for name in self.candidates if self.variables[name].ndim == 3]
            members: dict[str, Member] = {}
            for name in names:
                shape, near = self.variables[name].shape, Neighbours(self.variables, name, self.candidates)
                axis = stacks.stacking_axis(shape, near, self.is_matlab, options)
                title = name if len(names) > 1 else "recording"
                members |= {f"{title} {index + 1}": (name, axis, index) for index in range(shape[axis])}
            self._members[options.recordings_in] = members
        return self._members[options.recordings_in]

    def _choose(self, options: ReadOptions, warnings: list[str]) -> str:
        chosen = options.variable
        if (
            chosen in self.variables
            and var.is_numeric(self.variables[chosen])
            and self.variables[chosen].ndim in (1, 2)
        ):
            return chosen
        if not self.candidates:
            raise self._no_signals()
        likely, flat = self._likely(), [name for name in self.candidates if self.variables[name].ndim < 3]
        if chosen is None and len(likely) == 1 and not self._is_stack(likely):
            if others := [name for name in self.candidates if name not in likely]:
                warnings.append(f"{likely[0]} was read. The file also holds {listing(others)}.")
            return likely[0]
        if chosen is None and not self._is_stack(likely):
            return choose(flat, None, "array")
        members = self._stacked(options)
        for name in (chosen, f"recording {chosen}"):
            if name in members:
                return name
        rivals = [name for name in flat if chosen or name in likely]
        return choose([*members, *rivals], chosen, "recording" if members else "array")

    def _no_signals(self) -> InputError:
        if var.meshes(self.variables):
            return InputError("The file holds a mesh, not signals. Open it as the torso or the atria.")
        sizes = [f"{name} ({' x '.join(map(str, item.shape)) or 1})" for name, item in self.variables.items()]
        advice = " Save tables, objects, sparse and complex arrays as plain arrays." if self.unread else ""
        return InputError(
            f"The file holds no signals: no array of real numbers, leads by at least {MIN_SAMPLES} samples. "
            f"It holds {listing([*self.unread, *sizes]) or 'nothing that can be read'}.{advice}"
        )

    def _draft(
        self, name: str, values: np.ndarray, member: tuple[int, int] | None, options: ReadOptions, warnings: list[str]
    ) -> Draft:
        near = Neighbours(self.variables, name, self.candidates)
        values = _orient(values, near, bool(member), options, warnings)
        check_size(len(values), 1 if options.has_window else values.shape[1])
        values, base = _take_time(values, near, near.rate_hz(options, member), options, warnings)
        window = None if base.gaps else options.window(base.fs_hz, values.shape[1])
        if window is not None:
            values = values[:, window.start : window.stop]
        check_size(*values.shape)
        attributes = {var.leaf(key): item for key, item in near.variables.items() if var.scope(key) == f"{name}."}
        values, n_leads = vectors.calibrated(values, attributes), len(values)
        signals, units = np.array(values, np.float32, order="C"), near.units(n_leads)
        if (calibration := near.calibration(n_leads)) and var.is_whole(np.nan_to_num(signals[:, :_JUDGED_SAMPLES])):
            signals -= calibration[0]
            signals /= calibration[1]
            units = [unit or "mV" for unit in units]
        return Draft(
            timebase.open_gaps(signals, base.gaps),
            base.fs_hz,
            near.names(n_leads, bool(member)) or [""] * n_leads,
            units,
            warnings,
            near.bad_rows(n_leads, int(self.is_matlab), warnings),
            embedded_layout(self.variables, n_leads, not self.is_matlab),
            counts=values.dtype.kind != "f"
            or (var.leaf(name) == "val" and var.is_whole(np.asarray(values[:, :_JUDGED_SAMPLES]))),
            time_of_day_s=near.time_of_day_s(),
            first=None if window is None else window.start,
            part=name if (self.is_plain_hdf5 or self.is_json) and len(self._likely()) > 1 else "",
        )


def _orient(
    values: np.ndarray, near: Neighbours, beside_stack: bool, options: ReadOptions, warnings: list[str]
) -> np.ndarray:
    if values.ndim == 1:
        return values[None]
    if options.leads_in is None:
        if var.leaf(near.name) in (*_LEADS_IN_ROWS, *_GATHERED) and len(values) <= limits.MAX_LEADS:
            return values
        lengths = {times.size for times in near.find(TIME).values()}
        fitting = [way for way in (values, values.T) if near.names(len(way), beside_stack) or way.shape[1] in lengths]
        if len(fitting) == 1:
            return fitting[0]
    return values if leads_are_rows(values.shape, options, warnings) else values.T


def _take_time(
    values: np.ndarray, near: Neighbours, stated_hz: float | None, options: ReadOptions, warnings: list[str]
) -> tuple[np.ndarray, timebase.Timebase]:
    """Return the leads and their timebase.

    Times may be a vector of their own, or the first series of a nameless array.
    """
    for key, times in near.find(TIME).items():
        if var.is_numeric(times) and times.shape == values.shape[1:]:
            unit = timebase.time_unit(TIME.sub(r"\1", var.leaf(key)))
            return values, timebase.from_times(times.astype(float), unit, True, stated_hz, options, warnings)
    nameless = var.leaf(near.name) not in _LEADS_IN_ROWS and not near.names(len(values))
    if nameless and len(values) > 1 and timebase.is_ramp(np.asarray(values[0, :10_000], float)):
        warnings.append("The array's first series rises steadily, so it was taken as a time or an index, not a lead.")
        return values[1:], timebase.from_times(np.array(values[0], float), None, False, stated_hz, options, warnings)
    return values, timebase.Timebase(stated_hz)
