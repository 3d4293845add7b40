"""The atrial rate of a whole recording, from its leads pooled by quality."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from afdash.frequency.auto.belief import Belief, believe, coarse, fine_power
from afdash.frequency.auto.cleaning import Cleaned, clean, reach_hz
from afdash.frequency.auto.params import AutoParams
from afdash.frequency.auto.peaks import Model, log_mean, log_sum
from afdash.frequency.auto.sources import MANY_LEADS, Components, Scan
from afdash.frequency.estimate import Keep
from afdash.signals import AtrialSignals

_MIN_VARIANCE = 0.02  # of the first component's, for a component to have a say
_MAX_VOICES = 6
_HALF_AS_ATRIAL = 0.5  # as the cleanest component: below this, one is more residue than signal


@dataclass(frozen=True, eq=False)
class Pooled:
    """What all leads say together, and the model by which they were judged."""

    cleaned: Cleaned
    model: Model
    components: Components
    belief: Belief  # in one row
    possible: np.ndarray  # `Model.possible` for this recording

    @classmethod
    def of(cls, cleaned: Cleaned, atrial: AtrialSignals, params: AutoParams) -> "Pooled":
        model = Model.of(cleaned, atrial.beats_s, params)
        components = _weighted_components(cleaned, model, atrial.residue)
        return cls(cleaned, model, components, *_pooled_belief(components, cleaned, model, atrial.residue))

    @cached_property
    def scan(self) -> Scan:
        return Scan.of(self.cleaned, self.components, self.model.rates_hz)


def pooled_of(atrial: AtrialSignals, params: AutoParams, keep: Keep) -> Pooled | str:
    """Or why there is nothing to analyse."""
    cleaned = keep("cleaned", reach_hz(params), lambda: clean(atrial, params))
    return cleaned.problem or keep(
        "pooled", (params.low_hz, params.high_hz), lambda: Pooled.of(cleaned, atrial, params)
    )


def _weighted_components(cleaned: Cleaned, model: Model, residue: np.ndarray) -> Components:
    """Leads count for less with ventricular residue, and for less without a rhythm.

    On a map, `Components` judges the latter by likeness to other leads, which does not favour chance peaks.
    """
    weight = 1.05 - np.clip(residue[cleaned.live], 0, 1)
    if 1 < len(weight) < MANY_LEADS:
        log_odds = log_sum(log_mean(model.log_odds(cleaned.power(cleaned.signals_mv)), axis=1) + model.log_prior)
        weight = weight * (0.2 + np.exp(-np.logaddexp(0, math.log(len(weight)) - log_odds)))
    return Components.of(cleaned, weight)


def _pooled_belief(
    components: Components, cleaned: Cleaned, model: Model, residue: np.ndarray
) -> tuple[Belief, np.ndarray]:
    """The components are uncorrelated, so their odds multiply. Each of several may or may not carry the rhythm.

    All have the same power, whatever the weights of their leads. So the evidence of one that is mostly ventricular
    residue is scaled down here, or any tone in it would outvote the rest.
    """
    voices = np.flatnonzero(components.variance >= _MIN_VARIANCE)[:_MAX_VOICES]
    power = fine_power(cleaned, components.signals[voices])
    atrial = 1 - components.made_of[voices] @ np.clip(residue[cleaned.live], 0, 1) + 1e-9
    say = np.minimum(atrial / atrial.max() / _HALF_AS_ATRIAL, 1) ** 2
    log_odds = model.log_odds(coarse(power)) * say[:, None, None].astype(np.float32)
    if len(voices) > 1:
        log_odds = np.logaddexp(log_odds, 0) - math.log(2)
    together = components.variance[None, voices] @ power
    possible = model.possible(coarse(together)[0])
    prior = model.log_prior + possible + model.summits(coarse(together))
    return believe(model, cleaned, log_odds.sum(axis=0, keepdims=True), prior, together), possible
