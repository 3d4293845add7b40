"""Work through many or long leads a few at a time, so that memory stays bounded and caches stay warm."""

from collections.abc import Callable, Iterator

import numpy as np

from afdash.support.progress import checkpoint

_BLOCK_VALUES = 2**18


def blocks(count: int, values_each: int) -> Iterator[slice]:
    """Give slices that cover `count` items, each holding about as many values as fit the processor's cache."""
    size = max(1, _BLOCK_VALUES // max(1, values_each))
    for start in range(0, count, size):
        checkpoint()
        yield slice(start, min(start + size, count))


def by_blocks(function: Callable[[np.ndarray], np.ndarray], signals: np.ndarray, values_each: int = 0) -> np.ndarray:
    """Compute `function(signals)` a few leads at a time.

    The function must treat leads independently, and needs memory for `values_each` numbers per lead.
    """
    parts = blocks(len(signals), max(values_each, signals.shape[1]))
    return np.concatenate([function(signals[rows]) for rows in parts])


def centred(signals: np.ndarray) -> np.ndarray:
    """Return a float64 copy with each lead's mean removed."""
    return signals - signals.mean(axis=-1, keepdims=True, dtype=np.float64)
