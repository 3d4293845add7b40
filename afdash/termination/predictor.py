"""afdash's own predictor: the slower the atria fire, the more a minute of AF resembles those that stop.

The rates of the two classes are taken to be normal, with one variance, and the classes to be equally common. The log
odds are then linear in the rate. A small learning set is kept from making the predictor sure of itself in two ways:
its means and variance are pooled with published ones, and some share of patients is assumed not to follow the model.
"""

import functools
import math
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np
from scipy import special

from afdash.support import resources
from afdash.support.learned import LearnedFile, Manifest
from afdash.termination.scores import Confusion

# The features are `auto`'s atrial rate and `rule.MEASURES`. Raise their version when one changes its meaning.
LEARNED = LearnedFile(
    resources.DATA / "termination" / "model.json", "afdash-termination-model", version=2, features_version=1
)

# The dominant atrial frequency of 50 patients in the last minute of an episode and in its middle, as mean and SD:
# Alcaraz, Rieta and Hornero, Rev Esp Cardiol 2008;61(2):154-160.
PUBLISHED_STOPPING_HZ = (5.010, 0.671)
PUBLISHED_GOING_ON_HZ = (6.514, 0.804)
PUBLISHED_PATIENTS = 25  # for each class: they count half, because their rates come from another estimator

# A verdict needs a rate that is this many times as likely in one class as in the other. Three is where a Bayes factor
# is by convention first called evidence.
EVIDENCE = 3.0
UNSURE = (1 / (1 + EVIDENCE), EVIDENCE / (1 + EVIDENCE))  # the probabilities between these give no verdict


@dataclass(frozen=True)
class Predictor:
    stopping_hz: float  # the mean rate of AF that is about to stop
    going_on_hz: float  # the mean rate of AF that goes on
    sd_hz: float  # the SD of a new patient's rate about the mean of their class
    exceptions: float  # the share of patients who do not follow the model; the least probability given

    @property
    def even_hz(self) -> float:
        """Return the rate that is as likely in one class as in the other."""
        return (self.stopping_hz + self.going_on_hz) / 2

    @property
    def _log_odds_per_hz(self) -> float:
        return (self.stopping_hz - self.going_on_hz) / self.sd_hz**2

    def probability(self, rate_hz: np.ndarray | float) -> np.ndarray:
        """Return the probability of termination, if the odds were even beforehand.

        A missing rate leaves the odds even.
        """
        log_odds = self._log_odds_per_hz * np.nan_to_num(np.asarray(rate_hz) - self.even_hz)
        return 0.5 + (1 - 2 * self.exceptions) * (special.expit(log_odds) - 0.5)

    @property
    def unsure_hz(self) -> tuple[float, float]:
        """Return the rates between which the probability is `UNSURE`."""
        needed = 0.5 + (UNSURE[1] - 0.5) / (1 - 2 * self.exceptions)
        reach_hz = abs(float(special.logit(needed)) / self._log_odds_per_hz) if needed < 1 else math.inf
        return self.even_hz - reach_hz, self.even_hz + reach_hz


def is_decisive(probability: np.ndarray | float) -> np.ndarray:
    return (np.asarray(probability) <= UNSURE[0]) | (np.asarray(probability) >= UNSURE[1])


def fit_predictor(rate_hz: np.ndarray, terminating: np.ndarray, patients: np.ndarray) -> Predictor:
    """Fit the predictor to one rate for each record.

    A patient weighs the same with one record as with two; a missing rate is skipped.

    The published figures are a conjugate prior. The share of exceptions is Laplace's rule of succession: even if the
    model held for every one of n patients, it would fail for the next with a chance of 1 in n + 2.
    """
    known = np.isfinite(rate_hz)
    rate_hz, terminating = rate_hz[known], terminating[known]
    _, patient, n_records = np.unique(patients[known], return_inverse=True, return_counts=True)
    weight = 1 / n_records[patient]
    means, counts, squares = [], [], 0.0
    for rows, (prior_hz, prior_sd_hz) in ((terminating, PUBLISHED_STOPPING_HZ), (~terminating, PUBLISHED_GOING_ON_HZ)):
        values, weights = np.append(rate_hz[rows], prior_hz), np.append(weight[rows], PUBLISHED_PATIENTS)
        means.append(np.average(values, weights=weights))
        counts.append(weights.sum())
        squares += weights @ (values - means[-1]) ** 2 + (PUBLISHED_PATIENTS - 1) * prior_sd_hz**2
    variance = squares / (sum(counts) - 2) * (1 + 1 / min(counts))  # the means are uncertain too
    return Predictor(*_stored(np.array([*means, math.sqrt(variance), 1 / (len(n_records) + 2)])))


def cross_validate(rate_hz: np.ndarray, terminating: np.ndarray, patients: np.ndarray) -> np.ndarray:
    """Return each record's probability from a predictor that saw no record of its patient."""
    probability = np.empty(len(rate_hz))
    for patient in np.unique(patients):
        out = patients == patient
        probability[out] = fit_predictor(rate_hz[~out], terminating[~out], patients[~out]).probability(rate_hz[out])
    return probability


@dataclass(frozen=True)
class Spread:
    """A group of records as the mean and covariance of some of their measurements."""

    n_records: int
    mean: tuple[float, ...]
    covariance: tuple[tuple[float, ...], ...]

    @classmethod
    def of(cls, values: np.ndarray) -> "Spread":
        return cls(len(values), _stored(values.mean(axis=0)), tuple(map(_stored, np.cov(values.T))))


@dataclass(frozen=True)
class TerminationModel:
    """The predictor, how it did in cross-validation, and a summary of the groups that it was learned on."""

    predictor: Predictor
    cross_validation: Confusion  # on groups N and T, leaving out one patient at a time
    published_groups: dict[str, Spread]  # of `rule.MEASURES` with the paper's parameters, by group

    def save(self, path: Path, provenance: dict[str, str]) -> None:
        """Write a user's fit, made by the command `provenance["refit"]`. No record is named: it may be private."""
        manifest = Manifest(provenance["refit"], seed=None, note="Learned on the folder that the command names.")
        LEARNED.write({**provenance, **asdict(self)}, manifest, path)


@functools.cache
def shipped_model() -> TerminationModel:
    document = LEARNED.read()
    return TerminationModel(
        Predictor(**document["predictor"]),
        Confusion(**document["cross_validation"]),
        {group: Spread(**spread) for group, spread in document["published_groups"].items()},
    )


def _stored(values: np.ndarray) -> tuple[float, ...]:
    return tuple(float(f"{value:.5g}") for value in values)
