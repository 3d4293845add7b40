"""Scores how well each atrial rate explains a spectrum, by Whittle's likelihood over a bank of spectral shapes.

A shape is a falling background times an unknown scale, with or without a peak and its two harmonics. With the scale
at its best value the log-likelihood is -N log mean(power / shape), so one matrix product scores the whole bank.
"""

import functools
import itertools
import math
from dataclasses import dataclass

import numpy as np

from afdash.frequency.auto.cleaning import SEGMENT_S, STEP_HZ, Cleaned
from afdash.frequency.auto.combs import beat_ripples
from afdash.frequency.band import BandParams, frequency_grid

# These constants were chosen by hand, on the simulations and recordings with which `auto` was developed.
WIDTHS_HZ = np.array([0.05, 0.12, 0.25, 0.5])  # from flutter's narrow line to the broad peak of fine fibrillation
_BACKGROUNDS = ((0.0, 0.0), (0.8, 0.0), (1.6, 0.0), (2.4, 0.0), (3.4, 0.5))  # each is f ** -slope + floor
_HEIGHTS, _HEIGHT_WIDTH_HZ = (2.0, 6.0, 18.0), 0.25  # heights over the background, for a peak of this width
_HARMONICS = (0.0, 0.15, 0.6)  # each harmonic's power over that of the one before
_HARMONIC_WIDENING = 0.7  # the nth harmonic is n to this power times as wide as the peak
_FREEDOM = 3  # the degrees of freedom of Student's t curve, which is the shape of a peak
_LINE_BINS = 0.35  # the finite length of a segment widens every peak by this many bins of its Fourier transform
_RESOLUTIONS_PER_HZ = 30  # that widening is rounded, so that signals of about the same length share a bank
_MIN_FUNDAMENTAL = 0.1  # a rate needs this share of the power of its strongest harmonic
_PEAK_SHARE, _PEAK_REACH_HZ = 0.5, 1.5  # a rate needs this share of the highest power within this distance
_SMOOTHING_HZ, _VALLEY_SMOOTHING_HZ = 0.2, 0.3  # Gaussian sigmas: for heights of peaks, and for finding valleys
_RULED_OUT = -1e4  # a log prior that no evidence overcomes; it is finite, so that sums stay numbers
_DYNAMIC_RANGE = 20.0  # detail this many times below the top is not evidence
_BRIEF_S, _BRIEF_POWER = 4.5, 3  # for a shorter signal that range grows, by this power of the ratio of the lengths
_COMB_LOG_ODDS = 1  # a comb is tried with the rhythms if it explains the spectrum this much better than no comb
_BEYOND_BAND_HZ = 0.5  # rates just outside are scored too, so that they do not pile up at the edge
_STEADY_S = 40.0  # no rate is constant, so evidence levels off beyond this length
_TYPICAL_HZ, _LOG_SPREAD = 5.7, 0.33  # log-normal prior: cycle lengths of 90-340 ms hold 95% of it
_ROWS_AT_ONCE = 128  # bounds the memory
_LEAST_EXPONENT = -60  # smaller terms add nothing to a sum, and would be slow subnormal numbers


@dataclass(frozen=True, eq=False)
class SpectralModel:
    """The bank of shapes for one recording, each scaled to a geometric mean of 1 and stored as its reciprocal."""

    freqs_hz: np.ndarray
    rates_hz: np.ndarray
    backgrounds: np.ndarray  # (n_backgrounds, n_freqs)
    rhythms: np.ndarray  # (n_variants, n_widths, n_rates, n_freqs)
    combs: np.ndarray  # (n_combs, n_freqs): the ripple that activity locked to the beats puts on a spectrum
    n_observations: float
    dynamic_range: float

    @classmethod
    def of(cls, cleaned: Cleaned, beats_s: np.ndarray, band: BandParams) -> "SpectralModel":
        freqs_hz = cleaned.freqs_hz
        rates_hz = frequency_grid(band.low_hz - _BEYOND_BAND_HZ, band.high_hz + _BEYOND_BAND_HZ, STEP_HZ)
        segment_s = min(cleaned.duration_s, SEGMENT_S)
        resolution_hz = round(_LINE_BINS / segment_s * _RESOLUTIONS_PER_HZ) / _RESOLUTIONS_PER_HZ
        # The bank has every rate that the spectra reach, so that a change of the band seldom needs another.
        banked_hz = frequency_grid(freqs_hz[0], max(freqs_hz[-1], rates_hz[-1]), STEP_HZ)
        backgrounds, rhythms = _bank(tuple(freqs_hz), tuple(banked_hz), resolution_hz)
        rhythms = rhythms[:, :, np.searchsorted(banked_hz, rates_hz[0] - 1e-6) :][:, :, : len(rates_hz)]
        seconds = 1 / math.hypot(1 / max(cleaned.effective_s, 1e-3), 1 / _STEADY_S)
        n_observations = seconds * (freqs_hz[-1] - freqs_hz[0])
        dynamic_range = _DYNAMIC_RANGE * max(1, _BRIEF_S / seconds) ** _BRIEF_POWER
        combs = _reciprocal(beat_ripples(cleaned, beats_s))
        return cls(freqs_hz, rates_hz, backgrounds, rhythms, combs, n_observations, dynamic_range)

    @property
    def log_prior(self) -> np.ndarray:
        log_density = -0.5 * (np.log(self.rates_hz / _TYPICAL_HZ) / _LOG_SPREAD) ** 2
        return log_density - log_sum(log_density)

    def possible(self, power: np.ndarray) -> np.ndarray:
        """Return a log prior that rules out the rates whose multiples have power while they have almost none."""
        from scipy.ndimage import gaussian_filter1d

        smooth = gaussian_filter1d(power, _SMOOTHING_HZ / STEP_HZ)
        beyond = smooth[self.freqs_hz > self.rates_hz[-1]].max(initial=0)
        multiples = (np.interp(order * self.rates_hz, self.freqs_hz, smooth, right=0) for order in (2, 3))
        own = np.interp(self.rates_hz, self.freqs_hz, smooth)
        return np.where(own >= _MIN_FUNDAMENTAL * np.maximum(*multiples).clip(beyond), 0, _RULED_OUT)

    def near_peaks(self, power: np.ndarray) -> np.ndarray:
        """Return a log prior for each row that rules out valleys, where one wide shape would straddle two rhythms."""
        from scipy.ndimage import gaussian_filter1d, maximum_filter1d

        smooth = gaussian_filter1d(power * self.freqs_hz, _VALLEY_SMOOTHING_HZ / STEP_HZ)
        high = smooth >= _PEAK_SHARE * maximum_filter1d(smooth, round(2 * _PEAK_REACH_HZ / STEP_HZ) + 1)
        return np.where(high[:, np.searchsorted(self.freqs_hz, self.rates_hz - 1e-6)], 0, _RULED_OUT)

    def log_odds(self, power: np.ndarray) -> np.ndarray:
        """Return the (n_rows, n_widths, n_rates) log of the likelihood of a rhythm over that of no rhythm."""
        return np.concatenate(
            [self._log_odds(power[first : first + _ROWS_AT_ONCE]) for first in range(0, len(power), _ROWS_AT_ONCE)]
        )

    def _log_odds(self, power: np.ndarray) -> np.ndarray:
        power = self._floored(power)
        null = self._likelihood(power[:, None] * self.combs, self.backgrounds)
        odds = self._with_rhythm(power)
        comb = null.max(axis=2).argmax(axis=1)
        rippled = null[:, 1:].max(axis=(1, 2), initial=-np.inf) > null[:, 0].max(axis=1) + _COMB_LOG_ODDS
        if rippled.any():
            with_comb = self._with_rhythm(power[rippled] * self.combs[comb[rippled]])
            odds[rippled] = np.logaddexp(odds[rippled], with_comb)
        return odds - log_sum(log_mean(null, axis=2), axis=1)[:, None, None]

    def fitted(self, power: np.ndarray, rate_hz: float) -> np.ndarray:
        """Return the shape that fits one spectrum best: with a peak at `rate_hz`, or with none if that is NaN."""
        shapes = self.backgrounds
        if math.isfinite(rate_hz):
            shapes = self.rhythms[:, :, np.abs(self.rates_hz - rate_hz).argmin()].reshape(-1, len(power))
        scales = shapes @ self._floored(power[None])[0] / len(power)
        return power.mean() * scales.min() / shapes[scales.argmin()]

    def _floored(self, power: np.ndarray) -> np.ndarray:
        """Add a 1/f floor below the highest peak, so that the strongest rhythm wins rather than the sharpest."""
        from scipy.ndimage import gaussian_filter1d

        power = power / np.maximum(power.mean(axis=1, keepdims=True), 1e-300)
        band = (self.freqs_hz >= self.rates_hz[0] + _BEYOND_BAND_HZ) & (self.freqs_hz <= self.rates_hz[-1])
        top = gaussian_filter1d(power * self.freqs_hz, _SMOOTHING_HZ / STEP_HZ)[:, band].max(axis=1, keepdims=True)
        return power + top / self.freqs_hz / self.dynamic_range + 1e-9

    def _likelihood(self, power: np.ndarray, shapes: np.ndarray) -> np.ndarray:
        """Return (..., n_rows, n_shapes) log-likelihoods, for stacks of spectra or of shapes."""
        misfit = (power / len(self.freqs_hz)).astype(np.float32) @ shapes.swapaxes(-1, -2)
        np.log(misfit, out=misfit)
        misfit *= -self.n_observations
        return misfit

    def _with_rhythm(self, power: np.ndarray) -> np.ndarray:
        """Return the (n_rows, n_widths, n_rates) log of the mean likelihood over the variants."""
        by_width = self.rhythms.swapaxes(0, 1)
        return np.stack([log_mean(self._likelihood(power, shapes), axis=0) for shapes in by_width], axis=1)


def log_sum(values: np.ndarray, axis: int = -1) -> np.ndarray:
    """Compute the same as `scipy.special.logsumexp`, which is several times slower on arrays of this size."""
    top = values.max(axis=axis, keepdims=True)
    terms = values - top
    np.exp(np.maximum(terms, _LEAST_EXPONENT, out=terms), out=terms)
    return np.log(terms.sum(axis=axis)) + top.squeeze(axis)


def log_mean(values: np.ndarray, axis: int = -1) -> np.ndarray:
    return log_sum(values, axis) - math.log(values.shape[axis])


def _reciprocal(shapes: np.ndarray) -> np.ndarray:
    shapes = shapes.astype(np.float32, copy=False)
    return np.exp(np.log(shapes).mean(axis=-1, keepdims=True)) / shapes


@functools.lru_cache(maxsize=3)
def _bank(freqs: tuple[float, ...], rates: tuple[float, ...], resolution_hz: float) -> tuple[np.ndarray, np.ndarray]:
    freqs_hz, rates_hz = np.array(freqs, np.float32), np.array(rates, np.float32)[:, None]
    widths_hz = np.hypot(WIDTHS_HZ, resolution_hz).astype(np.float32)[:, None, None]

    def background(hz: np.ndarray, slope: float, floor: float) -> np.ndarray:
        return (hz / _TYPICAL_HZ) ** -slope + floor

    def peak(order: int) -> np.ndarray:
        """Return Student's t curve, whose tails allow for a wandering rate. Harmonics are wider and lower."""
        spread = order**_HARMONIC_WIDENING
        distance = (freqs_hz - order * rates_hz) / (widths_hz * spread)
        return (1 + distance**2 / _FREEDOM) ** (-(_FREEDOM + 1) / 2) / spread

    gains = np.sqrt(_HEIGHT_WIDTH_HZ / widths_hz)
    peaks = [(peak(1) + share * peak(2) + share**2 * peak(3)) * gains for share in _HARMONICS]
    rhythms = [
        _reciprocal(background(freqs_hz, *kind) + height * background(rates_hz, *kind) * shape)
        for kind, height, shape in itertools.product(_BACKGROUNDS, _HEIGHTS, peaks)
    ]
    by_frequency = np.array([shapes.swapaxes(1, 2) for shapes in rhythms], order="C")  # as `_likelihood` reads them
    return _reciprocal(np.array([background(freqs_hz, *kind) for kind in _BACKGROUNDS])), by_frequency.swapaxes(2, 3)
