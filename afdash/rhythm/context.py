"""Each window's rhythm in the light of its neighbours'.

Rhythms last, so the windows are first divided into runs, where every change of rhythm has a price. The windows of a run
then pool their evidence. They share a patient, and so a part of their error: many are worth a few independent ones.
"""

import itertools
import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from afdash.rhythm.model import FIBRILLATION, FLUTTER, NOISE, OTHER

# The log odds against a change between two windows. They were set beforehand, as a change of rhythm every two minutes
# and of noise every half minute, which few recordings exceed.
RHYTHM_CHANGE = math.log(12)
NOISE_CHANGE = math.log(3)


@dataclass(frozen=True, eq=False)
class Verdicts:
    """The rhythm of consecutive windows. Each array has one entry per window."""

    log_odds: np.ndarray  # of fibrillation or flutter
    flutter: np.ndarray  # rather than fibrillation
    noise: np.ndarray  # too much of it to tell

    @property
    def fibrillatory(self) -> np.ndarray:
        return self.log_odds > 0

    @property
    def probability(self) -> np.ndarray:
        return special.expit(self.log_odds)


def fibrillatory_odds(log_chances: np.ndarray) -> np.ndarray:
    return np.logaddexp(*log_chances.T[[FIBRILLATION, FLUTTER]]) - np.logaddexp(*log_chances.T[[OTHER, NOISE]])


def margins(log_odds: np.ndarray, price: float) -> np.ndarray:
    """Return each window's log odds of "yes", when every change between neighbouring windows costs `price`.

    This is the score of the best division into runs that says yes there, less that of the best that says no.
    """

    def carried(values: np.ndarray) -> np.ndarray:
        totals = itertools.accumulate(values, lambda total, value: min(max(total + value, -price), price), initial=0.0)
        return np.fromiter(totals, float)[:-1]

    return carried(log_odds) + log_odds + carried(log_odds[::-1])[::-1]


def pooled(log_odds: np.ndarray, shared_error: float) -> float:
    """Return the evidence of windows of one rhythm together: their sum, over Kish's design effect."""
    return float(log_odds.sum() / (1 + (len(log_odds) - 1) * shared_error))


def judge(log_chances: np.ndarray, shared_error: float) -> Verdicts:
    """Give a verdict on each of consecutive windows, from the model's (n_windows, 4) log probabilities."""
    own = fibrillatory_odds(log_chances)
    noise = margins(log_chances[:, NOISE] - special.logsumexp(log_chances[:, :NOISE], axis=1), NOISE_CHANGE) > 0
    margin, log_odds = margins(np.where(noise, 0, own), RHYTHM_CHANGE), np.minimum(own, 0)
    for run in np.split(np.arange(len(own)), np.flatnonzero(np.diff(margin > 0)) + 1):
        if len(readable := run[~noise[run]]):
            # A window that nearly began a run of its own is less certain than its run.
            reach = np.abs(margin[readable])
            log_odds[readable] = np.clip(pooled(own[readable], shared_error), -reach, reach)
    for_flutter = np.where(log_odds > 0, log_chances[:, FLUTTER] - log_chances[:, FIBRILLATION], 0)
    return Verdicts(log_odds, margins(for_flutter, RHYTHM_CHANGE) > 0, noise)
