import numpy as np
import pytest
from scipy import stats

from testkit.evidence.intervals import best_constant, share, statistic


@pytest.mark.parametrize(("right", "total"), [(19, 20), (22, 30), (6, 6), (0, 8)])
def test_with_one_case_per_patient_a_share_has_the_exact_binomial_interval(right, total):
    found, exact = share(np.arange(total) < right, np.arange(total)), stats.binomtest(right, total).proportion_ci()
    assert (found.value, found.low, found.high) == pytest.approx((right / total, exact.low, exact.high), abs=0.01)


def test_copies_of_a_window_add_no_certainty():
    hits, values, patients = np.arange(10) < 7, np.arange(10.0), np.arange(10)
    assert share(np.repeat(hits, 50), np.repeat(patients, 50)) == share(50 * hits, patients, of=50)
    assert str(share(np.repeat(hits, 50), np.repeat(patients, 50))) == str(share(hits, patients)) == "70% (35–93)"
    assert statistic(np.mean, np.repeat(values, 50), np.repeat(patients, 50)) == statistic(np.mean, values, patients)


def test_the_interval_of_a_share_holds_the_truth_when_eight_patients_differ():
    rng, patients = np.random.default_rng(0), np.repeat(np.arange(8), 40)
    found = [share(rng.random(320) < rng.beta(8, 2, 8)[patients], patients) for _ in range(300)]
    assert 0.92 <= np.mean([one.low <= 0.8 <= one.high for one in found]) < 1
    assert np.mean([one.high - one.low for one in found]) < 0.3


def test_the_interval_of_a_mean_is_students():
    values = np.random.default_rng(0).normal(size=12)
    found = statistic(np.mean, [*values, np.nan], np.arange(13))
    expected = stats.ttest_1samp(values, 0).confidence_interval()
    assert found.patients == 12 and (found.low, found.high) == pytest.approx(expected, abs=0.07)


def test_no_constant_does_better_than_the_best():
    truth = np.random.default_rng(0).gamma(9, 0.7, 60)
    by_search = max(np.sum(abs(truth - guess) <= 0.5) for guess in np.arange(0, 15, 0.001))
    assert np.sum(abs(truth - best_constant(truth, 0.5)) <= 0.5) == by_search
