"""Figures with 95% intervals that resample patients, since the windows of one patient are not independent."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

RESAMPLES = 2000
_TAIL = 0.025
_FEWEST_PATIENTS = 3  # for percentiles, which never reach beyond the patients that there are


@dataclass(frozen=True)
class Figure:
    value: float
    low: float
    high: float
    patients: int
    digits: int = 2
    percent: bool = False

    def __str__(self) -> str:
        value, low, high = (self._text(number) for number in (self.value, self.low, self.high))
        if np.isnan(self.value):
            return "-"
        if np.isnan(self.low):
            return f"{value} (too few for an interval)"
        return f"{value}{'%' * self.percent} ({low}{' to ' if '-' in low else '–'}{high})"

    def _text(self, number: float) -> str:
        return f"{round(number * (100 if self.percent else 1), self.digits) + 0.0:.{self.digits}f}"


def share(hits: ArrayLike, patients: ArrayLike, of: ArrayLike = 1, digits: int = 0) -> Figure:
    """The sum of `hits` over the sum of `of`, with one entry per case. Cases may be counts, such as seconds or beats.

    Resampling patients gives the variance, and so the number of independent cases that the data are worth. The
    interval is the exact binomial one for that number (Korn and Graubard, 1998), because percentiles are too narrow
    for few patients and near 100%. Where resampling shows no spread, each patient counts as one case.
    """
    hits = np.asarray(hits, dtype=float)
    of = np.broadcast_to(np.asarray(of, dtype=float), hits.shape)
    names, owner = np.unique(np.asarray(patients)[of > 0], return_inverse=True)
    if not len(names):
        return Figure(np.nan, np.nan, np.nan, 0)
    own_hits, own_total = np.bincount(owner, hits[of > 0]), np.bincount(owner, of[of > 0])
    value, count = own_hits.sum() / own_total.sum(), len(names)
    draws = _draws(count)
    variance = np.var(own_hits[draws].sum(axis=1) / own_total[draws].sum(axis=1))
    worth = float(count)
    if variance > 1e-15:
        worth = np.clip(value * (1 - value) / variance / _few_patients(count) ** 2, count, max(own_total.sum(), count))
    low = stats.beta.ppf(_TAIL, worth * value, worth * (1 - value) + 1) if value > 0 else 0.0
    high = stats.beta.ppf(1 - _TAIL, worth * value + 1, worth * (1 - value)) if value < 1 else 1.0
    return Figure(float(value), float(low), float(high), count, digits, percent=True)


def statistic(
    function: Callable[[np.ndarray], float], values: ArrayLike, patients: ArrayLike, digits: int = 2
) -> Figure:
    """`function` of the rows of `values`, such as `np.median`. Rows with a NaN are left out.

    The interval is from the percentiles over resampled patients, widened for few patients (Hesterberg, 2015).
    """
    values = np.asarray(values, dtype=float)
    known = ~np.isnan(values).any(axis=tuple(range(1, values.ndim)))
    values, patients = values[known], np.asarray(patients)[known]
    count = len(np.unique(patients))
    if count < _FEWEST_PATIENTS:
        return Figure(float(function(values)) if count else np.nan, np.nan, np.nan, count, digits)
    tail = stats.norm.cdf(stats.norm.ppf(_TAIL) * _few_patients(count))
    resampled = [function(values[rows]) for rows in _resampled_rows(patients)]
    low, high = np.quantile(resampled, [tail, 1 - tail], method="nearest")
    return Figure(float(function(values)), float(low), float(high), count, digits)


def best_constant(truth: ArrayLike, tolerance: float) -> float:
    """The one answer that is within `tolerance` of the most cases. It is chosen with the truth in view."""
    ordered = np.sort(np.asarray(truth, dtype=float))
    ends = np.searchsorted(ordered, ordered + 2 * tolerance - 1e-9, side="right")
    first = int(np.argmax(ends - np.arange(len(ordered))))
    return float(ordered[first] + ordered[ends[first] - 1]) / 2


def _few_patients(count: int) -> float:
    """How much wider than the resampled spread an interval must be, as Student's is than the normal one."""
    return float(np.sqrt(count / (count - 1)) * stats.t.ppf(_TAIL, count - 1) / stats.norm.ppf(_TAIL))


def _draws(count: int) -> np.ndarray:
    return np.random.default_rng(0).integers(count, size=(RESAMPLES, count))


def _resampled_rows(patients: np.ndarray) -> Iterator[np.ndarray]:
    names, owner = np.unique(patients, return_inverse=True)
    for draw in _draws(len(names)):
        yield np.repeat(np.arange(len(owner)), np.bincount(draw, minlength=len(names))[owner])
