"""Which samples are valid, and which stretch of them is analysed."""

import itertools

import numpy as np
import pytest

from afdash import read_recording
from afdash.atrial.faults import Faults, blank
from afdash.atrial.gaps import best_stretch, covered, has_long_gap
from testkit.ecg import synthetic_ecg
from testkit.faults import FAULTS, with_fault


def invalid(signals, fs_hz):
    leads = np.array(signals, np.float32)
    for lead in leads:
        blank(lead, fs_hz)
    return np.isnan(leads)


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("seed", range(6))
def test_exactly_the_faulty_samples_are_found_at_any_rate_and_scale(fault, seed):
    rng, fs_hz = np.random.default_rng(seed), (200, 500, 1000)[seed % 3]
    clean = synthetic_ecg(seed, fs_hz=fs_hz).signals_mv * 10.0 ** rng.integers(-3, 4)
    signals, replaced = with_fault(clean, fs_hz, fault, rng, slice(seed % 2, None))
    np.testing.assert_array_equal(invalid(signals, fs_hz), replaced)


@pytest.mark.parametrize("fs_hz", [64, 128, 500])
@pytest.mark.parametrize("step_mv", [1e-9, 0.01, 0.05])
def test_a_quiet_baseline_is_no_fault_however_coarsely_it_is_quantised(fs_hz, step_mv):
    for seed in range(4):
        ecg = synthetic_ecg(seed, rhythm="sinus", fs_hz=fs_hz, rr_s=1.4, noise_mv=0).signals_mv
        assert not invalid(np.round(ecg / step_mv) * step_mv, fs_hz).any()


@pytest.mark.parametrize("spike_mv", [3, 20])
def test_pacing_spikes_are_no_fault_but_a_glitch_among_them_is(spike_mv):
    ecg = synthetic_ecg(rhythm="sinus", atrial_mv=0, noise_mv=0)
    signals = np.round(ecg.signals_mv / 0.02) * 0.02
    for before_s in (0.06, 0.2):  # two chambers, with a constant baseline between the spikes
        signals[:, np.round((ecg.beats_s[1:] - before_s) * 500).astype(int)] += spike_mv
    assert not invalid(signals, 500).any()
    signals[1, 2222] = -500
    assert np.argwhere(invalid(signals, 500)).tolist() == [[1, 2222]]


def test_dropouts_in_every_second_are_not_taken_for_the_usual_baseline():
    signals = synthetic_ecg().signals_mv + 5
    lost = np.arange(5000) % 500 >= 470
    signals[:, lost] = 0
    assert (invalid(signals, 500) == lost).all()


def test_real_ecgs_with_pacing_and_coarse_steps_are_left_alone(shared):
    for name in ("00385_hr", "00180_hr", "00191_hr", "JS00456"):
        recording = read_recording(shared / "rhythms" / f"{name}.hea")
        assert not invalid(recording.signals_mv, recording.fs_hz).any(), name


@pytest.mark.parametrize("lead", [np.zeros(900), np.full(900, np.nan), np.ones(1)])
def test_a_lead_without_anything_to_find_is_unchanged(lead):
    after = lead.copy()
    assert blank(after, 100) == Faults()
    np.testing.assert_array_equal(after, lead)


@pytest.mark.parametrize("seed", range(10))
def test_the_best_stretch_is_that_of_an_exhaustive_search(seed):
    rng = np.random.default_rng(seed)
    leads = rng.standard_normal((5, 40))
    for row, start in zip(rng.integers(5, size=7), rng.integers(19, size=7), strict=True):
        leads[row, 2 * start : 2 * start + 4] = np.nan

    def score(stretch):
        return (stretch.stop - stretch.start) * np.sqrt(np.isfinite(leads[:, stretch]).all(axis=1).sum())

    best = max(score(slice(*ends)) for ends in itertools.combinations(range(41), 2))
    assert score(best_stretch(list(leads), 10)) == pytest.approx(best)


def test_short_gaps_break_nothing_and_a_flat_lead_covers_nothing():
    leads = np.random.default_rng(0).standard_normal((3, 1000))
    leads[0], leads[1:, 300:305] = 7.0, np.nan
    assert best_stretch(list(leads), 100) == slice(0, 1000) and not has_long_gap(leads[1], 100)
    leads[1:, 700:720], leads[1, 150:250] = np.inf, np.nan
    assert best_stretch(list(leads), 100) == slice(0, 700)
    assert np.flatnonzero(~covered(list(leads), 100, np.arange(0, 1001, 100))).tolist() == [7]
    assert best_stretch([np.full(1000, np.nan)], 100) == slice(0, 0)
