"""Fades out the doubtful moments of the leads, and takes their spectra on one fixed grid of frequencies."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.ndimage import gaussian_filter1d

from afdash.compute.banded import decimate
from afdash.frequency.band import BandParams, frequency_grid
from afdash.signals import AtrialSignals

STEP_HZ = 0.1
SEGMENT_S = 1 / STEP_HZ

# These constants were chosen by hand, on the simulations and recordings with which `auto` was developed.
_BOTTOM_HZ, _TOP_HZ = 2.0, 16.0  # the top reaches the third harmonic of flutter and the second of most fibrillation
_BELOW_BAND_HZ, _ABOVE_BAND_HZ = 0.5, 2  # spectra reach at least this far beyond the band
_HIGHEST_SHARE = 0.46  # spectra end at this share of the sampling rate, just below the Nyquist frequency
_SAMPLES_PER_CYCLE = 3.5  # signals are decimated to at least this many samples per cycle of the top frequency
_DECIMATION_REACH = 4  # the half-length of the anti-aliasing filter, in decimated samples
_DRIFT_S, _DRIFT_SIGMAS = 0.12, 3.5  # the sigma and half-length of a Gaussian that takes out what is below 1.5 Hz
_ENVELOPE_S, _ENVELOPE_SIGMAS = 0.06, 3  # the same for the Gaussian that smooths the power
_BURST = 2.0  # a moment with more than this many times the usual power is faded
_LEAD_QUANTILE = 0.75  # a moment is as loud as this quantile of the leads
_DOUBTED_WEIGHT = 0.8  # doubted samples that are no louder than the rest keep this weight, as gaps make side lobes
_KEPT_WEIGHT = 0.5  # the usual power is measured on the samples that have more weight than this
_LEAST_USUAL = 1e-3  # the usual power counts as at least this share of the mean power
_LEAST_MEAN_WEIGHT = 0.25  # with less weight than this throughout, a signal counts as shorter than it is
_MIN_CLEAN_S = 1.0
_TAPER_S, _MOST_TAPER = 0.4, 1 / 8  # each end of a segment is tapered for this long, but over at most this share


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
        """The reason why there is nothing to analyse, or None."""
        if not self.live.any():
            return "No usable lead has a signal."
        if self.effective_s < _MIN_CLEAN_S:
            return "Less than a second of the signal is free of ventricular activity and artefacts."
        return None

    @cached_property
    def coefficients(self) -> np.ndarray:
        """The Fourier coefficients of the leads, as `transform` gives them."""
        return self.transform(self.signals_mv)

    @cached_property
    def typical_power(self) -> np.ndarray:
        """The mean spectrum of the leads, each scaled to the same total, and smoothed over a step."""
        power = np.mean(np.abs(self.coefficients) ** 2, axis=1)
        return gaussian_filter1d(np.mean(power / np.maximum(power.sum(axis=1, keepdims=True), 1e-300), axis=0), 1)

    def transform(self, signals: np.ndarray, oversampling: int = 1) -> np.ndarray:
        """The (n_rows, n_segments, n_freqs) Fourier coefficients of equal segments that together cover `signals`."""
        from scipy import fft

        size = round(SEGMENT_S * self.fs_hz)
        count = math.ceil(signals.shape[1] / (size + 1))
        length = min(size, signals.shape[1] // count)
        from_end_s = np.minimum(np.arange(length) + 0.5, length - np.arange(length) - 0.5) / self.fs_hz
        taper = np.sin(np.pi / 2 * np.minimum(from_end_s / min(_TAPER_S, length / self.fs_hz * _MOST_TAPER), 1)) ** 2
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
    """Return the lowest and highest frequency of the spectra. Cleaning depends on the band only through these."""
    return min(_BOTTOM_HZ, band.low_hz - _BELOW_BAND_HZ), max(_TOP_HZ, band.high_hz + _ABOVE_BAND_HZ)


def clean(atrial: AtrialSignals, band: BandParams) -> Cleaned:
    """Fade out what `clean_weight` doubts, and then any burst: f-waves are steady, residue and artefacts are not."""
    bottom_hz, top_hz = reach_hz(band)
    top_hz = min(top_hz, _HIGHEST_SHARE * atrial.fs_hz)
    factor = max(1, int(atrial.fs_hz / (_SAMPLES_PER_CYCLE * top_hz)))
    fs_hz = atrial.fs_hz / factor
    live = atrial.usable & (np.ptp(atrial.signals_mv, axis=1) > 0)
    signals = _decimate(atrial.signals_mv[live], factor)
    trust = np.clip(_decimate(atrial.clean_weight[None], factor)[0], 0, 1)

    def without_drift(weight: np.ndarray) -> np.ndarray:
        """Subtract a local mean that skips the faded samples. An ordinary high-pass would smear them over the rest."""
        total, count = (
            gaussian_filter1d(values, _DRIFT_S * fs_hz, mode="constant", truncate=_DRIFT_SIGMAS)
            for values in (signals * weight, weight)
        )
        return (signals - total / np.maximum(count, 1e-6)) * weight

    weight, kept = trust, trust > _KEPT_WEIGHT
    if live.any() and kept.any():
        power = without_drift(np.ones_like(trust)) ** 2
        doubt = np.maximum(1 - trust, 1e-9)
        louder = (power @ doubt / doubt.sum()) / np.maximum(power @ trust / trust.sum(), 1e-300)
        weight = trust + doubt * _DOUBTED_WEIGHT / max(float(np.quantile(louder, _LEAD_QUANTILE)), 1) ** 2
        envelope = gaussian_filter1d(without_drift(weight) ** 2, _ENVELOPE_S * fs_hz, truncate=_ENVELOPE_SIGMAS)
        median = np.median(envelope.compress(kept, axis=1), axis=1)
        usual = np.maximum(median, _LEAST_USUAL * envelope.mean(axis=1) + 1e-300)
        excess = np.quantile(envelope / usual[:, None], _LEAD_QUANTILE, axis=0)
        weight = np.minimum(weight, 1) * _BURST / np.maximum(excess, _BURST)
    informative = np.minimum(weight, trust)
    squares = max(np.sum(informative**2), _LEAST_MEAN_WEIGHT * np.sum(informative), 1)
    effective_s = float(np.sum(informative) ** 2 / squares / fs_hz)  # Kish's effective sample size
    freqs_hz = frequency_grid(bottom_hz, top_hz, STEP_HZ)
    return Cleaned(without_drift(weight), fs_hz, weight, effective_s, live, freqs_hz)


def _decimate(signals: np.ndarray, factor: int) -> np.ndarray:
    signals = signals.astype(float, copy=False)
    return signals if factor == 1 else decimate(signals, factor, reach=_DECIMATION_REACH)
