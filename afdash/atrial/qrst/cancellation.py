"""QRST cancellation: subtracting an estimate of the ventricular activity from every lead."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from afdash.atrial.locked import LockedFlutter, locked_flutter
from afdash.atrial.qrst import bayesian
from afdash.atrial.qrst.alignment import align, with_cut_beats
from afdash.atrial.qrst.templates import TINY, Beats, fade, mean_beats, untangle
from afdash.errors import InputError
from afdash.support.progress import checkpoint

BLOCK_S = 60.0  # templates are local, so that they follow posture and rate
MARGIN_S = 2.0
SVD_PEERS = 24  # the most similar beats from which each beat's singular vector is taken
POWER_ITERATIONS = 6
QRS_ONSET_S, QRS_ONSET_FADE_S = 0.1, 0.02  # before its centre; chosen by hand to hold a wide QRS


@dataclass(frozen=True, eq=False)
class Separation:
    atrial_mv: np.ndarray  # (n_leads, n_samples)
    trust: np.ndarray  # (n_samples,) 0-1: low in QRS complexes and in beats that had no template
    n_unmatched: int  # beats with too few like them for a template
    flutter: LockedFlutter | None  # found in any block


def cancel(signals_mv: np.ndarray, fs_hz: float, beats_s: np.ndarray, method: str = "template") -> np.ndarray:
    """Return the (n_leads, n_samples) signals without their QRST complexes, by "template", "svd" or "bayesian"."""
    return separate(signals_mv, fs_hz, beats_s, method).atrial_mv


def separate(signals_mv: np.ndarray, fs_hz: float, beats_s: np.ndarray, method: str) -> Separation:
    """Cancel block by block, cross-fading where blocks meet. The signals must be free of drift."""
    if method not in METHODS:
        raise InputError(f"QRST cancellation must be one of {', '.join(METHODS)}, not {method!r}.")
    n_samples = signals_mv.shape[1]
    edges = np.linspace(0, n_samples, max(1, round(n_samples / fs_hz / BLOCK_S)) + 1).astype(int)
    margin = math.ceil(MARGIN_S * fs_hz)
    atrial, trust = np.array(signals_mv, dtype=float), np.ones(n_samples)
    n_unmatched, any_flutter = 0, None
    for start, stop in itertools.pairwise(edges):
        checkpoint()
        low, high = max(start - margin, 0), min(stop + margin, n_samples)
        marks_s = beats_s[(beats_s * fs_hz > low - 1) & (beats_s * fs_hz < high)] - low / fs_hz
        if len(marks_s) == 0:
            continue
        block, position = np.asarray(signals_mv[:, low:high], dtype=float), np.arange(low, high)
        share = fade((position - start) / margin + 0.5) if start > 0 else np.ones(high - low)
        if stop < n_samples:
            share *= 1 - fade((position - stop) / margin + 0.5)
        beats = align(block, fs_hz, marks_s)
        n_unmatched += int(np.sum((beats.clusters < 0) & (beats.centres + low >= start) & (beats.centres + low < stop)))
        flutter = locked_flutter(block, beats)
        any_flutter = any_flutter or flutter
        if flutter and method == "bayesian":
            block = block - flutter.waves(block, beats)
        level = _isoelectric_level(block, beats)
        beats = with_cut_beats(block - level, beats)
        atrial[:, low:high] -= share * (level + METHODS[method](block - level, beats))
        trust[low:high] -= share * (1 - beats.trust)
    return Separation(atrial, np.clip(trust, 0, 1), n_unmatched, any_flutter)


def _isoelectric_level(signals: np.ndarray, beats: Beats) -> np.ndarray:
    """Return each lead's level between beats, as (n_leads, 1).

    A high-pass filter moves it off zero, which would leave steps in the long intervals.
    """
    weights = 1 - beats.cover(fade((beats.lags_s + QRS_ONSET_S) / QRS_ONSET_FADE_S)) + 1e-9
    return signals @ weights[:, None] / weights.sum()


def _template(signals: np.ndarray, beats: Beats) -> np.ndarray:
    segments, tails = untangle(signals, beats)
    return beats.paste(mean_beats(segments, beats)) + tails


def _svd(signals: np.ndarray, beats: Beats) -> np.ndarray:
    """Model each beat of each lead as the leading singular vector of the most similar beats, scaled to its QRS."""
    segments, tails = untangle(signals, beats)
    filled = beats.ownership * segments + (1 - beats.ownership) * mean_beats(segments, beats)
    fitted = segments.copy()
    for cluster in range(beats.clusters.max() + 1):
        members = np.flatnonzero(beats.clusters == cluster)
        group = filled[:, members] * beats.taper
        gram = group @ group.transpose(0, 2, 1)
        size = np.sqrt(np.einsum("lbb->lb", gram)) + TINY
        rank = np.argsort(np.argsort(-gram / size[:, None], axis=2), axis=2)
        peers = rank < SVD_PEERS  # (lead, beat, peer)
        mix = peers * gram / size[..., None] ** 2
        for _ in range(POWER_ITERATIONS):
            mix = peers * (mix @ gram)
            mix /= np.linalg.norm(mix, axis=2, keepdims=True) + TINY
        shapes = mix @ filled[:, members]
        qrs = shapes * beats.qrs * beats.ownership[members]
        gain = (qrs * segments[:, members]).sum(axis=2) / ((qrs * shapes).sum(axis=2) + TINY)
        fitted[:, members] = gain[..., None] * shapes
    return beats.paste(fitted) + tails


METHODS = {"template": _template, "svd": _svd, "bayesian": bayesian.ventricular_activity}
