from itertools import product

import numpy as np
import pytest
from scipy.stats import chi2

from afdash.studies import statistics


@pytest.mark.parametrize("seed", range(4))
def test_nemenyi_equals_scikit_posthocs(seed):
    posthocs = pytest.importorskip("scikit_posthocs")
    errors = np.random.default_rng(seed).exponential(size=(11, 3 + seed)) * np.arange(1, 4 + seed)
    errors = errors.round() if seed % 2 else errors  # with ties
    np.testing.assert_allclose(statistics.nemenyi(errors), posthocs.posthoc_nemenyi_friedman(errors), atol=1e-9)


def test_wilcoxon_equals_a_count_of_every_assignment_of_signs():
    differences = np.array([1, -2, 3, 4, -5, 6, 7, 8])
    sums = np.array(list(product([0, 1], repeat=8))) @ np.arange(1, 9)
    assert statistics.wilcoxon(np.r_[differences, 0] + 10.0, np.full(9, 10.0)) == pytest.approx(2 * np.mean(sums <= 7))


def test_friedman_when_every_case_ranks_the_levels_alike():
    assert statistics.friedman(np.outer(np.arange(1, 6), [1.0, 2, 3])) == pytest.approx(chi2.sf(5 * 2, 2))


@pytest.mark.filterwarnings("error")
def test_equal_errors_differ_in_nothing():
    errors = np.outer(np.arange(6.0), np.ones(3))
    assert statistics.wilcoxon(errors[:, 0], errors[:, 1]) == statistics.friedman(errors) == 1
    assert (statistics.nemenyi(errors) == 1).all()
