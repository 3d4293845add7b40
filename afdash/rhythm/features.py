"""The evidence that the rhythm model reads in each window. No feature depends on the unit, the polarity or the lead."""

import math

import numpy as np

from afdash.metadata.leads import some_leads
from afdash.rhythm.beats import beat_features
from afdash.rhythm.waves import wave_features
from afdash.rhythm.windows import Windows

WINDOW_S = 10.0
SHORTEST_S = 2.0  # the least that the model has learned on
SLACK = 0.05  # of a window: a remainder this short gets no window of its own
Features = dict[str, np.ndarray]  # one value per window; NaN where the window cannot tell


def window_features(
    signals: np.ndarray, fs_hz: float, beats_s: np.ndarray, starts_s: np.ndarray, length_s: float
) -> Features:
    """Compute the features of windows of one length, in filtered (n_leads, n_samples) signals with their beats."""
    windows = Windows.cut(some_leads(signals), fs_hz, beats_s, starts_s, length_s)
    return {
        "length": np.full(len(starts_s), np.log(length_s)),
        "leads": np.log(np.maximum(windows.live.sum(axis=0), 1)),
        **beat_features(windows),
        **wave_features(windows),
    }


def tile(start_s: float, stop_s: float) -> tuple[np.ndarray, float]:
    """Return the starts and the length of windows that cover a stretch evenly. None is longer than `WINDOW_S`."""
    length_s = min(WINDOW_S, stop_s - start_s)
    return np.linspace(start_s, stop_s - length_s, math.ceil((stop_s - start_s) / WINDOW_S - SLACK)), length_s
