import itertools

import numpy as np
import pytest

from afdash.rhythm import context
from afdash.rhythm.model import FIBRILLATION, NOISE, OTHER


@pytest.mark.parametrize("seed", range(5))
def test_margins_equal_a_search_over_every_division(seed):
    rng = np.random.default_rng(seed)
    log_odds, price = rng.normal(0, 3, 8), rng.uniform(0.5, 4)
    paths = np.array(list(itertools.product((0, 1), repeat=8)))
    scores = paths @ log_odds - price * np.abs(np.diff(paths)).sum(axis=1)
    expected = [scores[says == 1].max() - scores[says == 0].max() for says in paths.T]
    np.testing.assert_allclose(context.margins(log_odds, price), expected, atol=1e-12)


def test_pooling_adds_independent_evidence_and_averages_shared_evidence():
    assert context.pooled(np.array([1.0, 2.0, 3.0]), shared_error=0) == 6
    assert context.pooled(np.array([1.0, 2.0, 3.0]), shared_error=1) == 2


def answers(*windows):
    """Each window is the class that the model favours, and how strongly."""
    chances = np.full((len(windows), 4), 1e-9)
    for row, (favoured, chance) in zip(chances, windows, strict=True):
        row[[favoured, FIBRILLATION if favoured == OTHER else OTHER]] = chance, 1 - chance
    return np.log(chances)


def test_neighbours_overturn_a_doubtful_window_but_not_a_clear_one():
    sinus = (OTHER, 0.99)
    doubtful, clear = (context.judge(answers(sinus, (FIBRILLATION, p), sinus), 0.8) for p in (0.8, 0.9999))
    assert doubtful.fibrillatory.tolist() == [False, False, False]
    assert clear.fibrillatory.tolist() == [False, True, False]
    assert clear.probability[1] < 0.995  # less than by itself, since it stands alone


def test_noise_is_never_fibrillation_and_does_not_end_it():
    af = (FIBRILLATION, 0.9)
    verdicts = context.judge(answers(af, af, (NOISE, 0.999), af), 0.8)
    assert verdicts.noise.tolist() == [False, False, True, False]
    assert verdicts.fibrillatory.tolist() == [True, True, False, True]
