"""Atrial waves that keep time with the QRS: P waves, and flutter conducted in whole ratios."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from afdash.atrial import filters
from afdash.atrial.templates import TINY, Beats, Sampler, inside

FLUTTER_HZ = (3.2, 6.0)
HARMONICS = 3
P_WINDOW_S = 0.24  # before the QRS begins


def qrs_limits(signals: np.ndarray, beats: Beats) -> tuple[float, float]:
    """When the commonest QRS begins and ends, in seconds from its centre."""
    members = beats.clusters == min(beats.clusters.max(), 0)
    mean = np.median(beats.cut(signals)[:, members], axis=1)
    slope = ndimage.maximum_filter1d(np.linalg.norm(np.gradient(mean, axis=1), axis=0), round(0.02 * beats.fs_hz))
    lags = beats.lags_s
    calm = slope < 0.12 * slope.max()
    onset, end = lags[calm & (lags < 0)].max(initial=-0.11), lags[calm & (lags > 0)].min(initial=0.12)
    return float(min(onset, -0.04)) - 0.008, float(max(end, 0.04)) + 0.008


def without_qrs(signals: np.ndarray, beats: Beats) -> tuple[np.ndarray, np.ndarray, float]:
    """The signals with a straight line across each QRS, which samples lie outside them, and the usual QRS onset."""
    onset_s, end_s = qrs_limits(signals, beats)
    outside = np.ones(signals.shape[1], dtype=bool)
    for centre, cluster in zip(beats.centres, beats.clusters, strict=True):
        limits_s = (onset_s, end_s) if cluster == 0 else (min(onset_s, -0.1), max(end_s, 0.12))
        outside[slice(*(max(0, round(centre + limit_s * beats.fs_hz)) for limit_s in limits_s))] = False
    outside[0] |= not outside.any()
    every = np.arange(len(outside))
    return np.array([np.interp(every, every[outside], lead[outside]) for lead in signals]), outside, onset_s


def p_wave_likeness(bridged: np.ndarray, beats: Beats, onset_s: float) -> float:
    """How alike the stretches before the commonest beats are, from about 0 (f-waves) to 1 (the same P wave)."""
    length = round(P_WINDOW_S * beats.fs_hz)
    starts = beats.centres + onset_s * beats.fs_hz - length
    chosen = (beats.clusters == 0) & inside(starts, length, beats.n_samples).all(axis=1)
    before_s = np.diff(beats.centres, prepend=-np.inf) / beats.fs_hz
    if chosen.sum() >= 6:  # early beats have the last T wave, or an ectopic P wave, in that stretch
        chosen &= before_s >= np.quantile(before_s[chosen], 0.3, method="lower")
    if chosen.sum() < 3:
        return 0.0
    waves = Sampler(filters.bandpass(bridged, beats.fs_hz, 3.0, 18.0)).segments(starts[chosen], length)
    trend = np.linalg.qr(np.vander(np.linspace(-1, 1, length), 2))[0]
    waves -= waves @ trend @ trend.T
    scatter = np.median(((waves - np.median(waves, axis=1, keepdims=True)) ** 2).sum(axis=2), axis=1)
    waves /= np.sqrt(scatter + 0.02 * np.median((waves**2).sum(axis=2), axis=1) + TINY)[:, None, None]
    flat = waves.transpose(1, 0, 2).reshape(chosen.sum(), -1)
    flat /= np.linalg.norm(flat, axis=1, keepdims=True) + TINY
    return float(np.quantile((flat @ flat.T)[np.triu_indices(len(flat), 1)], 0.6))


@dataclass(frozen=True, eq=False)
class LockedFlutter:
    rate_hz: float
    ratio: int  # flutter waves per beat, most often
    strength: float  # 0-1: how much of the signal between QRS complexes repeats at that rate, in the best leads
    waves: np.ndarray  # (n_leads, n_samples)


def locked_flutter(bridged: np.ndarray, outside: np.ndarray, beats: Beats) -> LockedFlutter | None:
    """The most convincing wave train of which every interval between beats holds a whole number of cycles."""
    intervals = np.diff(beats.centres)
    if len(intervals) < 3:
        return None
    typical = np.quantile(intervals, 0.5, method="lower")
    best = None
    for ratio in range(2, 9):
        cycle = typical / ratio
        counts = np.maximum(np.rint(intervals / cycle), 1)
        in_step = np.abs(intervals / cycle - counts) < 0.12
        if not FLUTTER_HZ[0] <= beats.fs_hz / cycle <= FLUTTER_HZ[1] or in_step.mean() < 0.75:
            continue
        turns = np.cumsum(np.concatenate([[-8, 8], counts, [8]]))
        times = np.concatenate([[beats.centres[0] - 8 * cycle], beats.centres, [beats.centres[-1] + 8 * cycle]])
        phase = 2 * np.pi * np.interp(np.arange(beats.n_samples), times, turns)
        angles = np.arange(1, HARMONICS + 1)[:, None] * phase
        basis = np.concatenate([np.cos(angles), np.sin(angles)])
        leads = filters.bandpass(bridged, beats.fs_hz, 0.45 * beats.fs_hz / cycle, 18.0)[:, outside]
        waves = np.linalg.lstsq(basis[:, outside].T, leads.T, rcond=0.05)[0].T @ basis
        explained = 1 - ((leads - waves[:, outside]) ** 2).sum(axis=1) / ((leads**2).sum(axis=1) + TINY)
        strength = float(np.quantile(explained, 0.85))
        if best is None or strength > best.strength:
            best = LockedFlutter(beats.fs_hz / cycle, ratio, strength, waves)
    return best
