"""QRS detection on all leads together, whatever their polarity and scale.

Each lead's envelope is scaled to its own nearby beats and weighted, second by second, by how clearly it shows them.
Peaks of the pooled envelope are candidates; height, sharpness, timing and likeness to other beats decide among them.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage, signal

from afdash.atrial import filters
from afdash.atrial.qrst.templates import TINY, principal_axes

BROAD_HZ = (5.0, 22.0)  # wide ectopic and paced beats reach into this band
SHARP_HZ = (13.0, 35.0)  # P, T and f-waves hardly reach into this one
BULK_HZ = (2.0, 22.0)  # here a wide beat is as large as a narrow one
MAX_LEADS = 12
REFRACTORY_S = 0.2
CLEAN_FLOOR = 0.15  # caps a clean lead's weight, so that a beat that it misses still shows in the others
CROWDED = 1.4  # usual intervals: two neighbours this close leave no room for a beat between them
LONG_INTERVAL = 1.5  # usual intervals: a beat may have been missed

# A wave beside a beat is its T or P wave if it is below these shares of the beat: (gaps in s, shares).
T_SHARPNESS = ((0.2, 0.34, 0.4, 0.48), (0.55, 0.4, 0.25, 0.0))
T_HEIGHT = ((0.2, 0.3, 0.4, 0.48), (0.6, 0.45, 0.3, 0.0))
P_SIZE = ((0.2, 0.3, 0.36), (0.55, 0.4, 0.0))
STEP_S = 0.25  # between estimates of the beats' and the background's level


@dataclass(frozen=True, eq=False)
class _Candidates:
    samples: np.ndarray
    height: np.ndarray  # 1 for a typical beat nearby
    sharpness: np.ndarray  # the same in the sharp band
    bulk: np.ndarray  # and in the band that includes slow waves
    t_bulk: np.ndarray  # the same for the largest wave in the place of each candidate's T wave
    background: np.ndarray  # the level between beats, on the scale of `height`
    shapes: np.ndarray  # (n_candidates, n_leads, n_times), each lead scaled to its beats
    weights: np.ndarray  # (n_candidates, n_leads)
    fs_hz: float

    @cached_property
    def contrast(self) -> np.ndarray:
        return self.height / (self.background + TINY)

    @cached_property
    def blunt(self) -> np.ndarray:
        return self.sharpness <= 0.6 * self.height

    def likeness(self, index: int, others: np.ndarray) -> float:
        """The second-best correlation with the nearest of `others`, over small shifts."""
        at = np.searchsorted(others, index)
        near = others[max(at - 20, 0) : at + 20]
        near = near[near != index]
        if len(near) < 2:
            return 0.0
        scale, reach = np.sqrt(self.weights[index])[:, None], self.shapes.shape[-1] // 6
        peers = (self.shapes[near, :, reach:-reach] * scale).reshape(len(near), -1)
        own = sliding_window_view(self.shapes[index] * scale, self.shapes.shape[-1] - 2 * reach, axis=-1)
        own = own.transpose(1, 0, 2).reshape(2 * reach + 1, -1)
        norms = np.outer(np.linalg.norm(peers, axis=1), np.linalg.norm(own, axis=1))
        return float(np.sort((peers @ own.T / (norms + TINY)).max(axis=1))[-2])


def envelope(band: np.ndarray, fs_hz: float, width_s: float = 0.025) -> np.ndarray:
    return np.sqrt(ndimage.gaussian_filter1d(band**2, width_s * fs_hz, axis=-1, truncate=2.5))


def detection_leads(signals_mv: np.ndarray, fs_hz: float) -> np.ndarray:
    """The leads themselves, or for a body-surface map the few combinations of them with the steepest waves."""
    if len(signals_mv) <= MAX_LEADS:
        return signals_mv
    return principal_axes(np.diff(signals_mv[:, :: round(fs_hz / 80)]), 4) @ signals_mv


def detect_beats(signals_mv: np.ndarray, fs_hz: float) -> np.ndarray:
    """The times of the QRS complexes in (n_leads, n_samples) signals, in seconds."""
    found = _candidates(detection_leads(signals_mv, fs_hz), fs_hz)
    clearance = np.where(found.blunt, 2.8, 2.0) * found.background  # a blunt wave may be a large f-wave
    keep = found.height > np.maximum(0.2 + 0.7 * found.background, np.minimum(clearance, 0.6))
    wide = _is_wide(found, keep)
    keep |= wide
    keep &= ~_is_p_or_t(found, keep, wide)
    _drop_intruders(found, keep, wide)
    _search_back(found, keep, wide)
    return found.samples[keep] / fs_hz


def _levels(envelopes: np.ndarray, step: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Per lead and step: the height of a typical beat, the highest peak close by, and the level between beats."""
    padded = np.pad(envelopes, ((0, 0), (0, -envelopes.shape[1] % step)), mode="reflect")
    blocks = padded.reshape(len(envelopes), -1, step)
    peak = ndimage.maximum_filter1d(blocks.max(axis=2), 7, axis=1)
    stride = step // 6
    fine = np.array([ndimage.percentile_filter(row, 35, 37, mode="reflect") for row in padded[:, ::stride]])
    floor = fine[:, ((np.arange(blocks.shape[1]) + 0.5) * step / stride).astype(int)]
    usual = np.quantile(peak, 0.6, axis=1, keepdims=True)
    heights = np.where((peak < 0.5 * usual) & (peak < 5 * floor), usual, peak)  # a pause must not lower the bar
    beat = np.array([ndimage.median_filter(row, min(49, len(row)), mode="reflect") for row in heights])
    return np.maximum(beat, 0.25 * usual) + TINY, peak, floor


def _peaks(pooled: np.ndarray, fs_hz: float) -> np.ndarray:
    """Peaks a refractory period apart. Of two alike at a PR interval from each other, the first is a P wave."""
    samples = signal.find_peaks(np.pad(pooled, 1), height=0.05, distance=0.1 * fs_hz)[0] - 1  # ends count as peaks
    p_wave = (np.diff(samples) < REFRACTORY_S * fs_hz) & (pooled[samples[1:]] > 0.8 * pooled[samples[:-1]])
    spikes = np.zeros(len(pooled) + 2)
    spikes[samples + 1] = pooled[samples] * np.append(np.where(p_wave, 0.8, 1.0), 1.0)[: len(samples)]
    return signal.find_peaks(spikes, distance=REFRACTORY_S * fs_hz)[0] - 1


def _candidates(leads: np.ndarray, fs_hz: float) -> _Candidates:
    n_samples, step = leads.shape[1], round(STEP_S * fs_hz)
    band = filters.bandpass(leads, fs_hz, *BROAD_HZ)
    broad, sharp = envelope(band, fs_hz), envelope(filters.bandpass(leads, fs_hz, *SHARP_HZ), fs_hz)
    beat, peak, floor = _levels(broad, step)
    weights = (np.minimum(beat, peak) / (floor + CLEAN_FLOOR * beat)) ** 2 + 1e-9
    weights /= weights.sum(axis=0)

    def at(values: np.ndarray, samples: np.ndarray) -> np.ndarray:
        return np.array([np.interp(samples / step - 0.5, np.arange(len(row)), row) for row in values])

    every = np.arange(n_samples)
    pooled = (at(weights, every) * np.minimum(broad / at(beat, every), 2.0)).sum(axis=0)
    samples = _peaks(pooled, fs_hz)
    weight, level = at(weights, samples), at(beat, samples)
    sharpness = (weight * np.minimum(sharp[:, samples] / at(_levels(sharp, step)[0], samples), 2.0)).sum(axis=0)
    around = np.clip(samples[:, None] + np.arange(-round(0.12 * fs_hz), round(0.12 * fs_hz) + 1), 0, n_samples - 1)
    shapes = (band[:, around] / level[..., None]).transpose(1, 0, 2)
    background = (weight * at(floor, samples) / level).sum(axis=0)
    slow = envelope(filters.bandpass(leads, fs_hz, *BULK_HZ), fs_hz)
    slow = ndimage.maximum_filter1d(slow, round(0.08 * fs_hz))
    scale = weight / at(_levels(slow, step)[0], samples)
    later = np.minimum(samples[:, None] + (np.array([0.22, 0.28, 0.34]) * fs_hz).astype(int), n_samples - 1)
    bulk, t_bulk = (scale * slow[:, samples]).sum(axis=0), (scale[..., None] * slow[:, later]).sum(axis=0).max(axis=1)
    return _Candidates(samples, pooled[samples], sharpness, bulk, t_bulk, background, shapes, weight.T, fs_hz)


def _is_wide(found: _Candidates, beats: np.ndarray) -> np.ndarray:
    """Blunt candidates that are too large to be T waves or f-waves: wide ectopic beats."""
    firm = beats & (found.height > 0.6)
    if not firm.any():
        return firm
    t_bulk = ndimage.median_filter(found.t_bulk[firm], min(31, firm.sum()), mode="reflect")
    usual_t = np.interp(found.samples, found.samples[firm], t_bulk)
    return (found.bulk > np.maximum(0.5, 1.55 * usual_t)) & (found.height > 0.16) & (found.contrast > 2.5)


def _is_p_or_t(found: _Candidates, beats: np.ndarray, wide: np.ndarray) -> np.ndarray:
    """Candidates much blunter or smaller than a beat just before them (T wave) or just after them (P wave)."""
    waves = (found.samples < 0.35 * found.fs_hz) & (found.sharpness < 0.35) & ~wide  # of a beat before the start
    for shift in (1, 2):
        gap_s = (found.samples[shift:] - found.samples[:-shift]) / found.fs_hz
        first, second = slice(None, -shift), slice(shift, None)
        blunter = found.sharpness[second] / np.minimum(found.sharpness[first] + TINY, 1.2)
        smaller = found.height[second] / np.minimum(found.height[first], 1.2)
        suspect = beats[first] & ~(wide[second] & (gap_s > 0.3) & (found.bulk[second] > 0.65 * found.bulk[first]))
        waves[second] |= suspect & (blunter < np.interp(gap_s, *T_SHARPNESS))
        waves[second] |= suspect & (smaller < np.interp(gap_s, *T_HEIGHT))
        earlier = np.minimum(
            found.sharpness[first] / np.minimum(found.sharpness[second] + TINY, 1.0),
            found.height[first] / np.minimum(found.height[second], 1.0),
        )
        waves[first] |= beats[second] & ~wide[first] & (earlier < np.interp(gap_s, *P_SIZE))
    return waves


def _usual_interval(samples: np.ndarray) -> np.ndarray:
    """The median of the intervals around each interval."""
    intervals = np.diff(samples).astype(float)
    return ndimage.median_filter(intervals, min(17, len(intervals)), mode="reflect")


def _drop_intruders(found: _Candidates, keep: np.ndarray, wide: np.ndarray) -> None:
    """Drop candidates that the rhythm has no room for and that look like no other beat, the least alike first."""
    beats = np.flatnonzero(keep)
    if len(beats) < 5:
        return
    usual = _usual_interval(found.samples[beats])[1:]
    room = (found.samples[beats[2:]] - found.samples[beats[:-2]]) / usual
    crowded, weak = room < CROWDED, ((found.height < 0.45) & ~wide)[beats[1:-1]]
    firm = np.delete(beats, 1 + np.flatnonzero(crowded & weak))
    doubts = [(found.likeness(beats[i + 1], firm), i) for i in np.flatnonzero(crowded | weak)]
    previous, following = np.arange(len(beats)) - 1, np.arange(len(beats)) + 1
    for likeness, i in sorted(doubts):
        beat, before, after = beats[i + 1], previous[i + 1], following[i + 1]
        span = (found.samples[beats[after]] - found.samples[beats[before]]) / usual[i]
        towering = found.contrast[beat] >= 8 and found.height[beat] >= 0.7
        ectopic = wide[beat] and span > 1.15 and (likeness > 0.6 or found.bulk[beat] > 0.9)
        no_room = span < CROWDED and likeness < (0.9 if weak[i] else 0.8) and not towering and not ectopic
        in_noise = weak[i] and span < 1.7 and likeness < 0.7 and found.contrast[beat] < 4
        if no_room or in_noise:
            keep[beat] = False
            following[before], previous[after] = after, before


def _search_back(found: _Candidates, keep: np.ndarray, wide: np.ndarray) -> None:
    """In an unusually long interval, accept a small candidate that stands clear of the background or looks right."""
    for _ in range(3):
        beats = np.flatnonzero(keep)
        if len(beats) < 3:
            return
        usual = _usual_interval(found.samples[beats])
        eligible = ~_is_p_or_t(found, keep, wide) & (found.height > 0.08) & (found.contrast > 1.5)
        for i in np.flatnonzero(np.diff(found.samples[beats]) > LONG_INTERVAL * usual):
            between = np.arange(beats[i] + 1, beats[i + 1])
            clear = np.minimum(
                found.samples[between] - found.samples[beats[i]], found.samples[beats[i + 1]] - found.samples[between]
            )
            between = between[eligible[between] & (clear > 0.5 * usual[i])]
            if len(between) == 0:
                continue
            best = between[np.argmax(found.height[between] + found.sharpness[between])]
            stands_clear = found.height[best] > 0.17 and found.contrast[best] > 4
            plausible = not found.blunt[best] and found.contrast[best] > 2.5
            keep[best] = stands_clear or (plausible and found.likeness(best, beats) > 0.85)
        if keep.sum() == len(beats):
            return
