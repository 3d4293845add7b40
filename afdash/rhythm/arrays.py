"""Statistics along the last axis of arrays in which NaN pads the rows, and reading signals between their samples.

NumPy's own `nanquantile` loops over rows in Python, which would take most of the time of a day's scan.
"""

import numpy as np
from numpy.typing import ArrayLike

TINY = 1e-20  # keeps 0 / 0 at 0, in single precision too
_LAST_POSITION = 1.001  # taken from the length, this keeps a position just before the last sample


def count(values: np.ndarray) -> np.ndarray:
    return np.isfinite(values).sum(axis=-1)


def mean(values: np.ndarray) -> np.ndarray:
    known = count(values)
    return np.nansum(values, axis=-1) / np.where(known > 0, known, np.nan)


def quantile(values: np.ndarray, share: float) -> np.ndarray:
    """Return a quantile of each row, or NaN for a row without values."""
    if values.shape[-1] == 0:
        return np.full(values.shape[:-1], np.nan)
    ordered = np.sort(values, axis=-1).reshape(-1, values.shape[-1])
    rows, last = np.arange(len(ordered)), np.maximum(count(ordered) - 1, 0)
    below = (share * last).astype(int)
    low, high = ordered[rows, below], ordered[rows, np.minimum(below + 1, last)]
    return (low + (share * last - below) * (high - low)).reshape(values.shape[:-1])


def median(values: np.ndarray) -> np.ndarray:
    return quantile(values, 0.5)


def where(chosen: ArrayLike, values: ArrayLike) -> np.ndarray:
    return np.where(chosen, values, np.nan)


def pairs(table: np.ndarray) -> np.ndarray:
    """Return the entries above the diagonal of (..., n, n) tables."""
    index = np.arange(table.shape[-1])
    return table[..., index[:, None] < index]


def between(signals: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """Interpolate (n_leads, n_samples) signals linearly at fractional samples, giving (n_leads, *positions.shape)."""
    positions = np.clip(positions, 0, signals.shape[1] - _LAST_POSITION)
    below = positions.astype(np.intp)
    low = signals.take(below, axis=1)
    return low + (positions - below).astype(np.float32) * (signals.take(below + 1, axis=1) - low)


def within(signals: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """Interpolate (n_leads, n_windows, length) signals at (n_windows, ...) positions inside each window."""
    n_leads, n_windows, length = signals.shape
    offsets = (length * np.arange(n_windows)).reshape(-1, *[1] * (positions.ndim - 1))
    return between(signals.reshape(n_leads, -1), offsets + np.clip(positions, 0, length - _LAST_POSITION))
