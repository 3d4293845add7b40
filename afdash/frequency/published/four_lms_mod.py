"""DF from an adaptive tone of constant magnitude (`Four_lms_mod` of Cabasson et al., equation 5).

Choices that the paper leaves open, besides those of `four_lms`:
- The magnitude is searched separately at each frequency. The paper suggests a simplex search from the magnitude of the
  steady fit. Here that magnitude competes with a golden-section search of every magnitude the signal's power allows,
  finished by a parabola, which takes the same few passes at all frequencies and so runs on them together.
- The weights start at the phase of the steady fit, with the imposed magnitude.
"""

import math
from collections.abc import Callable

import numpy as np

from afdash.frequency.published.four_lms import LmsParams, step_size
from afdash.frequency.published.tone_fit import least_squares, tone_estimator
from afdash.support.progress import checkpoint

_LARGEST_MAGNITUDE = 1.6  # a pure tone of unit power has sqrt(2)
_GOLDEN = (3 - math.sqrt(5)) / 2
_SECTIONS = 7  # steps of the golden-section search


def _minimum(error_of: Callable[[np.ndarray], np.ndarray], shape: tuple[int, ...]) -> np.ndarray:
    """Return the least squared error over magnitudes, for each element independently."""
    # Three magnitudes in order, of which the middle is the best so far. No tone at all leaves the whole signal.
    x = np.multiply.outer([0, _GOLDEN * _LARGEST_MAGNITUDE, _LARGEST_MAGNITUDE], np.ones(shape))
    y = np.stack([np.ones(shape), error_of(x[1]), error_of(x[2])])
    for _ in range(_SECTIONS):
        checkpoint()
        wider = np.where(x[2] - x[1] > x[1] - x[0], x[2], x[0])
        trial = x[1] + _GOLDEN * (wider - x[1])
        error = error_of(trial)
        above, better = trial > x[1], error < y[1]
        for known, new in ((x, trial), (y, error)):
            best, other = np.where(better, new, known[1]), np.where(better, known[1], new)
            known[:] = np.where(above == better, [other, best, known[2]], [known[0], best, other])
    left, right = (x[1] - x[0]) * (y[2] - y[1]), (x[2] - x[1]) * (y[0] - y[1])
    shift = ((x[2] - x[1]) * right - (x[1] - x[0]) * left) / np.maximum(2 * (left + right), 1e-12)
    return np.minimum(y.min(axis=0), error_of(np.clip(x[1] + shift, x[0], x[2])))


def errors(signals: np.ndarray, fs_hz: float, freqs_hz: np.ndarray, params: LmsParams) -> np.ndarray:
    from afdash.frequency.published.lms_kernel import tracking_errors

    radians = 2 * np.pi * freqs_hz / fs_hz
    a, b, _ = least_squares(signals, radians)
    phase, step = np.arctan2(b, a), step_size(params.mu, fs_hz)
    cos, sin = np.cos(phase), np.sin(phase)

    def squared_error(magnitude: np.ndarray) -> np.ndarray:
        return tracking_errors(signals, radians, magnitude * cos, magnitude * sin, step, hold_magnitude=True) ** 2

    return np.sqrt(np.minimum(squared_error(np.hypot(a, b)), _minimum(squared_error, a.shape)))


ESTIMATOR = tone_estimator(
    "four-lms-mod",
    "Adaptive fit, fixed size",
    "The tone that fits best when only its phase may drift, which forgives breaks in the rhythm.",
    LmsParams,
    errors,
    slow=True,
)
