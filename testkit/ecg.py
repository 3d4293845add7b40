"""ECGs with known parts: a heart dipole built from Gaussian waves, seen by randomly oriented leads."""

from dataclasses import dataclass

import numpy as np

from afdash.atrial.params import Preprocessing
from afdash.atrial.pipeline import condition, extract, find_beats

# Each wave: time from the beat (s), width (s), dipole (mV). The last wave of a shape is its T wave.
SHAPES = {
    "normal": [
        (-0.025, 0.008, (-0.1, 0.05, -0.15)),
        (0.0, 0.011, (1.1, 0.7, 0.2)),
        (0.026, 0.010, (-0.2, -0.15, 0.6)),
        (0.27, 0.05, (0.25, 0.17, -0.1)),
    ],
    "block": [
        (-0.03, 0.016, (0.7, 0.2, 0.8)),
        (0.02, 0.024, (0.8, -0.2, 1.0)),
        (0.31, 0.06, (-0.3, 0.05, -0.4)),
    ],
    "ectopic": [
        (-0.02, 0.024, (-0.5, 1.4, -0.6)),
        (0.025, 0.028, (0.3, 1.1, 0.7)),
        (0.27, 0.06, (0.1, -0.7, -0.1)),
    ],
    "paced": [
        (-0.07, 0.003, (0.5, 1.0, -0.5)),
        (-0.01, 0.022, (0.3, -1.2, 0.7)),
        (0.045, 0.026, (0.4, -0.9, 0.3)),
        (0.31, 0.055, (-0.2, 0.6, -0.3)),
    ],
}


@dataclass(frozen=True)
class Ecg:
    signals_mv: np.ndarray
    atrial_mv: np.ndarray
    beats_s: np.ndarray
    fs_hz: float


def f_waves(rng, time_s, rate_hz, wander=0.08):
    """A rotating dipole with harmonics, whose rate and size wander."""

    def slow():
        knots = np.arange(0, time_s[-1] + 1, 0.5)
        return np.interp(time_s, knots, rng.standard_normal(len(knots)))

    phase = 2 * np.pi * np.cumsum(rate_hz * (1 + wander * slow())) * (time_s[1] - time_s[0])
    return np.array(
        [
            size * (1 + 3 * wander * slow()) * sum(np.sin(k * phase + rng.uniform(0, 6.3)) / k**1.5 for k in (1, 2, 3))
            for size in (0.5, 1.0, 0.8)
        ]
    )


def synthetic_ecg(
    seed=0,
    *,
    rhythm="fibrillation",
    n_leads=3,
    duration_s=10.0,
    fs_hz=500.0,
    rr_s=0.75,
    rr_spread=None,
    shapes=("normal",),
    atrial_hz=6.0,
    atrial_mv=0.04,
    t_gain=1.0,
    breathing=0.08,
    noise_mv=0.005,
):
    """`rhythm` is fibrillation, flutter (locked to the beats) or sinus. `shapes` repeat; ectopic beats come early."""
    rng = np.random.default_rng(seed)
    time_s = np.arange(round(duration_s * fs_hz)) / fs_hz
    if rr_spread is None:
        rr_spread = {"fibrillation": 0.22, "flutter": 0.003, "sinus": 0.03}[rhythm]
    count = int(2 * duration_s / rr_s) + 6
    sway = np.sin(1.6 * rr_s * np.arange(count)) * 1.4 if rhythm == "sinus" else rng.standard_normal(count)
    if rhythm == "flutter":
        slots = rr_s * (np.arange(count) + rr_spread * sway)
    else:
        slots = np.cumsum(np.maximum(rr_s * np.exp(rr_spread * sway), 0.27))
    slots -= slots[1] + rng.uniform(0, rr_s)
    kinds = [shapes[i % len(shapes)] for i in range(count)]
    before_s = np.diff(slots, prepend=slots[0] - rr_s)
    early = np.array([kind in ("ectopic", "premature") for kind in kinds])
    beats_s = slots - early * np.clip(before_s - 0.4, 0, 0.35 * rr_s)

    def wave(centre_s, width_s, dipole, total):
        near = slice(*np.searchsorted(time_s, [centre_s - 5 * width_s, centre_s + 5 * width_s]))
        total[:, near] += np.outer(dipole, np.exp(-0.5 * ((time_s[near] - centre_s) / width_s) ** 2))

    ventricles, atria = np.zeros((2, 3, len(time_s)))
    for beat_s, kind, interval_s in zip(beats_s, kinds, before_s, strict=True):
        *qrs, (t_s, t_width_s, t_dipole) = SHAPES.get(kind, SHAPES["normal"])
        for offset_s, width_s, dipole in qrs:
            wave(beat_s + offset_s, width_s, dipole, ventricles)
        stretch = (rr_s / 0.8) ** 0.4 * (interval_s / rr_s) ** 0.08
        wave(beat_s + t_s * stretch, t_width_s * stretch / t_gain**0.3, t_gain * np.array(t_dipole), ventricles)
        if rhythm == "sinus" and kind != "ectopic":
            wave(beat_s - 0.16, 0.02, atrial_mv * np.array([1.5, 2.5 - 4 * (kind == "premature"), 0.5]), atria)
    if rhythm != "sinus":
        atria = atrial_mv * f_waves(rng, time_s, atrial_hz, 0.08 if rhythm == "fibrillation" else 0.0)
    breath = breathing * np.sin(2 * np.pi * 0.27 * time_s)
    ventricles = ventricles * (1 + breath) + breath * np.cross([0.3, 0.2, 0.9], ventricles, axis=0)
    leads = rng.standard_normal((n_leads, 3))
    leads /= np.linalg.norm(leads, axis=1, keepdims=True)
    atrial = (0.8 * leads + 0.35 * rng.standard_normal(leads.shape)) @ atria
    signals = leads @ ventricles + atrial + noise_mv * rng.standard_normal(atrial.shape)
    return Ecg(signals, atrial, beats_s[(beats_s >= 0) & (beats_s < duration_s)], fs_hz)


def conditioned(signals_mv, fs_hz, params=None, **options):
    names = [f"E{i}" for i in range(len(signals_mv))]
    return condition(signals_mv, fs_hz, names, params or Preprocessing(), **options)


def run(signals_mv, fs_hz, **values):
    """The whole pipeline: the conditioned leads and the atrial signal."""
    params = Preprocessing(**values)
    leads = conditioned(signals_mv, fs_hz, params)
    return leads, extract(leads, find_beats(leads, params), params)


def correlations(estimate, truth):
    estimate, truth = (x - x.mean(axis=1, keepdims=True) for x in (estimate, truth))
    return (estimate * truth).sum(axis=1) / np.sqrt((estimate**2).sum(axis=1) * (truth**2).sum(axis=1))


def beat_errors(truth_s, found_s, tolerance_s=0.15):
    """How many beats were missed, and how many detections are false."""
    near = np.abs(truth_s[:, None] - found_s) <= tolerance_s
    hits = min(near.any(axis=1).sum(), near.any(axis=0).sum())
    return len(truth_s) - hits, len(found_s) - hits
