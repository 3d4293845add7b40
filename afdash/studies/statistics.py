"""Rank tests for errors measured on the same cases. Where nothing differs, p is 1."""

import numpy as np


def wilcoxon(first: np.ndarray, second: np.ndarray) -> float:
    """Return the two-sided p-value of the signed-rank test. Equal pairs are left out."""
    from scipy import stats

    differences = np.round(first - second, 9)  # without this, rounding errors would separate equal values
    differences = differences[differences != 0]
    return float(stats.wilcoxon(differences).pvalue) if len(differences) > 1 else 1.0


def friedman(errors: np.ndarray) -> float:
    """Return the p-value of Friedman's test that the columns of (n_cases, n_levels) rank alike.

    It needs three levels.
    """
    from scipy import stats

    return float(stats.friedmanchisquare(*errors.T).pvalue) if np.ptp(errors, axis=1).any() else 1.0


def nemenyi(errors: np.ndarray) -> np.ndarray:
    """Return the p-value of Nemenyi's test for each pair of columns, as (n_levels, n_levels).

    It follows Friedman's test.
    """
    from scipy import stats

    n_cases, n_levels = errors.shape
    ranks = stats.rankdata(errors, axis=1).mean(axis=0)
    distance = np.abs(ranks[:, None] - ranks) / np.sqrt(n_levels * (n_levels + 1) / (12 * n_cases))
    return stats.studentized_range.sf(distance, n_levels, np.inf)
