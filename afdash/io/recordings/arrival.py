"""Times that say when samples arrived, over Bluetooth or USB, and not when they were taken.

The samples were taken evenly, and each arrived after a delay. The last sample of a burst has waited least, so a line
is fitted through those. A delay that is made up for again is no gap. Only a lasting rise means that samples were lost.
The thresholds were chosen by hand, on simulated connections.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from afdash.errors import InputError
from afdash.io.channels.heartbeat import MAD_TO_SD

UNEVEN = "The times are not evenly spaced, so they give no single sampling rate."

TICK_MARGIN = 1.01  # allows for the error of floating-point times
JUMP_STEPS = 1.5  # halfway between a step and the two that one lost sample makes of it

_FEWEST_BURSTS = 4
_MEAN_PARTS = 5
_LAGS_PER_RECORDING = 16
_STEADY_SPREAD = 0.1  # of a step: the range in which four fifths of a sample clock's steps lie
_LONGEST_BURST = 128  # samples; a longer run of even steps between two jumps is taken as recorded so
_BURST_SPEED = 0.75  # inside a burst, a step is under this share of the mean step
_STEADY_STEP = 0.25  # of a step: how far a sample clock's own times may be off, beyond their rounding
_UNSTEADY_SHARE = 0.1  # of the steps
_LONGEST_LAG = 50  # bursts between the two points of a slope, so that few slopes cross a gap
_SETTLING_BURSTS = 8  # a connection has caught up within so many bursts
_JITTER_SDS = 5.0  # a lasting rise of the delay by more than this is a gap
DRIFT_SHARE = 0.002  # of the whole span: how far the clocks of sender and receiver may bend apart
_DRIFT_PARTS = 10


class Fit(NamedTuple):
    step: float  # the time per sample
    uncertainty: float  # of the step, as a share of it
    gaps: tuple[tuple[int, int], ...]  # the sample that follows each gap, and how many are missing
    are_arrivals: bool = False


def look_like_arrivals(spans: np.ndarray, counts: np.ndarray, typical: float, tick: float, shortest: float) -> bool:
    """Tell arrival times from those of a sample clock, whose steps are all alike except at a few gaps.

    Each of `spans` covers `counts` samples. `typical` is the usual time per sample, and `tick` the times' rounding.
    No amplifier has a time per sample below `shortest`.
    """
    rounding = TICK_MARGIN * tick
    allowed = rounding + np.where(counts > 1, TICK_MARGIN, _STEADY_STEP) * typical
    odd = np.abs(spans - counts * typical) > allowed
    if odd.sum() < _FEWEST_BURSTS:
        return False
    is_hurried = typical < _BURST_SPEED * spans.sum() / counts.sum()
    burst = float(np.median(np.diff(np.cumsum(counts)[odd])))
    lower, upper = np.quantile(spans[~odd] - counts[~odd] * typical, (0.1, 0.9)) if not odd.all() else (0, np.inf)
    is_jittery = upper - lower > 2 * rounding + _STEADY_SPREAD * typical * counts.max()
    return bool(
        odd.mean() > _UNSTEADY_SHARE
        or (is_hurried and (1 < burst <= _LONGEST_BURST or is_jittery or typical < shortest))
    )


def fit(times: np.ndarray) -> Fit:
    """Fit the time per sample to `times` that never run backwards. A sample without a time has NaN."""
    timed = np.flatnonzero(np.isfinite(times))
    elapsed = times[timed] - times[timed[0]]
    per_sample = np.diff(elapsed) / np.diff(timed)
    is_last = np.append(per_sample > _mean_step(timed, elapsed), True)
    if np.median(np.diff(timed)) > 1:  # each time is that of a whole packet already
        is_last[:] = True
    samples, arrived = timed[is_last], elapsed[is_last]
    if len(samples) < _FEWEST_BURSTS:
        raise InputError(UNEVEN)
    lag = int(np.clip(len(samples) // _LAGS_PER_RECORDING, 1, _LONGEST_LAG))
    step = float(np.median((arrived[lag:] - arrived[:-lag]) / (samples[lag:] - samples[:-lag])))
    for _ in range(2):  # a better step shows the gaps more clearly
        delays = arrived - step * samples
        limit = max(_JITTER_SDS * MAD_TO_SD * float(np.median(np.abs(np.diff(delays)))), JUMP_STEPS * step)
        edges = [0, *_lasting_rises(delays, limit), len(samples)]
        runs = [slice(start, stop) for start, stop in pairwise(edges)]
        step, uncertainty = _common_slope(samples, arrived, delays, runs, limit)
    delays = arrived - step * samples
    levels = [float(np.median(delays[run])) for run in runs]
    residuals = delays - np.repeat(levels, np.diff(edges))
    drift = [np.median(part) for part in np.array_split(residuals, min(_DRIFT_PARTS, len(residuals)))]
    too_many_gaps = len(runs) > 1 + len(samples) // _SETTLING_BURSTS
    if too_many_gaps or np.abs(drift).max() > max(limit / 2, DRIFT_SHARE * elapsed[-1]):
        raise InputError(UNEVEN)
    following = timed[np.searchsorted(timed, samples[np.array(edges[1:-1], int) - 1], "right")]
    missing = np.rint(np.minimum(np.diff(levels) / step, 1e15))
    gaps = tuple((int(at), int(count)) for at, count in zip(following, missing, strict=True) if count > 0)
    return Fit(step, uncertainty, gaps, True)


def _mean_step(timed: np.ndarray, elapsed: np.ndarray) -> float:
    """Estimate the time per sample from parts of the recording, so that a long gap does not count."""
    borders = np.unique(np.linspace(0, len(timed) - 1, _MEAN_PARTS + 1).astype(int))
    return float(np.median(np.diff(elapsed[borders]) / np.diff(timed[borders])))


def _lasting_rises(delays: np.ndarray, limit: float) -> list[int]:
    """Find the bursts from which on even the shortest delay is longer by `limit` than before."""
    margin = np.full(_SETTLING_BURSTS - 1, np.inf)
    lowest = sliding_window_view(np.r_[margin, delays, margin], _SETTLING_BURSTS).min(axis=1)
    before, after = lowest[: len(delays) - 1], lowest[_SETTLING_BURSTS:]
    rises = (np.diff(delays) > limit) & (after - before > limit) & (after - delays[:-1] > limit / 2)
    # The last bursts have no time to catch up, so only a rise far beyond any lateness counts there.
    rises[-_FEWEST_BURSTS:] &= (after - before > _JITTER_SDS * limit)[-_FEWEST_BURSTS:]
    found = np.flatnonzero(rises)
    # A burst that is late just before a gap seems to rise too, so of neighbouring rises the largest counts.
    groups = np.split(found, np.flatnonzero(np.diff(found) >= _SETTLING_BURSTS) + 1)
    return [int(group[np.argmax(delays[group + 1] - delays[group])]) + 1 for group in groups if len(group)]


def _common_slope(
    samples: np.ndarray, arrived: np.ndarray, delays: np.ndarray, runs: list[slice], limit: float
) -> tuple[float, float]:
    """Fit one slope to all runs by least squares, without the late bursts. Also return three standard errors of it."""
    centred = []
    for run in runs:
        late = delays[run] - np.median(delays[run])
        in_time = late <= max(limit, _JITTER_SDS * MAD_TO_SD * float(np.median(np.abs(late))))
        points = np.array([samples[run][in_time], arrived[run][in_time]])
        centred.append(points - points.mean(axis=1, keepdims=True))
    x, y = np.concatenate(centred, axis=1)
    if not x @ y > 0:
        raise InputError(UNEVEN)
    step = float(x @ y / (x @ x))
    return step, max(3 * float(np.std(y - step * x) / np.sqrt(x @ x)) / step, 1e-7)
