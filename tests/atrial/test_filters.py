import numpy as np
import pytest

from afdash.atrial import filters
from afdash.atrial.params import PRESETS, Preprocessing
from testkit.ecg import conditioned, synthetic_ecg

FS_HZ = 500.0
TIME_S = np.arange(20_000) / FS_HZ
MIDDLE = slice(5_000, 15_000)


def tone(frequency_hz, time_s=TIME_S):
    return np.cos(2 * np.pi * frequency_hz * time_s + 0.4)


def rms(values):
    return np.sqrt(np.mean(values**2))


@pytest.mark.parametrize("frequency_hz", [0.5, 1.0, 2.0, 6.0, 30.0, 45.0])
def test_butterworth_band_has_the_analytic_gain_and_no_phase(frequency_hz):
    def warped(hz):
        return np.tan(np.pi * hz / FS_HZ)

    gain = 1 / (1 + (warped(1) / warped(frequency_hz)) ** 6) / (1 + (warped(frequency_hz) / warped(30)) ** 6)
    filtered = filters.bandpass(tone(frequency_hz), FS_HZ, 1.0, 30.0, order=3)
    np.testing.assert_allclose(filtered[MIDDLE], gain * tone(frequency_hz)[MIDDLE], atol=1e-4)


def test_chebyshev_low_pass_keeps_its_band_within_the_ripple():
    kept, removed = (filters.lowpass(tone(hz), FS_HZ, 70.0, 8, "chebyshev")[MIDDLE] for hz in (68.0, 90.0))
    np.testing.assert_allclose(kept, tone(68.0)[MIDDLE], atol=0.025)
    assert rms(removed) < 1e-3


def test_a_cut_off_above_nyquist_removes_nothing():
    np.testing.assert_array_equal(filters.lowpass(tone(40.0), 100.0, 70.0), tone(40.0))


def test_decimated_baseline_removes_drift_and_keeps_f_waves():
    cleaned = filters.subtract_baseline(tone(6.0) + 5 * tone(0.2) + 300, FS_HZ)
    np.testing.assert_allclose(cleaned[MIDDLE], tone(6.0)[MIDDLE], atol=0.03)


@pytest.mark.parametrize(("mains_hz", "fs_hz"), [(50, 250), (60, 360), (60, 128), (60, 100)])
def test_mains_is_detected_and_removed_up_to_the_ends(mains_hz, fs_hz):
    ecg = synthetic_ecg(fs_hz=fs_hz, shapes=("block",)).signals_mv
    hummed = ecg + 0.3 * tone(mains_hz, np.arange(ecg.shape[1]) / fs_hz)
    assert filters.detect_mains(ecg, fs_hz) is None
    assert filters.detect_mains(hummed, fs_hz) == mains_hz
    assert np.abs(filters.remove_mains(hummed, fs_hz, Preprocessing()) - ecg).max() < 0.02


def test_mains_at_nyquist_is_left_alone():
    ecg = synthetic_ecg(fs_hz=100).signals_mv
    np.testing.assert_array_equal(filters.remove_mains(ecg, 100, Preprocessing(mains="50")), ecg)


def test_adaptive_canceller_follows_a_drifting_line_and_spares_its_surroundings():
    hum = (1 + 0.3 * tone(0.05)) * np.cos(2 * np.pi * np.cumsum(50.4 + 0.4 * tone(0.04)) / FS_HZ)
    wanted = 0.1 * tone(48.5) + tone(6.0)
    adaptive, fixed = (
        rms((remove(wanted + hum, FS_HZ, 50.0) - wanted)[MIDDLE]) for remove in (filters.cancel_mains, filters.notch)
    )
    assert adaptive < 0.02 * rms(hum)
    assert adaptive < fixed / 5


@pytest.mark.parametrize(
    ("paper", "stopped_hz"), [("marques", 40), ("cabasson", 50), ("fambuena", 40), ("alcaraz", 90)]
)
def test_each_papers_filters_pass_f_waves_and_stop_what_it_removes(paper, stopped_hz):
    raw = tone(6.0) + tone(0.1) + tone(stopped_hz)
    leads = conditioned(raw[None], FS_HZ, Preprocessing(**PRESETS[paper]))
    np.testing.assert_allclose(leads.signals_mv[0, 2500:7500], tone(6.0)[MIDDLE][::2], atol=0.07)
