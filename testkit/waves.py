"""Signals whose rates are known by construction, for the tests and the accuracy figures of `auto`."""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from afdash.signals import AtrialSignals

FS_HZ = 125.0


def noise(rng, n_leads, duration_s, slope=0.0):
    """Unit-variance noise whose power falls as frequency ** -slope: 0 is white, 1 pink, 2 brown."""
    n_samples = round(duration_s * FS_HZ)
    gain = np.maximum(np.fft.rfftfreq(n_samples, 1 / FS_HZ), 0.5) ** (-slope / 2)
    values = np.fft.irfft(np.fft.rfft(rng.normal(size=(n_leads, n_samples))) * gain, n_samples)
    return values / values.std(axis=1, keepdims=True)


def phase(rng, rate_hz, duration_s, wander_hz=0.0):
    """The phase of a rhythm whose rate wanders by `wander_hz` (SD) within a second, and averages exactly `rate_hz`."""
    wander = gaussian_filter1d(rng.normal(size=round(duration_s * FS_HZ)), 0.15 * FS_HZ, mode="wrap")
    rates_hz = rate_hz + wander_hz * (wander - wander.mean()) / wander.std()
    return 2 * np.pi * (np.cumsum(rates_hz) / FS_HZ + rng.uniform())


def f_waves(rng, n_leads, rate_hz, duration_s, wander_hz=0.0, harmonics=(1.0, 0.4, 0.2)):
    """One rhythm, with a delay and a gain of its own in each lead. The fundamental's amplitude is about 1."""
    angle = phase(rng, rate_hz, duration_s, wander_hz) + rng.uniform(0, 2 * np.pi, (n_leads, 1))
    waves = sum(height * np.sin(order * angle) for order, height in enumerate(harmonics, start=1))
    return rng.uniform(0.7, 1.3, (n_leads, 1)) * waves


def vest(n_rings=8, n_around=12):
    """Electrodes on a cylinder around the origin, in mm."""
    angle, height = np.meshgrid(np.arange(n_around) * 2 * np.pi / n_around, np.linspace(-130, 130, n_rings))
    return np.column_stack([150 * np.cos(angle.ravel()), 110 * np.sin(angle.ravel()), height.ravel()])


def dipole(positions_mm, at_mm, direction):
    """The pattern of a current dipole, with an RMS of 1."""
    offsets = positions_mm - at_mm
    pattern = offsets @ np.asarray(direction, dtype=float) / np.linalg.norm(offsets, axis=1) ** 3
    return pattern / np.sqrt(np.mean(pattern**2))


def fibrillation(rng, positions_mm, rate_hz, duration_s, n_sources=8):
    """Unrelated irregular sources near the origin that share a mean rate; the RMS is about 0.7."""
    patterns = [dipole(positions_mm, rng.uniform(-30, 30, 3), rng.normal(size=3)) for _ in range(n_sources)]
    waves = [f_waves(rng, 1, rate_hz, duration_s, 0.5, (1.0, 0.2))[0] for _ in range(n_sources)]
    return np.transpose(patterns) @ np.array(waves) / np.sqrt(n_sources)


def residue(rng, n_leads, beats_s, duration_s, variability=0.0):
    """A biphasic spike of height about 1 at each beat, scaled by 1 + `variability` x a normal number."""
    lags = (np.arange(round(duration_s * FS_HZ)) / FS_HZ - beats_s[:, None]) / 0.025
    spikes = 1.65 * lags * np.exp(-0.5 * lags**2)
    return rng.uniform(0.5, 1.5, (n_leads, 1)) * ((1 + variability * rng.normal(size=len(beats_s))) @ spikes)


def sawteeth(n_leads: int, duration_s: float, fs_hz: float = 500.0) -> AtrialSignals:
    """Each lead has a wandering sawtooth of its own rate, from 4 to 9 Hz, at about 20 dB."""
    rng = np.random.default_rng(0)
    t = np.arange(round(duration_s * fs_hz)) / fs_hz
    rate_hz, offset = rng.uniform(4, 9, (n_leads, 1)), rng.uniform(0, 7, (n_leads, 1))
    phase = 2 * np.pi * rate_hz * t + np.sin(1.3 * t + offset) + offset
    waves = sum(np.sin(k * phase) / k**2 for k in (1, 2, 3)) + rng.normal(0, 0.07, phase.shape)
    return AtrialSignals.from_array(0.05 * waves.astype(np.float32), fs_hz)
