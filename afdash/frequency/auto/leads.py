"""Each lead's DF, helped by what the recording as a whole has shown."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from afdash.frequency.auto.belief import Belief, believe, coarse, fine_power
from afdash.frequency.auto.cleaning import Cleaned
from afdash.frequency.auto.params import AutoParams
from afdash.frequency.auto.peaks import Model
from afdash.frequency.pooling import AGREEMENT_HZ, OUT_OF_BAND

MAX_SPAN_HZ = 2.0  # of an interval that still says something

_EDGE_HZ = 0.05
_FAMILIAR = 0.8  # the prior probability that a lead shows one of the recording's rates


@dataclass(frozen=True, eq=False)
class Leads:
    """The evidence in each live lead."""

    cleaned: Cleaned
    model: Model
    power: np.ndarray
    log_odds: np.ndarray
    allowed: np.ndarray  # a log prior

    @classmethod
    def of(cls, cleaned: Cleaned, model: Model, possible: np.ndarray) -> "Leads":
        power = fine_power(cleaned, cleaned.signals_mv)
        return cls(cleaned, model, power, model.log_odds(coarse(power)), possible + model.summits(coarse(power)))

    def given(self, rhythms: Sequence[tuple[float, float]]) -> Belief:
        """A lead probably shows one of these (rate, width), may show another, and is never given their harmonics."""
        rates_hz = self.model.rates_hz
        distance_hz = np.min([np.abs(rates_hz - rate_hz) for rate_hz, _ in rhythms], axis=0)
        near = np.exp(-0.5 * (distance_hz / AGREEMENT_HZ) ** 2)
        prior = np.log(_FAMILIAR * near / near.sum() + (1 - _FAMILIAR) * np.exp(self.model.log_prior))
        harmonic = np.any([_is_multiple(rates_hz, rate_hz, width_hz + 0.25) for rate_hz, width_hz in rhythms], axis=0)
        prior[harmonic & (distance_hz > AGREEMENT_HZ)] = -np.inf
        return believe(self.model, self.cleaned, self.log_odds, prior + self.allowed, self.power)


def in_band(rate_hz: np.ndarray, params: AutoParams) -> np.ndarray:
    return (rate_hz >= params.low_hz - _EDGE_HZ) & (rate_hz <= params.high_hz + _EDGE_HZ)


def has_df(belief: Belief, params: AutoParams) -> np.ndarray:
    return (belief.log_odds > 0) & in_band(belief.rate_hz, params)


def doubts(belief: Belief, params: AutoParams) -> list[str | None]:
    """Why each lead is not trusted, or None."""
    failing = {
        "no rhythm stands out from noise and ventricular residue": belief.log_odds <= 0,
        OUT_OF_BAND: ~in_band(belief.rate_hz, params),
        "the rhythm is too faint to be sure of": belief.log_odds < math.log(params.min_odds),
        "several rates fit about equally well": np.ptp(belief.interval_hz, axis=1) > MAX_SPAN_HZ,
    }
    return [next((doubt for doubt, where in failing.items() if where[row]), None) for row in range(len(belief.rate_hz))]


def faster_hz(belief: Belief, above_hz: float, params: AutoParams) -> np.ndarray:
    """Each lead's DF, or NaN unless it is trusted and surely above `above_hz`."""
    faster = np.array([doubt is None for doubt in doubts(belief, params)]) & (belief.interval_hz[:, 0] > above_hz)
    return np.where(faster, belief.rate_hz, np.nan)


def _is_multiple(rates_hz: np.ndarray, base_hz: float, width_hz: float) -> np.ndarray:
    """Which rates are two or more times `base_hz`, given the width of the peak there."""
    order = np.round(rates_hz / base_hz)
    return (order >= 2) & (np.abs(rates_hz - order * base_hz) <= order * (0.08 + width_hz))
