"""The atrial rate within episodes: which windows to measure, and what they say together.

A window costs as much as it does on any other page, so only a sample is measured: the clearest window in each cell
of a grid. Cells double in length, so a finer grid keeps the windows of a coarser one and finds them in the cache.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from afdash.analysis.cache import Cache
from afdash.analysis.df.analyse import estimate
from afdash.analysis.df.summary import Trust, trust
from afdash.analysis.episodes.course import STATES, Course
from afdash.analysis.episodes.runs import Episode
from afdash.analysis.prepare import prepare
from afdash.analysis.settings import Settings
from afdash.errors import InputError
from afdash.recording import Recording

WINDOW_S = 10
_SHORTEST_WINDOW_S = 4.0  # the shortest window that the dashboard offers
_USUAL_WINDOWS = 60  # for a recording; one with more episodes than this gets a window for each
_LEAST_CELL_S = 40
_WINDOWS_FOR_A_SHORT_EPISODE = 3
_MARGIN_S = 5  # a detected onset or end may be off by about this much


class Window(NamedTuple):
    start_s: float
    duration_s: float


@dataclass(frozen=True)
class RateWindow:
    """What `auto` gives for one window, as the other pages show it. Where it abstains, `df_hz` is NaN."""

    start_s: float
    duration_s: float
    df_hz: float
    quality: float
    trust: Trust

    @property
    def middle_s(self) -> float:
        return self.start_s + self.duration_s / 2


@dataclass(frozen=True, eq=False)
class Sampler:
    """Chooses windows by the detector's `clarity`, without measuring any."""

    course: Course
    clarity: np.ndarray

    def sample(self, runs: Sequence[Episode]) -> list[Window]:
        """Choose a bounded number of windows, spread over the runs by their length, with some in each run."""
        cell_s = max(_cell_s(sum(run.duration_s for run in runs) / _USUAL_WINDOWS), _LEAST_CELL_S)
        least = min(max(_USUAL_WINDOWS // max(len(runs), 1), 1), _WINDOWS_FOR_A_SHORT_EPISODE)
        windows: list[Window] = []
        for run in runs:
            if run.duration_s >= least * cell_s:
                windows += self._ranked(run, cell_s)
            else:
                windows += self._ranked(run, _cell_s(run.duration_s / least / 2))[:least]
        return sorted(windows)

    def closer(self, runs: Sequence[Episode], from_s: float, to_s: float, most: int) -> list[Window]:
        """Choose up to `most` windows that cover the runs between two times."""
        cell_s, inside = _cell_s((to_s - from_s) / most), [r for r in runs if r.start_s < to_s and r.end_s > from_s]
        found = sorted(w for run in inside for w in self._ranked(run, cell_s) if from_s - WINDOW_S < w.start_s < to_s)
        return found[:: math.ceil(len(found) / most)] if found else []

    def clearest(self, runs: Sequence[Episode], count: int) -> list[Window]:
        """Return the most promising windows of `sample`, best first."""
        middles = {
            window: min(int(window.start_s + window.duration_s / 2), len(self.clarity) - 1)
            for window in self.sample(runs)
        }
        return sorted(middles, key=lambda window: -np.nan_to_num(self.clarity[middles[window]]))[:count]

    def _ranked(self, run: Episode, cell_s: int) -> list[Window]:
        """Return the clearest window that starts in each cell, best first.

        A run too short to hold one is its own window.
        """
        first, last = math.ceil(run.start_s), min(math.floor(run.end_s), len(self.clarity))
        if last - first < WINDOW_S:
            total_s = float(self.course.edges_s[-1])
            length_s = min(max(min(run.duration_s, WINDOW_S), _SHORTEST_WINDOW_S), total_s)
            start_s = min(max((run.start_s + run.end_s - length_s) / 2, 0), total_s - length_s)
            return [Window(round(start_s, 3), round(length_s, 3))]
        starts = np.arange(first, last - WINDOW_S + 1)
        other_rhythm = self.course.at(np.arange(first, last) + 0.5) != STATES[run.kind]
        n_other_rhythm = np.convolve(other_rhythm, np.ones(WINDOW_S), "valid")
        near_edge = (starts < first + _MARGIN_S) | (starts > starts[-1] - _MARGIN_S)
        order = np.lexsort((-np.nan_to_num(self.clarity[starts + WINDOW_S // 2]), near_edge, n_other_rhythm))
        best = order[np.sort(np.unique(starts[order] // cell_s, return_index=True)[1])]
        best = best[n_other_rhythm[best] == n_other_rhythm[best[0]]]
        return [Window(float(start), float(WINDOW_S)) for start in starts[best]]


def _cell_s(least_s: float) -> int:
    return WINDOW_S * 2 ** math.ceil(math.log2(max(least_s / WINDOW_S, 1)))


def measure(recording: Recording, settings: Settings, window: Window, cache: Cache) -> RateWindow:
    part = replace(settings, start_s=window.start_s, duration_s=window.duration_s, window_s=None)
    try:
        found = estimate(prepare(recording, part, cache).unlocated, "auto", part, cache)
    except InputError:  # the window is too short, for instance
        return RateWindow(*window, math.nan, 0.0, "none")
    return RateWindow(*window, found.df_hz, found.quality, trust(found))


def within(run: Episode, rates: Sequence[RateWindow]) -> list[RateWindow]:
    return [rate for rate in rates if run.start_s <= rate.middle_s <= run.end_s]


def with_rate(run: Episode, rates: Sequence[RateWindow]) -> Episode:
    """Return the run with the median of its windows, leaving out those of low trust if there are others.

    The median is weighted by quality and is one of the measured rates, never a value between two that disagree.
    """
    measured = [rate for rate in within(run, rates) if not math.isnan(rate.df_hz)]
    usable = sorted([rate for rate in measured if rate.trust != "low"] or measured, key=lambda rate: rate.df_hz)
    if not usable:
        return run
    weights = np.cumsum([rate.quality for rate in usable])
    typical = sorted(measured, key=lambda rate: rate.quality)[(len(measured) - 1) // 2]
    return replace(run, df_hz=usable[np.searchsorted(weights, weights[-1] / 2)].df_hz, df_trust=typical.trust)
