from dataclasses import replace

import numpy as np
import pytest
import trimesh

from afdash.forward.bem import transfer_matrix
from afdash.io.recordings.native import write_recording
from afdash.io.recordings.read import read_recording
from afdash.simulation import noise
from afdash.simulation.anatomy import builtin_anatomy
from afdash.simulation.body import make_body, misplace
from afdash.simulation.conductor import Conductor
from afdash.simulation.layouts import generic_layout
from afdash.simulation.organs import Organ, organs_of
from afdash.simulation.params import Acquisition
from afdash.simulation.simulate import observe
from testkit import varied
from testkit.shapes import sphere

VEST = generic_layout("128").positions_mm


def winding(mesh, points):
    """1 inside a closed mesh and 0 outside."""
    rays = mesh.vertices_mm[mesh.faces].mean(axis=1) - points[:, None]
    solid = trimesh.Trimesh(mesh.vertices_mm, mesh.faces, process=False)
    flux = (rays * solid.face_normals).sum(axis=2) * solid.area_faces / np.linalg.norm(rays, axis=2) ** 3
    return flux.sum(axis=1) / (4 * np.pi)


@pytest.mark.parametrize("ratio", [0.23, 3.2])
def test_an_organ_changes_a_dipole_as_in_concentric_spheres(ratio):
    skin, poles = sphere(100, 3), np.array([[0, 0, 0.5], [0, 0, -0.5]])
    potential = Conductor(skin, poles, [Organ(sphere(50, 2), ratio)]).lead_field(skin.vertices_mm) @ [1, -1]
    gain = 9 * ratio / (ratio + 2 + 2 * (ratio - 1) * 0.5**3)
    assert potential - potential.mean() == pytest.approx(gain * skin.vertices_mm[:, 2] / 100**3, abs=0.04 * gain * 1e-4)


def test_bodies_differ_and_body_zero_is_the_built_in_one():
    assert np.allclose(make_body(0).atria.vertices_mm, builtin_anatomy().atria.vertices_mm)
    bodies = [make_body(seed) for seed in range(1, 13)]
    assert np.std([body.atria.vertices_mm.mean(axis=0) for body in bodies], axis=0).min() > 7
    assert np.std([np.ptp(body.torso.vertices_mm, axis=0) for body in bodies], axis=0).min() > 12


@pytest.mark.parametrize("seed", [0, 5])
def test_organs_lie_in_the_body_and_clear_of_the_atrial_wall(seed):
    body = make_body(seed)
    organs = organs_of(body)
    litres = [trimesh.Trimesh(organ.surface.vertices_mm, organ.surface.faces).volume / 1e6 for organ in organs]
    assert min(litres[:2]) > 0.02 and min(litres[3:]) > 0.5
    for index, organ in enumerate(organs):
        assert winding(body.torso, organ.surface.vertices_mm).min() > 0.5
        assert (winding(body.atria, organ.surface.vertices_mm) > 0.5).mean() == (index < 2)


def test_electrodes_slide_over_the_skin_by_the_distance_asked_for():
    moved = misplace(builtin_anatomy().torso, VEST, 10, np.random.default_rng(0))
    assert np.sqrt(((moved - VEST) ** 2).sum(axis=1).mean()) == pytest.approx(10, rel=0.1)


def test_motion_noise_reaches_the_atrial_band_and_is_shared_by_neighbours():
    added = noise.motion(VEST, 5000, 500, 0.02, np.random.default_rng(0))
    power, alike = np.abs(np.fft.rfft(added)) ** 2, np.corrcoef(added)
    assert np.median(added.std(axis=1)) == pytest.approx(0.02, rel=0.15)
    assert power[:, 30:120].sum() / power.sum() == pytest.approx(np.log(4) / np.log(250), abs=0.04)
    assert np.median(np.diag(alike, 1)) > 0.25 > 0.05 > abs(np.median(np.diag(alike, 64)))


def test_the_truth_of_another_body_explains_its_signals_and_is_saved(rotor, tmp_path):
    simulation = observe(rotor, Acquisition(layout="32", body_seed=5))
    write_recording(simulation.recording, tmp_path / "case.npz")
    recording = read_recording(tmp_path / "case.npz")
    anatomy = varied.true_anatomy(recording)
    transfer = transfer_matrix(anatomy.atria, anatomy.torso, recording.layout.positions_mm)
    ours, theirs = (x - x.mean(axis=0) for x in (simulation.atrial_mv, transfer @ simulation.electrograms_mv))
    assert np.corrcoef(ours.ravel(), theirs.ravel())[0, 1] > 0.98
    assert np.linalg.norm(anatomy.atria.vertices_mm - recording.truth.driver_xyz_mm, axis=1).min() < 3
    for change in ({"organs": True}, {"misplaced_mm": 10}):
        other = observe(rotor, replace(simulation.acquisition, **change))
        assert 0.8 < np.corrcoef(other.atrial_mv.ravel(), simulation.atrial_mv.ravel())[0, 1] < 0.998
        assert np.array_equal(other.recording.layout.positions_mm, recording.layout.positions_mm)


def test_no_held_out_case_shares_a_body_or_tissue_with_development():
    for seed in (lambda case: case.acquisition.body_seed, lambda case: case.episode.seed):
        assert not set(map(seed, varied.DEVELOPMENT)) & set(map(seed, varied.HELD_OUT))
