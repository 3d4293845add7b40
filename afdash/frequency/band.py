"""The band in which a DF is sought, and what a signal must offer for that."""

import math
from dataclasses import dataclass

import numpy as np

from afdash.errors import InputError
from afdash.params import Params, param
from afdash.signals import AtrialSignals

LOW_HZ, HIGH_HZ = 3.0, 12.0
MIN_DURATION_S = 2.0
_SAMPLES_PER_CYCLE = 2.5  # at the highest frequency a method looks at


@dataclass(frozen=True)
class BandParams(Params):
    """What every published estimator shares."""

    low_hz: float = param(
        LOW_HZ, "Lowest DF", "Slower activity is not taken for the atrial rate.", unit="Hz", low=1, high=10, step=0.1
    )
    high_hz: float = param(
        HIGH_HZ, "Highest DF", "Faster activity is not taken for the atrial rate.", unit="Hz", low=4, high=20, step=0.1
    )

    def check(self) -> None:
        if self.high_hz - self.low_hz < 1:
            raise InputError(f"The band must be at least 1 Hz wide, not from {self.low_hz:g} to {self.high_hz:g} Hz.")


def frequency_grid(low_hz: float, high_hz: float, step_hz: float) -> np.ndarray:
    """Return the multiples of `step_hz` from `low_hz` to `high_hz`, as a zero-padded FFT would give them."""
    return np.round(
        np.arange(math.ceil(low_hz / step_hz - 1e-9), math.floor(high_hz / step_hz + 1e-9) + 1) * step_hz, 9
    )


def require(method: str, atrial: AtrialSignals, top_hz: float, duration_s: float = MIN_DURATION_S) -> None:
    """Refuse a signal that is too short, or sampled too slowly to hold `top_hz`."""
    needed_hz = _SAMPLES_PER_CYCLE * max(top_hz, HIGH_HZ)
    if atrial.fs_hz < needed_hz:
        raise InputError(f"{method} needs a sampling rate of at least {needed_hz:g} Hz, not {atrial.fs_hz:g} Hz.")
    needed_s = max(duration_s, MIN_DURATION_S)
    if atrial.signals_mv.shape[1] < round(needed_s * atrial.fs_hz):
        raise InputError(f"{method} needs at least {needed_s:g} s of signal, not {atrial.duration_s:.3g} s.")


def peak_hz(freqs_hz: np.ndarray, heights: np.ndarray, margin_hz: float = 0.0) -> np.ndarray:
    """Return the frequency at which each row is highest.

    It is NaN if that is at an end of `freqs_hz`, or within `margin_hz` of one.
    """
    best = freqs_hz[heights.argmax(axis=-1)]
    return np.where((best > freqs_hz[0] + margin_hz) & (best < freqs_hz[-1] - margin_hz), best, np.nan)


def inside(df_hz: np.ndarray, band: BandParams) -> np.ndarray:
    """Return `df_hz`, with NaN for values outside the band."""
    return np.where((df_hz > band.low_hz) & (df_hz < band.high_hz), df_hz, np.nan)
