"""QRST cancellation: subtracting an estimate of the ventricular activity from every lead."""

import math

import numpy as np

from afdash.atrial import bayesian, templates
from afdash.atrial.templates import TINY, Beats, fade, mean_beats

BLOCK_S = 60.0  # templates are local, so that they follow posture and rate
MARGIN_S = 2.0
SVD_PEERS = 24  # the most similar beats from which each beat's singular vector is taken
POWER_ITERATIONS = 6


def cancel(signals_mv: np.ndarray, fs_hz: float, beats_s: np.ndarray, method: str = "template") -> np.ndarray:
    """The (n_leads, n_samples) signals without their QRST complexes, by "template", "svd" or "bayesian"."""
    n_samples = signals_mv.shape[1]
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
        beats = templates.align(block, fs_hz, marks_s)
        level = _isoelectric_level(block, beats)
        atrial[:, low:high] -= share * (level + METHODS[method](block - level, beats))
    return atrial


def _isoelectric_level(signals: np.ndarray, beats: Beats) -> np.ndarray:
    """(n_leads, 1): the level between beats. A high-pass filter moves it off zero, and long intervals would show."""
    weights = 1 - beats.cover(fade((beats.lags_s + 0.1) / 0.02)) + 1e-9
    return signals @ weights[:, None] / weights.sum()


def _template(signals: np.ndarray, beats: Beats) -> np.ndarray:
    return beats.paste(mean_beats(beats.cut(signals), beats))


def _svd(signals: np.ndarray, beats: Beats) -> np.ndarray:
    """Per lead and beat, the leading singular vector of the most similar beats, scaled to the beat's own QRS."""
    segments = beats.cut(signals)
    means = mean_beats(segments, beats)
    fitted = segments.copy()
    filled = (beats.ownership * segments + (1 - beats.ownership) * means) * beats.taper
    for cluster in range(beats.clusters.max() + 1):
        members = np.flatnonzero(beats.clusters == cluster)
        group = filled[:, members]
        gram = group @ group.transpose(0, 2, 1)
        size = np.sqrt(np.einsum("lbb->lb", gram)) + TINY
        rank = np.argsort(np.argsort(-gram / size[:, None], axis=2), axis=2)
        peers = rank < SVD_PEERS  # (lead, beat, peer)
        mix = peers * gram / size[..., None] ** 2
        for _ in range(POWER_ITERATIONS):
            mix = peers * (mix @ gram)
            mix /= np.linalg.norm(mix, axis=2, keepdims=True) + TINY
        shapes = mix @ (beats.ownership * segments + (1 - beats.ownership) * means)[:, members]
        qrs = shapes * beats.qrs * beats.ownership[members]
        gain = (qrs * segments[:, members]).sum(axis=2) / ((qrs * shapes).sum(axis=2) + TINY)
        fitted[:, members] = gain[..., None] * shapes
    return beats.paste(fitted)


METHODS = {"template": _template, "svd": _svd, "bayesian": bayesian.ventricular_activity}
