"""Disturbances for (n_leads, n_samples) signals in mV. Each function but `spoil_leads` returns only what is added."""

import numpy as np
from scipy.spatial.distance import cdist

# These were chosen by hand to look like patients' recordings. None was fitted.
_SHARED_MM = 50.0  # electrodes this close lie over the same muscles
_WANDER_HZ, _N_WANDER_WAVES = (0.05, 0.5), 12
_MOTION_LOG_SD = 0.4  # of the level of motion noise, both over time and between electrodes
_MAINS_PHASE_SD = 0.3  # radians, between leads
_NOISY_LEAD_RATIO = 8  # the noise of a bad lead, over the SD of a typical lead
_CLIPPED_QUANTILES = (0.25, 0.75)


def _rms_at_snr(signals_mv: np.ndarray, snr_db: float) -> np.ndarray:
    return signals_mv.std(axis=-1, keepdims=True) * 10 ** (-snr_db / 20)


def _sines(shape: tuple[int, ...], fs_hz: float, frequency_hz: float, phases: np.ndarray) -> np.ndarray:
    return np.sin(2 * np.pi * frequency_hz * np.arange(shape[-1]) / fs_hz + phases)


def white_noise(signals_mv: np.ndarray, snr_db: float, rng: np.random.Generator) -> np.ndarray:
    """Return Gaussian noise, independent between leads, at this SNR in every lead."""
    return _rms_at_snr(signals_mv, snr_db) * rng.standard_normal(signals_mv.shape)


def harmonic_noise(
    signals_mv: np.ndarray, fs_hz: float, frequency_hz: float, snr_db: float, rng: np.random.Generator
) -> np.ndarray:
    """Return a sine of this frequency at this SNR in every lead, with a phase of its own in each."""
    phases = rng.uniform(0, 2 * np.pi, (*signals_mv.shape[:-1], 1))
    return np.sqrt(2) * _rms_at_snr(signals_mv, snr_db) * _sines(signals_mv.shape, fs_hz, frequency_hz, phases)


def slow_wander(shape: tuple[int, int], fs_hz: float, rng: np.random.Generator) -> np.ndarray:
    """Return rows of mean 0 and RMS 1 that wander at 0.05 to 0.5 Hz."""
    freqs_hz = np.geomspace(*_WANDER_HZ, _N_WANDER_WAVES)[:, None]
    detuning = rng.uniform(0.9, 1, freqs_hz.shape)
    angles = 2 * np.pi * freqs_hz * detuning * np.arange(shape[1]) / fs_hz
    wander = rng.standard_normal((shape[0], 2 * _N_WANDER_WAVES)) @ np.vstack([np.sin(angles), np.cos(angles)])
    wander -= wander.mean(axis=1, keepdims=True)
    return wander / wander.std(axis=1, keepdims=True)


def drift(shape: tuple[int, int], fs_hz: float, rms_mv: float, rng: np.random.Generator) -> np.ndarray:
    """Return baseline wander, different in each lead."""
    return rms_mv * slow_wander(shape, fs_hz, rng)


def motion(
    electrodes_mm: np.ndarray, n_samples: int, fs_hz: float, rms_mv: float, rng: np.random.Generator
) -> np.ndarray:
    """Return pink noise from 1 Hz up that swells and fades.

    Its level differs by electrode, and neighbours share half.
    """
    freqs_hz = np.fft.rfftfreq(n_samples, 1 / fs_hz)
    shape = len(electrodes_mm), n_samples
    white = np.fft.rfft(rng.standard_normal((2, *shape)))
    own, spread = np.fft.irfft(white * (freqs_hz >= 1) / np.sqrt(np.maximum(freqs_hz, 1)), n_samples)
    near = np.exp(-0.5 * (cdist(electrodes_mm, electrodes_mm) / _SHARED_MM) ** 2)
    pink = (own + near @ spread / np.linalg.norm(near, axis=1, keepdims=True)) * np.exp(
        _MOTION_LOG_SD * slow_wander(shape, fs_hz, rng)
    )
    return rms_mv * np.exp(rng.normal(0, _MOTION_LOG_SD, (shape[0], 1))) * pink / pink.std(axis=1, keepdims=True)


def mains(
    shape: tuple[int, int], fs_hz: float, mains_hz: float, amplitude_mv: float, rng: np.random.Generator
) -> np.ndarray:
    """Return hum, nearly in phase in all leads, and from half to one and a half times this amplitude."""
    phases = rng.uniform(0, 2 * np.pi) + rng.normal(0, _MAINS_PHASE_SD, (shape[0], 1))
    return amplitude_mv * rng.uniform(0.5, 1.5, (shape[0], 1)) * _sines(shape, fs_hz, mains_hz, phases)


def spoil_leads(signals_mv: np.ndarray, count: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Return a copy in which `count` leads are in turn flat, very noisy and clipped, and those leads' indices."""
    spoiled = signals_mv.copy()
    leads = rng.choice(len(spoiled), count, replace=False)
    spoiled[leads[0::3]] = 0
    spoiled[leads[1::3]] += rng.normal(
        0, _NOISY_LEAD_RATIO * np.median(signals_mv.std(axis=1)), spoiled[leads[1::3]].shape
    )
    for lead in leads[2::3]:
        spoiled[lead] = np.clip(spoiled[lead], *np.quantile(spoiled[lead], _CLIPPED_QUANTILES))
    return spoiled, np.sort(leads)
