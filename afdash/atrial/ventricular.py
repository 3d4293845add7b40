"""Telling QRS complexes from the largest waves of an atrial-only recording."""

import numpy as np
from scipy import ndimage, signal

from afdash.atrial import filters
from afdash.atrial.beats import REFRACTORY_S, envelope
from afdash.atrial.qrst.templates import TINY

SLOW_HZ = 2.3  # no atrial wave train is this slow, so tall P waves or noise between the beats are forgiven
AMBIGUOUS_HZ = (2.85, 4.2)  # a train of sharp waves this fast may come from either chamber
MIN_QRS_MV = 0.5
LONE_BEAT = 3.5  # times the typical wave


def ventricular_beats(leads: np.ndarray, fs_hz: float, beats_s: np.ndarray, range_mv: float) -> np.ndarray:
    """`beats_s` if they are QRS complexes; otherwise only the few waves, if any, that tower above the rest.

    QRS complexes stand well above the level between them (contrast) and above any wave between them (rival).
    `range_mv` is the largest peak-to-peak amplitude of a lead. It matters only at the rates in `AMBIGUOUS_HZ`.
    """
    if len(beats_s) == 0:
        return beats_s
    envelopes = envelope(filters.bandpass(leads, fs_hz, 8.0, 35.0), fs_hz, 0.015)
    usual, high = np.quantile(envelopes, [0.5, 0.97], axis=1) + TINY
    pooled = ((high / usual) ** 2 / high) @ envelopes
    samples = np.rint(beats_s * fs_hz).astype(int)
    reach = round(0.1 * fs_hz)
    heights = ndimage.maximum_filter1d(pooled, reach)[samples] + TINY
    rivals = [
        pooled[first + reach : second - reach + 1].max(initial=0 if second - first >= 2 * reach else smaller) / smaller
        for first, second, smaller in zip(samples, samples[1:], np.minimum(heights[1:], heights[:-1]), strict=False)
    ]
    contrast, rival = np.median(heights) / (np.quantile(pooled, 0.4) + TINY), np.median(rivals or [0])
    slow = len(beats_s) * fs_hz / len(pooled) < SLOW_HZ
    distinct = (contrast > 3 and rival < 0.55) or (slow and contrast > 4 and rival < 0.8)
    if distinct and not _too_fast(leads, beats_s, range_mv):
        return beats_s
    waves = signal.find_peaks(pooled, distance=REFRACTORY_S * fs_hz)[0]
    return waves[pooled[waves] > LONE_BEAT * np.quantile(pooled[waves], 0.6)] / fs_hz if len(waves) else np.empty(0)


def _too_fast(leads: np.ndarray, beats_s: np.ndarray, range_mv: float) -> bool:
    """Between the two rates, ventricles either beat irregularly or make large, spiky waves."""
    if len(beats_s) < 3:
        return False
    intervals_s = np.diff(beats_s)
    typical_s = np.median(intervals_s)
    if not AMBIGUOUS_HZ[0] < 1 / typical_s < AMBIGUOUS_HZ[1]:
        return bool(1 / typical_s >= AMBIGUOUS_HZ[1])
    irregular = np.mean(np.abs(intervals_s / typical_s - 1) > 0.1) > 0.3
    centred = leads - leads.mean(axis=1, keepdims=True)
    spiky = np.max((centred**4).mean(axis=1) / (centred.var(axis=1) ** 2 + TINY)) > 3
    return not (irregular or (range_mv > MIN_QRS_MV and spiky))
