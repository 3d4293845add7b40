"""The three stages from raw leads to the atrial signal: `condition`, `find_beats` and `extract`."""

import numpy as np

from afdash.atrial import beats, filters
from afdash.atrial.conditioning import Conditioned, condition
from afdash.atrial.params import Preprocessing
from afdash.atrial.qrst import cancellation, residues
from afdash.atrial.ventricular import ventricular_beats
from afdash.signals import AtrialSignals

__all__ = ["Conditioned", "condition", "extract", "find_beats", "locked_warning"]

MAX_UNMATCHED = 0.2  # share of the beats
LARGEST_ATRIAL_MV = 1.5  # peak to peak
ATRIAL_HIGHPASS_ORDER = 3  # that of Cabasson et al.


def find_beats(conditioned: Conditioned, params: Preprocessing) -> np.ndarray:
    """Return the times of the QRS complexes in seconds; empty for a recording that is atrial only."""
    signals = conditioned.signals_mv[conditioned.usable]
    if params.ventricular == "absent" or len(signals) == 0:
        return np.empty(0)
    if params.ventricular == "present":
        return beats.detect_beats(signals, conditioned.fs_hz)
    return ventricular_beats(beats.detect(signals, conditioned.fs_hz))


def extract(conditioned: Conditioned, beats_s: np.ndarray, params: Preprocessing) -> AtrialSignals:
    """Cancel the beats. They may be up to 70 ms off, out of order, repeated or outside the recording."""
    signals, fs_hz, usable = conditioned.signals_mv.copy(), conditioned.fs_hz, conditioned.usable
    n_leads, n_samples = signals.shape
    marks_s = np.unique(np.asarray(beats_s, dtype=float))
    marks_s = marks_s[(marks_s >= 0) & (marks_s < n_samples / fs_hz)]
    residue, clean_weight, warnings, locked_ratio = np.zeros(n_leads), np.ones(n_samples), [], None
    if usable.any():
        leads, trust = signals[usable], clean_weight
        if len(marks_s) and params.cancellation == "none":
            trust = residues.trust_without_cancellation(marks_s, fs_hz, n_samples)
            warnings.append("QRST cancellation is off, so the ventricular beats will dominate every spectrum.")
        elif len(marks_s):
            separation = cancellation.separate(leads, fs_hz, marks_s, params.cancellation)
            leads, trust = separation.atrial_mv, separation.trust
            if params.atrial_highpass_hz:
                leads = filters.highpass(
                    leads, fs_hz, params.atrial_highpass_hz, ATRIAL_HIGHPASS_ORDER, params.filter_family
                )
            locked_ratio = separation.flutter.ratio if separation.flutter else None
            if separation.n_unmatched > MAX_UNMATCHED * len(marks_s):
                warnings.append(
                    f"{separation.n_unmatched} of {len(marks_s)} beats had too few like them for a template, "
                    "so the atrial signal is largely lost during those beats."
                )
        elif params.ventricular == "auto" and np.ptp(leads, axis=1).max() > LARGEST_ATRIAL_MV:
            warnings.append(
                "No ventricular beats were found, yet the waves are too large for atrial ones on the skin. "
                "Check the unit; if there are QRS complexes, set ventricular beats to present."
            )
        signals[usable] = leads
        residue[usable], clean_weight = residues.measure(leads, fs_hz, marks_s, trust)
    return AtrialSignals(
        signals_mv=signals,
        fs_hz=fs_hz,
        lead_names=conditioned.lead_names,
        lead_problems=conditioned.lead_problems,
        beats_s=marks_s,
        residue=residue,
        clean_weight=clean_weight,
        positions_mm=conditioned.positions_mm,
        warnings=tuple(warnings),
        locked_ratio=locked_ratio,
    )


def locked_warning(ratio: int, params: Preprocessing) -> str:
    consequence = (
        "They cannot be fully told from T waves, so trust their rate more than their shape."
        if params.cancellation == "bayesian"
        else "Cancellation removes them with the beats, so the DF may be wrong; the bayesian method keeps them."
    )
    return f"The atrial waves keep time with the QRS complexes, as in {ratio}:1 flutter. {consequence}"
