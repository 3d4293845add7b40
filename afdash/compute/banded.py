"""Lowering the sampling rate of many leads, as products with a banded matrix.

This is three times as fast as SciPy. That saves 9% of the time for a new window of 128 leads at 2 kHz, the usual rate
of a mapping amplifier, and 2 to 4% at 500 Hz. `python -m benchmarks compute` measures it.
"""

import functools
import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

_BLOCK = 16  # outputs per product: more would multiply more zeros
_KAISER_BETA = 5.0  # as in `scipy.signal.resample_poly`


def decimate(signals: np.ndarray, factor: int, reach: int) -> np.ndarray:
    """Low-pass filter along the last axis, and keep every `factor`th sample from the first.

    The filter spans `reach` of the new samples to either side. With a `reach` of 10, the result is that of
    `scipy.signal.resample_poly(signals, 1, factor, padtype="edge")`.
    """
    taps = antialiasing_taps(factor, reach)
    rows = signals.reshape(-1, signals.shape[-1]).astype(np.result_type(signals, np.float32), copy=False)
    count, half = math.ceil(rows.shape[1] / factor), len(taps) // 2
    n_blocks = math.ceil(count / _BLOCK)
    band = np.zeros(((_BLOCK - 1) * factor + len(taps), _BLOCK), rows.dtype)
    for column in range(_BLOCK):
        band[column * factor : column * factor + len(taps), column] = taps
    padded = np.pad(rows, ((0, 0), (half, half + n_blocks * _BLOCK * factor - rows.shape[1])), "edge")
    windows = sliding_window_view(padded, len(band), axis=1)[:, :: _BLOCK * factor]
    filtered = np.empty((len(rows), n_blocks, _BLOCK), rows.dtype)
    np.matmul(windows.swapaxes(0, 1), band, out=filtered.swapaxes(0, 1))  # in this order no window is copied
    return filtered.reshape(len(rows), n_blocks * _BLOCK)[:, :count].reshape(*signals.shape[:-1], count)


@functools.lru_cache(maxsize=16)
def antialiasing_taps(factor: int, reach: int) -> np.ndarray:
    from scipy.signal import firwin

    return firwin(2 * reach * factor + 1, 1 / factor, window=("kaiser", _KAISER_BETA))
