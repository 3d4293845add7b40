from dataclasses import replace

import numpy as np
import pytest

from afdash.errors import InputError
from afdash.frequency import torso_map
from afdash.frequency.registry import estimator
from afdash.frequency.torso_map import MapParams, TorsoGrid, df_map, unwrap
from afdash.signals import AtrialSignals
from afdash.simulation.layouts import GENERIC_LAYOUTS, TWELVE_LEAD, generic_layout


def vest(degrees, rows=8, radii=(150, 150)):
    angle, height = (v.ravel() for v in np.meshgrid(np.radians(degrees), np.linspace(-150, 150, rows)))
    return np.column_stack([-radii[0] * np.cos(angle), -radii[1] * np.sin(angle), height])


ROUND = vest(np.arange(10, 360, 22.5))


def test_the_chart_runs_right_front_left_back_wherever_the_origin_is():
    sides = np.array([[-170, -1e-9, 5], [0, -110, 6], [170, 0, 7], [0, 110, 8], [np.nan, 0, 0]])
    shift = np.array([300, -80, 0])
    chart = unwrap(sides + shift, vest(np.arange(0, 360, 30), radii=(170, 110)) + shift)
    np.testing.assert_allclose(chart, [[0, 5], [90, 6], [180, 7], [270, 8], [np.nan, np.nan]], atol=1e-6)


@pytest.mark.parametrize("radii", [(170, 110), (170, 0)], ids=["curved", "plane"])
def test_a_front_only_vest_gets_no_back(radii):
    grid = TorsoGrid.from_positions(vest(np.linspace(20, 160, 8), radii=radii))
    assert grid.covered[:, (grid.x > 50) & (grid.x < 130)].all()
    assert not grid.covered[:, (grid.x > 190) & (grid.x < 350)].any()
    assert np.isnan(grid.interpolate(np.ones(64))[~grid.covered]).all()


def test_a_back_only_vest_is_on_the_back():
    assert (np.abs(unwrap(vest(np.linspace(210, 330, 8), radii=(170, 110)))[:, 0] - 270) < 80).all()


@pytest.mark.parametrize("key", [key for key in GENERIC_LAYOUTS if key != TWELVE_LEAD])
def test_generic_vests_cover_the_torso(key):
    assert TorsoGrid.from_positions(generic_layout(key).positions_mm).covered.mean() > 0.85


def test_too_few_or_aligned_electrodes_get_no_map():
    with pytest.raises(InputError, match="at least 14 usable leads with a position, not 6"):
        TorsoGrid.from_positions(generic_layout(TWELVE_LEAD).positions_mm)
    with pytest.raises(InputError, match="one line"):
        TorsoGrid.from_positions(vest(np.arange(0, 360, 15), rows=1))


def test_a_flat_layout_is_kept_and_a_plane_is_reproduced():
    xy = np.array([(x, y) for x in range(6) for y in range(4)], dtype=float)
    grid = TorsoGrid.from_positions(xy)
    assert not grid.periodic
    np.testing.assert_array_equal(grid.lead_xy, xy)
    plane = 2 * grid.x - grid.y[:, None]
    np.testing.assert_allclose(grid.interpolate(xy @ [2, -1]), plane, atol=1e-9)
    np.testing.assert_allclose(grid.interpolate_signals((xy @ [2, -1])[:, None])[..., 0], plane, atol=1e-4)


@pytest.mark.parametrize("seed", range(5))
def test_values_never_overshoot_and_ignore_missing_leads(seed):
    rng = np.random.default_rng(seed)
    positions, values, usable = ROUND + rng.normal(0, 8, ROUND.shape), rng.uniform(4, 9, 128), rng.random(128) > 0.1
    positions[0], positions[1] = np.nan, positions[2]
    values[rng.random(128) < 0.1], values[~usable], values[0] = np.nan, 99, 99
    grid = TorsoGrid.from_positions(positions, usable)
    mapped = grid.interpolate(values)
    assert 4 <= np.nanmin(mapped) < np.nanmax(mapped) <= 9
    assert np.isfinite(mapped).mean() > 0.75
    np.testing.assert_array_equal(mapped[:, 0], mapped[:, -1])
    np.testing.assert_allclose(grid.interpolate_signals(np.ones((128, 1)))[grid.covered], 1, atol=1e-3)


def test_the_spline_follows_a_smooth_field_across_the_seam():
    def field(degrees, height):
        return np.cos(2 * np.radians(degrees) + 1) * np.cos(height / 120)

    grid = TorsoGrid.from_positions(ROUND)
    mapped = grid.interpolate_signals(field(*grid.lead_xy.T)[:, None])[..., 0]
    np.testing.assert_allclose(mapped, field(grid.x, grid.y[:, None]), atol=0.015)


@pytest.mark.parametrize(
    ("order", "at_once"), [("estimate-first", 1), ("interpolate-first", 10**7), ("interpolate-first", 300_000)]
)
def test_a_fast_patch_is_the_hdf_region_and_noise_is_not_trusted(order, at_once, monkeypatch):
    monkeypatch.setattr(torso_map, "_VALUES_AT_ONCE", at_once)
    degrees, height = unwrap(ROUND).T
    fast = (np.abs(degrees - 180) < 40) & (np.abs(height) < 80)
    signals = np.sin(2 * np.pi * np.where(fast, 8, 5)[:, None] * np.arange(400) / 100)
    noisy = np.abs(degrees - 300) < 35
    signals[noisy] = np.random.default_rng(0).normal(size=(noisy.sum(), 400))
    atrial, method = AtrialSignals.from_array(signals, 100, ROUND), estimator("welch")
    found = method.estimate(atrial, method.params())
    mapped = df_map(method, method.params(), atrial, found, MapParams(order))
    assert mapped.hdf_hz == 8
    np.testing.assert_allclose(mapped.df_hz[15, [32, 16]], [8, 5])
    rows, columns = np.nonzero(mapped.hdf_region)
    assert mapped.hdf_region[12:18, 28:36].all()
    assert np.abs(mapped.grid.x[columns] - 180).max() < 55
    assert np.abs(mapped.grid.y[rows]).max() < 100
    assert mapped.trusted[:, 10:20].all()
    assert mapped.trusted[:, 53:56].mean() < 0.1
    with pytest.raises(InputError, match="positions"):
        df_map(method, method.params(), replace(atrial, positions_mm=None), found, MapParams(order))


def test_one_lead_of_a_sparse_vest_does_not_set_the_hdf_of_interpolated_signals():
    positions = vest(np.arange(10, 360, 45), rows=3)
    signals = np.sin(2 * np.pi * np.where(np.arange(24) == 12, 9, 5)[:, None] * np.arange(400) / 100)
    atrial, method = AtrialSignals.from_array(signals, 100, positions), estimator("welch")
    found = method.estimate(atrial, method.params())
    mapped = df_map(method, method.params(), atrial, found, MapParams("interpolate-first"))
    assert np.mean(mapped.df_hz == 9) > 0.02
    assert mapped.hdf_hz == 5
    assert (mapped.df_hz[mapped.hdf_region] == 5).all()
