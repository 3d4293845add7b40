"""DF as the frequency whose adaptive tone fits best (`Four_lms` of Cabasson et al.).

Choices that the paper leaves open, besides those of `tone_fit`:
- The update is Widrow and Stearns's, w <- w + 2 mu e u, and the error is taken before it.
- mu keeps the meaning it has for the paper's unit-energy regressors of 15,000 samples at 256 Hz: at any length and
  rate, the weights follow the signal with a time constant of 29.3 s / mu.
- The weights start from the steady fit of `four`.
"""

from dataclasses import dataclass

import numpy as np

from afdash.frequency.published.tone_fit import ToneParams, least_squares, tone_estimator
from afdash.params import param

_PAPER_DURATION_S = 15_000 / 256


@dataclass(frozen=True)
class LmsParams(ToneParams):
    mu: float = param(
        50.0,
        "Adaptation μ",
        "Higher follows phase breaks faster but blurs the frequency. The time constant is 29.3 s / μ.",
        low=1,
        high=300,
        step=1,
    )


def step_size(mu: float, fs_hz: float) -> float:
    """Return the LMS step 2 mu, converted for regressors of unit amplitude."""
    return 4 * mu / (_PAPER_DURATION_S * fs_hz)


def errors(signals: np.ndarray, fs_hz: float, freqs_hz: np.ndarray, params: LmsParams) -> np.ndarray:
    from afdash.frequency.published.lms_kernel import tracking_errors

    radians = 2 * np.pi * freqs_hz / fs_hz
    a, b, _ = least_squares(signals, radians)
    return tracking_errors(signals, radians, a, b, step_size(params.mu, fs_hz))


ESTIMATOR = tone_estimator(
    "four-lms",
    "Adaptive fit",
    "The tone that fits best when its size and phase may drift, which forgives breaks in the rhythm.",
    LmsParams,
    errors,
)
