"""The highest DF: faint drivers are found, and look-alikes are not."""

import numpy as np
import pytest
from scipy.signal import welch

from afdash.frequency.auto import ESTIMATOR
from afdash.frequency.auto.params import AutoParams
from afdash.signals import AtrialSignals
from testkit import waves

VEST = waves.vest()
UNDER_THE_BACK = waves.dipole(VEST, [20, 55, 30], [0, 1, 0])
DURATION_S = 8


@pytest.fixture
def rng():
    return np.random.default_rng(1)


def run(rng, signals, positions_mm=VEST, **params):
    noisy = signals + 0.05 * waves.noise(rng, len(signals), DURATION_S)
    return ESTIMATOR.estimate(AtrialSignals.from_array(noisy, waves.FS_HZ, positions_mm), AutoParams(**params))


def spreading(angle, third=0.05):
    """A wave from one region: a standing pattern with some lag across it, and the same waveform everywhere."""
    front, side = (waves.dipole(VEST, [0, 0, 0], direction)[:, None] for direction in ([1, 0.3, 0], [0, 0, 1]))
    return sum(
        gain * (np.sin(angle - lag) + third * np.sin(3 * (angle - lag))) for gain, lag in [(front, 0), (side / 4, 1.5)]
    )


@pytest.mark.parametrize("positions_mm", [VEST, VEST[:, [0, 2]], None], ids=["3d", "flat", "none"])
def test_a_driver_that_is_the_top_peak_in_no_lead_is_found_and_located(rng, positions_mm):
    driver = 0.04 * UNDER_THE_BACK[:, None] * np.sin(waves.phase(rng, 8.2, DURATION_S, 0.1))
    signals = waves.fibrillation(rng, VEST, 5, DURATION_S) + driver
    freqs_hz, density = welch(signals, waves.FS_HZ, nperseg=500)
    assert freqs_hz[density.argmax(axis=1)].max() < 6.5
    found = run(rng, signals, positions_mm)
    assert found.df_hz == pytest.approx(5, abs=0.3) and found.hdf_hz == pytest.approx(8.2, abs=0.1)
    assert found.hdf_interval_hz[0] < 8.2 < found.hdf_interval_hz[1]
    assert 0 < found.hdf_leads.sum() < 24 and (VEST[found.hdf_leads, 1] > 0).all()
    assert found.driver_strength.max() == 1 and found.driver_strength.min() >= 0


def test_a_free_running_driver_near_twice_the_rate_is_not_a_harmonic(rng):
    driver = 0.1 * UNDER_THE_BACK[:, None] * np.sin(waves.phase(rng, 9.2, DURATION_S, 0.05))
    found = run(rng, waves.fibrillation(rng, VEST, 4.5, DURATION_S) + driver)
    assert found.hdf_hz == pytest.approx(9.2, abs=0.1) and not found.warnings


def test_many_leads_seldom_conjure_a_driver_and_never_with_high_trust():
    conjured = []
    for seed in range(12):
        rng, rate_hz = np.random.default_rng(seed), 4 + seed % 4 / 2
        found = run(rng, waves.fibrillation(rng, VEST, rate_hz, DURATION_S, n_sources=16))
        if not abs(found.hdf_hz - rate_hz) <= 0.7:
            conjured.append(found.hdf_quality)
    assert len(conjured) <= 1 and all(quality < 0.75 for quality in conjured)


def test_one_humming_electrode_sets_nothing(rng):
    signals = waves.fibrillation(rng, VEST, 5, DURATION_S)
    signals[17] += 5 * np.sin(waves.phase(rng, 8.5, DURATION_S))
    found = run(rng, signals)
    assert [found.df_hz, found.hdf_hz] == pytest.approx([5, 5], abs=0.6)


def test_two_leads_with_two_rates(rng):
    found = run(rng, np.vstack([waves.f_waves(rng, 1, hz, DURATION_S, 0.2) for hz in (5, 7.4)]), None)
    assert found.lead_df_hz == pytest.approx([5, 7.4], abs=0.1) and found.hdf_hz == pytest.approx(7.4, abs=0.1)
    assert found.hdf_leads.tolist() == [False, True]


def test_two_to_one_conduction_is_told_by_its_pattern(rng):
    angle = waves.phase(rng, 3.6, DURATION_S, 0.05)
    signals = spreading(angle) + 0.2 * UNDER_THE_BACK[:, None] * np.sin(2 * angle)
    found = run(rng, signals)
    assert [found.df_hz, found.hdf_hz] == pytest.approx([3.6, 7.2], abs=0.05)
    assert "2:1" in found.warnings[0]
    assert run(rng, signals, two_to_one=False).hdf_hz == pytest.approx(3.6, abs=0.05)
    assert run(rng, signals[::8], None).hdf_hz == pytest.approx(3.6, abs=0.05)


def test_weak_evidence_for_two_to_one_gives_an_interval_that_holds_both_rates(rng):
    angle = waves.phase(rng, 3.6, DURATION_S, 0.05)
    found = run(rng, spreading(angle, 0.1) + 0.05 * UNDER_THE_BACK[:, None] * np.sin(2 * angle))
    assert found.hdf_interval_hz[0] < 3.6 and found.hdf_interval_hz[1] > 7.2
    assert "uncertain" in found.warnings[0]


def test_the_harmonics_of_a_circling_wave_are_no_driver(rng):
    angle = waves.phase(rng, 4.2, DURATION_S, 0.05)
    signals = 0
    for turn in np.arange(24) * 2 * np.pi / 24:
        place, heading = 35 * np.array([np.cos(turn), np.sin(turn), 0]), [-np.sin(turn), np.cos(turn), 0]
        signals = signals + np.outer(waves.dipole(VEST, place, heading), np.exp(4 * np.cos(angle - turn) - 4))
    found = run(rng, signals)
    assert [found.df_hz, found.hdf_hz] == pytest.approx([4.2, 4.2], abs=0.05) and not found.warnings


def test_a_strong_harmonic_with_the_fundamentals_pattern_is_no_driver(rng):
    found = run(rng, UNDER_THE_BACK[:, None] * waves.f_waves(rng, 1, 4, DURATION_S, 0.05, (1, 0.8, 0.05)))
    assert found.hdf_hz == pytest.approx(4, abs=0.05)


def test_interference_at_twice_the_rate_is_no_driver(rng):
    hum = np.sin(waves.phase(rng, 8, DURATION_S) + rng.uniform(0, 2 * np.pi, (len(VEST), 1)))
    assert run(rng, spreading(waves.phase(rng, 4, DURATION_S, 0.1)) + 0.5 * hum).hdf_hz == pytest.approx(4, abs=0.05)
