"""DF as the frequency whose steady tone fits best (`Four` of Cabasson et al., equations 3 and 4).

The choices that the paper leaves open are those of `tone_fit`.
"""

import numpy as np

from afdash.frequency.published.tone_fit import ToneParams, least_squares, tone_estimator


def errors(signals: np.ndarray, fs_hz: float, freqs_hz: np.ndarray, params: ToneParams) -> np.ndarray:
    explained = least_squares(signals, 2 * np.pi * freqs_hz / fs_hz)[2]
    return np.sqrt(np.maximum(1 - explained / signals.shape[1], 0))


ESTIMATOR = tone_estimator(
    "four", "Fourier fit", "The steady tone that fits the whole signal best.", ToneParams, errors
)
