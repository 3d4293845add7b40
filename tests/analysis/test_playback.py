from dataclasses import replace

import numpy as np
import pytest

from afdash.analysis.cache import Cache
from afdash.analysis.playback import film
from afdash.analysis.prepare import prepare
from afdash.analysis.settings import Settings
from afdash.frequency.torso_map import unwrap
from afdash.simulation.conductor import atrial_conductor
from afdash.simulation.params import Acquisition
from afdash.simulation.simulate import observe


def film_of(recording, **window):
    return film(recording, prepare(recording, Settings(**window), Cache()), None, Cache(), atrial_only=True)


def test_the_painted_skin_has_the_potentials_that_the_simulator_puts_there(rotor):
    recording = observe(rotor, Acquisition()).recording
    shown = film_of(recording, start_s=2.0, duration_s=4.0)
    skin, currents = shown.skin, rotor.currents[:, ::100]
    at_leads = atrial_conductor().lead_field(recording.layout.positions_mm) @ currents
    at_nodes = atrial_conductor().lead_field(skin.mesh.vertices_mm[skin.painted]) @ currents
    assert len(skin.painted) > 2000
    assert np.linalg.norm(skin.weights @ at_leads - at_nodes) < 0.2 * np.linalg.norm(at_nodes)
    assert shown.wave_start_s == 2 and np.array_equal(shown.wave[:, :400], rotor.truth.wave[:, 200:600])


def test_a_flat_layout_gets_a_chart_and_too_few_positions_get_no_surface(rotor):
    recording = observe(rotor, Acquisition(layout="32")).recording
    flat = replace(recording, layout=replace(recording.layout, positions_mm=unwrap(recording.layout.positions_mm)))
    skin = film_of(flat).skin
    assert skin.flat and np.median(skin.weights.sum(axis=1)) == pytest.approx(1, abs=1e-3)
    assert film_of(replace(recording, layout=None)).skin is None
    assert film_of(observe(rotor, Acquisition(layout="12-lead")).recording).skin is None
