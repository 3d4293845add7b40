"""Estimates the atrial rate of a whole recording, by pooling its leads according to their quality."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from afdash.frequency.auto.cleaning import Cleaned, clean, reach_hz
from afdash.frequency.auto.params import AutoParams
from afdash.frequency.auto.peaks import SpectralModel, log_mean, log_sum
from afdash.frequency.auto.posterior import Posterior, coarse, fine_power, posterior_of
from afdash.frequency.auto.sources import MANY_LEADS, Components, Scan
from afdash.frequency.estimate import Keep
from afdash.signals import AtrialSignals

# These constants were chosen by hand, on the simulations and recordings with which `auto` was developed.
_MIN_VARIANCE = 0.02  # a component is used if it has this share of the first component's variance
_MAX_USED = 6  # the most components that are used
_FULL_WEIGHT_SHARE = 0.5  # a component counts fully if its atrial share is this much of the cleanest component's
_RESIDUE_FREE_WEIGHT = 1.05  # a lead's weight is this less its share of residue, so that it is never 0
_NO_RHYTHM_WEIGHT = 0.2  # that is multiplied by this plus the probability that the lead has a rhythm


@dataclass(frozen=True, eq=False)
class Pooled:
    """What all leads say together, and the model by which they were judged."""

    cleaned: Cleaned
    model: SpectralModel
    components: Components
    posterior: Posterior  # in one row
    possible: np.ndarray  # `SpectralModel.possible` for this recording

    @classmethod
    def of(cls, cleaned: Cleaned, atrial: AtrialSignals, params: AutoParams) -> "Pooled":
        model = SpectralModel.of(cleaned, atrial.beats_s, params)
        components = _weighted_components(cleaned, model, atrial.residue)
        return cls(cleaned, model, components, *_pooled_posterior(components, cleaned, model, atrial.residue))

    @cached_property
    def scan(self) -> Scan:
        return Scan.of(self.cleaned, self.components, self.model.rates_hz)


def pooled_of(atrial: AtrialSignals, params: AutoParams, keep: Keep) -> Pooled | str:
    """Clean and pool the leads, or return the reason why there is nothing to analyse."""
    cleaned = keep("cleaned", reach_hz(params), lambda: clean(atrial, params))
    return cleaned.problem or keep(
        "pooled", (params.low_hz, params.high_hz), lambda: Pooled.of(cleaned, atrial, params)
    )


def _weighted_components(cleaned: Cleaned, model: SpectralModel, residue: np.ndarray) -> Components:
    """Find the principal components, with less weight on leads that have ventricular residue or no rhythm.

    On a map, `Components` judges a lead's rhythm by its likeness to other leads, which does not favour chance peaks.
    """
    weight = _RESIDUE_FREE_WEIGHT - np.clip(residue[cleaned.live], 0, 1)
    if 1 < len(weight) < MANY_LEADS:
        log_odds = log_sum(log_mean(model.log_odds(cleaned.power(cleaned.signals_mv)), axis=1) + model.log_prior)
        weight = weight * (_NO_RHYTHM_WEIGHT + np.exp(-np.logaddexp(0, math.log(len(weight)) - log_odds)))
    return Components.of(cleaned, weight)


def _pooled_posterior(
    components: Components, cleaned: Cleaned, model: SpectralModel, residue: np.ndarray
) -> tuple[Posterior, np.ndarray]:
    """Return the posterior of the rate, and the log prior of the possible rates.

    The components are uncorrelated, so their odds multiply. Each of several may or may not carry the rhythm.
    All have the same power, whatever the weights of their leads. So the evidence of one that is mostly ventricular
    residue is scaled down here, or any tone in it would outvote the rest.
    """
    used = np.flatnonzero(components.variance >= _MIN_VARIANCE)[:_MAX_USED]
    power = fine_power(cleaned, components.signals[used])
    atrial = 1 - components.made_of[used] @ np.clip(residue[cleaned.live], 0, 1) + 1e-9
    weight = np.minimum(atrial / atrial.max() / _FULL_WEIGHT_SHARE, 1) ** 2
    log_odds = model.log_odds(coarse(power)) * weight[:, None, None].astype(np.float32)
    if len(used) > 1:
        log_odds = np.logaddexp(log_odds, 0) - math.log(2)
    together = components.variance[None, used] @ power
    possible = model.possible(coarse(together)[0])
    prior = model.log_prior + possible + model.near_peaks(coarse(together))
    return posterior_of(model, cleaned, log_odds.sum(axis=0, keepdims=True), prior, together), possible
