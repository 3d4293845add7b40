"""The model that tells a faster source from a harmonic or noise.

Each candidate gets the chance that it is the driver and not a by-product or noise. The highest DF is the likeliest
to be the fastest that is real. A second regression gives the chance that this answer is right, which also allows for
a driver that did not show at all. `python -m tools.learn_driver` learns the weights of both.
"""

import functools
import math
from dataclasses import dataclass

import numpy as np

from afdash.frequency.auto.candidates import DISTINCT_HZ, Candidate, Evidence, Source
from afdash.frequency.auto.params import AutoParams
from afdash.frequency.estimate import MODERATE_QUALITY_CAP
from afdash.support.learned import LearnedFile
from afdash.support.resources import DATA

FILE = LearnedFile(DATA / "driver.json", "afdash-driver-model", version=2, features_version=1)
Weights = dict[str, dict[str, dict[str, float]]]  # by view, then "real" or "right", then by term

# These constants were chosen by hand, on the simulations and recordings with which `auto` was developed.
_MAX_BLOCKED_HZ = 4.8  # tissue that follows a faster rate than this is not blocking every other beat
_LOCKED, _LOCKED_SPREAD = 0.6, 0.06  # phase-locking value; a clean harmonic reaches 0.9, unrelated sources about 0.3
_PER_PURITY = 4.0  # halving `min_purity` multiplies a driver's odds by 16
_DOUBLING_COST = 2.0  # a doubled rate is this much worse than a missed 2:1 driver, for which "at least" still holds
# A reading gains this share of the chance of another at nearly its rate. It is under 1, so the likelier of two wins.
_SHARED = 0.99
_RIVAL = 0.2  # another reading with this chance widens the interval
_CHANCE_RANGE = (0.02, 0.99)  # a chance is clipped to this before its log odds become a feature
_MOST_LOG_ODDS = 30  # keeps the exponential from overflowing


@dataclass(frozen=True, eq=False)
class Fastest:
    """The model's answer. A reading is the atrial rate or a faster candidate."""

    source: Source
    is_driver: bool  # faster than the atrial rate
    trust: float  # the chance that no source is faster, and that this one is real
    two_to_one: bool = False  # taken for a driver although it is locked to half its rate
    rival: Source | None = None  # another reading that is nearly as likely
    rival_is_locked: bool = False  # whether the faster of the two readings is locked to half its rate


@functools.cache
def shipped() -> Weights:
    return FILE.read()["weights"]


def _chance(log_odds: float) -> float:
    return 1 / (1 + math.exp(-min(max(log_odds, -_MOST_LOG_ODDS), _MOST_LOG_ODDS)))


def _weighed(terms: dict[str, float], weights: dict[str, float], offset: float = 0) -> float:
    return _chance(offset + sum(weight * terms[name] for name, weight in weights.items()))


def locked_share(candidate: Candidate) -> float:
    """Return, from 0 to 1, how far a candidate counts as phase-locked to a rhythm at half its rate."""
    return _chance((candidate.features.get("double", 0) - _LOCKED) / _LOCKED_SPREAD)


def is_allowed(candidate: Candidate, evidence: Evidence, params: AutoParams) -> bool:
    """Rule out a locked candidate unless 2:1 conduction is possible: that needs a map, and a slow enough half rate."""
    blocked = params.two_to_one and evidence.view != "few" and candidate.source.rate_hz <= 2 * _MAX_BLOCKED_HZ
    return blocked or locked_share(candidate) < 0.5


def real_terms(candidate: Candidate) -> dict[str, float]:
    """Return the inputs of the first regression: each feature once for a free source, and once for a locked one."""
    locked, features = locked_share(candidate), candidate.features | {"constant": 1.0}
    kinds = (("free", 1 - locked), ("locked", locked))
    return {f"{kind} {name}": share * value for kind, share in kinds for name, value in features.items()}


def _real_chances(evidence: Evidence, params: AutoParams, weights: Weights) -> np.ndarray:
    """Return for each reading the chance that it is a real source. The atrial rate always is one."""
    real = np.ones(len(evidence.readings))
    users_offset = _PER_PURITY * math.log(AutoParams().min_purity / params.min_purity)
    for index, one in enumerate(evidence.faster, start=1):
        offset = users_offset - locked_share(one) * math.log(_DOUBLING_COST)
        chance = _weighed(real_terms(one), weights[evidence.view]["real"], offset)
        real[index] = chance if is_allowed(one, evidence, params) else 0
    return real


def is_real(rate_hz: float, evidence: Evidence, params: AutoParams) -> bool:
    """Tell whether a source at this rate is more likely than not, as against a harmonic or noise."""
    near = [abs(one.source.rate_hz - rate_hz) <= DISTINCT_HZ for one in evidence.readings]
    return bool(_real_chances(evidence, params, shipped())[near].max(initial=0) >= 0.5)


def chances(evidence: Evidence, params: AutoParams, weights: Weights) -> np.ndarray:
    """Return for each reading the chance that the fastest real source has its rate."""
    real = _real_chances(evidence, params, weights)
    fastest = real * np.r_[np.cumprod(1 - real[:0:-1])[::-1], 1]
    return (fastest + _SHARED * (_same_rhythm(evidence) @ fastest - fastest)) * (real > 0)


def _same_rhythm(evidence: Evidence) -> np.ndarray:
    """Mark the pairs of readings whose rates are so close that they are right or wrong together."""
    rates_hz = np.array([one.source.rate_hz for one in evidence.readings])
    return np.abs(rates_hz - rates_hz[:, None]) <= DISTINCT_HZ


def right_terms(evidence: Evidence, chance: np.ndarray) -> dict[str, float]:
    """Return the inputs of the second regression, which says whether the likeliest reading is right."""
    best = int(chance.argmax())
    chosen, faster = evidence.readings[best], float(best > 0)
    certain = float(np.clip(chance[best], *_CHANCE_RANGE))
    kinds = (("faster", faster), ("main", 1 - faster))
    features = chosen.features | evidence.clarity | {"chance": math.log(certain / (1 - certain)), "constant": 1.0}
    features["locked"] = locked_share(chosen)
    return {f"{kind} {name}": share * value for kind, share in kinds for name, value in features.items()}


def find_fastest(evidence: Evidence, params: AutoParams, weights: Weights | None = None) -> Fastest:
    weights = weights or shipped()
    chance, readings = chances(evidence, params, weights), evidence.readings
    best = int(chance.argmax())
    others = [index for index in np.argsort(-chance, kind="stable") if not _same_rhythm(evidence)[best, index]]
    trust = min(_weighed(right_terms(evidence, chance), weights[evidence.view]["right"]), float(chance[best]))
    has_rival = bool(others) and chance[others[0]] >= _RIVAL
    if has_rival or evidence.view in ("map", "few"):  # without an image of the atria, a faster source can always hide
        trust = min(trust, MODERATE_QUALITY_CAP)
    answer = readings[best].source, best > 0, trust, locked_share(readings[best]) > 0.5
    if not has_rival:
        return Fastest(*answer)
    return Fastest(*answer, readings[others[0]].source, locked_share(readings[max(best, others[0])]) > 0.5)
