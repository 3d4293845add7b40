import pickle

import numpy as np
import pytest
import trimesh

from afdash.errors import CancelledError, InputError
from afdash.geometry import Mesh
from afdash.simulation import kernel, propagation
from afdash.simulation.anatomy import builtin_anatomy
from afdash.simulation.params import ROTOR_CASES, SITES, EpisodeParams
from afdash.simulation.propagation import Medium, activations, propagate
from afdash.simulation.sheet import Sheet
from afdash.simulation.tissue import Tissue, make_tissue

ANATOMY = builtin_anatomy()
NODES = ANATOMY.atria.vertices_mm


def windings(truth, inner_mm, outer_mm):
    """How often the phase of the wave goes round along a ring about the driver, at each quarter of a second."""
    offsets = NODES - truth.driver_xyz_mm
    distance = np.linalg.norm(offsets, axis=1)
    ring = np.flatnonzero((distance > inner_mm) & (distance < outer_mm) & (truth.rate_hz > 0))
    across = np.linalg.svd(offsets[ring] - offsets[ring].mean(axis=0))[2][:2] @ offsets[ring].T
    wave = truth.wave[ring[np.argsort(np.arctan2(*across))]].astype(float)
    tone = np.exp(-2j * np.pi * truth.driver_hz * np.arange(50) / truth.wave_fs_hz) * np.hanning(50)
    phasors = np.array([wave[:, at : at + 50] @ tone for at in range(0, wave.shape[1] - 49, 25)])
    return set(np.rint(np.angle(phasors / np.roll(phasors, 1, axis=1)).sum(axis=1) / (2 * np.pi)))


def outward_lag(truth):
    """The mean delay in radians of the driver's rhythm per edge outward, 8 to 14 mm from it, in the last second."""
    sheet = Sheet.of(ANATOMY.atria)
    inner, outer = sheet.weights.coords
    distance = sheet.distance_mm(sheet.nearest(truth.driver_xyz_mm))
    outward = (abs(distance[inner] - 11) < 3) & (distance[outer] > distance[inner] + 2)
    phasors = truth.wave[:, -100:] @ (np.exp(-2j * np.pi * truth.driver_hz * np.arange(100) / 100) * np.hanning(100))
    return np.angle(phasors[inner[outward]] * phasors[outer[outward]].conj()).mean()


def paced_sphere(diffusion, closing_ms):
    """A sphere of 20 mm that is paced at its pole, and each node's distance from that pole."""
    ball = trimesh.creation.icosphere(5, 20)
    sheet, everywhere = Sheet.of(Mesh(ball.vertices, ball.faces)), np.ones(len(ball.vertices))
    arc_mm = 20 * np.arccos(np.clip(ball.vertices[:, 2] / 20, -1, 1))
    fields = diffusion * everywhere, closing_ms * everywhere, np.zeros((0, len(arc_mm))), everywhere * np.nan
    return Medium(sheet, Tissue(*fields, np.flatnonzero(arc_mm < 4), np.zeros(0), np.zeros(3), "")), arc_mm


def test_conduction_velocity_is_that_of_the_travelling_wave():
    medium, arc_mm = paced_sphere(0.3, 1e6)  # the gate stays where it starts, at 0.7
    arrival_ms = (medium.run(np.full(1300, 0.1)) < 0.4).sum(axis=0) * 0.1
    equator = abs(arc_mm - 10 * np.pi) < 4  # where the front is straight
    speed = 1 / np.polyfit(arc_mm[equator], arrival_ms[equator], 1)[0]
    gain, leak = 0.7 / kernel.TAU_IN, 0.3 / kernel.TAU_OUT
    low, high = np.sort(np.roots([1, -1 - kernel.V_GATE, kernel.V_GATE + leak / gain]))
    assert speed == pytest.approx(np.sqrt(0.3 * gain / 2) * (high - 2 * low), rel=0.06)


def test_an_early_beat_has_a_shorter_action_potential():
    def duration_ms(cycle_ms):
        one = np.ones(1, np.float32)
        cell = np.zeros((1, 8), np.uint16), np.zeros((1, 8), np.float32), one / 45, np.zeros(1, np.int64)
        trace = kernel.advance(0 * one, one.copy(), *cell, cycle_ms, np.arange(6 * cycle_ms))
        return (trace[-int(cycle_ms) :] > 0.3).sum()

    assert duration_ms(150.0) < duration_ms(200.0) < duration_ms(600.0)


def test_activations_ignore_a_notch():
    assert activations(np.array([[0.9, 0, 0.6, 0.4, 0.9, 0.1, 0.3, 0.8]]))[0].tolist() == [2, 7]


def test_a_rotor_turns_for_ten_seconds_without_a_stimulus(rotor):
    assert len(make_tissue(rotor.params, np.random.default_rng(1)).paced) == 0
    assert windings(rotor.truth, 6, 12) in ({1}, {-1})


def test_the_driver_is_fastest_and_the_rest_fibrillates(rotor):
    truth = rotor.truth
    distance = np.linalg.norm(NODES - truth.driver_xyz_mm, axis=1)
    assert truth.driver_hz == pytest.approx(7, abs=0.1)
    assert truth.rate_hz.max() < truth.driver_hz + 0.05
    assert truth.rate_hz[(distance > 6) & (distance < 18)] == pytest.approx(truth.driver_hz, abs=0.05)
    far = (distance > 60) & (truth.rate_hz > 0)
    assert truth.rate_hz[far].min() > 3.5 and truth.rate_hz[far].max() < truth.driver_hz - 0.7

    def irregularity(nodes):
        return np.median([np.diff(at).std() / np.diff(at).mean() for at in activations(truth.wave[nodes] / 255)])

    assert irregularity(far) > 1.5 * irregularity((distance > 6) & (distance < 18))


@pytest.mark.parametrize("case", ROTOR_CASES[::2], ids=lambda case: case.site)
def test_rotor_cases_last_at_their_site_and_rate(case):
    truth = propagate(case).truth
    nearest = np.linalg.norm(NODES - truth.driver_xyz_mm, axis=1).argmin()
    assert ANATOMY.region_names[ANATOMY.regions[nearest]] == SITES[case.site][0] == truth.driver_region
    assert windings(truth, 6, 10) in ({1}, {-1}) and outward_lag(truth) > 0.2
    assert truth.driver_hz == pytest.approx(case.driver_hz, rel=0.025)
    assert np.quantile(truth.rate_hz, 0.99) < truth.driver_hz + 0.1


def test_a_rotor_is_the_source_even_where_another_could_overtake_it():
    params = EpisodeParams(
        site="ra-posterior", remodelled_mm=80, disorganisation=0, variability_percent=10, duration_s=2
    )
    assert outward_lag(propagate(params).truth) > 0.25


def test_a_focus_spreads_outward_and_organised_atria_follow_it():
    params = EpisodeParams(mechanism="focus", site="ra-free-wall", driver_hz=5, duration_s=2, disorganisation=0)
    truth = propagate(params).truth
    assert windings(truth, 6, 12) == {0}
    assert truth.rate_hz[truth.rate_hz > 0] == pytest.approx(5, abs=0.15)


def test_a_wandering_rotor_is_where_its_truth_says():
    params = EpisodeParams(wander_mm=10, off_centre_mm=20, remodelled_mm=25, disorganisation=0.8, duration_s=3)
    truth, faces = propagate(params).truth, ANATOMY.atria.faces
    phase = np.arctan2(truth.wave[:, 2::10] - 100.0, truth.wave[:, :-2:10] - 100.0).T
    turns = np.angle(np.exp(1j * (phase[:, faces] - phase[:, np.roll(faces, 1, axis=1)]))).sum(axis=2)
    for around, tip in zip(turns, truth.tip_xyz_mm, strict=True):
        assert np.linalg.norm(NODES[faces[abs(around) > 3]].mean(axis=1) - tip, axis=1).min() < 10
    assert np.ptp(truth.tip_xyz_mm, axis=0).max() > 8
    fast = abs(truth.rate_hz - truth.driver_hz) < 0.5
    assert fast.mean() < 0.25 and np.quantile(truth.rate_hz, 0.99) < truth.driver_hz + 0.2


def test_regular_block_halves_the_rate_beyond_an_off_centre_region():
    params = EpisodeParams(mechanism="focus", regular_block=True, remodelled_mm=30, off_centre_mm=20, duration_s=2)
    truth = propagate(params).truth
    assert np.median(truth.rate_hz) == pytest.approx(3.5, abs=0.1)
    assert np.linalg.norm(NODES[truth.rate_hz > 6.5].mean(axis=0) - truth.driver_xyz_mm) > 10


def test_flutter_circles_the_tricuspid_valve_and_drives_everything():
    truth = propagate(EpisodeParams(mechanism="flutter", driver_hz=4.5, duration_s=2)).truth
    assert windings(truth, 14, 21) in ({1}, {-1})
    assert truth.rate_hz[truth.rate_hz > 0] == pytest.approx(4.5, abs=0.15)


def test_a_seed_repeats_an_episode_and_another_changes_it():
    first, again, other = (propagate(EpisodeParams(duration_s=2, seed=seed)) for seed in (3, 3, 4))
    assert np.array_equal(pickle.loads(pickle.dumps(first)).currents, again.currents)
    assert not np.array_equal(first.truth.wave, other.truth.wave)


def test_progress_can_cancel():
    def cancel(fraction, message):
        if fraction > 0.01:
            raise CancelledError

    with pytest.raises(CancelledError):
        propagate(EpisodeParams(duration_s=60), cancel)


def test_a_driver_that_dies_is_refused_rather_than_reported(monkeypatch):
    def without_a_first_wave(*arguments):
        tissue = make_tissue(*arguments)
        tissue.phase[:] = np.nan
        return tissue

    monkeypatch.setattr(propagation, "make_tissue", without_a_first_wave)
    with pytest.raises(InputError, match="did not last"):
        propagate(EpisodeParams(duration_s=2))


def test_flutter_faster_than_any_is_refused():
    with pytest.raises(InputError, match="3 to 6 Hz in flutter"):
        EpisodeParams(mechanism="flutter", driver_hz=7)


def test_fibrosis_lowers_the_currents_around_the_driver_alone():
    healthy, fibrotic = (propagate(EpisodeParams(mechanism="focus", fibrosis=f, duration_s=2)) for f in (0, 1))
    ratio = fibrotic.currents.std(axis=1) / (healthy.currents.std(axis=1) + 1e-9)
    distance = np.linalg.norm(NODES - healthy.truth.driver_xyz_mm, axis=1)
    assert np.median(ratio[distance < 20]) < 0.15 and np.median(ratio[distance > 75]) > 0.8
