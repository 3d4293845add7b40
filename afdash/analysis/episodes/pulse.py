"""The heart rate, from the intervals between beats that have only readable signal between them."""

import math
from dataclasses import dataclass

import numpy as np

from afdash.rhythm.timeline import State, Timeline


@dataclass(frozen=True, eq=False)
class Pulse:
    times_s: np.ndarray  # the beat that ends each interval
    intervals_s: np.ndarray

    @classmethod
    def of(cls, timeline: Timeline) -> "Pulse":
        beats_s, unreadable = np.asarray(timeline.beats_s, dtype=float), timeline.state == State.UNREADABLE
        before = np.r_[0, np.cumsum(unreadable)]  # how many unreadable seconds precede each second
        seconds = beats_s.astype(int)
        clear = before[(seconds[1:] + 1).clip(0, len(unreadable))] == before[seconds[:-1].clip(0, len(unreadable))]
        clear &= np.diff(beats_s) > 0
        return cls(beats_s[1:][clear], np.diff(beats_s)[clear])

    def between(self, start_s: float, end_s: float) -> "Pulse":
        """Return the intervals that lie wholly inside."""
        first, last = np.searchsorted(self.times_s, [start_s, end_s], "right")
        if first < last and self.times_s[first] - self.intervals_s[first] < start_s:
            first += 1
        return Pulse(self.times_s[first:last], self.intervals_s[first:last])

    @property
    def mean_bpm(self) -> float:
        return 60 / float(self.intervals_s.mean()) if len(self.intervals_s) else math.nan

    def binned(self, edges_s: np.ndarray, shares: tuple[float, float]) -> np.ndarray:
        """Return each bin's mean rate and two quantiles of its beat-to-beat rates, as (3, n_bins); NaN if empty."""
        bounds = np.searchsorted(self.times_s, edges_s)
        counts, filled = np.diff(bounds), np.diff(bounds) > 0
        intervals_s = self.intervals_s[bounds[0] : bounds[-1]]
        bins = np.repeat(np.arange(len(counts)), counts)
        rising_bpm = 60 / intervals_s[np.lexsort((-intervals_s, bins))]
        firsts, counts = (bounds[:-1] - bounds[0])[filled], counts[filled]
        rates_bpm = np.full((3, len(filled)), np.nan)
        rates_bpm[0, filled] = 60 * counts / np.bincount(bins, intervals_s, len(filled))[filled]
        rates_bpm[1:, filled] = [rising_bpm[firsts + np.rint(share * (counts - 1)).astype(int)] for share in shares]
        return rates_bpm
