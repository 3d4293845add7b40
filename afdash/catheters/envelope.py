"""Turns an electrogram into a train of pulses, one for each local activation (Botteron and Smith, 1995).

Beyond their three steps, mains is notched out, since 50 and 60 Hz lie inside the band, and ventricular far field is
removed from any channel that has it. Unipolar channels always have it, and so do bipoles near a valve.
"""

from typing import NamedTuple

import numpy as np

from afdash.atrial import beats, filters
from afdash.atrial.ventricular import ventricular_beats

BAND_HZ = (40.0, 250.0)
SMOOTHING_HZ = 20.0
ORDER = 3
ENVELOPE_HZ = 100.0  # the envelope is kept at this rate or a little more

# The rest are afdash's own, and were chosen by hand.
QRS_REACH_S = 0.07  # either side of a beat's mark
LARGEST_SHIFT_S = 0.012  # between a beat's mark and its far field, beyond their usual distance
FAR_FIELD_RATIO = 1.5  # the envelope's typical height during a QRS, over its mean between them
LIKE_AN_ACTIVATION = 0.6  # from this share of the activations' height up to that ratio, the pulse is taken for one
FEWEST_BEATS = 3
LEAST_SHARE_BETWEEN = 0.25  # of the time must lie between the QRS complexes, to judge the far field
ACTIVATION_QUANTILE = 0.95  # of the envelope between the QRS complexes: the height of an activation
UNIPOLAR_HZ = (2.0, 20.0)
UNIPOLAR_RATIO = 1.0  # a unipolar channel has more power there than in `BAND_HZ`
SHORTEST_RR_S = 0.33  # waves that keep up over 180 a minute are taken for the atria's own


class Envelope(NamedTuple):
    values: np.ndarray
    fs_hz: float
    kurtosis: float  # of the band-passed signal: 3 for noise, and more for separate deflections
    far_field: bool  # whether ventricular beats were removed


def envelope_of(electrogram: np.ndarray, fs_hz: float, beats_s: np.ndarray) -> Envelope:
    in_band = filters.bandpass(_without_mains(electrogram, fs_hz), fs_hz, *BAND_HZ, ORDER)
    marks = np.rint(beats_s[(beats_s >= 0) & (beats_s * fs_hz < len(in_band))] * fs_hz).astype(int)
    around = marks[:, None] + np.arange(-round(QRS_REACH_S * fs_hz), round(QRS_REACH_S * fs_hz) + 1)
    between = np.ones(len(in_band), bool)
    between[around.clip(0, len(in_band) - 1)] = False
    pulses = filters.lowpass(np.abs(in_band), fs_hz, SMOOTHING_HZ, ORDER)
    far_field = len(marks) >= FEWEST_BEATS and between.mean() > LEAST_SHARE_BETWEEN
    if far_field := far_field and _has_far_field(pulses, around, between):
        in_band = _without_far_field(in_band, around, round(LARGEST_SHIFT_S * fs_hz))
        pulses = filters.lowpass(np.abs(in_band), fs_hz, SMOOTHING_HZ, ORDER)
        # What a changing beat leaves behind must not outweigh an activation.
        activation = np.quantile(pulses[between], ACTIVATION_QUANTILE)
        pulses = np.minimum(pulses, np.where(between, np.inf, activation))
    judged, step = in_band[between] if far_field else in_band, max(1, int(fs_hz // ENVELOPE_HZ))
    kurtosis = np.mean(judged**4) / (np.mean(judged**2) ** 2 + np.finfo(float).tiny)
    return Envelope(pulses[::step], fs_hz / step, float(kurtosis), bool(far_field))


def is_unipolar(electrogram: np.ndarray, fs_hz: float) -> bool:
    slow, in_band = (filters.bandpass(electrogram, fs_hz, *edges_hz).var() for edges_hz in (UNIPOLAR_HZ, BAND_HZ))
    return bool(slow > UNIPOLAR_RATIO * in_band)


def far_field_beats(unipolar: np.ndarray, fs_hz: float) -> np.ndarray:
    """Find the ventricular beats in what the unipolar channels have in common.

    This is for files without a lead on the skin.
    """
    common = np.median(unipolar - np.median(unipolar, axis=1, keepdims=True), axis=0, keepdims=True)
    beats_s = ventricular_beats(beats.detect(filters.lowpass(common, fs_hz, BAND_HZ[0]), fs_hz))
    are_atrial = len(beats_s) > 1 and np.median(np.diff(beats_s)) < SHORTEST_RR_S
    return beats_s[:0] if are_atrial else beats_s


def _without_mains(electrogram: np.ndarray, fs_hz: float) -> np.ndarray:
    """Remove the mains.

    A line counts as mains only if it is a large part of the signal: a regular rhythm has harmonics there too.
    """
    line_hz = filters.detect_mains(electrogram, fs_hz)
    if line_hz is None:
        return electrogram
    notched = filters.notch(electrogram, fs_hz, line_hz)
    floor = np.median(np.abs(filters.highpass(notched, fs_hz, BAND_HZ[0])))
    return notched if np.median(np.abs(electrogram - notched)) > floor else electrogram


def _has_far_field(pulses: np.ndarray, around: np.ndarray, between: np.ndarray) -> bool:
    """Return whether ventricular beats show in the pulses.

    Atrial activations that keep time with the QRS, as in flutter, are no higher than those between the beats.
    """
    typical = np.median(pulses[around.clip(0, len(pulses) - 1)], axis=0).max()
    is_raised = typical > FAR_FIELD_RATIO * pulses[between].mean()
    activation = np.quantile(pulses[between], ACTIVATION_QUANTILE)
    return bool(is_raised and not LIKE_AN_ACTIVATION < typical / activation < FAR_FIELD_RATIO)


def _without_far_field(in_band: np.ndarray, around: np.ndarray, most_shift: int) -> np.ndarray:
    """Subtract the median beat, shifted and scaled to fit each one."""
    margin = around.shape[1] + most_shift
    padded, around = np.pad(in_band, margin), around + margin
    shifts = np.arange(-most_shift, most_shift + 1)
    rough = np.median(padded[around], axis=0)
    best = np.array([padded[piece + shifts[:, None]] @ rough for piece in around]).argmax(axis=1)
    aligned = around + shifts[best, None]
    template = np.median(padded[aligned], axis=0)
    basis = np.array([template, np.gradient(template)])  # the slope makes up for a shift of less than a sample
    padded[aligned] -= padded[aligned] @ np.linalg.pinv(basis) @ basis
    return padded[margin:-margin]
