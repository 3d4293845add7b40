import json

import numpy as np
import pytest
from sklearn.neural_network import MLPClassifier

from afdash.rhythm.model import RhythmClassifier
from tools import learn_rhythm


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
def test_the_stored_numbers_predict_as_scikit_learn_does():
    rng = np.random.default_rng(0)
    table, labels = rng.normal(size=(80, 3)), rng.integers(4, size=80)
    fitted = MLPClassifier((5,), max_iter=20, random_state=0).fit(table, labels)
    network = (fitted.coefs_[0], fitted.intercepts_[0], fitted.coefs_[1], fitted.intercepts_[1])
    stored = json.dumps(RhythmClassifier(("a", "b", "c"), np.full(3, 7.0), np.full(3, 2.0), (network,)).to_json())
    features = dict(zip("abc", 7 + 2 * table.T, strict=True))
    np.testing.assert_allclose(
        RhythmClassifier.from_json(json.loads(stored)).log_chances(features), fitted.predict_log_proba(table), atol=1e-3
    )


def test_learning_never_checks_a_network_on_a_patient_that_it_saw(monkeypatch):
    """Each patient has a label by chance and a fingerprint, so only a leak could predict the one from the other."""
    monkeypatch.setattr(learn_rhythm, "EPOCHS", 150)
    monkeypatch.setattr(learn_rhythm, "PENALTY", 0.0)
    rng, measured = np.random.default_rng(0), []
    for patient in range(40):
        features = {name: np.full(2, rng.normal()) for name in ("length", *"abcdefghijklmnopqrst")}
        measured += [learn_rhythm.Measured(features, patient % 4, "cinc2017", str(patient))] * 3
    model, left_out = learn_rhythm.fit(measured)
    labels = np.array([one.label for one in measured])
    assert np.mean([model.log_chances(one.features)[0].argmax() for one in measured] == labels) > 0.7
    assert np.mean([answers[0].argmax() for answers in left_out] == labels) < 0.5
