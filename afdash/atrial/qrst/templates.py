"""Beats as segments: cutting them out between samples, averaging them, and the span that each one owns."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg, ndimage

BEFORE_S = 0.14  # from the middle of the QRS back to before its onset, wide complexes included
ONSET_FADE_S = 0.04
END_FADE_S = 0.1
TINY = 1e-150  # keeps 0 / 0 at 0

# The following values were chosen by hand, not fitted.
T_END_OFFSET_S, T_END_AT_1_S = 0.08, 0.5  # the T wave's end grows with the root of the interval, as in Bazett's formula
T_END_RANGE_S = (0.38, 0.62)
QRS_HALF_S, QRS_FADE_S = 0.11, 0.05
T_WAVE_DOUBT = 0.25  # how much a cancelled T wave lowers a sample's weight; a QRS lowers it by 1
WHOLLY_OWNED = 0.99
T_TAIL_REACH_S = 0.2  # an interrupted T wave has ended this long after the centre of the next beat


class Sampler:
    """Cubic-spline values of signals between their samples; zero beyond the ends."""

    def __init__(self, signals: np.ndarray) -> None:
        self._coefficients = ndimage.spline_filter1d(signals, axis=-1, mode="mirror")

    def segments(self, starts: np.ndarray, length: int) -> np.ndarray:
        """Cut runs of samples that begin at fractional positions, as (n_leads, n_starts, length)."""
        n_samples = self._coefficients.shape[-1]
        whole = np.floor(starts).astype(int)
        index = np.abs(whole[:, None] + np.arange(-1, length + 2))
        index = np.clip(np.minimum(index, 2 * (n_samples - 1) - index), 0, n_samples - 1)
        values = _spline_values(self._coefficients.take(index, axis=1), starts - whole)
        return values * inside(starts, length, n_samples)


def _spline_values(coefficients: np.ndarray, fraction: np.ndarray) -> np.ndarray:
    t = fraction[:, None]
    weights = ((1 - t) ** 3, 4 - 6 * t**2 + 3 * t**3, 1 + 3 * t + 3 * t**2 - 3 * t**3, t**3)
    length = coefficients.shape[-1] - 3
    values = coefficients[..., :length] * (weights[0] / 6)
    for tap in (1, 2, 3):
        values += coefficients[..., tap : tap + length] * (weights[tap] / 6)
    return values


def inside(starts: np.ndarray, length: int, n_samples: int) -> np.ndarray:
    """Tell which samples of each segment lie within the recording, as (n_starts, length)."""
    positions = starts[:, None] + np.arange(length)
    return (positions > -1) & (positions < n_samples)


def overlap_add(segments: np.ndarray, starts: np.ndarray, n_samples: int) -> np.ndarray:
    """Return the sum of (n_leads, n_starts, length) segments, each moved to its fractional start."""
    first = np.ceil(starts).astype(int)
    if (first != starts).any():
        padded = np.pad(segments, ((0, 0), (0, 0), (1, 2)))
        segments = _spline_values(ndimage.spline_filter1d(padded, axis=-1, mode="mirror"), first - starts)
    length = segments.shape[-1]
    total = np.zeros((len(segments), n_samples))
    for beat, start in enumerate(first):
        low, high = max(start, 0), min(start + length, n_samples)
        if low < high:
            total[:, low:high] += segments[:, beat, low - start : high - start]
    return total


def fade(position: np.ndarray) -> np.ndarray:
    """Return a raised cosine, which goes from 0 at `position` <= 0 to 1 at `position` >= 1."""
    return 0.5 - 0.5 * np.cos(np.pi * np.clip(position, 0, 1))


@dataclass(frozen=True, eq=False)
class Beats:
    """Aligned beats, in order of time."""

    centres: np.ndarray  # (n_beats,) fractional samples
    clusters: np.ndarray  # (n_beats,) 0 is the commonest shape; -1 for a beat with too few peers
    fs_hz: float
    n_samples: int

    @cached_property
    def after_s(self) -> float:
        """The time from a beat's centre to beyond the end of its T wave, which comes later at slow rates."""
        interval_s = np.median(np.diff(self.centres)) / self.fs_hz if len(self.centres) > 1 else 1.0
        return float(np.clip(T_END_OFFSET_S + T_END_AT_1_S * np.sqrt(interval_s), *T_END_RANGE_S))

    @cached_property
    def lags_s(self) -> np.ndarray:
        """The time from a beat's centre, for each sample of its segment."""
        return np.arange(-round(BEFORE_S * self.fs_hz), round(self.after_s * self.fs_hz) + 1) / self.fs_hz

    @property
    def starts(self) -> np.ndarray:
        return self.centres - round(BEFORE_S * self.fs_hz)

    @cached_property
    def taper(self) -> np.ndarray:
        """The window that takes a segment smoothly to zero at both ends."""
        return fade((self.lags_s + BEFORE_S) / ONSET_FADE_S) * fade((self.after_s - self.lags_s) / END_FADE_S)

    @cached_property
    def ownership(self) -> np.ndarray:
        """The (n_beats, length) weights of the beats: 1 until the next beat begins, then fading as that one grows."""
        next_s = np.diff(self.centres, append=np.inf)[:, None] / self.fs_hz
        handed_over = fade((self.lags_s - next_s + BEFORE_S) / ONSET_FADE_S)
        return (1 - handed_over) * inside(self.starts, len(self.lags_s), self.n_samples)

    def cut(self, signals: np.ndarray) -> np.ndarray:
        """Return the aligned segments, as (n_leads, n_beats, length)."""
        return Sampler(signals).segments(self.starts, len(self.lags_s))

    def paste(self, segments: np.ndarray) -> np.ndarray:
        """Undo `cut`. Each beat is faded in and out, so that no step is left."""
        return overlap_add(segments * (self.ownership * self.taper), self.starts, self.n_samples)

    def cover(self, profiles: np.ndarray) -> np.ndarray:
        """Lay a profile over the lags, one for all beats or one for each, along the signal. The result is 0-1."""
        segments = (profiles * self.ownership * self.taper)[None]
        return np.clip(overlap_add(segments, np.rint(self.starts), self.n_samples)[0], 0, 1)

    @property
    def qrs(self) -> np.ndarray:
        """The weight of each lag: 1 in the QRS complex, fading to 0 around it."""
        return fade((QRS_HALF_S - np.abs(self.lags_s)) / QRS_FADE_S)

    @cached_property
    def trust(self) -> np.ndarray:
        """The weight of each sample, from 0 to 1: it is low where subtracting the average beat leaves a residue."""
        doubt = np.where(self.clusters[:, None] < 0, 1.0, np.maximum(self.qrs, T_WAVE_DOUBT))
        return 1 - self.cover(doubt)


def mean_beats(segments: np.ndarray, beats: Beats) -> np.ndarray:
    """Replace each of (n_leads, n_beats, length) segments by its cluster's mean; one without a cluster stays.

    Samples that belong to the next beat, or lie beyond the recording, do not enter the mean.
    """
    means = segments.copy()
    for cluster in range(beats.clusters.max() + 1):
        members = beats.clusters == cluster
        own = beats.ownership[members]
        means[:, members] = (np.einsum("lbt,bt->lt", segments[:, members], own) / (own.sum(axis=0) + 1e-9))[:, None]
    return means


def untangle(signals: np.ndarray, beats: Beats) -> tuple[np.ndarray, np.ndarray]:
    """Return the beats' segments, each freed of the T wave that it interrupted, and those ends of T waves as signals.

    An interrupted T wave is completed from the beats of its cluster that had time to finish theirs.
    """
    segments = beats.cut(signals)
    known = np.zeros_like(beats.ownership)
    for cluster in range(beats.clusters.max() + 1):
        members = beats.clusters == cluster
        finished = (beats.ownership[members] > WHOLLY_OWNED).sum(axis=0) >= 2
        known[members] = fade((beats.lags_s[finished].max(initial=0) - beats.lags_s) / ONSET_FADE_S)
    shares = known * (1 - beats.ownership) * beats.taper
    cut_short = shares.any(axis=1)
    ends = mean_beats(segments, beats)[:, cut_short] * shares[cut_short]
    tails = overlap_add(ends, beats.starts[cut_short], beats.n_samples)
    early = np.trim_zeros(fade((T_TAIL_REACH_S - beats.lags_s) / END_FADE_S), "b")
    segments[..., : len(early)] -= Sampler(tails).segments(beats.starts, len(early)) * early
    return segments, tails


def principal_axes(signals: np.ndarray, count: int) -> np.ndarray:
    """Return the `count` combinations of leads that hold the most power, one in each row; fewer with fewer leads."""
    largest = max(len(signals) - count, 0), len(signals) - 1
    return linalg.eigh(signals @ signals.T, subset_by_index=largest, check_finite=False)[1][:, ::-1].T
