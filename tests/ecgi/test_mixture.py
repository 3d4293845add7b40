import numpy as np
import pytest
from scipy.special import erf
from sklearn.mixture import GaussianMixture

from afdash.ecgi.mixture import fit_mixtures, variance_floor

FLOOR = variance_floor(4)
GRID_HZ = np.arange(2, 13, 0.002)


def samples(n_nodes, n_samples, seed):
    """DFs on the Welch grid, around up to three rates per node."""
    rng = np.random.default_rng(seed)
    centres = rng.uniform([3, 5.5, 8], [4.5, 7, 11], (n_nodes, 3))
    picks = np.array([rng.choice(3, n_samples, p=rng.dirichlet([0.5] * 3)) for _ in centres])
    return np.round(8 * (np.take_along_axis(centres, picks, 1) + rng.normal(0, 0.1, picks.shape))) / 8


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize("n_samples", [11, 41])
def test_matches_scikit_learn(n_samples):
    rows = samples(15, n_samples, n_samples)
    ours = fit_mixtures(rows, FLOOR, 3)
    modes_hz = ours.modes_hz()
    for node, row in enumerate(rows[..., None]):
        fits = [GaussianMixture(k, reg_covar=FLOOR, tol=1e-4, random_state=0).fit(row) for k in (1, 2, 3)]
        best = min(fits, key=lambda fit: fit.bic(row))
        density = np.exp(best.score_samples(GRID_HZ[:, None]))
        assert np.count_nonzero(ours.weights[node]) == best.n_components
        np.testing.assert_allclose(ours.density(node, GRID_HZ), density, atol=0.02)
        assert modes_hz[node] == pytest.approx(GRID_HZ[density.argmax()], abs=0.005)
        mass = 0.002 * density[abs(GRID_HZ - modes_hz[node]) <= 0.2].sum()
        assert ours.probability(modes_hz, 0.2)[node] == pytest.approx(mass, abs=0.005)


def test_equal_values_missing_values_and_a_single_value():
    found = fit_mixtures(np.array([[6.0] * 8, [6] * 6 + [9] * 2, [np.nan] * 7 + [5], [np.nan] * 8]), FLOOR, 3)
    modes_hz, certain = found.modes_hz(), erf(0.2 / np.sqrt(2 * FLOOR))
    np.testing.assert_allclose(modes_hz, [6, 6, 5, np.nan])
    np.testing.assert_allclose(found.probability(modes_hz, 0.2), [certain, 0.75 * certain, certain, np.nan])
    assert fit_mixtures(np.array([[7.0]]), FLOOR, 3).modes_hz() == pytest.approx([7])


def test_a_node_depends_neither_on_other_nodes_nor_on_the_order_of_its_values():
    rng = np.random.default_rng(0)
    rows = np.round(rng.uniform(3, 12, (60, 15)) * 2) / 2
    together = fit_mixtures(rows, FLOOR, 4).modes_hz()
    alone = [fit_mixtures(rng.permutation(row)[None], FLOOR, 4).modes_hz()[0] for row in rows]
    np.testing.assert_allclose(together, alone, atol=1e-6)
