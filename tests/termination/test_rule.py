import numpy as np
import pytest
from scipy import stats

from afdash.termination.bidomain import measure_bidomain
from afdash.termination.params import TerminationParams
from afdash.termination.rule import apply_rule, best_cut, refit_thresholds
from afdash.termination.scores import Confusion, Verdicts

PAPER = TerminationParams()


@pytest.mark.parametrize(
    ("measures", "terminating", "decided_by"),
    [
        ((7.0, 0.08, 0.04), True, "both"),
        ((4.0, 0.10, 0.03), False, "both"),
        ((5.4, 0.08, 0.03), True, "time"),
        ((5.4, 0.10, 0.04), False, "time"),
        ((5.6, 0.08, 0.03), False, "wavelet"),
        ((5.6, 0.10, 0.04), True, "wavelet"),
    ],
)
def test_every_path_through_the_rule(measures, terminating, decided_by):
    path = apply_rule(*measures, PAPER)
    assert (path.terminating, path.decided_by) == (terminating, decided_by)


def test_a_missing_entropy_gives_no_answer():
    assert apply_rule(5.0, np.nan, 0.03, PAPER) is None


def test_refitting_finds_the_papers_frequency_threshold():
    """Block 1 errs on N records at 6.25 and 7.35 Hz, block 2 on T records at 4 and 4.75 Hz, as the paper reports."""
    going_on = [(7.0, 0.10, 0.02)] * 8 + [(6.25, 0.07, 0.02), (7.35, 0.07, 0.02)]
    stopping = [(5.0, 0.08, 0.04)] * 7 + [(4.0, 0.08, 0.01), (4.75, 0.08, 0.01), (4.75, 0.08, 0.01)]
    start = TerminationParams(time_threshold=1, wavelet_threshold=1, fp_threshold_hz=8)
    found = refit_thresholds(np.array(going_on + stopping), np.arange(20) >= 10, start)
    assert (found.time_threshold, found.wavelet_threshold, found.fp_threshold_hz) == (0.09, 0.03, 5.5)


def test_the_cut_is_the_best_point_of_the_roc_curve():
    from sklearn.metrics import roc_curve

    rng = np.random.default_rng(0)
    for _ in range(20):
        below = rng.permutation(np.arange(25) < 10)
        values = (rng.normal(size=25) - 1.5 * below).round(1)
        said = values < best_cut(values, below, np.nan)
        false, true, _ = roc_curve(below, -values)
        assert said[below].mean() - said[~below].mean() == pytest.approx((true - false).max())
    assert best_cut(np.array([1.0, 2.0]), np.array([True, True]), 7.0) == 7.0


@pytest.mark.parametrize("right", [0, 17, 20])
def test_the_interval_is_the_exact_binomial_one(right):
    confusion = Confusion.of(np.ones(20), np.arange(20) < right)
    assert confusion.interval == pytest.approx(tuple(stats.binomtest(right, 20).proportion_ci()))


def test_verdicts_count_only_those_given():
    found = Verdicts.of(np.array([1, 1, 0, 0]) == 1, np.array([0.9, 0.6, 0.8, 0.1]), np.array([1, 0, 1, 1]) == 1)
    assert found == Verdicts(4, 3, 2, pytest.approx((0.01 + 0.16 + 0.64 + 0.01) / 4))


@pytest.mark.parametrize(("rate_hz", "level"), [(3.25, 8), (4.0, 7), (7.875, 7), (8.75, 6)])
def test_the_band_can_follow_the_peak(rate_hz, level):
    tone = np.sin(2 * np.pi * rate_hz * np.arange(8 * 128) / 128)
    fixed, following = (measure_bidomain(tone, 128, TerminationParams(band=band)) for band in ("fixed", "peak"))
    assert (fixed.level, following.level, following.fp_hz) == (7, level, rate_hz)
    assert (following.band_mv.var() > fixed.band_mv.var()) == (level != 7)


def test_confusion_cells():
    assert Confusion.of([1, 1, 1, 0, 0, 0, 0, 0, 0, 0], [1, 0, 0, 1, 1, 1, 0, 0, 0, 0]) == Confusion(1, 2, 3, 4)
