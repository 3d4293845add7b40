import numpy as np
import pytest

from afdash.ecgi.chance import chance_right
from afdash.ecgi.driver.fields import Fields, voltage_gains
from afdash.ecgi.driver.fit import Fit, Sources
from afdash.ecgi.driver.site import Driver
from afdash.ecgi.learned import model
from afdash.ecgi.maps import DfMap, make_maps, solve
from afdash.ecgi.params import EcgiParams
from testkit.shapes import FS_HZ
from tools.calibrate_ecgi import Seen, learn

HZ, TIMES_S = 7.0, np.arange(1250) / FS_HZ


@pytest.fixture(scope="module")
def fields(ball):
    return Fields.of(ball.matrix, ball.atria)


def test_a_voltage_makes_the_potential_of_its_single_layer(ball):
    """On a sphere of radius R, that of a harmonic of degree n is -4 pi n (n + 1) / (2n + 1) / R times itself."""
    x, y, z = ball.atria.vertices_mm.T
    for degree, voltage in ((1, z), (2, x * y)):
        expected = -4 * np.pi * degree * (degree + 1) / (2 * degree + 1) / 35 * voltage
        found = voltage_gains(np.eye(642), ball.atria) @ voltage
        assert np.linalg.norm(found - expected) < 0.04 * np.linalg.norm(expected)


def fitted(ball, fields, signals):
    everywhere = DfMap(np.full(642, HZ), np.ones(642, dtype=bool), HZ)
    return Fit.of(Sources.of(fields, signals, FS_HZ, HZ), everywhere, ball.atria.vertices_mm, ball.tissue)


@pytest.mark.parametrize(("turns", "seed"), [(0, 1), (0, 2), (1, 3), (-1, 4)])
def test_a_wave_is_traced_to_its_source_when_the_fast_tissue_is_not_centred_on_it(ball, fields, turns, seed):
    rng, points = np.random.default_rng(seed), ball.atria.vertices_mm / 35
    site = points[rng.integers(642)]
    first = np.cross(site, rng.normal(size=3))
    first /= np.linalg.norm(first)
    distance_mm = 35 * np.arccos(np.clip(points @ site, -1, 1))
    phase = turns * np.arctan2(points @ np.cross(site, first), points @ first) - 2 * np.pi * distance_mm / 80
    follows = 1 / (1 + np.exp(4 * (np.linalg.norm(points - site - 0.3 * first, axis=1) - 1.2)))
    voltage = follows[:, None] * np.cos(2 * np.pi * HZ * TIMES_S + phase[:, None])
    voltage += (1 - follows[:, None]) * np.cos(2 * np.pi * 4.4 * TIMES_S + 2 * points[:, :1])
    signals = voltage_gains(ball.matrix, ball.atria) @ voltage
    fit = fitted(ball, fields, signals + rng.normal(0, 0.1 * signals.std(), signals.shape))

    driver = Driver.of(fit, ball.atria.vertices_mm, model().own)
    assert np.linalg.norm(driver.xyz_mm - 35 * site) < min(driver.radius_mm, 12)
    assert (fit.focal_log_odds > 0) == (turns == 0)


def rings(ball, site):
    """The voltage of a focus at this point of the unit sphere, and each node's distance from it."""
    distance_mm = 35 * np.arccos(np.clip(ball.atria.vertices_mm / 35 @ site, -1, 1))
    return np.cos(2 * np.pi * (HZ * TIMES_S - distance_mm[:, None] / 80)), distance_mm


def test_a_faint_source_gets_the_tissue_around_it(ball, fields):
    voltage, distance_mm = rings(ball, [0, 0, 1])
    fast, params = distance_mm < 30, EcgiParams()
    slow = np.cos(2 * np.pi * 4.4 * TIMES_S + ball.atria.vertices_mm[:, :1] / 15)
    signals = voltage_gains(ball.matrix, ball.atria) @ np.where(fast[:, None], 0.2 * voltage, slow)
    signals += np.random.default_rng(0).normal(0, 0.1 * signals.std(), signals.shape)
    near = Sources.of(fields, signals, FS_HZ, HZ).nearness(ball.tissue)
    np.testing.assert_allclose(near, np.exp(-((distance_mm / 25) ** 2) / 2), atol=0.25)

    solution = solve(ball.basis, signals, FS_HZ, ball.tissue, params, fastest_hz=HZ, nearness=lambda _hz: near)
    found = make_maps(solution, ball.tissue, params).lr
    assert found.hdf_hz == pytest.approx(HZ, abs=0.2)
    assert found.hdf_mask[fast].mean() > 0.9 and found.hdf_mask[~fast].mean() < 0.15


def test_a_source_that_moves_is_less_steady(ball, fields):
    here, there = (rings(ball, site)[0] for site in ([0, 0, 1], [0, 0.6, 0.8]))
    gains, noise = voltage_gains(ball.matrix, ball.atria), np.random.default_rng(0).normal(size=(64, 1250))
    still, moving = (
        Sources.of(fields, signals + 0.1 * signals.std() * noise, FS_HZ, HZ).steadiness
        for signals in (gains @ here, gains @ np.where(TIMES_S < 2.5, here, there))
    )
    assert still > moving + 1


def test_noise_has_no_driver(ball, fields):
    fit = fitted(ball, fields, np.random.default_rng(0).normal(size=(64, 1250)))
    assert Driver.of(fit, ball.atria.vertices_mm, model().own) is None


@pytest.mark.parametrize("anatomy", ["own", "builtin"])
def test_a_vaguer_fit_has_a_larger_radius_and_even_odds_name_no_mechanism(ball, anatomy):
    sharp, vague = (
        Driver.of(Fit(HZ, 0, spread_mm, 0, 2), ball.atria.vertices_mm, getattr(model(), anatomy))
        for spread_mm in (2, 24)
    )
    assert sharp.radius_mm < vague.radius_mm and sharp.mechanism == "unknown"


def test_what_is_learned_holds_on_new_cases():
    rng = np.random.default_rng(0)

    def draw(focal):
        spread_mm, clue = rng.uniform(1, 20), rng.normal(size=20)
        terms, right = {"constant": np.ones(20), "clue": clue}, rng.random(20) < 1 / (1 + np.exp(-1 - clue))
        fit, miss_mm = Fit(HZ, 0, spread_mm, rng.normal(2 if focal else -2, 2), 2), rng.rayleigh(3 + spread_mm / 2)
        return Seen("focal" if focal else "rotor", terms, right, fit, miss_mm, None)

    seen = [draw(index % 3 == 0) for index in range(900)]
    calibration, new = learn(seen[:300]), seen[300:]
    found = [(Driver.of(one.fit, np.zeros((1, 3)), calibration), one) for one in new]
    assert np.mean([one.miss_mm <= driver.radius_mm for driver, one in found]) == pytest.approx(0.9, abs=0.05)
    assert np.mean([driver.mechanism == one.mechanism for driver, one in found if driver.mechanism != "unknown"]) > 0.85
    chances = chance_right({"constant": np.ones(2), "clue": np.array([-1, 1])}, calibration.chance)
    np.testing.assert_allclose(chances, [0.5, 0.881], atol=0.03)
