import numpy as np
import pytest
import wfdb
from scipy import signal
from scipy.io import loadmat

from afdash import read_recording
from afdash.atrial.beats import detect_beats
from afdash.atrial.params import Preprocessing
from afdash.atrial.pipeline import find_beats
from afdash.simulation.demos import DEMOS
from testkit.ecg import Ecg, beat_errors, conditioned, synthetic_ecg


def beats(signals_mv, fs_hz, **values):
    return find_beats(conditioned(signals_mv, fs_hz), Preprocessing(**values))


def inner_errors(ecg, found_s):
    """A beat within 0.1 s of an end may count either way."""
    end_s = ecg.signals_mv.shape[1] / ecg.fs_hz - 0.1
    missed, _ = beat_errors(ecg.beats_s[(ecg.beats_s > 0.1) & (ecg.beats_s < end_s)], found_s)
    _, false = beat_errors(ecg.beats_s, found_s[(found_s > 0.1) & (found_s < end_s)])
    return missed, false


CASES = {
    "fibrillation": {},
    "fast fibrillation": {"rr_s": 0.33},
    "slow, coarse fibrillation": {"rr_s": 1.9, "atrial_mv": 0.08},
    "2:1 flutter": {"rhythm": "flutter", "atrial_hz": 5.0, "rr_s": 0.4, "atrial_mv": 0.12},
    "tall T waves": {"rhythm": "sinus", "t_gain": 4.0},
    "tall P waves": {"rhythm": "sinus", "atrial_mv": 0.12, "shapes": ("block",), "rr_s": 1.1},
    "bundle-branch block": {"shapes": ("block",), "t_gain": 1.6},
    "paced and conducted": {"rhythm": "sinus", "shapes": ("paced",) * 5 + ("normal",) * 4},
    "bigeminy": {"rhythm": "sinus", "shapes": ("normal", "ectopic"), "rr_s": 0.85},
    "paced throughout": {"rhythm": "sinus", "shapes": ("paced",), "n_leads": 2},
    "220 a minute": {"rhythm": "flutter", "rr_s": 0.273, "atrial_mv": 0.0},
    "noise": {"noise_mv": 0.15},
    "100 Hz": {"fs_hz": 100.0},
    "a rate that is no whole number": {"fs_hz": 333.3},
    "two seconds": {"duration_s": 2},
    "12 leads": {"n_leads": 12},
    "a body-surface map": {"n_leads": 256, "duration_s": 6},
}


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("seed", [11, 12])
def test_every_beat_is_found_and_nothing_else(case, seed):
    ecg = synthetic_ecg(seed, **{"duration_s": 20, "fs_hz": 250, "n_leads": 4, **CASES[case]})
    assert inner_errors(ecg, beats(ecg.signals_mv, ecg.fs_hz)) == (0, 0)


def test_polarity_scale_and_lead_order_do_not_matter():
    raw = synthetic_ecg().signals_mv
    np.testing.assert_allclose(beats(raw, 500), beats(raw[::-1] * [[-1], [1], [-1]], 500), atol=1e-6)
    np.testing.assert_allclose(beats(raw, 500), beats(raw * [[1e4], [1e3], [3e3]], 500), atol=0.004)


@pytest.mark.parametrize("fs_hz", [128.0, 333.3, 360.0])
def test_intervals_are_timed_to_a_few_milliseconds_throughout(fs_hz):
    ecg = synthetic_ecg(5, n_leads=2, duration_s=200, fs_hz=fs_hz, noise_mv=0.02)
    found_s = beats(ecg.signals_mv, fs_hz)
    late_s = [found_s[np.abs(found_s - time_s).argmin()] - time_s for time_s in ecg.beats_s[1:-1]]
    assert np.abs(late_s).max() < 0.02 and np.std(late_s) < 0.002


@pytest.mark.parametrize("record", ["n01", "s01", "t02"])
def test_beats_of_a_tenth_of_a_millivolt_are_found(shared, record):
    path = str(shared / "aftdb" / record)
    lead = wfdb.rdrecord(path).p_signal.T[:1]
    marks_s = wfdb.rdann(path, "qrs").sample / 128  # unaudited
    assert sum(beat_errors(marks_s, beats(0.1 * lead / np.ptp(lead), 128))) <= 0.03 * len(marks_s)


@pytest.mark.parametrize("decay_s", [0.001, 0.3], ids=["pacing spikes without capture", "electrode pops"])
def test_spikes_and_steps_between_beats_are_not_beats(decay_s):
    ecg = synthetic_ecg(4, rhythm="sinus", n_leads=2, duration_s=20, rr_s=1.3)
    raw, time_s = ecg.signals_mv.copy(), np.arange(10_000) / 500
    for onset_s in ecg.beats_s[1:-1:3] + 0.7:
        raw[0, time_s >= onset_s] += 3 * np.exp(-(time_s[time_s >= onset_s] - time_s[time_s >= onset_s][0]) / decay_s)
    assert inner_errors(ecg, beats(raw, 500)) == (0, 0)


def test_one_lead_takes_over_while_the_other_is_noisy_or_off():
    ecg = synthetic_ecg(3, n_leads=2, duration_s=40, fs_hz=250)
    raw = ecg.signals_mv.copy()
    raw[0, 1000:3000] += np.random.default_rng(0).standard_normal(2000)
    raw[1, 6000:8000] = 0
    assert sum(inner_errors(ecg, beats(raw, 250))) <= 1


@pytest.mark.parametrize("n_beats", [1, 3, 8])
def test_f_waves_in_a_pause_are_not_beats(n_beats):
    ecg = synthetic_ecg(1, duration_s=15, fs_hz=250, atrial_mv=0.08)
    raw, first = ecg.signals_mv.copy(), round((ecg.beats_s[n_beats] - 0.15) * 250)
    raw[:, first:] = ecg.atrial_mv[:, first:]
    assert beat_errors(ecg.beats_s[:n_beats], beats(raw, 250)) == (0, 0)


def test_a_long_stretch_without_beats_does_not_decide_for_the_rest():
    ecg = synthetic_ecg(6, n_leads=2, duration_s=300, fs_hz=250)
    kept_s = ecg.beats_s[(ecg.beats_s > 200) & (ecg.beats_s < 220)]
    span = slice(*np.rint((kept_s[[0, -1]] - 0.15) * 250).astype(int))
    raw = ecg.atrial_mv.copy()
    raw[:, span] = ecg.signals_mv[:, span]
    assert beat_errors(kept_s[:-1], beats(raw, 250)) == (0, 0)


@pytest.mark.parametrize("seed", range(3))
def test_noise_alone_and_silence_have_no_beats(seed):
    raw = 0.05 * np.random.default_rng(seed).standard_normal((1 + seed, 15_000))
    raw[:, 5000:10_000] = 0
    assert len(beats(raw, 250, detect_bad_leads=False)) == 0


@pytest.mark.parametrize("name", DEMOS)
def test_demos_have_the_beats_that_were_simulated(name):
    recording = read_recording(DEMOS[name].path)
    found_s, truth_s = beats(recording.signals_mv, recording.fs_hz), recording.truth.beats_s
    if DEMOS[name].params.ventricles:
        assert inner_errors(Ecg(recording.signals_mv, None, truth_s, recording.fs_hz), found_s) == (0, 0)
    else:
        assert len(found_s) == 0


@pytest.mark.parametrize("rate_hz", [3.0, 3.7, 4.5, 5.1, 7.0, 12.0])
def test_sharp_periodic_waves_are_atrial(rate_hz):
    cycles = rate_hz * np.arange(2500) / 250
    noise = 0.002 * np.random.default_rng(0).standard_normal((2, 2500))
    for wave in (signal.sawtooth(2 * np.pi * cycles), np.exp(-0.5 * ((cycles % 1 - 0.5) / 0.05) ** 2)):
        assert len(beats(np.outer([0.1, -0.05], wave) + noise, 250)) == 0


def test_the_user_can_overrule_the_verdict():
    ecg = synthetic_ecg()
    assert len(beats(ecg.signals_mv, 500, ventricular="absent")) == 0
    assert len(beats(ecg.atrial_mv, 500)) == 0
    assert len(beats(ecg.atrial_mv, 500, ventricular="present")) > 0
    assert len(detect_beats(np.zeros((2, 1000)), 500)) == 0


@pytest.mark.parametrize("case", range(6))
def test_simulated_atria_have_no_beats(shared, case):
    contents = loadmat(shared / "simulated-af" / f"case{case:03}.mat", simplify_cells=True)
    raw = next((value for value in contents.values() if isinstance(value, dict)), contents)["potvals"]
    assert len(beats(raw, 500)) == 0
    assert len(beats(raw[40:42, :2000], 500)) == 0


@pytest.mark.parametrize("name", ["mitdb/203", "episodes/104"], ids=["multiform and noisy", "paced"])
def test_accuracy_on_hard_annotated_records(shared, name):
    path = str(shared / name)
    record, notes = wfdb.rdrecord(path), wfdb.rdann(path, "atr")
    truth_s = notes.sample[np.isin(notes.symbol, list("NVaFQ/f"))] / record.fs
    found_s = beats(record.p_signal.T, record.fs)
    assert 1 - sum(beat_errors(truth_s, found_s)) / (len(truth_s) + len(found_s)) > 0.992
