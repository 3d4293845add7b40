from dataclasses import replace

import numpy as np
import pytest

from afdash.ecgi.lambda_range import automatic_range, manual_range
from afdash.ecgi.maps import DfMap, make_maps, score, solve, true_map
from afdash.ecgi.params import PUBLISHED, EcgiParams
from afdash.ecgi.regions import grow_regions, hdf_region
from afdash.ecgi.reproducibility import compare_windows, plan_windows
from afdash.errors import InputError
from testkit.shapes import FS_HZ, cap, electrograms, observed

DEFAULT = EcgiParams()


def mapped(ball, signals, params=DEFAULT):
    solution = solve(ball.basis, signals, FS_HZ, ball.tissue, params)
    return solution, make_maps(solution, ball.tissue, params)


@pytest.fixture(scope="module")
def driven(ball):
    return mapped(ball, observed(ball.matrix, electrograms(ball.atria, cap(ball.atria, 0.3, 7.5, 4.5))))


@pytest.mark.parametrize(("share", "fast_hz", "slow_hz"), [(0.3, 7.5, 4.5), (0.2, 7, 3.5), (0.55, 6.5, 5.25)])
def test_the_fast_region_is_found(ball, share, fast_hz, slow_hz):
    rates = cap(ball.atria, share, fast_hz, slow_hz)
    solution, maps = mapped(ball, observed(ball.matrix, electrograms(ball.atria, rates)))
    found = score(maps.lr, true_map(rates, fast_hz))
    assert found.sensitivity > 0.75 and found.specificity > 0.85 and found.hdf_error_hz < 0.1
    assert solution.rates.hz == (slow_hz, fast_hz)
    assert solution.rates.fastest_is_double == (fast_hz == 2 * slow_hz)


def test_harmonics_of_one_rate_are_no_driver(ball):
    sources = electrograms(ball.atria, np.full(642, 3.75), harmonics=(1, 0.8, 0.7))
    solution, maps = mapped(ball, observed(ball.matrix, sources))
    assert solution.rates.hz == (3.75,)
    assert maps.lr.hdf_hz == pytest.approx(3.75) and not maps.lr.hdf_mask.any()


def test_noise_gives_no_map(ball):
    solution, maps = mapped(ball, np.random.default_rng(0).normal(size=(64, 1250)))
    assert solution.rates.hz == () and np.isnan(maps.lr.df_hz).all() and np.isnan(maps.lr.hdf_hz)


def test_the_published_rule_fits_the_highest_peaks(ball):
    signals = observed(ball.matrix, electrograms(ball.atria, cap(ball.atria, 0.3, 7.5, 4.5)))
    solution, maps = mapped(ball, signals, EcgiParams(**PUBLISHED))
    np.testing.assert_array_equal(solution.df_hz, solution.sweep.df_hz)
    assert maps.lr.hdf_hz == pytest.approx(7.5)


def test_the_automatic_range_ends_at_the_corner_and_follows_the_noise(ball, driven):
    quiet = driven[0]
    noisy = mapped(ball, observed(ball.matrix, electrograms(ball.atria, cap(ball.atria, 0.3, 7.5, 4.5)), 5))[0]
    for solution in (quiet, noisy):
        assert solution.automatic.last == solution.sweep.corner
        assert 4 <= solution.automatic.last - solution.automatic.first <= 10
    assert noisy.sweep.lambdas[noisy.automatic.first] >= 10 * quiet.sweep.lambdas[quiet.automatic.first]
    assert "L-curve corner down to" in quiet.automatic.reason


def test_the_automatic_range_avoids_flat_and_unsteady_maps(driven):
    sweep = driven[0].sweep
    corner, df_hz = sweep.corner, np.tile(sweep.df_hz[sweep.corner], (41, 1))
    df_hz[corner - 1 :] = 4.5
    df_hz[: corner - 7] = np.random.default_rng(0).uniform(3, 12, df_hz[: corner - 7].shape)
    chosen = automatic_range(replace(sweep, df_hz=df_hz, power_ratio=np.ones(41)))
    assert (chosen.first, chosen.last) == (corner - 7, corner - 2)
    assert "flat" in chosen.reason and "stop agreeing" in chosen.reason


def test_a_manual_range_snaps_to_the_sweep(driven):
    sweep = driven[0].sweep
    assert sweep.lambdas[manual_range(sweep, -9, np.log10(3e-7)).span][[0, -1]] == pytest.approx([1e-9, 10**-6.5])
    with pytest.raises(InputError, match=r"outside .* 1e-12 to 0\.01"):
        manual_range(sweep, 1, 3)


def test_regions_are_connected_and_do_not_creep_up_a_slope(ball):
    height = ball.atria.vertices_mm[:, 2]
    labels = grow_regions(np.where(abs(height) > 25, 8.0, np.where(height == 0, np.nan, 5.0)), ball.tissue, 0.5)
    assert len(set(labels[height > 25])) == len(set(labels[height < -25])) == 1
    assert labels[height > 25][0] != labels[height < -25][0] and set(labels[height == 0]) == {-1}
    slope = 6 + height / 15
    labels = grow_regions(slope, ball.tissue, 0.5)
    assert labels.min() == 0 and max(np.ptp(slope[labels == label]) for label in set(labels)) <= 1


def test_a_small_fast_region_defeats_only_the_percentile_rule(ball):
    df_hz = cap(ball.atria, 0.06, 8.0, 5.0)
    truth = df_hz == 8
    df_hz[ball.atria.vertices_mm[:, 2].argmin()] = 11  # one stray node
    mask, hdf_hz = hdf_region(df_hz, ball.tissue, DEFAULT)
    assert hdf_hz == 8 and (mask == truth).all()
    assert hdf_region(df_hz, ball.tissue, EcgiParams(hdf_rule="percentile"))[0].all()


def test_scores_by_hand():
    truth = true_map(np.array([8, 8, 4, 4, 4, 0.0]), 8)
    found = score(DfMap(np.array([8, 4, 8, 4, np.nan, 8]), np.array([1, 0, 1, 0, 0, 1], bool), 7.5), truth)
    assert (found.sensitivity, found.specificity, found.mean_error_hz, found.hdf_error_hz) == (0.5, 2 / 3, 2.4, 0.5)


def test_reproducibility_by_hand(driven):
    window_s, starts_s = plan_windows(30, DEFAULT)
    assert window_s == 10 and list(starts_s) == [0, 5, 10, 15, 20]
    assert plan_windows(10, DEFAULT)[0] == 6
    with pytest.raises(InputError, match="at least 6 s"):
        plan_windows(5, DEFAULT)

    def window(lc, lr, probability):
        lc, lr = (DfMap(np.array(df_hz, float), np.zeros(2, bool), 0) for df_hz in (lc, lr))
        return replace(driven[1], lc=lc, lr=lr, probability=np.array(probability))

    windows = [window([5, 5], [5, 5], [0.9, 0.9]), window([7, 9], [5.5, 7], [0.8, 0.7]), None]
    found = compare_windows(windows, 10, starts_s[:3], 0.7)
    np.testing.assert_array_equal([found.lc_hz, found.lr_hz, found.confident_hz], np.c_[[3, 1.25, 0.5], [np.nan] * 3])


def test_the_lc_map_is_the_one_at_the_corner(ball, driven):
    solution = driven[0]
    numbered = np.broadcast_to(3 + np.arange(len(solution.df_hz))[:, None] / 8, solution.df_hz.shape)
    maps = make_maps(replace(solution, sweep=replace(solution.sweep, df_hz=numbered)), ball.tissue, DEFAULT)
    assert (maps.lc.df_hz == 3 + solution.sweep.corner / 8).all()


def test_a_source_too_faint_for_the_maps_is_placed_once_its_rate_is_known(ball):
    rates_hz = cap(ball.atria, 0.15, 7.5, 4.5)
    fast, params = rates_hz > 6, DEFAULT
    sources = electrograms(ball.atria, np.full_like(rates_hz, 4.5))
    sources[fast] += 0.2 * electrograms(ball.atria, rates_hz)[fast]
    signals = observed(ball.matrix, sources)
    alone, told = (
        make_maps(solve(ball.basis, signals, FS_HZ, ball.tissue, params, fastest_hz=hz), ball.tissue, params).lr
        for hz in (None, 7.5)
    )
    assert (alone.hdf_hz, told.hdf_hz) == pytest.approx((4.5, 7.5), abs=0.2)
    assert told.hdf_mask[fast].mean() > 0.7 and told.hdf_mask[~fast].mean() < 0.4


def test_a_lower_bound_gives_way_to_a_faster_rate_in_the_maps(ball):
    signals = observed(ball.matrix, electrograms(ball.atria, cap(ball.atria, 0.3, 7.5, 4.5)))
    bound, sure = (
        solve(ball.basis, signals, FS_HZ, ball.tissue, DEFAULT, fastest_hz=4.5, at_least=at_least).rates.hz[-1]
        for at_least in (True, False)
    )
    assert (bound, sure) == pytest.approx((7.5, 4.5), abs=0.2)
