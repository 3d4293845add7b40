"""Seeded faults of the kinds that devices produce, put into clean leads."""

import numpy as np

FAULTS = ("zeros", "zeros off the baseline", "held value", "rail", "zero tail", "lost packets", "glitches")


def with_fault(signals_mv, fs_hz, fault, rng, rows=slice(None)):
    """Return a copy of the leads with a fault in `rows`, and a mask of the samples that it replaced.

    A stretch lasts 0.3 to 3 s, and one in four touches an end. Lost packets are three runs of 20 to 80 ms of zeros.
    """
    signals, n_samples = np.array(signals_mv, dtype=np.float32), signals_mv.shape[1]
    size_mv = float(np.ptp(signals, axis=1).max())
    length = round(rng.uniform(0.3, 3) * fs_hz)
    start = rng.choice([0, n_samples - length]) if rng.random() < 0.25 else rng.integers(n_samples - length)
    hit, value = np.zeros(n_samples, bool), 0.0
    if fault in ("zeros off the baseline", "lost packets"):
        signals += rng.choice([-1, 1], (len(signals), 1)) * rng.uniform(2, 10) * size_mv
    if fault == "zero tail":
        signals = np.pad(signals, ((0, 0), (0, round(rng.uniform(0.5, 5) * n_samples))), constant_values=1)
        hit = np.arange(signals.shape[1]) >= n_samples
        rows = slice(None)
    elif fault == "lost packets":
        for first in rng.integers(n_samples, size=3):
            hit[first : first + round(rng.uniform(0.02, 0.08) * fs_hz)] = True
    elif fault == "glitches":
        hit[rng.integers(n_samples, size=4)] = True
        value = rng.choice([-1, 1], hit.sum()) * size_mv * 10 ** rng.uniform(1, 3)
    else:
        hit[start : start + length] = True
        if fault == "held value":
            value = signals[rows, start, None]
        elif fault == "rail":
            value = rng.choice([-1, 1]) * (np.abs(signals).max() + rng.uniform(0, 4) * size_mv)
    replaced = np.zeros(signals.shape, bool)
    replaced[rows] = hit
    signals[replaced] = np.broadcast_to(value, (len(signals[rows]), hit.sum())).ravel()
    return signals, replaced
