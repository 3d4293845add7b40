import numpy as np
import pytest
from scipy.signal import hilbert

from afdash.ecgi.waves import Waves, analytic, apparent_rotors, windings

FS_HZ, HZ = 250.0, 6.3
TIMES_S = np.arange(2000) / FS_HZ


def test_the_analytic_signal_is_that_of_the_band_alone():
    wanted = np.cos(2 * np.pi * HZ * TIMES_S + 1)
    signals = (wanted + 3 * np.cos(2 * np.pi * 4 * TIMES_S) + 5)[None]
    found = analytic(signals, FS_HZ, HZ, 2)
    np.testing.assert_allclose(found[0, 500:-500], hilbert(wanted)[500:-500], atol=0.03)
    np.testing.assert_allclose(analytic(signals, FS_HZ, HZ, 2, step=31), found[:, ::31], atol=0.01)


def test_a_rotor_on_a_sphere_has_two_singularities_of_opposite_sign_on_its_axis(ball):
    x, y, _ = ball.atria.vertices_mm.T
    turns = windings(ball.atria, (x - 0.3 + 1j * (y - 0.2))[:, None])[:, 0]
    centres_mm = ball.atria.vertices_mm[ball.atria.faces[turns != 0]].mean(axis=1)
    np.testing.assert_allclose(centres_mm[:, 2], 35 * turns[turns != 0], atol=1)
    assert sorted(turns[turns != 0]) == [-1, 1]


@pytest.mark.parametrize("rotor", [True, False])
def test_activation_times_and_singularities_of_a_known_wave_whose_rate_drifts(ball, rotor):
    x, y, z = ball.atria.vertices_mm.T
    delays = np.arctan2(y - 0.2, x - 0.3) / (2 * np.pi) if rotor else (35 - z) / 100  # in cycles
    cycles = HZ * TIMES_S + 0.4 * np.sin(TIMES_S) - delays[:, None]
    sources = -sum(np.sin(2 * np.pi * harmonic * cycles) / harmonic**2 for harmonic in (1, 2, 3))
    patterns = np.linalg.svd(sources, full_matrices=False)[0][:, :8]
    waves = Waves.of(patterns, patterns.T @ sources, FS_HZ, HZ, ball.atria)

    np.testing.assert_allclose(waves.patterns @ waves.potentials_mv, sources, atol=0.03)
    assert abs(np.exp(2j * np.pi * (waves.activation - delays)).mean()) > 0.999
    assert apparent_rotors(waves.density, ball.tissue) == 2 * rotor
    if rotor:
        assert np.hypot(x, y)[waves.density > 0.5].max() < 14
    else:
        assert waves.activation[z.argmax()] == waves.activation.min()
