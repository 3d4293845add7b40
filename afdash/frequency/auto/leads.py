"""Estimates each lead's DF, with the rates of the whole recording as its prior."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from afdash.frequency.auto.cleaning import Cleaned
from afdash.frequency.auto.params import AutoParams
from afdash.frequency.auto.peaks import SpectralModel
from afdash.frequency.auto.posterior import Posterior, coarse, fine_power, posterior_of
from afdash.frequency.estimate import SAME_RATE_HZ
from afdash.frequency.pooling import OUT_OF_BAND

# These constants were chosen by hand, on the simulations and recordings with which `auto` was developed.
MAX_SPAN_HZ = 2.0  # a wider interval says little about the rate
_EDGE_HZ = 0.05  # a rate this far outside the band still counts as inside
_HARMONIC_MARGIN_HZ = 0.33  # the nth harmonic reaches n times the sum of this and the peak's width to each side
_SHARED_RATE_PRIOR = 0.8  # the prior probability that a lead shows one of the recording's rates


@dataclass(frozen=True, eq=False)
class Leads:
    """The evidence in each live lead."""

    cleaned: Cleaned
    model: SpectralModel
    power: np.ndarray
    log_odds: np.ndarray
    allowed: np.ndarray  # a log prior

    @classmethod
    def of(cls, cleaned: Cleaned, model: SpectralModel, possible: np.ndarray) -> "Leads":
        power = fine_power(cleaned, cleaned.signals_mv)
        return cls(cleaned, model, power, model.log_odds(coarse(power)), possible + model.near_peaks(coarse(power)))

    def given(self, rhythms: Sequence[tuple[float, float]]) -> Posterior:
        """Return each lead's posterior, given the (rate, width) of each of the recording's rhythms.

        A lead probably shows one of them, may show another rate, and is never given one of their harmonics.
        """
        rates_hz = self.model.rates_hz
        distance_hz = np.min([np.abs(rates_hz - rate_hz) for rate_hz, _ in rhythms], axis=0)
        near = np.exp(-0.5 * (distance_hz / SAME_RATE_HZ) ** 2)
        prior = np.log(_SHARED_RATE_PRIOR * near / near.sum() + (1 - _SHARED_RATE_PRIOR) * np.exp(self.model.log_prior))
        harmonic = np.any([_is_multiple(rates_hz, rate_hz, width_hz) for rate_hz, width_hz in rhythms], axis=0)
        prior[harmonic & (distance_hz > SAME_RATE_HZ)] = -np.inf
        return posterior_of(self.model, self.cleaned, self.log_odds, prior + self.allowed, self.power)


def in_band(rate_hz: np.ndarray, params: AutoParams) -> np.ndarray:
    return (rate_hz >= params.low_hz - _EDGE_HZ) & (rate_hz <= params.high_hz + _EDGE_HZ)


def has_df(posterior: Posterior, params: AutoParams) -> np.ndarray:
    return (posterior.log_odds > 0) & in_band(posterior.rate_hz, params)


def doubts(posterior: Posterior, params: AutoParams) -> list[str | None]:
    """Return for each lead the reason why it is not trusted, or None."""
    failing = {
        "no rhythm stands out from noise and ventricular residue": posterior.log_odds <= 0,
        OUT_OF_BAND: ~in_band(posterior.rate_hz, params),
        "the rhythm is too faint to be sure of": posterior.log_odds < math.log(params.min_odds),
        "several rates fit about equally well": np.ptp(posterior.interval_hz, axis=1) > MAX_SPAN_HZ,
    }
    return [
        next((doubt for doubt, where in failing.items() if where[row]), None) for row in range(len(posterior.rate_hz))
    ]


def faster_hz(posterior: Posterior, above_hz: float, params: AutoParams) -> np.ndarray:
    """Return each lead's DF, or NaN unless it is trusted and surely above `above_hz`."""
    faster = np.array([doubt is None for doubt in doubts(posterior, params)]) & (posterior.interval_hz[:, 0] > above_hz)
    return np.where(faster, posterior.rate_hz, np.nan)


def _is_multiple(rates_hz: np.ndarray, base_hz: float, width_hz: float) -> np.ndarray:
    """Mark the rates that are two or more times `base_hz`, given the width of the peak there."""
    order = np.round(rates_hz / base_hz)
    return (order >= 2) & (np.abs(rates_hz - order * base_hz) <= order * (_HARMONIC_MARGIN_HZ + width_hz))
