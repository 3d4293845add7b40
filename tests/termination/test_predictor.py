from dataclasses import replace

import numpy as np
import pytest

from afdash.analysis.termination.evaluation import evaluate, fit_model
from afdash.errors import InputError
from afdash.signals import AtrialSignals
from afdash.termination.features import lead_quality, measure_features
from afdash.termination.params import TerminationParams
from afdash.termination.predictor import cross_validate, fit_predictor, shipped_model

FS_HZ = 256
TIME_S = np.arange(60 * FS_HZ) / FS_HZ
REFIT = "refit: afdash termination-evaluate ../shared/data/aftdb --save-model data/termination/model.json"


def wave(rate_hz):
    return np.sin(2 * np.pi * np.cumsum(np.broadcast_to(rate_hz, TIME_S.shape)) / FS_HZ + np.sin(TIME_S))


@pytest.mark.parametrize("rate_hz", [4.0, 5.5, 7.5])
def test_the_rate_survives_a_harmonic_noise_residue_and_a_burst(rate_hz):
    rng = np.random.default_rng(0)
    beats_s = np.cumsum(rng.uniform(0.5, 1.0, 75))
    residue = 15 * np.exp(-0.5 * ((TIME_S[:, None] - beats_s) / 0.015) ** 2) @ rng.normal(size=75)
    burst = 20 * wave(3.8) * (np.abs(TIME_S - 20) < 1)
    lead = wave(rate_hz) + 0.7 * wave(2 * rate_hz) + residue + burst + rng.normal(0, 2, len(TIME_S))
    atrial = replace(AtrialSignals.from_array([lead, rng.normal(0, 50, len(TIME_S))], FS_HZ), beats_s=beats_s)
    found = measure_features(atrial)
    assert found.atrial_rate_hz == pytest.approx(rate_hz, abs=0.25)
    assert found.heart_rate_bpm == pytest.approx(80, abs=5)
    rescaled = replace(atrial, signals_mv=atrial.signals_mv[::-1] * [[1e-3], [-1e3]])
    np.testing.assert_allclose(measure_features(rescaled).values, found.values)


def test_the_final_rate_follows_a_late_slowing():
    found = measure_features(AtrialSignals.from_array(wave(np.where(TIME_S < 50, 7.0, 5.0)), FS_HZ))
    assert (found.atrial_rate_hz, found.final_rate_hz) == pytest.approx((7, 5), abs=0.1)
    assert np.isnan(found.heart_rate_bpm)


def test_a_lead_whose_peak_is_residue_has_the_lower_quality():
    noise = np.random.default_rng(1).normal(0, 4, len(TIME_S))
    quality = lead_quality(AtrialSignals.from_array([wave(7.0) + 1.3 * wave(3.3), wave(7.0) + noise], FS_HZ), 7.0)
    assert quality[1] > 1.5 * quality[0]


def test_the_stored_numbers_predict_as_scikit_learn_does():
    from sklearn.linear_model import LogisticRegression
    from sklearn.pipeline import make_pipeline
    from sklearn.preprocessing import StandardScaler

    terminating = np.arange(30) % 2 == 0
    features = np.random.default_rng(2).uniform(size=(30, 3)) * [1, 2, 50] + 0.5 * terminating[:, None]
    expected = make_pipeline(StandardScaler(), LogisticRegression(tol=1e-8)).fit(features, terminating)
    found = fit_predictor(features, terminating, np.arange(30)).probability(features)
    np.testing.assert_allclose(found, expected.predict_proba(features)[:, 1], atol=1e-3)


def test_cross_validation_hides_all_of_a_patient():
    features = np.random.default_rng(3).normal(size=(12, 3))
    patients, terminating = np.arange(12) // 2, np.arange(12) < 6
    relabelled = terminating ^ (patients == 0)
    before, after = (cross_validate(features, truth, patients) for truth in (terminating, relabelled))
    np.testing.assert_array_equal(before[:2], after[:2])
    assert not np.allclose(before[2:], after[2:])


def test_the_shipped_model_is_what_a_refit_gives(learning_set):
    shipped, refit = shipped_model(), fit_model(learning_set)
    for name in ("weights", "intercept"):
        np.testing.assert_allclose(
            getattr(shipped.predictor, name), getattr(refit.predictor, name), 0, 0.03, err_msg=REFIT
        )
    for name in ("mean", "scale"):
        np.testing.assert_allclose(
            getattr(shipped.predictor, name), getattr(refit.predictor, name), 0.02, err_msg=REFIT
        )
    for group, spread in refit.published_groups.items():
        np.testing.assert_allclose(shipped.published_groups[group].mean, spread.mean, 0.03, err_msg=REFIT)
    assert shipped.cross_validation == refit.cross_validation, REFIT


def test_accuracy_on_the_learning_set(learning_set):
    groups = learning_set.column("group")
    assert len(groups) == 30 and len(set(learning_set.column("patient"))) == 20
    scores = evaluate(learning_set, TerminationParams()).confusions["learning"]
    assert scores["predictor"].total == 20
    assert scores["predictor"].right >= 19
    assert scores["rule"].right >= 18
    said = shipped_model().predictor.probability(learning_set.features) >= 0.5
    assert (said == (groups != "N"))[groups != "S"].sum() >= 19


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
