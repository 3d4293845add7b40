"""What the samples of one channel show that no lead on the skin does: a counter, switches, steps or an electrogram."""

import numpy as np

from afdash.io.channels.heartbeat import band, bridged, moving_mean

FEWEST_SAMPLES = 100
SPARSE_SHARE = 0.05  # of the rows; a heart rate beside an ECG has a value in about one of a hundred
COUNTING_SHARE = 0.7  # of the steps; a counter of two bits rises by one in three of four
STILL_SHARE = 0.98  # of the samples
LEVEL_WIDTH = 0.03  # of the range

ELECTROGRAM_LOWEST_HZ = 250.0
ELECTROGRAM_HZ, SKIN_HZ = (30.0, 250.0), (3.0, 20.0)
# In the Intracardiac AF Database, leads on the skin have at most 0.06 of their power in the upper band, and nine
# bipoles in ten over 0.4.
ELECTROGRAM_SHARE = 0.4
LEVELLING_S = 0.3  # longer than an activation, and shorter than a burst of muscle
ACTIVATION_KURTOSIS = (5.0, 50.0)  # noise has 3, and a pacemaker's spikes over 50


def computed(samples: np.ndarray, n_rows: int) -> str:
    """Why these samples were not measured by an amplifier, or nothing. `n_rows` of them have a value in any channel."""
    known = samples[np.isfinite(samples)]
    if n_rows < FEWEST_SAMPLES:
        return ""
    if 0 < len(known) < SPARSE_SHARE * n_rows:
        return "It has a value in few rows only."
    if len(known) < FEWEST_SAMPLES or (span := np.ptp(known)) == 0:
        return ""
    steps = np.diff(known)
    if (step := np.median(steps)) and np.mean(np.abs(steps / step - 1) < 0.01) > COUNTING_SHARE:
        return "It counts."
    if np.mean(np.minimum(known - known.min(), known.max() - known) < LEVEL_WIDTH * span) > 0.999:
        return "It switches between two levels, as a marker does."
    if np.mean(steps == 0) > STILL_SHARE or len(np.unique(known[:: 1 + len(known) // 2000])) <= 3:
        return "It moves in steps, as a marker or a computed value does."
    return ""


def is_electrogram(samples: np.ndarray, fs_hz: float) -> bool:
    """Whether a channel is brief, steep deflections on a still line, as from a bipolar catheter."""
    if fs_hz < ELECTROGRAM_LOWEST_HZ or len(samples) < fs_hz:
        return False
    filled = bridged(samples[None])
    steep, slow = (band(filled, fs_hz, *edges_hz) ** 2 for edges_hz in (ELECTROGRAM_HZ, SKIN_HZ))
    if not steep.sum() > ELECTROGRAM_SHARE * (steep.sum() + slow.sum()):
        return False
    levelled = steep / (moving_mean(steep, round(LEVELLING_S * fs_hz)) + 1e-6 * steep.mean())
    return bool(ACTIVATION_KURTOSIS[0] < np.mean(levelled**2) / levelled.mean() ** 2 < ACTIVATION_KURTOSIS[1])
