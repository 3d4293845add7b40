from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import multivariate_normal

from afdash import Cache, Settings, analyse_ecgi
from afdash.analysis import location
from afdash.analysis.ecgi.geometry import arrange, located
from afdash.analysis.prepare import prepare
from afdash.errors import InputError
from afdash.forward.surface import middle_mm, project
from afdash.geometry import Mesh
from afdash.locating.search import locate
from afdash.locating.sphere import SphereFit, Whitened, free_potentials
from afdash.locating.torso import fit_torso
from afdash.simulation.anatomy import builtin_anatomy
from afdash.simulation.body import make_body
from afdash.simulation.layouts import generic_layout
from afdash.simulation.params import Acquisition
from afdash.simulation.simulate import observe
from testkit.varied import true_anatomy

BUILTIN, VEST, CACHE = builtin_anatomy(), generic_layout("64").positions_mm, Cache()


@pytest.fixture(scope="module")
def recording(rotor):
    return observe(rotor, Acquisition(layout="64", body_seed=3, misplaced_mm=4, white_snr_db=20)).recording


@pytest.fixture(scope="module")
def prepared(recording):
    return prepare(recording, Settings(), CACHE)


def test_the_misfit_is_the_gaussian_likelihood_written_out():
    rng, contrasts = np.random.default_rng(0), np.linalg.svd(np.ones((1, 64)))[2][1:]
    fields = [free_potentials(VEST - centre).astype(float) for centre in ([0, 0, 0], [25, 0, 10])]
    signals = fields[0] @ rng.normal(size=(96, 300))
    signals = contrasts @ (signals + 0.05 * signals.std() * rng.normal(size=signals.shape))
    data = Whitened(contrasts.T @ signals @ signals.T @ contrasts, contrasts.T @ contrasts)

    def written_out(field):
        shape = contrasts @ field @ field.T @ contrasts.T
        models = [shape / np.linalg.norm(shape, 2) + lam * np.eye(63) for lam in np.logspace(-5, -2, 40)]
        scaled = [model * np.mean(signals * np.linalg.solve(model, signals)) for model in models]
        return min(-2 * multivariate_normal(cov=model).logpdf(signals.T).mean() for model in scaled)

    right, wrong = (SphereFit.of(field, data).misfit for field in fields)
    assert wrong - right == pytest.approx(written_out(fields[1]) - written_out(fields[0]), abs=0.05) and wrong > right


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_the_fitted_torso_follows_another_body_between_its_electrodes_wherever_it_stands(seed):
    body, away = make_body(seed), np.array([300, -80, 1200])
    fitted = fit_torso(BUILTIN.torso, middle_mm(BUILTIN.atria), body.trunk(VEST) + away)
    between = body.trunk(generic_layout("184").positions_mm) + away
    assert np.percentile(project(fitted.torso, between)[1], 90) < 4
    assert np.linalg.norm(fitted.atria_centre_mm - away - body.trunk(middle_mm(BUILTIN.atria))) < 20


def test_a_patch_of_electrodes_is_no_vest():
    with pytest.raises(InputError, match="do not form a vest"):
        fit_torso(BUILTIN.torso, np.zeros(3), VEST[VEST[:, 1] < -70])


def test_the_atria_of_another_body_are_found_within_the_radius(recording):
    result = analyse_ecgi(recording, cache=CACHE)
    found, true_mm = result.to_json()["atria_location"], middle_mm(true_anatomy(recording).atria)
    assert np.linalg.norm(found["centre_mm"] - true_mm) < 12 < found["radius_mm"] < 18
    assert np.linalg.norm(found["shift_mm"]) > 15
    assert middle_mm(result.geometry.atria) == pytest.approx(found["centre_mm"], abs=0.01) and found["moved"]
    assert result.maps.lr.hdf_hz == pytest.approx(recording.truth.driver_hz, abs=0.3)


def test_signals_that_do_not_belong_to_their_electrodes_settle_nothing(recording, prepared):
    anatomy, rng = true_anatomy(recording), np.random.default_rng(0)
    scrambled = replace(prepared.atrial, signals_mv=rng.permutation(prepared.atrial.signals_mv))
    geometry = located(arrange(recording), replace(prepared, atrial=scrambled, key="scrambled"), Settings(), CACHE)
    assert "could not be located" in geometry.warnings[-1] and not geometry.moved
    assert geometry.location.lead_field is None and np.isnan(geometry.location.radius_mm)
    few = np.where(np.arange(64)[:, None] < 20, recording.layout.positions_mm, np.nan)
    assert "only 20 usable leads" in locate(prepared.atrial, anatomy.torso, few, np.zeros(3)).problem


def test_a_misplaced_mesh_is_noticed_and_moved_only_on_request(recording, prepared):
    anatomy, error_mm = true_anatomy(recording), np.array([0, 0, 30])
    wrong = arrange(recording, Mesh(anatomy.atria.vertices_mm + error_mm, anatomy.atria.faces), anatomy.torso)
    offered = located(wrong, prepared, Settings(), CACHE)
    assert offered.atria is wrong.atria and "mm down from where the mesh has them" in offered.warnings[-1]
    moved = located(wrong, prepared, Settings(parameters={"ecgi": {"move_atria": True}}), CACHE)
    assert np.linalg.norm(middle_mm(moved.atria) - middle_mm(anatomy.atria)) < 10 and not moved.warnings
    assert not located(arrange(recording, anatomy.atria, anatomy.torso), prepared, Settings(), CACHE).warnings


def test_every_window_of_a_recording_shares_one_location(recording, prepared, monkeypatch):
    whole = location.location_of(prepared, Settings(), CACHE)
    monkeypatch.setattr(location, "locate", None)
    part = Settings(start_s=3, duration_s=5)
    assert location.location_of(prepare(recording, part, CACHE), part, CACHE) is whole
