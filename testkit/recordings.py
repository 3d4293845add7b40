"""Recordings whose atrial rate is known by construction."""

import numpy as np

from afdash.recording import Recording


def fibrillation(rate_hz=6.0, duration_s=10.0, fs_hz=250.0, n_leads=3, seed=0, beats=False, name="synthetic"):
    rng = np.random.default_rng(seed)
    times = np.arange(round(duration_s * fs_hz)) / fs_hz
    phase = 2 * np.pi * rate_hz * times + 0.5 * np.sin(2 * np.pi * 0.3 * times) + rng.uniform(0, 6, (n_leads, 1))
    signals = 0.08 * np.sin(phase) + 0.015 * np.sin(2 * phase) + 0.004 * rng.standard_normal(phase.shape)
    if beats:
        for beat_s in 0.5 + np.cumsum(np.r_[0, rng.uniform(0.55, 1.1, round(duration_s * 2))]):
            lag = times - beat_s
            shape = np.exp(-((lag / 0.015) ** 2)) + 0.2 * np.exp(-(((lag - 0.24) / 0.06) ** 2))
            signals += np.linspace(1.2, 0.7, n_leads)[:, None] * shape
    return Recording(signals.astype(np.float32), fs_hz, tuple(f"L{i + 1}" for i in range(n_leads)), name=name)


def write_csv(path, recording, with_time=True):
    times = np.arange(recording.signals_mv.shape[1])[None] / recording.fs_hz
    columns = np.vstack([times, recording.signals_mv]) if with_time else recording.signals_mv
    header = ",".join(["time_s"] * with_time + list(recording.lead_names))
    np.savetxt(path, columns.T, "%.6f", ",", header=header, comments="")
    return path
