"""From what a reader found to a `Recording`: the rules for rate, names, kinds and units that all formats share."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import compress
from typing import TypeVar

import numpy as np

from afdash.errors import AmbiguousInputError, InputError
from afdash.geometry import Layout
from afdash.io import mapped
from afdash.io.channels.decide import decide, described
from afdash.io.checks import CHUNK_BYTES, check_size, listing
from afdash.io.geometry.matching import match_layout
from afdash.io.recordings import units
from afdash.io.recordings.options import ReadOptions, is_valid_rate
from afdash.metadata.kinds import left_out_warning, with_placed_leads
from afdash.metadata.labels import RhythmLabels
from afdash.metadata.leads import Kind, clean_name, unique_names
from afdash.recording import MV_PER_UNIT, LeadKind, Recording
from afdash.support import limits

# Where both sides of an array could be its leads, these tell when to ask. They were chosen by hand.
_FEW_LEADS, _MANY_LEADS, _MANY_SAMPLES = 16, 64, 500
_CLEAR_RATIO = 8  # of the long side to the short one

Count = TypeVar("Count", int, float)


@dataclass
class Draft:
    """A file's numbers in the file's own units."""

    signals: np.ndarray  # (n_leads, n_samples) float32, converted in place
    fs_hz: float | None  # None unless the file states it
    names: Sequence[str]
    units: Sequence[str]  # per lead, as the file spells it; empty if it does not
    warnings: list[str] = field(default_factory=list)
    bad_rows: Sequence[int] = ()
    layout: Layout | None = None
    counts: bool = False  # integers, which without a unit are a converter's counts
    time_of_day_s: float | None = None
    labels: RhythmLabels | None = None
    kinds: Mapping[int, Kind] = field(default_factory=dict)  # by row, where the file states one; it overrides the name
    first: int | None = None  # where `signals` start in the file, if the reader has cut out the options' window
    part: str = ""  # which of the file's recordings this is, if it holds several


def finish(draft: Draft, options: ReadOptions, name: str) -> Recording:
    if not mapped.is_temporary(draft.signals):  # a reader that works by blocks has checked its own, higher limit
        check_size(*draft.signals.shape)
    warnings = list(draft.warnings)
    fs_hz = settle_rate(draft.fs_hz, options, warnings)
    names = unique_names(draft.names)
    decided = decide(draft.signals, fs_hz, draft.names, draft.units, draft.kinds, _placed_rows(draft.layout, names))
    kinds, reasons = zip(*decided.kinds, strict=True)
    repeated = [name for name, count in Counter(map(clean_name, draft.names)).items() if name and count > 1]
    if repeated:
        warnings.append(f"Several leads are named {listing(repeated)}; the later ones were given a number.")
    warnings += left_out_warning(names, kinds)
    if silent := [names[row] for row in decided.silent if row not in draft.bad_rows and _varies(draft.signals[row])]:
        warnings.append(f"Without the heartbeat that other leads show, so marked bad: {listing(silent)}.")
    unit = _convert_to_mv(draft, kinds, fs_hz, options.unit, warnings)
    empty = _mark_missing(draft.signals, names, kinds, warnings)
    bad = tuple(names[row] for row in sorted({*draft.bad_rows, *empty, *map(names.index, silent)}))
    recording = Recording(draft.signals, fs_hz, names, kinds, name, unit, None, bad, tuple(warnings))
    recording = replace(recording, time_of_day_s=draft.time_of_day_s, labels=draft.labels, kind_reasons=reasons)
    return attach_layout(recording, draft.layout) if draft.layout else recording


def attach_layout(recording: Recording, layout: Layout) -> Recording:
    """Add a layout that came with the signals. One that does not fit is a warning, as nobody asked for it."""
    try:
        matched = match_layout(layout, recording.lead_names, recording.lead_kinds)
        return with_placed_leads(replace(recording, layout=matched))
    except InputError as error:
        return replace(recording, warnings=(*recording.warnings, f"The electrode positions were not used. {error}"))


def _placed_rows(layout: Layout | None, names: Sequence[str]) -> list[int]:
    try:
        return np.flatnonzero(match_layout(layout, names).placed).tolist() if layout else []
    except InputError:
        return []


def _varies(lead: np.ndarray) -> bool:
    """Tell whether a lead is neither flat nor empty. Those that are get a warning of their own."""
    extremes = np.array([(np.fmin.reduce(block), np.fmax.reduce(block)) for block in mapped.blocks(lead)])
    return bool(np.fmax.reduce(extremes, axis=None) > np.fmin.reduce(extremes, axis=None))


def settle_rate(stated_hz: float | None, options: ReadOptions, warnings: list[str]) -> float:
    if options.fs_hz is not None:
        if stated_hz is not None and abs(stated_hz / options.fs_hz - 1) > 1e-6:
            warnings.append(f"The file gives a rate of {stated_hz:g} Hz; {options.fs_hz:g} Hz is used, as requested.")
        return options.fs_hz
    if stated_hz is None:
        raise AmbiguousInputError("The file does not state its sampling rate. What is the rate in Hz?", "fs_hz")
    if not is_valid_rate(stated_hz):
        raise AmbiguousInputError(
            f"The file gives a sampling rate of {stated_hz:g} Hz, outside {limits.MIN_FS_HZ:g} to "
            f"{limits.MAX_FS_HZ:g} Hz. What is the rate in Hz?",
            "fs_hz",
        )
    return stated_hz


def leads_are_rows(shape: Sequence[int], options: ReadOptions, warnings: list[str]) -> bool:
    """Tell which way round an array without labels is, or ask if its shape cannot decide."""
    if options.leads_in:
        return options.leads_in == "rows"
    short, long = sorted(shape)
    if long <= limits.MAX_LEADS and short > 1:
        could_be_samples = short > _MANY_LEADS or (short > _FEW_LEADS and long < _MANY_SAMPLES)
        if could_be_samples or long < _CLEAR_RATIO * short:
            question = f"The data have {shape[0]} rows and {shape[1]} columns. Are the leads the rows or the columns?"
            raise AmbiguousInputError(question, "leads_in", ("rows", "columns"))
        warnings.append(f"The data were taken to be {short} leads of {long} samples, not the other way round.")
    return shape[0] < shape[1]


def common_count(
    counts: Sequence[Count],
    names: Sequence[str],
    unit_texts: Sequence[str],
    warnings: list[str],
    stated: Mapping[int, Kind] | None = None,
) -> Count:
    """Return the samples per frame that all channels are brought to, which are those of the fastest cardiac lead."""
    kinds = [each.kind if each else "surface" for each in described(names, unit_texts, stated)]
    common = max([count for count, kind in zip(counts, kinds, strict=True) if kind != "other"] or counts)
    others = [name for name, count in zip(unique_names(names), counts, strict=True) if count != common]
    if others:
        warnings.append(f"The channels have different rates; resampled to that of the fastest ECG: {listing(others)}.")
    return common


def stretch(samples: np.ndarray, out: np.ndarray, length: int | None = None, skipped: int = 0) -> None:
    """Fill `out` with `samples` interpolated over the same span of time.

    If `out` is only a part of that span, `length` is the whole span, of which `skipped` samples come before `out`.
    """
    step = len(samples) / (length or len(out))
    for start in range(0, len(out), CHUNK_BYTES // 8):
        at = (skipped + np.arange(start, min(start + CHUNK_BYTES // 8, len(out)))) * step
        first, last = int(at[0]), min(int(at[-1]) + 2, len(samples))
        out[start : start + len(at)] = np.interp(at, np.arange(first, last), samples[first:last])
        mapped.release(samples)
        mapped.release(out)


def _convert_to_mv(
    draft: Draft, kinds: Sequence[LeadKind], fs_hz: float, chosen: str | None, warnings: list[str]
) -> str:
    """Scale the signals in place, and return the unit that most cardiac leads were taken to have."""
    cardiac = [row for row, kind in enumerate(kinds) if kind != "other"] or list(range(len(kinds)))
    skin = [row for row in cardiac if kinds[row] == "surface"] or cardiac
    stated = [units.voltage_unit(text) for text in draft.units]
    known = Counter(unit for row in cardiac if (unit := stated[row]))
    if chosen:
        unit = chosen
    elif known:
        unit = known.most_common(1)[0][0]
    else:
        unit = "unknown" if draft.counts else units.fitting_unit(units.typical_swing(draft.signals, skin, fs_hz))
        taken = "are shown as they are" if unit == "unknown" else f"were taken to be {units.shown(unit)} by their size"
        warnings.append(f"The file states no unit; its numbers {taken}. Frequencies do not depend on the unit.")
    if known and not chosen and known.total() < len(cardiac):
        warnings.append(f"Some leads state no unit and were taken to be in {units.shown(unit)}, like the others.")
    # Any voltage is converted, so that a channel has its true size if the user makes it a lead.
    voltages = [row for row, text in enumerate(draft.units) if stated[row] or not (known or text)]
    for row in {*cardiac, *voltages}:
        factor = units.MV_PER_FILE_UNIT[chosen or stated[row] or unit]
        if factor != 1:
            for block in mapped.blocks(draft.signals[row]):
                block *= factor
    if (chosen or known) and unit != "unknown":
        swing_mv = units.typical_swing(draft.signals, skin, fs_hz)
        if swing_mv < units.PLAUSIBLE_SWING_MV[0] or swing_mv > units.PLAUSIBLE_SWING_MV[1]:
            likely = units.fitting_unit(swing_mv / units.MV_PER_FILE_UNIT[unit])
            advice = "" if likely == "unknown" else f" The numbers look like {units.shown(likely)}."
            warnings.append(
                f"Read as {units.shown(unit)}, the leads swing by {swing_mv:.3g} mV, which is not the size of an ECG."
                f"{advice} The unit can be changed; frequencies do not depend on it."
            )
    return unit if unit in MV_PER_UNIT else "mV"


def _mark_missing(
    signals: np.ndarray, names: Sequence[str], kinds: Sequence[LeadKind], warnings: list[str]
) -> list[int]:
    """Turn infinities into NaN, report what is missing, and return the rows that hold nothing."""
    missing = np.zeros(len(signals), dtype=int)
    for row, lead in enumerate(signals):
        for block in mapped.blocks(lead):
            absent = ~np.isfinite(block)
            if count := np.count_nonzero(absent):
                missing[row] += count
                block[absent] = np.nan
    empty = missing == signals.shape[1]
    if empty.all():
        raise InputError("Every sample is missing (NaN).")
    missing[np.array(kinds) == "other"] = 0  # a marker or a heart rate has a value only now and then
    empty &= missing > 0
    if empty.any():
        warnings.append(f"Without any sample, so marked bad: {listing(compress(names, empty))}.")
    partly = (missing > 0) & ~empty
    if partly.any():
        warnings.append(
            f"Samples are missing ({missing[partly].sum():,} in all) in {listing(compress(names, partly))}."
        )
    return np.flatnonzero(empty).tolist()
