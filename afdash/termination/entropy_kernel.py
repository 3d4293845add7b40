"""The compiled loops of sample entropy. Import this module only when it is needed: Numba is slow to load."""

import numpy as np

from afdash.compute.compiled import kernel


@kernel()
def reach(ascending: np.ndarray, tolerance: float) -> tuple[np.ndarray, np.ndarray]:
    """For each sorted value, find the first and the last position whose value lies within `tolerance` of it."""
    n = len(ascending)
    first, last = np.empty(n, np.int64), np.empty(n, np.int64)
    low = high = 0
    for i in range(n):
        while ascending[i] - ascending[low] > tolerance:
            low += 1
        while high + 1 < n and ascending[high + 1] - ascending[i] <= tolerance:
            high += 1
        first[i], last[i] = low, high
    return first, last


@kernel()
def count_matches(ranks: np.ndarray, first: np.ndarray, width: np.ndarray, stops: np.ndarray) -> tuple[int, int]:
    """Count the pairs of runs that are alike in all but their last sample, and those alike in all.

    The arrays are (m + 1, n_runs), unsigned, with the runs sorted by their first sample, in which run `i` is like
    those from `i + 1` up to `stops[i]`. A rank is like sample `k` of run `i` if `rank - first[k, i]`, wrapping
    around below zero, is at most `width[k, i]`. All arithmetic stays in the ranks' type, which lets it vectorise.
    """
    word = ranks.dtype.type
    m = len(ranks) - 1
    alike = np.ones(ranks.shape[1], ranks.dtype)
    shorter = longer = 0
    for i in range(ranks.shape[1]):
        if m > 2:
            alike[: stops[i] - i - 1] = 1
        for k in range(1, m - 1):
            others, low, span = ranks[k, i + 1 : stops[i]], first[k, i], width[k, i]
            for j in range(len(others)):
                alike[j] &= word(others[j] - low) <= span
        ends, low, span = ranks[m - 1, i + 1 : stops[i]], first[m - 1, i], width[m - 1, i]
        nexts, next_low, next_span = ranks[m, i + 1 : stops[i]], first[m, i], width[m, i]
        matches = continued = word(0)
        for j in range(len(ends)):
            match = word(alike[j] & word(word(ends[j] - low) <= span))
            matches = word(matches + match)
            continued = word(continued + (match & word(word(nexts[j] - next_low) <= next_span)))
        shorter += np.int64(matches)  # type: ignore[assignment]
        longer += np.int64(continued)  # type: ignore[assignment]
    return shorter, longer


def warm_up() -> None:
    """Compile the loops, or load them from disk, as a minute of signal needs them."""
    ranks = np.zeros((3, 1), np.uint16)
    reach(np.zeros(1), 0.0)
    count_matches(ranks, ranks, ranks, np.ones(1, np.int64))
