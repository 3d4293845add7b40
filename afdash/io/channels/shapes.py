"""What the samples of one channel show that no lead on the skin does: a counter, switches, steps or an electrogram."""

import numpy as np

from afdash.io.channels.heartbeat import band, bridged, moving_mean

# The thresholds down to `MOST_LEVELS` were chosen by hand, on synthetic counters, markers and heart rates.
FEWEST_SAMPLES = 100
SPARSE_SHARE = 0.05  # of the rows; a heart rate beside an ECG has a value in about one of a hundred
COUNTING_SHARE = 0.7  # of the steps; a counter of two bits rises by one in three of four
STILL_SHARE = 0.98  # of the samples
LEVEL_WIDTH = 0.03  # of the range

SAME_STEP = 0.01  # a counter's steps differ by less than this share
MOST_LEVELS, JUDGED_SAMPLES = 3, 2000  # a marker takes at most so many values, in about so many samples
ELECTROGRAM_LOWEST_HZ = 250.0
ELECTROGRAM_HZ, SKIN_HZ = (30.0, 250.0), (3.0, 20.0)
# In the Intracardiac AF Database, leads on the skin have at most 0.06 of their power in the upper band, and nine
# bipoles in ten over 0.4.
ELECTROGRAM_SHARE = 0.4
LEVELLING_S = 0.3  # longer than an activation, and shorter than a burst of muscle
ACTIVATION_KURTOSIS = (5.0, 50.0)  # noise has 3, and a lone sample far more
# Chosen by hand, on real and added spikes in ECG leads, and on the bipoles of the Intracardiac AF Database.
SHARE_BETWEEN_SPIKES = 0.2  # of the power is in the upper band still, once a bipole's steepest deflections are cut out
SPIKES_PER_S = (0.5, 4.0)  # from one chamber that is paced slowly to two that are paced fast
SPIKE_STEP_SHARE = 0.15  # of a spike's steepest step
WIDEST_SPIKE_S = 0.014  # after an amplifier's filters
SPIKE_MARGIN_S = 0.012  # on either side, for what those filters leave
GLITCH_SHARE = 0.001  # of the samples may lie far out of range without setting it


def computed(samples: np.ndarray, n_rows: int) -> str:
    """Return the reason why these samples cannot come from an amplifier, or an empty string.

    `n_rows` samples have a value in any channel.
    """
    known = samples[np.isfinite(samples)]
    if n_rows < FEWEST_SAMPLES:
        return ""
    if 0 < len(known) < SPARSE_SHARE * n_rows:
        return "It has a value in few rows only."
    if len(known) < FEWEST_SAMPLES or np.ptp(known) == 0:
        return ""
    steps = np.diff(known)
    if (step := np.median(steps)) and np.mean(np.abs(steps / step - 1) < SAME_STEP) > COUNTING_SHARE:
        return "It counts."
    low, high = np.quantile(known, (GLITCH_SHARE, 1 - GLITCH_SHARE), method="nearest")
    if np.mean(np.minimum(known - low, high - known) < LEVEL_WIDTH * (high - low)) > 1 - GLITCH_SHARE:
        return "It switches between two levels, as a marker does."
    if np.mean(steps == 0) > STILL_SHARE or len(np.unique(known[:: 1 + len(known) // JUDGED_SAMPLES])) <= MOST_LEVELS:
        return "It moves in steps, as a marker or a computed value does."
    return ""


def is_electrogram(samples: np.ndarray, fs_hz: float) -> bool:
    """Tell whether a channel is brief, steep deflections on a still line, as from a bipolar catheter.

    A pacemaker's spikes are as steep, but between them a lead on the skin has its slow waves.
    """
    if fs_hz < ELECTROGRAM_LOWEST_HZ or len(samples) < fs_hz:
        return False
    filled = bridged(samples[None])
    steep, slow = _band_powers(filled, fs_hz)
    if not steep.sum() > ELECTROGRAM_SHARE * (steep.sum() + slow.sum()):
        return False
    levelled = steep / (moving_mean(steep, round(LEVELLING_S * fs_hz)) + 1e-6 * steep.mean())
    if not ACTIVATION_KURTOSIS[0] < np.mean(levelled**2) / levelled.mean() ** 2 < ACTIVATION_KURTOSIS[1]:
        return False
    spikes = _spikes(filled, fs_hz)
    steep, slow = (power[~spikes].sum() for power in _band_powers(bridged(np.where(spikes, np.nan, filled)), fs_hz))
    return bool(steep > SHARE_BETWEEN_SPIKES * (steep + slow))


def _band_powers(signals: np.ndarray, fs_hz: float) -> list[np.ndarray]:
    return [band(signals, fs_hz, *edges_hz) ** 2 for edges_hz in (ELECTROGRAM_HZ, SKIN_HZ)]


def _spikes(signal: np.ndarray, fs_hz: float) -> np.ndarray:
    """Mark the samples around a (1, n) signal's steepest steps, if those are as brief and as few as a pacemaker's."""
    steps = np.abs(np.diff(signal, prepend=signal[:, :1]))
    is_steep = steps > SPIKE_STEP_SHARE * np.quantile(steps, 1 - SPIKES_PER_S[0] / fs_hz)
    near = moving_mean(is_steep.astype(float), round(2 * SPIKE_MARGIN_S * fs_hz)) > 1e-9
    widths_s = np.diff(np.flatnonzero(np.diff(near[0], prepend=False, append=False)))[::2] / fs_hz
    are_few = 0 < len(widths_s) <= SPIKES_PER_S[1] * signal.shape[1] / fs_hz
    return near if are_few and np.quantile(widths_s, 0.75) <= WIDEST_SPIKE_S + 2 * SPIKE_MARGIN_S else near & False
