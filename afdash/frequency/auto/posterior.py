"""Turns the odds of every rate into a posterior distribution, and reads one rate, its interval and its quality."""

import math
from dataclasses import dataclass

import numpy as np

from afdash.frequency.auto.cleaning import SEGMENT_S, STEP_HZ, Cleaned
from afdash.frequency.auto.peaks import WIDTHS_HZ, SpectralModel, log_mean, log_sum

# These constants were chosen by hand, on the simulations and recordings with which `auto` was developed.
_OVERSAMPLING = 4  # the fine spectrum has this many points for each point of the model's
_NEAR_HZ = 0.5  # the rate is the posterior's mean within this distance of its mode
_MODE_SMOOTHING_HZ = 0.2  # the sigma of the Gaussian that smooths the posterior before its mode is taken
_TAILS = (0.025, 0.975)  # the quantiles that bound the 95% interval
_HARMONICS = 3  # the peak and its multiples up to this one count as organised power
_LINE_HZ = 0.15  # a narrower peak is a line, which can be placed more finely than the bank's rates
_KERNEL_WIDTHS = 1.5  # the mean shift's Gaussian has a sigma of this many widths of the line
_SHIFT_STEPS = 5
_MOST_SHIFT_HZ = 2 * STEP_HZ
_WINDOW_SIGMAS = 12  # in those steps a centre moves by a few sigmas, and the Gaussian reaches about 8 more
_MOST_SQUARED_SIGMAS = 200  # keeps the Gaussian from underflowing
_WANDER = 0.5  # a peak's centre may be this share of its width from the mean rate, however long the recording is


@dataclass(frozen=True, eq=False)
class Posterior:
    """What is known about the rate of each of several signals."""

    probability: np.ndarray  # (n_rows, n_rates)
    log_odds: np.ndarray  # of a rhythm at any rate against none
    rate_hz: np.ndarray
    width_hz: np.ndarray  # of the peak
    interval_hz: np.ndarray  # (n_rows, 2), 95%
    certainty: np.ndarray  # 0-1: the probability that there is a rhythm and that it is near `rate_hz`
    organisation: np.ndarray  # 0-1: how much of the power is in the peak and its harmonics, above an even spread

    @property
    def quality(self) -> np.ndarray:
        return self.certainty * np.sqrt(self.organisation)


def posterior_of(
    model: SpectralModel, cleaned: Cleaned, log_odds: np.ndarray, log_prior: np.ndarray, power: np.ndarray
) -> Posterior:
    """Combine the odds with a prior. `log_odds` is from `SpectralModel.log_odds`, and `power` from `fine_power`."""
    joint = log_mean(log_odds.astype(float), axis=1) + log_prior
    evidence = log_sum(joint)
    probability = np.exp(joint - evidence[:, None])
    rows = np.arange(len(joint))
    gaps_hz = model.rates_hz[:, None] - model.rates_hz
    near = np.abs(gaps_hz) <= _NEAR_HZ + 1e-6
    mode = (probability @ np.exp(-0.5 * (gaps_hz / _MODE_SMOOTHING_HZ) ** 2)).argmax(axis=1)
    local = probability * near[mode]
    rate_hz = local @ model.rates_hz / local.sum(axis=1)
    by_width = log_sum(np.where(near[mode][:, None], log_odds, -np.inf))
    width_hz = np.exp(np.exp(by_width - log_sum(by_width)[:, None]) @ np.log(WIDTHS_HZ))

    fine_hz = np.linspace(model.freqs_hz[0], model.freqs_hz[-1], power.shape[1])
    resolution_hz = 0.5 / min(cleaned.duration_s, SEGMENT_S)  # half a bin of a segment's Fourier transform
    line = width_hz < max(_LINE_HZ, resolution_hz)
    reach_hz = np.hypot(_KERNEL_WIDTHS * width_hz[line], resolution_hz)
    shift_hz = np.zeros(len(rows))
    shift_hz[line] = _centre(fine_hz, power[line], rate_hz[line], reach_hz) - rate_hz[line]

    below = probability.cumsum(axis=1)
    tails_hz = np.array([np.interp(_TAILS, row, model.rates_hz + STEP_HZ / 2) for row in below])
    sides_hz = np.hypot(np.maximum((tails_hz - rate_hz[:, None]) * [-1, 1], 0), _WANDER * width_hz[:, None])
    rate_hz = rate_hz + shift_hz
    present = np.exp(-np.logaddexp(0, -evidence))
    return Posterior(
        probability,
        evidence,
        rate_hz,
        width_hz,
        rate_hz[:, None] + sides_hz * [-1, 1],
        np.minimum(present * local.sum(axis=1), 1),
        _organisation(fine_hz, power, rate_hz, model.rates_hz[0]),
    )


def fine_power(cleaned: Cleaned, signals: np.ndarray) -> np.ndarray:
    return cleaned.power(signals, _OVERSAMPLING)


def coarse(power: np.ndarray) -> np.ndarray:
    """Pick the model's frequencies out of a `fine_power`."""
    return power[:, ::_OVERSAMPLING]


def around(model: SpectralModel, rate_hz: float, reach_hz: float) -> np.ndarray:
    """Return a log prior that allows only the rates within `reach_hz`."""
    inside = np.abs(model.rates_hz - rate_hz) <= reach_hz + 1e-6
    return np.where(inside, -math.log(inside.sum()), -np.inf)


def _centre(freqs_hz: np.ndarray, power: np.ndarray, start_hz: np.ndarray, reach_hz: np.ndarray) -> np.ndarray:
    """Find each line's centre of power by mean shift. That is its mean rate, also when its cycle length jitters."""
    # Only the frequencies around each line are read; beyond them the Gaussian is below the rounding error.
    step_hz = freqs_hz[1] - freqs_hz[0]
    count = min(math.ceil(2 * _WINDOW_SIGMAS * reach_hz.max(initial=0) / step_hz), len(freqs_hz))
    first = np.clip(np.searchsorted(freqs_hz, start_hz) - count // 2, 0, len(freqs_hz) - count)
    near = first[:, None] + np.arange(count)
    freqs_hz, power, centre_hz = freqs_hz[near], np.take_along_axis(power, near, axis=1), start_hz
    for _ in range(_SHIFT_STEPS):
        sigmas = (freqs_hz - centre_hz[:, None]) / reach_hz[:, None]
        mass = power * np.exp(-0.5 * np.minimum(sigmas**2, _MOST_SQUARED_SIGMAS))
        centre_hz = np.einsum("rf,rf->r", mass, freqs_hz) / np.maximum(mass.sum(axis=1), 1e-300)
    return np.clip(centre_hz, start_hz - _MOST_SHIFT_HZ, start_hz + _MOST_SHIFT_HZ)


def _organisation(freqs_hz: np.ndarray, power: np.ndarray, rate_hz: np.ndarray, low_hz: float) -> np.ndarray:
    band = freqs_hz >= low_hz
    order = np.clip(np.round(freqs_hz[band] / rate_hz[:, None]), 1, _HARMONICS)
    half_width_hz = np.minimum(_NEAR_HZ, rate_hz[:, None] / 4)  # so that peaks cover at most half of the spectrum
    peak = np.abs(freqs_hz[band] - order * rate_hz[:, None]) <= half_width_hz
    share = (power[:, band] * peak).sum(axis=1) / np.maximum(power[:, band].sum(axis=1), 1e-300)
    even = peak.mean(axis=1)
    return np.clip((share - even) / (1 - even), 0, 1)
