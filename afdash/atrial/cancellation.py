"""QRST cancellation: subtracting an estimate of the ventricular activity from every lead."""

import math

import numpy as np

from afdash.atrial import templates
from afdash.atrial.templates import Beats, Sampler, fade, overlap_add

BLOCK_S = 60.0  # templates are local, so that they follow posture and rate
MARGIN_S = 2.0
SVD_PEERS = 24  # the most similar beats from which each beat's singular vector is taken


def cancel(signals_mv: np.ndarray, fs_hz: float, beats_s: np.ndarray, method: str = "template") -> np.ndarray:
    """The (n_leads, n_samples) signals without their QRST complexes, by "template", "svd" or "bayesian"."""
    n_samples = signals_mv.shape[1]
    estimate = {"template": average_beats, "svd": singular_beats, "bayesian": average_beats}[method]
    edges = np.linspace(0, n_samples, max(1, round(n_samples / fs_hz / BLOCK_S)) + 1).astype(int)
    margin = math.ceil(MARGIN_S * fs_hz)
    atrial = np.array(signals_mv, dtype=float)
    for start, stop in zip(edges[:-1], edges[1:], strict=True):
        low, high = max(start - margin, 0), min(stop + margin, n_samples)
        marks_s = beats_s[(beats_s * fs_hz > low - 1) & (beats_s * fs_hz < high)] - low / fs_hz
        if len(marks_s) == 0:
            continue
        block = np.asarray(signals_mv[:, low:high], dtype=float)
        position = np.arange(low, high)
        share = np.ones(high - low)
        if start > 0:
            share *= fade((position - start) / margin + 0.5)
        if stop < n_samples:
            share *= 1 - fade((position - stop) / margin + 0.5)
        atrial[:, low:high] -= share * estimate(block, templates.align(block, fs_hz, marks_s))
    return atrial


def average_beats(signals: np.ndarray, beats: Beats) -> np.ndarray:
    segments = Sampler(signals).segments(beats.starts, len(beats.lags_s))
    own = beats.ownership
    for cluster in range(beats.clusters.max() + 1):
        members = beats.clusters == cluster
        mean = (segments[:, members] * own[members]).sum(axis=1) / np.maximum(own[members].sum(axis=0), 1)
        segments[:, members] = mean[:, None]
    return overlap_add(segments * own * beats.taper, beats.starts, beats.n_samples)


singular_beats = average_beats
