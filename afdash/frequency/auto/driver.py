"""One model of the evidence for the fastest source. `python -m tools.learn_driver` learns its weights.

Each candidate gets the chance that it is the driver and not a by-product or noise. The highest DF is the likeliest
to be the fastest that is real. A second regression gives the chance that this answer is right, which also allows for
a driver that did not show at all.
"""

import functools
import json
import math
from dataclasses import dataclass

import numpy as np

from afdash.frequency.auto.candidates import DISTINCT_HZ, Candidate, Evidence, Source
from afdash.frequency.auto.params import AutoParams
from afdash.support.resources import DATA

PATH = DATA / "driver.json"
VERSION = 1
Weights = dict[str, dict[str, dict[str, float]]]  # by view, then "real" or "right", then by term

_MAX_BLOCKED_HZ = 4.8  # tissue that follows a faster rate than this is not blocking every other beat
_LOCKED, _LOCKED_SPREAD = 0.6, 0.06  # phase-locking value; a clean harmonic reaches 0.9, unrelated sources about 0.3
_PER_PURITY = 4.0  # halving `min_purity` multiplies a driver's odds by 16
_DOUBLING_COST = 2.0  # a doubled rate is this much worse than a missed 2:1 driver, for which "at least" still holds
_SHARED = 0.99  # of the chance of a reading at nearly the same rate; under 1, so that the likelier of two wins
_RIVAL = 0.2  # another reading with this chance widens the interval
_UNLOCATED_TRUST = 0.7  # at most: without an image, a faster source can always hide


@dataclass(frozen=True, eq=False)
class Fastest:
    source: Source
    is_driver: bool  # faster than the atrial rate
    trust: float  # the chance that no source is faster, and that this one is real
    two_to_one: bool = False  # taken for a driver although it is locked to half its rate
    rival: Source | None = None  # another reading that is nearly as likely
    rival_is_locked: bool = False  # whether the faster of the two readings is locked to half its rate


@functools.cache
def shipped() -> Weights:
    return json.loads(PATH.read_text(encoding="utf-8"))["weights"]


def _chance(log_odds: float) -> float:
    return 1 / (1 + math.exp(-min(max(log_odds, -30), 30)))


def _weighed(terms: dict[str, float], weights: dict[str, float], offset: float = 0) -> float:
    return _chance(offset + sum(weight * terms[name] for name, weight in weights.items()))


def lockedness(candidate: Candidate) -> float:
    """0-1: whether it keeps in step with a rhythm at half its rate, so that only its pattern can speak for it."""
    return _chance((candidate.clues.get("double", 0) - _LOCKED) / _LOCKED_SPREAD)


def is_allowed(candidate: Candidate, evidence: Evidence, params: AutoParams) -> bool:
    """Only a map can show 2:1 conduction, and only a rate that is too fast to follow causes it."""
    blocked = params.two_to_one and evidence.view != "few" and candidate.source.rate_hz <= 2 * _MAX_BLOCKED_HZ
    return blocked or lockedness(candidate) < 0.5


def real_terms(candidate: Candidate) -> dict[str, float]:
    """Every clue, once for a source that runs free and once for one that is locked."""
    locked, clues = lockedness(candidate), candidate.clues | {"constant": 1.0}
    kinds = (("free", 1 - locked), ("locked", locked))
    return {f"{kind} {name}": share * value for kind, share in kinds for name, value in clues.items()}


def chances(evidence: Evidence, params: AutoParams, weights: Weights) -> np.ndarray:
    """For the atrial rate and then each faster candidate, the chance that the fastest real one has its rate."""
    real = np.ones(len(evidence.readings))
    keenness = _PER_PURITY * math.log(AutoParams().min_purity / params.min_purity)
    for index, one in enumerate(evidence.faster, start=1):
        offset = keenness - lockedness(one) * math.log(_DOUBLING_COST)
        chance = _weighed(real_terms(one), weights[evidence.view]["real"], offset)
        real[index] = chance * is_allowed(one, evidence, params)
    fastest = real * np.r_[np.cumprod(1 - real[:0:-1])[::-1], 1]
    return (fastest + _SHARED * (_same_rhythm(evidence) @ fastest - fastest)) * (real > 0)


def _same_rhythm(evidence: Evidence) -> np.ndarray:
    """Which pairs of readings are right or wrong together."""
    rates_hz = np.array([one.source.rate_hz for one in evidence.readings])
    return np.abs(rates_hz - rates_hz[:, None]) <= DISTINCT_HZ


def right_terms(evidence: Evidence, chance: np.ndarray) -> dict[str, float]:
    """What says whether the likeliest reading is right."""
    best = int(chance.argmax())
    chosen, faster = evidence.readings[best], float(best > 0)
    certain = min(max(float(chance[best]), 0.02), 0.99)
    kinds = (("faster", faster), ("main", 1 - faster))
    clues = chosen.clues | evidence.clarity | {"chance": math.log(certain / (1 - certain)), "constant": 1.0}
    clues["locked"] = lockedness(chosen)
    return {f"{kind} {name}": share * value for kind, share in kinds for name, value in clues.items()}


def find_fastest(evidence: Evidence, params: AutoParams, weights: Weights | None = None) -> Fastest:
    weights = weights or shipped()
    chance, readings = chances(evidence, params, weights), evidence.readings
    best = int(chance.argmax())
    others = [index for index in np.argsort(-chance, kind="stable") if not _same_rhythm(evidence)[best, index]]
    trust = min(_weighed(right_terms(evidence, chance), weights[evidence.view]["right"]), float(chance[best]))
    if evidence.view != "located":
        trust = min(trust, _UNLOCATED_TRUST)
    answer = readings[best].source, best > 0, trust, lockedness(readings[best]) > 0.5
    if not others or chance[others[0]] < _RIVAL:
        return Fastest(*answer)
    return Fastest(*answer, readings[others[0]].source, lockedness(readings[max(best, others[0])]) > 0.5)
