"""How well a classifier did: confusion matrices with intervals, and ROC curves. Terminating is the positive class."""

from dataclasses import dataclass

import numpy as np
from scipy import special


@dataclass(frozen=True)
class Confusion:
    true_terminating: int
    missed_terminating: int
    false_terminating: int
    true_non_terminating: int

    @classmethod
    def of(cls, terminating: np.ndarray, predicted: np.ndarray) -> "Confusion":
        truth, said = np.asarray(terminating, dtype=bool), np.asarray(predicted, dtype=bool)
        return cls(*(int(cell.sum()) for cell in (truth & said, truth & ~said, ~truth & said, ~truth & ~said)))

    @property
    def right(self) -> int:
        return self.true_terminating + self.true_non_terminating

    @property
    def total(self) -> int:
        return self.right + self.missed_terminating + self.false_terminating

    @property
    def interval(self) -> tuple[float, float]:
        """Return the exact (Clopper-Pearson) 95% interval of the accuracy, for records from different patients."""
        wrong = self.total - self.right
        low = special.betaincinv(self.right, wrong + 1, 0.025) if self.right else 0.0
        high = special.betaincinv(self.right + 1, wrong, 0.975) if wrong else 1.0
        return float(low), float(high)

    def __str__(self) -> str:
        low, high = self.interval
        return f"{self.right} of {self.total} right (95% interval {low:.0%} to {high:.0%})"


@dataclass(frozen=True)
class Verdicts:
    """How a predictor that may abstain did."""

    total: int
    given: int
    right: int  # how many of the verdicts given were right
    brier: float  # the mean squared error of all the probabilities; always answering 50% scores 0.25

    @classmethod
    def of(cls, terminating: np.ndarray, probability: np.ndarray, given: np.ndarray) -> "Verdicts":
        right = given & ((probability > 0.5) == terminating)
        return cls(len(given), int(given.sum()), int(right.sum()), float(np.mean((probability - terminating) ** 2)))

    def __str__(self) -> str:
        return (
            f"a verdict for {self.given} of {self.total}, of which {self.right} right. "
            f"Brier score {self.brier:.3f}, against 0.25 for always answering 50%."
        )


@dataclass(frozen=True, eq=False)
class Roc:
    false_positive_rate: np.ndarray
    sensitivity: np.ndarray
    area: float

    @classmethod
    def of(cls, terminating: np.ndarray, score: np.ndarray) -> "Roc":
        """Compute the ROC curve. `score` is higher where termination is more likely."""
        from sklearn.metrics import auc, roc_curve

        false_positive_rate, sensitivity, _ = roc_curve(terminating, score)
        return cls(false_positive_rate, sensitivity, float(auc(false_positive_rate, sensitivity)))
