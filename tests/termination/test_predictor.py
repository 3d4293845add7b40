from dataclasses import replace
from unittest.mock import ANY

import numpy as np
import pytest
from scipy import stats

from afdash.analysis.termination.evaluation import evaluate, fit_model
from afdash.errors import InputError
from afdash.signals import AtrialSignals
from afdash.termination import predictor
from afdash.termination.features import lead_quality
from afdash.termination.params import TerminationParams
from afdash.termination.predictor import Predictor, cross_validate, fit_predictor, is_decisive, shipped_model

FS_HZ = 256
TIME_S = np.arange(60 * FS_HZ) / FS_HZ
REFIT = "learn it again: python -m tools.learn_termination"


def wave(rate_hz):
    return np.sin(2 * np.pi * rate_hz * TIME_S + np.sin(TIME_S))


def test_a_lead_whose_peak_is_residue_has_the_lower_quality():
    noise = np.random.default_rng(1).normal(0, 4, len(TIME_S))
    atrial = AtrialSignals.from_array([wave(7.0) + 1.3 * wave(3.3), wave(7.0) + noise, 0 * noise], FS_HZ)
    quality = lead_quality(atrial, 7.0)
    assert quality[1] > 1.5 * quality[0] and quality[2] == 0
    assert lead_quality(atrial)[1] == pytest.approx(quality[1], abs=0.01)


def test_the_probability_is_bayes_rule_for_two_normal_classes():
    rate_hz = np.linspace(3, 9, 25)
    stopping, going_on = stats.norm.pdf(rate_hz, 5, 0.7), stats.norm.pdf(rate_hz, 6.4, 0.7)
    np.testing.assert_allclose(Predictor(5, 6.4, 0.7, 0).probability(rate_hz), stopping / (stopping + going_on))
    np.testing.assert_allclose(Predictor(5, 6.4, 0.7, 0.05).probability([-50, np.nan, 50]), [0.95, 0.5, 0.05])


def test_the_unsure_rates_are_those_without_a_verdict():
    model, rate_hz = shipped_model().predictor, np.linspace(3, 12, 901)
    slow_hz, fast_hz = model.unsure_hz
    np.testing.assert_array_equal(is_decisive(model.probability(rate_hz)), (rate_hz < slow_hz) | (rate_hz > fast_hz))


def test_the_fit_pools_the_records_with_the_published_patients():
    def published(mean_hz, sd_hz):
        return mean_hz + sd_hz * stats.zscore(np.arange(predictor.PUBLISHED_PATIENTS), ddof=1)

    stopping, going_on = np.random.default_rng(2).normal([[4.5], [7.0]], 0.3, (2, 8))
    found = fit_predictor(np.r_[stopping, going_on], np.arange(16) < 8, np.arange(16))
    stopping = np.r_[stopping, published(*predictor.PUBLISHED_STOPPING_HZ)]
    going_on = np.r_[going_on, published(*predictor.PUBLISHED_GOING_ON_HZ)]
    variance = (stopping.var(ddof=1) + going_on.var(ddof=1)) / 2 * (1 + 1 / len(stopping))
    expected = (stopping.mean(), going_on.mean(), variance**0.5, 1 / 18)
    assert tuple(vars(found).values()) == pytest.approx(expected, rel=1e-4)


def test_a_repeated_record_or_one_without_a_rate_adds_nothing():
    rate_hz, terminating, patients = np.array([4.0, 5.0, 7.0, 8.0]), np.arange(4) < 2, np.arange(4)
    more = fit_predictor(np.r_[rate_hz, 4.0, np.nan], np.r_[terminating, True, False], np.r_[patients, 0, 9])
    assert more == fit_predictor(rate_hz, terminating, patients)


def test_cross_validation_hides_all_of_a_patient():
    rate_hz = np.random.default_rng(3).normal(6, 1, 12)
    patients, terminating = np.arange(12) // 2, np.arange(12) < 6
    relabelled = terminating ^ (patients == 0)
    before, after = (cross_validate(rate_hz, truth, patients) for truth in (terminating, relabelled))
    np.testing.assert_array_equal(before[:2], after[:2])
    assert not np.allclose(before[2:], after[2:])


def test_the_shipped_model_is_what_a_refit_gives(learning_set):
    shipped, refit = shipped_model(), fit_model(learning_set)
    assert vars(shipped.predictor) == pytest.approx(vars(refit.predictor), abs=0.02), REFIT
    for group, spread in refit.published_groups.items():
        np.testing.assert_allclose(shipped.published_groups[group].mean, spread.mean, 0.005, err_msg=REFIT)
    assert shipped.cross_validation == refit.cross_validation, REFIT


def test_a_users_own_fit_reads_back_and_names_no_record(tmp_path):
    shipped_model().save(tmp_path / "own.json", {"refit": "afdash termination-evaluate private"})
    assert predictor.LEARNED.read(tmp_path / "own.json") == {"refit": ANY, **predictor.LEARNED.read()}
    assert predictor.LEARNED.manifest(tmp_path / "own.json").records == {}


def test_accuracy_on_the_learning_set(learning_set):
    """Each patient is scored by a predictor that was fitted without them. The rule has the paper's thresholds."""
    assert len(learning_set.labels) == 30 and len(set(learning_set.column("patient"))) == 20
    found = evaluate(learning_set, TerminationParams())
    scores, verdicts = found.confusions["learning"], found.verdicts["learning"]
    assert scores["predictor"].total == verdicts.total == 20
    assert min(scores["predictor"].right, scores["rule"].right) >= 18
    assert verdicts.given >= 13 and verdicts.right >= 0.9 * verdicts.given and verdicts.brier < 0.1


def test_the_papers_thresholds_lie_between_the_groups(learning_set):
    going_on, stopping = (np.median(learning_set.measures[learning_set.column("group") == g], axis=0) for g in "NT")
    assert stopping[0] < 5.5 < going_on[0]
    assert stopping[1] < 0.0902 < going_on[1]
    assert going_on[2] < 0.034 < stopping[2]


def test_the_test_set_takes_no_part_in_the_refit(learning_set):
    def split(swap):
        labels = [
            replace(label, set="test", group=swap.get(label.group, label.group)) if label.name[1:] > "07" else label
            for label in learning_set.labels
        ]
        return evaluate(replace(learning_set, labels=tuple(labels)), TerminationParams())

    honest, flipped = split({}), split({"N": "T", "S": "N", "T": "N"})
    assert honest.refitted == flipped.refitted != TerminationParams()
    assert honest.confusions["learning"] == flipped.confusions["learning"]
    for method, confusion in honest.confusions["test"].items():
        assert confusion.right + flipped.confusions["test"][method].right == 9


def test_unsound_splits_are_refused(learning_set):
    def moved(to_test):
        labels = tuple(replace(label, set="test") if to_test(label) else label for label in learning_set.labels)
        return replace(learning_set, labels=labels)

    with pytest.raises(InputError, match="'t01' is in both"):
        evaluate(moved(lambda label: label.name == "s01"), TerminationParams())
    with pytest.raises(InputError, match="at least two patients"):
        evaluate(moved(lambda label: label.group == "N"), TerminationParams())
