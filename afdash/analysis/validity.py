"""The part of a selection that is signal. Every analysis of skin leads starts with `only_valid`."""

from dataclasses import replace

import numpy as np

from afdash.analysis.selection import Selection, few_leads, select
from afdash.analysis.settings import Settings
from afdash.atrial import faults, gaps
from afdash.atrial.conditioning import MIN_DURATION_S, listed
from afdash.recording import Recording
from afdash.support.wording import count_text

# Philips' carts append 0.4 to 0.5 s.
_SHORTEST_CALIBRATION_S = 0.1
_LONGEST_CALIBRATION_S = 2.0

_SEARCH_S = 20.0  # read at once when looking for the end of the signal


def only_valid(selection: Selection) -> Selection:
    """Drop a calibration pulse and set every invalid sample to NaN, with a warning for each kind of fault.

    The samples are changed in place. They are the selection's own copy, so the recording stays as it is.
    """
    selection = _without_calibration(selection)
    raw = selection.recording
    found = {name: faults.blank(lead, raw.fs_hz) for name, lead in zip(raw.lead_names, raw.signals_mv, strict=True)}
    used = {name: lead for name, lead in found.items() if name not in selection.excluded}
    warnings = []
    if constant_s := {name: lead.constant_s for name, lead in used.items() if lead.constant_s}:
        warnings.append(
            f"The signal stays at one value in {listed(list(constant_s))}, as in a dropout or at the amplifier's "
            f"limit. That time, up to {round(max(constant_s.values()), 2):g} s of a lead, counts as a gap."
        )
    if outliers := {name: lead.n_outliers for name, lead in used.items() if lead.n_outliers}:
        warnings.append(
            f"Far out of range, and so counted as missing: {count_text(sum(outliers.values()), 'lone sample')} in "
            f"{listed(list(outliers))}."
        )
    return replace(selection, recording=replace(raw, warnings=(*raw.warnings, *warnings))) if warnings else selection


def analysed_leads(selection: Selection) -> list[np.ndarray]:
    """Return the samples of each lead that neither the user nor the file has left out."""
    raw = selection.recording
    return [lead for name, lead in zip(raw.lead_names, raw.signals_mv, strict=True) if name not in selection.excluded]


def without_gaps(selection: Selection) -> Selection:
    """Cut a selection to its best unbroken stretch, since signal on both sides of a long gap is never joined.

    If no stretch is long enough to filter, the selection stays whole, and each lead is later left out for its gaps.
    """
    raw = selection.recording
    n_samples = raw.signals_mv.shape[1]
    first, last, _ = gaps.best_stretch(analysed_leads(selection), raw.fs_hz).indices(n_samples)
    if last - first == n_samples or last - first < MIN_DURATION_S * raw.fs_hz:
        return selection
    start_s, stop_s = (selection.start_s + sample / raw.fs_hz for sample in (first, last))
    warning = f"The selection has a gap, so only an unbroken stretch of it, {start_s:.1f}-{stop_s:.1f} s, is analysed."
    stretch = replace(raw, signals_mv=raw.signals_mv[:, first:last], warnings=(*raw.warnings, warning))
    return replace(selection, recording=stretch, start_s=start_s)


def end_of_signal_s(recording: Recording, settings: Settings, stop_s: float) -> float:
    """Return where the last valid signal before `stop_s` ends, reading backwards; `stop_s` if there is none."""
    settings = few_leads(recording, settings)
    for to_s in np.arange(stop_s, settings.start_s + MIN_DURATION_S, -_SEARCH_S).tolist():
        from_s = max(to_s - _SEARCH_S, settings.start_s)
        selection = only_valid(select(recording, replace(settings, start_s=from_s, duration_s=to_s - from_s)))
        fs_hz = selection.recording.fs_hz
        ends = [stop for lead in analysed_leads(selection) for stop in gaps.unbroken_stretches(lead, fs_hz)[1][-1:]]
        if ends:
            return selection.start_s + int(max(ends)) / fs_hz
    return stop_s


def _without_calibration(selection: Selection) -> Selection:
    """Drop the calibration pulse with which some carts end a strip: the very same square wave in every lead."""
    raw = selection.recording
    tail = raw.signals_mv[:, -round(_LONGEST_CALIBRATION_S * raw.fs_hz) :]
    differing = np.flatnonzero((tail != tail[0]).any(axis=0))
    pulse = tail[0, differing[-1] + 1 :] if len(differing) else ()
    if len(pulse) < _SHORTEST_CALIBRATION_S * raw.fs_hz or len(np.unique(pulse)) != 2:
        return selection
    warning = f"The last {len(pulse) / raw.fs_hz:.1f} s are the device's calibration pulse, and are not analysed."
    strip = replace(raw, signals_mv=raw.signals_mv[:, : -len(pulse)], warnings=(*raw.warnings, warning))
    return replace(selection, recording=strip)
