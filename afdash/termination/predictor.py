"""afdash's own predictor: a ridge logistic regression on three rates, stored as plain numbers.

Groups S and T both count as terminating, and the two classes weigh the same, so the probability assumes even odds
beforehand. A patient weighs the same with one record as with two. Predicting needs NumPy only.
"""

import functools
import json
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy import special

from afdash import resources
from afdash.termination.features import FEATURES
from afdash.termination.scores import Confusion

MODEL_FILE = resources.DATA / "termination" / "model.json"
INVERSE_PENALTY = 1.0  # scikit-learn's C, on standardised features
LIMIT_SD = 2.5  # no feature counts for more than this many SDs: the learning set says nothing about what lies beyond


@dataclass(frozen=True)
class Predictor:
    """Each tuple has one value per name in `FEATURES`."""

    mean: tuple[float, ...]
    scale: tuple[float, ...]
    weights: tuple[float, ...]
    intercept: float

    def contributions(self, features: np.ndarray) -> np.ndarray:
        """What each feature adds to the log odds of termination; a missing one adds nothing."""
        return _standardised(features, self.mean, self.scale) * self.weights

    def probability(self, features: np.ndarray) -> np.ndarray:
        return special.expit(self.intercept + self.contributions(features).sum(axis=-1))


def _standardised(features: np.ndarray, mean: Any, scale: Any) -> np.ndarray:
    return np.clip(np.nan_to_num((features - np.asarray(mean)) / scale), -LIMIT_SD, LIMIT_SD)


def fit_predictor(features: np.ndarray, terminating: np.ndarray, patients: np.ndarray) -> Predictor:
    """From (n_records, len(FEATURES)) features of both classes."""
    from sklearn.linear_model import LogisticRegression

    _, patient, n_records = np.unique(patients, return_inverse=True, return_counts=True)
    weight = 1 / n_records[patient]
    weight *= len(n_records) / 2 / np.where(terminating, weight[terminating].sum(), weight[~terminating].sum())
    known = np.ma.masked_invalid(features)
    mean = np.ma.filled(np.ma.average(known, axis=0, weights=weight), 0)
    scale = np.sqrt(np.ma.filled(np.ma.average((known - mean) ** 2, axis=0, weights=weight), 0))
    scale[scale < 1e-9] = 1
    fitted = LogisticRegression(C=INVERSE_PENALTY, tol=1e-8)
    fitted.fit(_standardised(features, mean, scale), terminating, sample_weight=weight)
    return Predictor(_stored(mean), _stored(scale), _stored(fitted.coef_[0]), _stored(fitted.intercept_)[0])


def cross_validate(features: np.ndarray, terminating: np.ndarray, patients: np.ndarray) -> np.ndarray:
    """Each record's probability from a predictor that saw no record of its patient."""
    probability = np.empty(len(features))
    for patient in np.unique(patients):
        out = patients == patient
        probability[out] = fit_predictor(features[~out], terminating[~out], patients[~out]).probability(features[out])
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
class Model:
    """The predictor, how it did in cross-validation, and a summary of the groups that it was learned on."""

    predictor: Predictor
    cross_validation: Confusion  # on groups N and T, leaving out one patient at a time
    feature_groups: dict[str, Spread]  # of `FEATURES`, by group
    published_groups: dict[str, Spread]  # of `rule.MEASURES` with the paper's parameters, by group

    def save(self, path: Path, provenance: dict[str, str]) -> None:
        document = {**provenance, "features": FEATURES, **asdict(self)}
        path.write_text(json.dumps(document, indent=1, allow_nan=False) + "\n", encoding="utf-8")


@functools.cache
def shipped_model() -> Model:
    document = json.loads(MODEL_FILE.read_text(encoding="utf-8"))
    return Model(
        Predictor(**document["predictor"]),
        Confusion(**document["cross_validation"]),
        {group: Spread(**spread) for group, spread in document["feature_groups"].items()},
        {group: Spread(**spread) for group, spread in document["published_groups"].items()},
    )


def _stored(values: np.ndarray) -> tuple[float, ...]:
    return tuple(float(f"{value:.5g}") for value in values)
