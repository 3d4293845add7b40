"""Finding the samples of an ECG lead that hold no signal, although the file gives a number for them.

This is the only place that decides which samples are valid. `blank` sets the others to NaN, so that every later stage
treats them as it treats missing samples (see `gaps.py`). No test depends on the unit or on the offset of a lead.

The limits were chosen by hand, to spare the clean recordings among those that docs/validation.md lists.
"""

import math
from dataclasses import dataclass

import numpy as np

from afdash.atrial import gaps

BEAT_BLOCK_S = 2.0  # a block of this length holds a beat at 30 a minute, so no ECG is constant for so long

# Constant stretches. A quiet baseline is constant too if it is coarsely quantised, but then it is so after most beats.
SHORTEST_CONSTANT_S = 0.012  # anything shorter may be the flat top of a pacing spike
SHORTEST_CONSTANT_SAMPLES = 3
UNUSUAL_S = 0.2  # finely quantised baselines stay constant for up to 0.18 s by chance
UNUSUAL_RATIO = 4.0  # times the longest constant stretch of a typical block
JUMP_RATIO = 2.0  # times the steepest step of a typical block, which is that of a QRS complex

# Outliers. Their distance from the signal is measured in multiples of the signal's range in the seconds around them.
LONGEST_OUTLIER_S = 0.01  # much narrower than any QRS complex
RANGE_BLOCK_S = 1.0
OUTLIER_RANGES = 6.0
PACING_RANGES = 50.0  # the limit for spikes that come as often as beats: these are a pacemaker's
SLOWEST_PACING_HZ = 40 / 60
FEWEST_PACING_SPIKES = 3


@dataclass(frozen=True)
class Faults:
    """What `blank` found in one lead."""

    constant_s: float = 0.0  # the time spent at zero, at the amplifier's limit or at any other single value
    n_outliers: int = 0  # lone samples far out of range


def blank(lead: np.ndarray, fs_hz: float) -> Faults:
    """Set the invalid samples of a lead to NaN, in place. A lead that never changes is left as it is: it is flat."""
    starts, stops = _constant_faults(lead, fs_hz)
    for start, stop in zip(starts, stops, strict=True):
        lead[start:stop] = np.nan
    outliers = _outliers(lead, fs_hz)
    lead[outliers] = np.nan
    return Faults(float(np.sum(stops - starts)) / fs_hz, len(outliers))


def _constant_faults(lead: np.ndarray, fs_hz: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the starts and stops of the constant stretches that are no part of the ECG.

    Such a stretch is longer than any pause between beats, or far longer than is usual for this lead, or the signal
    jumps into it and out of it.
    """
    shortest = max(SHORTEST_CONSTANT_SAMPLES, math.ceil(SHORTEST_CONSTANT_S * fs_hz))
    starts, stops = _constant_stretches(lead, shortest)
    lengths = stops - starts
    if len(starts) == 0 or lengths[0] == len(lead):
        return starts[:0], stops[:0]
    block = math.ceil(BEAT_BLOCK_S * fs_hz)
    too_long = lengths >= block

    # `steps[i]` leads from sample i - 1 to sample i. It is NaN at the two ends and beside a missing sample.
    steps = np.full(len(lead) + 1, np.nan, lead.dtype)
    with np.errstate(invalid="ignore", over="ignore"):
        np.subtract(lead[1:], lead[:-1], out=steps[1:-1])
    step_in, step_out = steps[starts], steps[stops]
    steps[starts] = steps[stops] = 0
    steepest = np.fmax.reduceat(np.abs(steps, out=steps), np.arange(0, len(lead), block))
    has_signal = steepest > 0
    if not has_signal.any():
        return starts[too_long], stops[too_long]

    longest = np.zeros(len(steepest), int)
    np.maximum.at(longest, starts[~too_long] // block, lengths[~too_long])
    usual_length = np.sort(longest[has_signal])[(has_signal.sum() - 1) // 2]
    unusual = lengths > max(UNUSUAL_S * fs_hz, UNUSUAL_RATIO * usual_length)

    usual_step = np.sort(steepest[has_signal])[has_signal.sum() // 2]
    jumps = np.fmin(np.abs(step_in), np.abs(step_out)) > JUMP_RATIO * usual_step
    # Between two pacing spikes a baseline has a jump at each end too, but the signal then comes straight back to it.
    for index in np.flatnonzero(jumps):
        start, stop = starts[index], stops[index]
        beside = np.r_[lead[max(start - 2 * shortest, 0) : start], lead[stop : stop + 2 * shortest]]
        jumps[index] = np.mean(np.abs(beside - lead[start]) < usual_step) < 0.5

    faulty = too_long | unusual | jumps
    return starts[faulty], stops[faulty]


def _constant_stretches(lead: np.ndarray, shortest: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the starts and stops of the runs of at least `shortest` equal samples."""
    equal = lead[1:] == lead[:-1]
    # Quantised leads have very many equal pairs. Dropping the short runs first makes the search several times faster.
    span = 1
    while span < shortest - 1:
        shift = min(span, shortest - 1 - span)
        equal = equal[shift:] & equal[:-shift]
        span += shift
    if not equal.any():
        return np.empty(0, int), np.empty(0, int)
    starts, stops = gaps.runs(equal)
    return starts, stops + span


def _outliers(lead: np.ndarray, fs_hz: float) -> np.ndarray:
    """Return the indices of the lone samples that lie far outside the range of the signal around them."""
    width, block = math.ceil(LONGEST_OUTLIER_S * fs_hz), math.ceil(RANGE_BLOCK_S * fs_hz)
    if len(lead) < block + width:
        return np.empty(0, int)
    firsts = np.arange(0, len(lead) - width, block)
    # A level counts towards the range only if two samples that are `width` apart both reach it.
    top = _with_neighbours(np.fmax, np.fmax.reduceat(np.minimum(lead[width:], lead[:-width]), firsts))
    bottom = _with_neighbours(np.fmin, np.fmin.reduceat(np.maximum(lead[width:], lead[:-width]), firsts))
    with np.errstate(invalid="ignore", over="ignore", divide="ignore"):
        size = top - bottom
        furthest = np.fmax(np.fmax.reduceat(lead, firsts) - top, bottom - np.fmin.reduceat(lead, firsts))
        suspect = (furthest > OUTLIER_RANGES * size) & (size > 0)
        if not suspect.any():
            return np.empty(0, int)
        block_of = np.minimum(np.arange(len(lead)) // block, len(firsts) - 1)
        distance = np.fmax(lead - top[block_of], bottom[block_of] - lead) / np.where(size > 0, size, np.nan)[block_of]
    # Pacing spikes vary in height from beat to beat, so all that stand out by one range are counted.
    n_spikes = len(gaps.runs(distance > 1)[0])
    paced = n_spikes >= max(FEWEST_PACING_SPIKES, SLOWEST_PACING_HZ * np.isfinite(lead).sum() / fs_hz)
    return np.flatnonzero(distance > (PACING_RANGES if paced else OUTLIER_RANGES))


def _with_neighbours(extreme: np.ufunc, values: np.ndarray) -> np.ndarray:
    """Take the maximum or minimum of each block's value and those of the two blocks beside it."""
    padded = np.concatenate([values[:1], values, values[-1:]])
    return extreme(extreme(padded[:-2], padded[2:]), values)
