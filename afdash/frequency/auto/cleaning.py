"""Leads with the doubtful moments faded out, and their spectra on one fixed grid."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from afdash.compute.banded import decimate, gaussian
from afdash.compute.order import quantile
from afdash.frequency.band import BandParams, frequency_grid
from afdash.signals import AtrialSignals

STEP_HZ = 0.1
SEGMENT_S = 1 / STEP_HZ

_TOP_HZ = 16.0  # reaches the third harmonic of flutter and the second of most fibrillation
_DRIFT_S = 0.12  # Gaussian sigma: what is slower than about 1.5 Hz is drift
_ENVELOPE_S = 0.06
_BURST = 2.0  # times the usual power
_REPRIEVE = 0.8  # the weight of doubted samples that are no louder than the rest: gaps make side lobes
_MIN_CLEAN_S = 1.0
_TAPER_S = 0.4


@dataclass(frozen=True, eq=False)
class Cleaned:
    """The leads that have a signal, at a low rate, without drift, and multiplied by `weight`."""

    signals_mv: np.ndarray  # (n_live, n_samples)
    fs_hz: float
    weight: np.ndarray  # (n_samples,) 0-1
    effective_s: float  # the length of flawless signal that would give as steady a spectrum
    live: np.ndarray  # (n_leads,) bool: which leads these are
    freqs_hz: np.ndarray  # where spectra are taken: the band, and some way to either side

    @property
    def duration_s(self) -> float:
        return len(self.weight) / self.fs_hz

    @property
    def problem(self) -> str | None:
        """Why there is nothing to analyse."""
        if not self.live.any():
            return "No usable lead has a signal."
        if self.effective_s < _MIN_CLEAN_S:
            return "Less than a second of the signal is free of ventricular activity and artefacts."
        return None

    @cached_property
    def coefficients(self) -> np.ndarray:
        """The leads' `transform`."""
        return self.transform(self.signals_mv)

    @cached_property
    def typical_power(self) -> np.ndarray:
        """The mean spectrum of the leads, each scaled to the same total, and smoothed over a step."""
        from scipy.ndimage import gaussian_filter1d

        power = np.mean(np.abs(self.coefficients) ** 2, axis=1)
        return gaussian_filter1d(np.mean(power / np.maximum(power.sum(axis=1, keepdims=True), 1e-300), axis=0), 1)

    def transform(self, signals: np.ndarray, oversampling: int = 1) -> np.ndarray:
        """The (n_rows, n_segments, n_freqs) Fourier coefficients of equal segments that together cover `signals`."""
        from scipy import fft

        size = round(SEGMENT_S * self.fs_hz)
        count = math.ceil(signals.shape[1] / (size + 1))
        length = min(size, signals.shape[1] // count)
        from_end_s = np.minimum(np.arange(length) + 0.5, length - np.arange(length) - 0.5) / self.fs_hz
        taper = np.sin(np.pi / 2 * np.minimum(from_end_s / min(_TAPER_S, length / self.fs_hz / 8), 1)) ** 2
        segments = signals[:, : count * length].reshape(len(signals), count, length) * taper
        bins = round(self.freqs_hz[0] / STEP_HZ) * oversampling + np.arange((len(self.freqs_hz) - 1) * oversampling + 1)
        drift_gain = 1 - np.exp(-2 * (np.pi * _DRIFT_S * bins * STEP_HZ / oversampling) ** 2)
        return fft.rfft(segments, size * oversampling).take(bins, axis=-1) * (
            math.sqrt(2 / self.fs_hz / length) / drift_gain
        )

    def power(self, signals: np.ndarray, oversampling: int = 1) -> np.ndarray:
        """The (n_rows, n_freqs) power density."""
        return np.mean(np.abs(self.transform(signals, oversampling)) ** 2, axis=1)


def reach_hz(band: BandParams) -> tuple[float, float]:
    """From where to where spectra are taken, if the sampling rate allows. Cleaning needs no more of the band."""
    return min(2.0, band.low_hz - 0.5), max(_TOP_HZ, band.high_hz + 2)


def clean(atrial: AtrialSignals, band: BandParams) -> Cleaned:
    """Fade out what `clean_weight` doubts, and then any burst: f-waves are steady, residue and artefacts are not."""
    bottom_hz, top_hz = reach_hz(band)
    top_hz = min(top_hz, 0.46 * atrial.fs_hz)
    factor = max(1, int(atrial.fs_hz / (3.5 * top_hz)))
    fs_hz = atrial.fs_hz / factor
    live = atrial.usable & (np.ptp(atrial.signals_mv, axis=1) > 0)
    signals = _decimate(atrial.signals_mv[live], factor)
    trust = np.clip(_decimate(atrial.clean_weight[None], factor)[0], 0, 1)

    def without_drift(weight: np.ndarray) -> np.ndarray:
        """The local mean leaves out the faded samples, which an ordinary high-pass would smear over the rest."""
        total, count = (gaussian(values, _DRIFT_S * fs_hz, 3.5, "constant") for values in (signals * weight, weight))
        return (signals - total / np.maximum(count, 1e-6)) * weight

    weight, kept = trust, trust > 0.5
    if live.any() and kept.any():
        power = without_drift(np.ones_like(trust)) ** 2
        doubt = np.maximum(1 - trust, 1e-9)
        louder = (power @ doubt / doubt.sum()) / np.maximum(power @ trust / trust.sum(), 1e-300)
        weight = trust + doubt * _REPRIEVE / max(float(np.quantile(louder, 0.75)), 1) ** 2
        envelope = gaussian(without_drift(weight) ** 2, _ENVELOPE_S * fs_hz, 3, "symmetric")
        usual = np.maximum(quantile(envelope.compress(kept, axis=1), 0.5), 1e-3 * envelope.mean(axis=1) + 1e-300)
        excess = quantile((envelope / usual[:, None]).T, 0.75)
        weight = np.minimum(weight, 1) * _BURST / np.maximum(excess, _BURST)
    informative = np.minimum(weight, trust)
    effective_s = float(np.sum(informative) ** 2 / max(np.sum(informative**2), 0.25 * np.sum(informative), 1) / fs_hz)
    freqs_hz = frequency_grid(bottom_hz, top_hz, STEP_HZ)
    return Cleaned(without_drift(weight), fs_hz, weight, effective_s, live, freqs_hz)


def _decimate(signals: np.ndarray, factor: int) -> np.ndarray:
    signals = signals.astype(float, copy=False)
    return signals if factor == 1 else decimate(signals, factor, reach=4)
