import numpy as np
import pytest
from scipy.signal import find_peaks, welch

from afdash.ecgi.inverses import tikhonov0
from afdash.ecgi.inverses.inverse import Inverse
from afdash.ecgi.inverses.method import Decomposition
from afdash.ecgi.params import EcgiParams
from afdash.ecgi.spectra import Spectra, highest_peak_hz, peaks_only
from afdash.ecgi.sweep import correlations, sweep_lambdas
from afdash.errors import InputError
from testkit.shapes import FS_HZ, cap, electrograms, observed


def direct(matrix, signals, lam):
    matrix, signals = matrix - matrix.mean(axis=0), signals - signals.mean(axis=0)
    return np.linalg.solve(matrix.T @ matrix + lam * np.eye(matrix.shape[1]), matrix.T @ signals)


def scipy_spectra(sources):
    return welch(sources, FS_HZ, "hamming", 500, 250, 1000)


def inverse_of(matrix, signals):
    return Inverse.of(Decomposition.of(matrix, tikhonov0.METHOD), signals)


def swept(matrix, signals):
    return sweep_lambdas(Spectra.of(inverse_of(matrix, signals), signals, FS_HZ, EcgiParams()))


@pytest.fixture(scope="module")
def signals(ball):
    return observed(ball.matrix, electrograms(ball.atria, cap(ball.atria, 0.3, 7.5, 4.5)))


def test_the_sweep_matches_a_direct_solve_and_scipy(ball, signals):
    sweep = swept(ball.matrix, signals)
    np.testing.assert_allclose(sweep.lambdas, np.logspace(-12, -2, 41))
    for index in (12, 13, 30):
        sources = direct(ball.matrix, signals, sweep.lambdas[index])
        np.testing.assert_allclose(
            Inverse.of(ball.basis, signals).solve(signals, sweep.lambdas[index]), sources, atol=1e-4
        )
        hz, power = scipy_spectra(sources)
        peaks = [[i for i in find_peaks(row)[0] if 2.5 <= hz[i] <= 12] for row in power]
        expected = [hz[found[row[found].argmax()]] for row, found in zip(power, peaks, strict=True)]
        assert np.mean(sweep.df_hz[index] == expected) > 0.995
        assert sweep.power_ratio[index] == pytest.approx(power[:, (hz >= 0.5) & (hz <= 12)].sum() / power.sum())
        sources -= sources.mean(axis=1, keepdims=True)
        misfit = ball.matrix @ sources - signals + signals.mean(axis=1, keepdims=True)
        assert sweep.solution_norm[index] == pytest.approx(np.linalg.norm(sources), rel=1e-4)
        assert sweep.residual_norm[index] == pytest.approx(np.linalg.norm(misfit - misfit.mean(axis=0)), rel=1e-4)
    assert sweep.correlation[12] == pytest.approx(np.corrcoef(sweep.df_hz[12:14])[0, 1])


def test_a_long_recording_is_compressed_without_changing_its_spectra():
    rng = np.random.default_rng(0)
    matrix, signals = rng.normal(size=(8, 20)), rng.normal(size=(8, 5000))
    spectra = Spectra.of(inverse_of(matrix, signals), signals, FS_HZ, EcgiParams())
    assert spectra.segments.shape[1] == 7
    hz, power = scipy_spectra(direct(matrix, signals, 2.0))
    ratio = spectra.relative_power(2.0) / power[:, np.isin(hz, spectra.frequencies_hz)]
    np.testing.assert_allclose(ratio, ratio.mean(), rtol=1e-3)


def test_the_reference_and_the_units_change_no_map(ball, signals):
    plain, other = swept(ball.matrix, signals), swept(ball.matrix * 1e6, 1000 * (signals - signals[:3].mean(axis=0)))
    assert other.lambdas[other.corner] == pytest.approx(1e12 * plain.lambdas[plain.corner])
    assert other.lambdas[0] < other.lambdas[other.corner] / 999 and other.lambdas[-1] > other.lambdas[other.corner]
    assert np.mean(other.df_hz[other.corner] == plain.df_hz[plain.corner]) > 0.995


def test_the_corner_is_near_the_best_lambda(ball, signals):
    truth, sweep = electrograms(ball.atria, cap(ball.atria, 0.3, 7.5, 4.5)), swept(ball.matrix, signals)
    inverse = Inverse.of(ball.basis, signals)
    errors = [np.linalg.norm(inverse.solve(signals, lam) - truth + truth.mean(axis=0)) for lam in sweep.lambdas]
    assert sweep.clear_corner and errors[sweep.corner] < 1.15 * min(errors)


def test_a_slope_into_the_band_edge_is_no_peak():
    power = np.array([[9.0, 8, 2, 3, 1], [9, 8, 7, 6, 5], [1, 5, 2, 3, 1]])
    np.testing.assert_array_equal(highest_peak_hz(peaks_only(power), np.arange(5.0)), [3, np.nan, 1])


def test_refusals(ball, signals):
    with pytest.raises(InputError, match=r"at least 4 s of signal.*not 2 s"):
        Spectra.of(Inverse.of(ball.basis, signals), signals[:, :250], FS_HZ, EcgiParams())
    with pytest.raises(InputError, match="at least 48 Hz, not 30"):
        Spectra.of(Inverse.of(ball.basis, signals), signals, 30, EcgiParams())
    with pytest.raises(InputError, match="same signal"):
        Inverse.of(ball.basis, signals[[0] * 64])
    with pytest.raises(InputError, match="rank 0"):
        Decomposition.of(np.ones((30, 50)), tikhonov0.METHOD)


def test_the_misfit_includes_what_no_source_can_make():
    rng = np.random.default_rng(0)
    matrix, signals = rng.normal(size=(20, 8)), rng.normal(size=(20, 300))
    signals -= signals.mean(axis=1, keepdims=True)
    misfit = matrix @ direct(matrix, signals, 0.5) - signals
    residual_norm, _ = inverse_of(matrix, signals).norms(np.array([0.5]))
    assert residual_norm[0] == pytest.approx(np.linalg.norm(misfit - misfit.mean(axis=0)))


def test_correlations_leave_out_gaps_and_know_a_flat_map():
    rng = np.random.default_rng(0)
    maps_hz = np.where(rng.random((6, 50)) < 0.2, np.nan, rng.uniform(4, 9, (6, 50)))
    maps_hz[4], maps_hz[5] = 0.1 + 0 * maps_hz[4], np.nan
    both = np.isfinite(maps_hz + maps_hz[0])
    expected = [np.corrcoef(row[known], maps_hz[0, known])[0, 1] for row, known in zip(maps_hz[:4], both, strict=False)]
    np.testing.assert_allclose(correlations(maps_hz, maps_hz[0]), [*expected, np.nan, np.nan])
