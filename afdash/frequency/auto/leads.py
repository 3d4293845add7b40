"""Each lead's DF, helped by what the recording as a whole has shown."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from afdash.frequency.auto.belief import Belief, believe, coarse, fine_power
from afdash.frequency.auto.cleaning import Cleaned
from afdash.frequency.auto.driver import multiple_of
from afdash.frequency.auto.params import AutoParams
from afdash.frequency.auto.peaks import Model
from afdash.frequency.pooling import AGREEMENT_HZ, OUT_OF_BAND

MAX_SPAN_HZ = 2.0  # of an interval that still says something

_EDGE_HZ = 0.05
_SHARE = 0.03  # of the leads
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
        harmonic = np.any([multiple_of(rates_hz, rate_hz, width_hz + 0.25) for rate_hz, width_hz in rhythms], axis=0)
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


def fastest_shared_hz(belief: Belief, above_hz: float, params: AutoParams) -> float:
    """The highest DF that several trusted leads share and that is surely above `above_hz`, or NaN."""
    faster = np.array([doubt is None for doubt in doubts(belief, params)]) & (belief.interval_hz[:, 0] > above_hz)
    rates_hz = np.sort(belief.rate_hz[faster])[::-1]
    company = np.abs(rates_hz[:, None] - rates_hz) <= AGREEMENT_HZ
    shared = np.flatnonzero(company.sum(axis=1) >= max(2, _SHARE * len(faster)))
    return float(np.median(rates_hz[company[shared[0]]])) if len(shared) else math.nan
