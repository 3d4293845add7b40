import numpy as np
import pytest
from scipy.signal import welch

from afdash.ecgi.inverses.choice import gcv, lcurve_corner
from afdash.ecgi.inverses.inverse import Inverse
from afdash.ecgi.inverses.method import Decomposition
from afdash.ecgi.inverses.registry import INVERSES
from afdash.ecgi.maps import make_maps, score, solve, true_map
from afdash.ecgi.operators import masses, stiffness
from afdash.ecgi.params import EcgiParams
from afdash.ecgi.spectra import Spectra
from afdash.errors import InputError
from afdash.geometry import Mesh
from testkit.shapes import FS_HZ, cap, electrograms, observed

LAMBDA = 1e-6


@pytest.fixture(scope="module")
def signals(ball):
    measured = observed(ball.matrix, electrograms(ball.atria, cap(ball.atria, 0.3, 7.5, 4.5)))
    return centred(measured - measured.mean(axis=1, keepdims=True))


def centred(values):
    return values - values.mean(axis=0)


def inverse_of(ball, name, signals):
    return Inverse.of(Decomposition.of(ball.matrix, INVERSES[name], ball.atria), signals)


def relative_error(found, expected):
    return np.linalg.norm(found - expected) / np.linalg.norm(expected)


def test_the_laplacian_of_a_spherical_harmonic_is_its_eigenvalue(ball):
    x, y, _ = ball.atria.vertices_mm.T
    assert relative_error(stiffness(ball.atria) @ (x * y) / masses(ball.atria), 6 / 35**2 * x * y) < 0.03


@pytest.mark.parametrize("order", [1, 2])
def test_higher_orders_solve_their_normal_equations(ball, signals, order):
    a, k = centred(ball.matrix), stiffness(ball.atria).toarray()
    penalty = k if order == 1 else k / masses(ball.atria) @ k
    penalty *= np.linalg.norm(a @ np.linalg.pinv(penalty, 1e-12, hermitian=True) @ a.T, 2) / np.linalg.norm(a, 2) ** 2
    expected = np.linalg.solve(a.T @ a + LAMBDA * penalty + 1e-6, a.T @ signals)
    found = inverse_of(ball, f"tikhonov{order}", signals).solve(signals, LAMBDA)
    assert relative_error(centred(found), centred(expected)) < 0.005
    assert relative_error(inverse_of(ball, "tikhonov0", signals).solve(signals, LAMBDA), centred(expected)) > 0.05


def test_truncation_is_the_pseudo_inverse(ball, signals):
    a, inverse = centred(ball.matrix), inverse_of(ball, "tsvd", signals)
    expected = np.linalg.pinv(a, np.sqrt(LAMBDA) / np.linalg.norm(a, 2)) @ signals
    assert relative_error(inverse.solve(signals, LAMBDA), expected) < 1e-8
    assert inverse.kept(1e9).sum() == 1


def test_greensite_solves_each_temporal_component_by_itself(ball, signals):
    a, (left, sizes, courses) = centred(ball.matrix), np.linalg.svd(signals, full_matrices=False)
    lambdas = LAMBDA * sizes[0] ** 2 / sizes[:-1] ** 2
    maps = [a.T @ np.linalg.solve(a @ a.T + lam * np.eye(64), left[:, i]) for i, lam in enumerate(lambdas)]
    expected = np.transpose(maps) * sizes[:-1] @ courses[:-1]
    assert relative_error(inverse_of(ball, "greensite", signals).solve(signals, LAMBDA), expected) < 1e-6


def test_gcv_is_that_of_the_influence_matrix(ball, signals):
    inverse, lambdas = inverse_of(ball, "tikhonov1", signals), np.array([1e-8, 1e-5, 1e-3])
    influences = [centred(ball.matrix) @ inverse.operator(lam) for lam in lambdas]
    expected = [np.sum((h @ signals - signals) ** 2) / (63 - np.trace(h)) ** 2 for h in influences]
    np.testing.assert_allclose(gcv(inverse, lambdas), expected, rtol=1e-6)
    assert np.isnan(gcv(inverse, np.array([1e-30]))).all()


@pytest.mark.parametrize("name", INVERSES)
def test_every_method_gives_the_spectra_of_its_electrograms_and_finds_the_fast_region(ball, signals, name):
    inverse, params = inverse_of(ball, name, signals), EcgiParams(inverse=name)
    spectra, sources = Spectra.of(inverse, signals, FS_HZ, params), inverse.solve(signals, LAMBDA)
    hz, power = welch(sources, FS_HZ, "hamming", 500, 250, 1000)
    found, expected = spectra.relative_power(LAMBDA), power[:, np.isin(hz, spectra.frequencies_hz)]
    assert relative_error(found / found.sum(), expected / expected.sum()) < 1e-3
    assert spectra.power_ratio([LAMBDA])[0] == pytest.approx(power[:, (hz >= 0.5) & (hz <= 12)].sum() / power.sum())
    assert inverse.norms([LAMBDA])[0][0] == pytest.approx(np.linalg.norm(centred(ball.matrix) @ sources - signals))

    maps = make_maps(solve(inverse.basis, signals, FS_HZ, ball.tissue, params), ball.tissue, params)
    result = score(maps.lr, true_map(cap(ball.atria, 0.3, 7.5, 4.5), 7.5))
    assert result.sensitivity > 0.75 and result.specificity > 0.85 and result.hdf_error_hz < 0.1


@pytest.mark.parametrize("name", INVERSES)
def test_cage_potentials_are_recovered_from_the_tank(shared, tank, name):
    (matrix, cage, wall), data = tank, np.load(shared / "tank" / "utah_cage_tank.npz")
    inverse = Inverse.of(Decomposition.of(matrix, INVERSES[name], Mesh(data["cage_nodes"], data["cage_faces"])), wall)
    found = centred(inverse.solve(wall, lcurve_corner(inverse)[0]))
    assert np.median([np.corrcoef(pair)[0, 1] for pair in zip(found, centred(cage), strict=True)]) >= 0.9


def test_a_derivative_needs_a_mesh_but_not_a_tidy_one(ball, signals):
    with pytest.raises(InputError, match="order 2 needs the mesh"):
        Decomposition.of(ball.matrix, INVERSES["tikhonov2"])
    in_two = ball.atria.faces[np.ptp(np.sign(ball.atria.vertices_mm[ball.atria.faces, 2] - 1), axis=1) == 0]
    untidy = Mesh(ball.atria.vertices_mm, np.vstack([in_two[in_two.min(axis=1) > 0], [[5, 5, 6]]]))
    inverse = Inverse.of(Decomposition.of(ball.matrix, INVERSES["tikhonov2"], untidy), signals)
    assert relative_error(centred(ball.matrix) @ inverse.solve(signals, 1e-12), signals) < 0.2
