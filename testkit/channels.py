"""Signals that are recorded beside an ECG, and electrograms whose activations are known."""

from typing import NamedTuple

import numpy as np
from scipy import signal

from afdash.recording import Recording

FS_HZ = 1000.0


class Channel(NamedTuple):
    kind: str
    samples: np.ndarray


def waves_at(events_s: np.ndarray, times_s: np.ndarray, width_s: float, sizes: np.ndarray | float = 1.0) -> np.ndarray:
    return np.sum(sizes * np.exp(-(((times_s[:, None] - events_s) / width_s) ** 2)), axis=1)


def activations(rng: np.random.Generator, rate_hz: float, spread: float, duration_s: float = 10.0) -> np.ndarray:
    """Return times whose intervals vary by the share `spread`."""
    intervals_s = (1 + spread * rng.standard_normal(round(2 * rate_hz * duration_s) + 2)).clip(0.5) / rate_hz
    times_s = np.cumsum(intervals_s) - rng.uniform(0, 1 / rate_hz)
    return times_s[(times_s > 0) & (times_s < duration_s)]


def electrogram(
    rng: np.random.Generator,
    activations_s: np.ndarray,
    beats_s: np.ndarray = np.empty(0),  # noqa: B008
    far_field: float = 0.0,
    duration_s: float = 10.0,
    noise: float = 0.02,
) -> np.ndarray:
    """Return steep deflections of varying size, under ventricular ones that are `far_field` times as large."""
    times_s = np.arange(round(duration_s * FS_HZ)) / FS_HZ
    sizes = rng.uniform(0.6, 1.4, len(activations_s))
    near = waves_at(activations_s, times_s, 0.003, sizes) - waves_at(activations_s + 0.004, times_s, 0.003, sizes)
    sizes = far_field * rng.uniform(0.9, 1.1, len(beats_s))
    far = waves_at(beats_s - 0.006, times_s, 0.007, sizes) - waves_at(beats_s + 0.008, times_s, 0.008, sizes)
    return near + far + noise * rng.standard_normal(len(times_s))


def skin_lead(rng: np.random.Generator, beats_s: np.ndarray, rate_hz: float, duration_s: float = 10.0) -> np.ndarray:
    times_s = np.arange(round(duration_s * FS_HZ)) / FS_HZ
    phase = 2 * np.pi * rate_hz * times_s + 0.5 * np.sin(2 * np.pi * 0.3 * times_s) + rng.uniform(0, 6)
    ventricles = waves_at(beats_s, times_s, 0.015) + 0.2 * waves_at(beats_s + 0.24, times_s, 0.06)
    return ventricles + 0.08 * np.sin(phase) + 0.015 * np.sin(2 * phase) + 0.008 * rng.standard_normal(len(times_s))


def with_catheters(skin_hz: float, catheter_hz: float, duration_s: float = 10.0) -> Recording:
    """Return two leads on the skin, two bipoles in the atria and one in a ventricle."""
    rng = np.random.default_rng(0)
    beats_s, times_s = activations(rng, 1.3, 0.22, duration_s), activations(rng, catheter_hz, 0.05, duration_s)
    signals = [
        *(skin_lead(rng, beats_s, skin_hz, duration_s) for _ in range(2)),
        *(electrogram(rng, times_s + delay_s, duration_s=duration_s) for delay_s in (0, 0.02)),
        electrogram(rng, times_s[:0], beats_s, 5, duration_s),
    ]
    kinds = ("surface",) * 2 + ("intracardiac",) * 3
    return Recording(np.array(signals, np.float32), FS_HZ, ("II", "V1", "CS 1-2", "CS 3-4", "RV"), kinds)


def channel_zoo(seed: int, beats_s: np.ndarray | None = None) -> dict[str, Channel]:
    """Return ten seconds of each, by what it is. Those that follow the heart do so at `beats_s`."""
    rng = np.random.default_rng(seed)
    times_s = np.arange(round(10 * FS_HZ)) / FS_HZ
    beats_s = activations(rng, rng.uniform(1, 2), 0.2) if beats_s is None else beats_s

    def noise(low_hz: float, high_hz: float) -> np.ndarray:
        sos = signal.butter(2, (low_hz, high_hz), "bandpass", fs=FS_HZ, output="sos")
        filtered = signal.sosfiltfilt(sos, rng.standard_normal(len(times_s)))
        return filtered / filtered.std()

    ecg = skin_lead(rng, beats_s, 6)
    since = np.maximum(times_s[:, None] - beats_s - 0.1, 0) / rng.uniform(0.035, 0.08)
    last = np.searchsorted(beats_s, times_s).clip(1, len(beats_s) - 1)
    at_beats = np.isin(np.arange(len(times_s)), np.rint(beats_s * FS_HZ))
    others = {
        "EEG": 0.02 * noise(8.5, 11) + 0.01 * noise(0.5, 30),
        "EEG with ECG in it": 0.02 * noise(8.5, 11) + 0.01 * noise(0.5, 30) + 0.02 * ecg,
        "EMG": noise(20, 300) * (0.1 + (np.sin(2 * np.pi * 0.3 * times_s) > 0.5)),
        "pulse wave": np.sum(since**2 * np.exp(-since), axis=1) + 0.002 * noise(1, 200),
        "breathing": np.sin(2 * np.pi * 0.25 * times_s) + 0.01 * noise(1, 200),
        "noise": 0.05 * rng.standard_normal(len(times_s)),
        "counter": np.arange(len(times_s)) % 16.0,
        "R peaks": at_beats.astype(float),
        "heart rate": 60 / np.diff(beats_s)[last - 1],
        "occasional value": np.where(at_beats, rng.uniform(60, 90, len(times_s)), np.nan),
    }
    return {
        "ECG": Channel("surface", ecg),
        "small inverted ECG": Channel("surface", -0.2 * skin_lead(rng, beats_s, 6) + 0.005 * noise(1, 100)),
        "bipolar electrogram": Channel("intracardiac", electrogram(rng, activations(rng, 6, 0.1))),
        **{what: Channel("other", samples) for what, samples in others.items()},
    }
