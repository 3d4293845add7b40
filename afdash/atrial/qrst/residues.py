"""How much of an extracted signal is not atrial: per lead, and moment by moment."""

import numpy as np
from scipy import ndimage

from afdash.atrial import filters
from afdash.atrial.qrst.templates import TINY, Beats

BAND_HZ = (2.5, 20.0)
PHASE_EDGES_S = (0.16, 0.3, 0.44, 0.58)  # from 80 ms before a beat: QRS, ST segment, early and late T wave, rest
QRS_LEAD_S = 0.08
MIN_REST_SHARE = 0.15  # of the samples, for the phases that stand for pure f-waves
BURST_S = 0.25
BURST_RATIO = 3.0  # f-waves wax and wane by about this much in power
LEAST_WEIGHT = 0.05
MEDIAN_STEP_S = 0.05  # the usual power is the median of samples this far apart, which is quicker


def trust_without_cancellation(beats_s: np.ndarray, fs_hz: float, n_samples: int) -> np.ndarray:
    return Beats(beats_s * fs_hz, np.full(len(beats_s), -1), fs_hz, n_samples).trust


def measure(
    atrial_mv: np.ndarray, fs_hz: float, beats_s: np.ndarray, trust: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return each lead's share of ventricular residue, and each sample's weight: `trust`, lowered in bursts."""
    power = filters.bandpass(atrial_mv, fs_hz, *BAND_HZ) ** 2
    local = ndimage.uniform_filter1d(power, round(BURST_S * fs_hz), axis=1)
    burst = (local / (np.median(local[:, :: round(MEDIAN_STEP_S * fs_hz)], axis=1, keepdims=True) + TINY)).mean(axis=0)
    weight = np.maximum(trust, LEAST_WEIGHT) * BURST_RATIO / np.maximum(burst, BURST_RATIO)
    return _beat_locked_share(power, fs_hz, beats_s), weight


def _beat_locked_share(power: np.ndarray, fs_hz: float, beats_s: np.ndarray) -> np.ndarray:
    """Return the share of each lead's power that is in excess during beats.

    F-waves are as strong during a beat as between beats, so this excess is ventricular.
    """
    if len(beats_s) == 0:
        return np.zeros(len(power))
    time_s = np.arange(power.shape[1]) / fs_hz + QRS_LEAD_S
    last_s = np.append(-np.inf, beats_s)[np.searchsorted(beats_s, time_s, side="right")]
    phase = np.digitize(time_s - last_s, PHASE_EDGES_S)
    counts = np.bincount(phase, minlength=len(PHASE_EDGES_S) + 1)
    sums = np.array([np.bincount(phase, lead, len(counts)) for lead in power])
    # A fast pulse leaves no rest, so the latest phases that there are stand in for it.
    rest = np.flatnonzero(np.cumsum(counts[::-1])[::-1] >= MIN_REST_SHARE * len(phase))[-1]
    level = sums[:, rest:].sum(axis=1, keepdims=True) / counts[rest:].sum()
    excess = np.maximum(sums[:, :rest] - level * counts[:rest], 0).sum(axis=1)
    return excess / (sums.sum(axis=1) + TINY)
