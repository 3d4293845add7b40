"""The three stages from raw leads to the atrial signal: `condition`, `find_beats` and `extract`."""

import numpy as np

from afdash.atrial import beats, cancellation, filters
from afdash.atrial.conditioning import Conditioned, condition
from afdash.atrial.params import Preprocessing
from afdash.atrial.ventricular import ventricular_beats
from afdash.signals import AtrialSignals

__all__ = ["Conditioned", "condition", "extract", "find_beats"]


def find_beats(conditioned: Conditioned, params: Preprocessing) -> np.ndarray:
    """The times of the QRS complexes in seconds; empty for a recording that is atrial only."""
    signals = conditioned.signals_mv[conditioned.usable]
    if params.ventricular == "absent" or len(signals) == 0:
        return np.empty(0)
    leads = beats.detection_leads(signals, conditioned.fs_hz)
    found = beats.detect_beats(leads, conditioned.fs_hz)
    if params.ventricular == "present":
        return found
    return ventricular_beats(leads, conditioned.fs_hz, found, float(np.ptp(signals, axis=1).max()))


def extract(conditioned: Conditioned, beats_s: np.ndarray, params: Preprocessing) -> AtrialSignals:
    """Cancel the beats. They may be up to 70 ms off, out of order, repeated or outside the recording."""
    signals, fs_hz, usable = conditioned.signals_mv.copy(), conditioned.fs_hz, conditioned.usable
    if len(beats_s) and usable.any() and params.cancellation != "none":
        signals[usable] = cancellation.cancel(signals[usable], fs_hz, beats_s, params.cancellation)
        if params.atrial_highpass_hz:
            signals = filters.highpass(signals, fs_hz, params.atrial_highpass_hz, 3, params.filter_family)
    return AtrialSignals(
        signals,
        fs_hz,
        conditioned.lead_names,
        conditioned.lead_problems,
        beats_s,
        np.zeros(len(signals)),
        np.ones(signals.shape[1]),
        conditioned.positions_mm,
    )
