"""Flutter conducted in whole ratios, whose waves keep time with the QRS and so hide in the average beat.

This only tells cancellation what to keep. Whether the rhythm is flutter is for `afdash.rhythm` to say.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from afdash.atrial import filters
from afdash.atrial.qrst.templates import TINY, Beats
from afdash.metadata.leads import some_leads

FLUTTER_HZ = (3.2, 6.0)
HARMONICS = 3
MIN_EXPLAINED = 0.6  # share of the power between QRS complexes; less will do if the waves repeat very well
MIN_REPEAT = 0.5  # correlation of one flutter wave's slope with the next one's
FASTEST_SINUS_HZ = 145 / 60  # at rest, a regular pulse above this is more often 2:1 flutter

# The following values were chosen by hand, not fitted.
BEST_LEADS = 0.85  # the quantile of the leads' scores that stands for the best leads
RATIOS = range(2, 9)  # flutter waves per beat
WHOLE_CYCLES_ERROR = 0.12  # of a cycle: an interval this close to a whole number of cycles fits the flutter
FITTING_SHARE = 0.75  # of the intervals must fit
LOW_CUT_SHARE, HIGH_CUT_HZ = 0.45, 18.0  # the band of the flutter waves; its lower end is a share of their rate
QRS_EDGE = 0.12  # of its steepest slope, where a QRS begins and ends
SLOPE_HOLD_S = 0.02  # the slope is held for this long, so that the tip of a peak is not taken for an end
WIDEST_QRS_S = (-0.11, 0.12)  # from its centre
ECTOPIC_QRS_S = (-0.1, 0.12)
NARROWEST_HALF_S = 0.04
QRS_MARGIN_S = 0.008
SMALLEST_SINGULAR_VALUE = 0.05  # of the largest: harmonics that the QRS complexes mostly hide are not fitted


def best_leads(scores: np.ndarray) -> float:
    """Return the score of the leads that show something best, without resting on a single one of many."""
    return float(np.quantile(scores, BEST_LEADS))


def _qrs_limits(signals: np.ndarray, beats: Beats) -> tuple[float, float]:
    """Return when the commonest QRS begins and ends, in seconds from its centre."""
    members = beats.clusters == min(beats.clusters.max(), 0)
    mean = np.median(beats.cut(signals)[:, members], axis=1)
    slope = ndimage.maximum_filter1d(
        np.linalg.norm(np.gradient(mean, axis=1), axis=0), round(SLOPE_HOLD_S * beats.fs_hz)
    )
    lags = beats.lags_s
    calm = slope < QRS_EDGE * slope.max()
    onset = lags[calm & (lags < 0)].max(initial=WIDEST_QRS_S[0])
    end = lags[calm & (lags > 0)].min(initial=WIDEST_QRS_S[1])
    return float(min(onset, -NARROWEST_HALF_S)) - QRS_MARGIN_S, float(max(end, NARROWEST_HALF_S)) + QRS_MARGIN_S


def _without_qrs(signals: np.ndarray, beats: Beats) -> tuple[np.ndarray, np.ndarray]:
    """Return the signals with a straight line across each QRS, and which samples lie outside them."""
    onset_s, end_s = _qrs_limits(signals, beats)
    outside = np.ones(signals.shape[1], dtype=bool)
    for centre, cluster in zip(beats.centres, beats.clusters, strict=True):
        limits_s = (onset_s, end_s) if cluster == 0 else (min(onset_s, ECTOPIC_QRS_S[0]), max(end_s, ECTOPIC_QRS_S[1]))
        outside[slice(*(max(0, round(centre + limit_s * beats.fs_hz)) for limit_s in limits_s))] = False
    outside[0] |= not outside.any()
    every = np.arange(len(outside))
    return np.array([np.interp(every, every[outside], lead[outside]) for lead in signals]), outside


@dataclass(frozen=True, eq=False)
class LockedFlutter:
    """Flutter of which every interval between beats holds a whole number of cycles."""

    rate_hz: float
    ratio: int  # flutter waves per beat, most often
    phase: np.ndarray  # (n_samples,) in cycles

    def waves(self, signals: np.ndarray, beats: Beats) -> np.ndarray:
        """Return the part of each lead that repeats with the flutter, fitted outside the QRS complexes."""
        bridged, outside = _without_qrs(signals, beats)
        leads = filters.highpass(bridged, beats.fs_hz, LOW_CUT_SHARE * self.rate_hz)
        return _periodic_part(leads, outside, self.phase)


def _periodic_part(leads: np.ndarray, outside: np.ndarray, phase: np.ndarray) -> np.ndarray:
    angles = 2 * np.pi * np.arange(1, HARMONICS + 1)[:, None] * phase
    basis = np.concatenate([np.cos(angles), np.sin(angles)])
    return np.linalg.lstsq(basis[:, outside].T, leads[:, outside].T, rcond=SMALLEST_SINGULAR_VALUE)[0].T @ basis


def locked_flutter(signals: np.ndarray, beats: Beats) -> LockedFlutter | None:
    """Look for a wave that repeats several times per beat and explains most of the signal between QRS complexes."""
    intervals, fs_hz = np.diff(beats.centres), beats.fs_hz
    if len(intervals) < 3:
        return None
    typical = np.quantile(intervals, 0.5, method="lower")
    ratios = [
        ratio
        for ratio in RATIOS
        if FLUTTER_HZ[0] <= fs_hz * ratio / typical <= FLUTTER_HZ[1]
        and np.mean(np.abs((intervals * ratio / typical + 0.5) % 1 - 0.5) < WHOLE_CYCLES_ERROR) >= FITTING_SHARE
    ]
    if not ratios:
        return None
    bridged, outside = _without_qrs(some_leads(signals), beats)
    best, found = -np.inf, None
    for ratio in ratios:
        cycle = typical / ratio
        turns = np.cumsum(np.append(0, np.maximum(np.rint(intervals / cycle), 1)))
        every = np.arange(beats.n_samples)
        phase = np.interp(every, beats.centres, turns) + (every - every.clip(*beats.centres[[0, -1]])) / cycle
        leads = filters.bandpass(bridged, fs_hz, LOW_CUT_SHARE * fs_hz / cycle, HIGH_CUT_HZ)
        left = (leads - _periodic_part(leads, outside, phase))[:, outside]
        explained = best_leads(1 - (left**2).sum(axis=1) / ((leads[:, outside] ** 2).sum(axis=1) + TINY))
        # A P and a T wave can pass for two flutter waves in that fit, but they do not have the same shape.
        slopes, lag = np.gradient(leads, axis=1), round(cycle)
        pairs = outside[lag:] & outside[:-lag]
        now, before = slopes[:, lag:][:, pairs], slopes[:, :-lag][:, pairs]
        repeat = best_leads(2 * (now * before).sum(axis=1) / ((now**2 + before**2).sum(axis=1) + TINY))
        certain = repeat > MIN_REPEAT and explained + repeat > MIN_EXPLAINED + MIN_REPEAT
        likely = explained > MIN_EXPLAINED and fs_hz / typical > FASTEST_SINUS_HZ
        if (certain or likely) and explained + repeat > best:
            best, found = explained + repeat, LockedFlutter(fs_hz / cycle, ratio, phase)
    return found
