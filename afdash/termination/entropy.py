"""Sample entropy (Richman and Moorman, 2000), counted exactly.

Two runs are alike if no pair of their samples differs by more than the tolerance. Runs of both lengths start at the
same `n - m` positions, and no run is compared with itself. The tolerance is a multiple of the population SD.

Sorting makes the values within the tolerance of any sample a range of ranks. So only runs that are alike in their
first sample are compared at all, and the comparisons are of small integers, which the processor compares
many at a time.
"""

import math

import numpy as np

from afdash.errors import InputError


def sample_entropy(series: np.ndarray, m: int = 2, r: float = 0.25) -> float:
    """Return minus the log of the probability that two runs that are alike for `m` samples stay alike for one more.

    The result is NaN if no pair does.
    """
    series = np.asarray(series, dtype=float)
    if series.ndim != 1 or not np.isfinite(series).all():
        raise InputError("Sample entropy needs a one-dimensional series of finite values.")
    if m < 1 or not r >= 0:
        raise InputError(f"Sample entropy needs m of 1 or more and r of 0 or more, not m = {m} and r = {r}.")
    if len(series) < m + 2:
        return math.nan
    shorter, longer = count_matches(series, m, r * series.std())
    return math.log(shorter / longer) if longer else math.nan


def count_matches(series: np.ndarray, m: int, tolerance: float) -> tuple[int, int]:
    """Count the pairs of runs that are alike for `m` samples, and those that are alike for `m + 1`."""
    from afdash.termination import entropy_kernel

    order = np.argsort(series, kind="stable")
    rank = np.empty_like(order)
    rank[order] = np.arange(len(series))
    first, last = entropy_kernel.reach(series[order], float(tolerance))
    ranks = rank[order[order < len(series) - m] + np.arange(m + 1)[:, None]]
    stops = np.searchsorted(ranks[0], last[ranks[0]], side="right")
    word = np.uint16 if len(series) < 2**16 else np.uint32
    return entropy_kernel.count_matches(
        ranks.astype(word), first.astype(word)[ranks], (last - first).astype(word)[ranks], stops
    )
