"""Whether the P waves show sinus rhythm. This chooses a name only: the model alone decides on AF and flutter.

Pacing spikes, the end of a T wave and the inverted P waves of a junctional rhythm also precede every beat, so that
alone proves nothing. The limits are textbook values, widened by hand on simulated ECGs and half of the real ones.
"""

import math

import numpy as np
from scipy import ndimage, signal

from afdash.atrial.conditioning import Conditioned
from afdash.atrial.locked import FASTEST_SINUS_HZ
from afdash.metadata.leads import some_leads, standard_name
from afdash.rhythm import arrays
from afdash.rhythm.windows import QRS_EDGE

STEP_S = 0.004
LAGS_S = STEP_S * np.arange(-110, 41)  # from the centre of the QRS
MOST_BEATS = 60
QRS_REACH_S = 0.1
WIDEST_QRS_S = 0.13  # a wider one may be paced or ventricular
LONGEST_PR_S = 0.3
T_END_AT_60_S = (
    0.34  # from the centre of the QRS at 60 beats a minute; it scales with the root of the interval (Bazett)
)
P_WIDTH_S = (0.025, 0.11)  # at half of its height
SMALLEST_P = 0.015  # of the QRS of a typical lead
SMOOTHING_S = 0.008
SLOW_WAVE_S = 0.036  # a Gaussian of this standard deviation keeps a T wave and flattens a P wave
SHARPEST_P = 0.22  # the share of a wave's height that smoothing removes; it removes more of a pacing spike


def shows_sinus_p_waves(conditioned: Conditioned, beats_s: np.ndarray) -> bool:
    """Tell whether the median beat has a narrow QRS after a smooth P wave, which is upright if lead II is there."""
    if len(beats_s) < 3:
        return False
    # Only the beats after the longer intervals count, since ectopic beats come early.
    intervals_s = np.diff(beats_s)
    late = intervals_s >= np.median(intervals_s)
    beats_s, interval_s = beats_s[1:][late], float(np.median(intervals_s[late]))
    if interval_s * FASTEST_SINUS_HZ < 1:
        return False
    positions = (beats_s[:: math.ceil(len(beats_s) / MOST_BEATS), None] + LAGS_S) * conditioned.fs_hz
    usable = np.flatnonzero(conditioned.usable).tolist()
    lead_ii = [row for row in usable if standard_name(conditioned.lead_names[row]) == "II"][:1]
    rows = list(dict.fromkeys([*lead_ii, *some_leads(usable)]))
    beat = np.median([arrays.between(conditioned.signals_mv[row, None], positions)[0] for row in rows], axis=1)

    onset_s, end_s = _qrs_limits(beat)
    first_s = max(onset_s - LONGEST_PR_S, T_END_AT_60_S * math.sqrt(interval_s) - interval_s)
    last_s = onset_s - 3 * SMOOTHING_S  # smoothing spreads the QRS this far
    before = (first_s <= LAGS_S) & (last_s >= LAGS_S)
    if end_s - onset_s > WIDEST_QRS_S or not before.any():
        return False
    smooth = ndimage.gaussian_filter1d(beat, SMOOTHING_S / STEP_S, axis=1)
    heights = np.array([_p_height(lead) for lead in smooth[:, before]])
    sharp_part = (beat - smooth)[:, before]
    too_small = heights.max() < SMALLEST_P * np.median(np.ptp(beat, axis=1))
    too_sharp = np.linalg.norm(sharp_part, axis=0).max() > SHARPEST_P * np.linalg.norm(heights)
    if too_small or too_sharp:
        return False
    return not lead_ii or _is_upright(smooth[0, before])


def _qrs_limits(beat: np.ndarray) -> tuple[float, float]:
    """Return the first and the last lag near the QRS's centre at which the leads are steep."""
    slope = np.linalg.norm(np.gradient(beat, axis=1), axis=0) * (np.abs(LAGS_S) <= QRS_REACH_S)
    steep_s = LAGS_S[slope >= QRS_EDGE * slope.max()]
    return steep_s[0] - STEP_S, steep_s[-1] + STEP_S


def _is_upright(wave: np.ndarray) -> bool:
    detail = _without_slow_waves(wave)
    return bool(detail.max() > -detail.min())


def _without_slow_waves(wave: np.ndarray) -> np.ndarray:
    return wave - ndimage.gaussian_filter1d(wave, SLOW_WAVE_S / STEP_S, mode="nearest")


def _p_height(wave: np.ndarray) -> float:
    """Return the height of the largest P-like wave of either sign, also if it rides on the end of a T wave."""
    t_wave_sign = np.sign(wave[0] - wave[-1])
    return max(_hump(wave), _hump(-wave), _hump(t_wave_sign * _without_slow_waves(wave)))


def _hump(wave: np.ndarray) -> float:
    """Return the height of the largest upward wave that is as wide as a P wave, or 0 if there is none."""
    found = signal.find_peaks(wave, prominence=0, width=np.divide(P_WIDTH_S, STEP_S))[1]
    return float(found["prominences"].max(initial=0))
