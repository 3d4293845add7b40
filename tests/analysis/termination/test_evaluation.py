from dataclasses import replace

import numpy as np

from afdash.analysis.termination.evaluation import Measured, evaluate
from afdash.analysis.termination.labels import Label
from afdash.analysis.termination.words import rule_title
from afdash.termination.features import FEATURES
from afdash.termination.params import TerminationParams


def test_the_users_thresholds_change_neither_the_published_rule_nor_the_baseline():
    rng, groups, paper = np.random.default_rng(0), "NT" * 6, TerminationParams()
    labels = tuple(Label(str(i), group, "learning", str(i)) for i, group in enumerate(groups))
    centres = np.array([[7, 0.12, 0.01] if group == "N" else [4.5, 0.05, 0.06] for group in groups])
    measures = centres * rng.uniform(0.95, 1.05, centres.shape)
    measured = Measured(labels, measures[:, [0] * len(FEATURES)], measures, (), np.ones(len(labels), bool))
    own = replace(paper, time_threshold=0.2, wavelet_threshold=0.001, fp_threshold_hz=9)
    before, after = (evaluate(measured, params).confusions["learning"] for params in (paper, own))
    assert after.pop("rule_in_use").right == 6
    assert after == before and before["fp_alone"].right == before["rule"].right == 12
    assert [rule_title(params) for params in (replace(paper, lead=2), own)] == ["Published rule", "Changed rule"]
