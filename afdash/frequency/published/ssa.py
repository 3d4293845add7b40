"""Singular spectrum analysis: keep the strongest oscillation of each lead, as Cabasson et al. do first.

The paper gives neither the window nor the components kept. The window is one typical atrial cycle, and the leading
pair is kept. The mean is removed first, and the series is rebuilt by averaging the anti-diagonals.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from afdash.errors import InputError
from afdash.frequency.band import BandParams
from afdash.frequency.blocks import by_blocks, centred
from afdash.params import param

_MAX_WINDOW_SAMPLES = 1024


@dataclass(frozen=True)
class SsaParams(BandParams):
    ssa_window_s: float = param(
        0.167,
        "SSA window",
        "About one atrial cycle. A longer window is more selective, but smears phase breaks.",
        unit="s",
        low=0.08,
        high=1,
        step=0.001,
    )
    ssa_components: int = param(
        2, "SSA components", "How many to keep; two make one oscillation.", low=1, high=12, step=1
    )


def ssa(signals: np.ndarray, fs_hz: float, params: SsaParams) -> np.ndarray:
    """Rebuild each lead from its leading components. The trajectory matrix is never formed."""
    from scipy import fft

    n_samples, window = signals.shape[1], round(params.ssa_window_s * fs_hz)
    if not params.ssa_components <= window <= _MAX_WINDOW_SAMPLES:
        raise InputError(
            f"The SSA window must hold from {params.ssa_components} to {_MAX_WINDOW_SAMPLES} samples; "
            f"{params.ssa_window_s:g} s at {fs_hz:g} Hz is {window}."
        )
    series = centred(signals)
    size = fft.next_fast_len(n_samples + window, real=True)
    spectrum = fft.rfft(series, size)
    covariance = _lag_covariance(series, fft.irfft(spectrum.real**2 + spectrum.imag**2, size)[:, :window])
    leading = np.linalg.eigh(covariance)[1][:, :, -params.ssa_components :]
    rebuilt = np.zeros_like(spectrum)
    for pattern in leading.transpose(2, 0, 1):
        response = fft.rfft(pattern, size)
        component = fft.irfft(spectrum * response.conj(), size)[:, : n_samples - window + 1]
        rebuilt += fft.rfft(component, size) * response
    count = np.arange(1, n_samples + 1)
    return fft.irfft(rebuilt, size)[:, :n_samples] / np.minimum(np.minimum(count, count[::-1]), window)


def _lag_covariance(series: np.ndarray, autocorrelation: np.ndarray) -> np.ndarray:
    """Return the trajectory matrix times its transpose: the autocorrelation, less the windows that overhang an end."""
    window = autocorrelation.shape[1]
    lags = np.arange(window)
    zeros = np.zeros((len(series), window - 1))
    ends = np.hstack([zeros, series[:, : window - 1]]), np.hstack([series[:, 1 - window :], zeros])
    overhang = np.concatenate([sliding_window_view(end, window, axis=1) for end in ends], axis=1)
    return autocorrelation[:, np.abs(lags[:, None] - lags)] - overhang.transpose(0, 2, 1) @ overhang


def after_ssa(
    function: Callable[[np.ndarray], np.ndarray], signals: np.ndarray, fs_hz: float, params: SsaParams
) -> np.ndarray:
    """Compute `function(ssa(signals))`, a few leads at a time."""
    matrix_values = round(params.ssa_window_s * fs_hz) ** 2
    return by_blocks(lambda leads: function(ssa(leads, fs_hz, params)), signals, matrix_values)
