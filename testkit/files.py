"""Small atrial-only recordings whose rate is known."""

import csv

import numpy as np

FS_HZ = 128


def write_waves(path, rate_hz, names=("a", "b"), duration_s=6, timed=True):
    rng = np.random.default_rng(0)
    times_s = np.arange(duration_s * FS_HZ) / FS_HZ
    phase = 2 * np.pi * rate_hz * times_s + rng.uniform(0, 1, (len(names), 1))
    signals = 0.05 * np.sin(phase) + 0.004 * rng.standard_normal(phase.shape)
    path.parent.mkdir(parents=True, exist_ok=True)
    with open(path, "w", newline="", encoding="utf-8") as file:
        rows = [["time (s)", *(f"{name} (mV)" for name in names)], *np.vstack([times_s, signals.round(5)]).T.tolist()]
        csv.writer(file).writerows(row[0 if timed else 1 :] for row in rows)
    return path


def write_electrodes(path, names):
    """Write two rings of electrodes around a torso, in mm."""
    angles = np.linspace(0, 4 * np.pi, len(names), endpoint=False)
    heights = np.where(np.arange(len(names)) < len(names) / 2, 0, 100)
    positions = np.column_stack([160 * np.sin(angles), -110 * np.cos(angles), heights])
    with open(path, "w", newline="") as file:
        csv.writer(file).writerows([["name", "x", "y", "z"], *([n, *p] for n, p in zip(names, positions, strict=True))])
    return path
