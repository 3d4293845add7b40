"""Symmetric FIR filters along the last axis as products with a banded matrix: several times as fast as SciPy's."""

import functools
import math
from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

Beyond = Literal["constant", "edge", "symmetric"]  # how `numpy.pad` continues the signals
_BLOCK = 16  # outputs per product: more would multiply more zeros


def decimate(signals: np.ndarray, factor: int, reach: int) -> np.ndarray:
    """`scipy.signal.resample_poly(signals, 1, factor, padtype="edge")`, whose own filter has a `reach` of 10.

    The filter reaches that many of the new samples to either side.
    """
    return _filtered(signals, _lowpass(factor, reach), "edge", factor)


def gaussian(signals: np.ndarray, sigma: float, truncate: float, beyond: Beyond) -> np.ndarray:
    """`scipy.ndimage.gaussian_filter1d`, with `sigma` in samples."""
    radius = int(truncate * sigma + 0.5)
    taps = np.exp(-0.5 * (np.arange(-radius, radius + 1) / sigma) ** 2)
    return _filtered(signals, taps / taps.sum(), beyond)


@functools.lru_cache(maxsize=16)
def _lowpass(factor: int, reach: int) -> np.ndarray:
    from scipy.signal import firwin

    return firwin(2 * reach * factor + 1, 1 / factor, window=("kaiser", 5.0))


def _filtered(signals: np.ndarray, taps: np.ndarray, beyond: Beyond, step: int = 1) -> np.ndarray:
    """At every `step`th sample from the first. `taps` has an odd length."""
    rows = signals.reshape(-1, signals.shape[-1]).astype(np.result_type(signals, np.float32), copy=False)
    count, half = math.ceil(rows.shape[1] / step), len(taps) // 2
    n_blocks = math.ceil(count / _BLOCK)
    band = np.zeros(((_BLOCK - 1) * step + len(taps), _BLOCK), rows.dtype)
    for column in range(_BLOCK):
        band[column * step : column * step + len(taps), column] = taps
    padded = np.pad(rows, ((0, 0), (half, half + n_blocks * _BLOCK * step - rows.shape[1])), beyond)
    windows = sliding_window_view(padded, len(band), axis=1)[:, :: _BLOCK * step]
    filtered = np.empty((len(rows), n_blocks, _BLOCK), rows.dtype)
    np.matmul(windows.swapaxes(0, 1), band, out=filtered.swapaxes(0, 1))  # in this order no window is copied
    return filtered.reshape(len(rows), n_blocks * _BLOCK)[:, :count].reshape(*signals.shape[:-1], count)
