import numpy as np
import pytest
from scipy import signal

from testkit.evidence import known_waves
from testkit.evidence.known_waves import FS_HZ, Holter
from testkit.evidence.records import Data


@pytest.fixture(scope="module")
def holters(shared):
    return [Holter(record) for record in Data(shared).records("mitdb", ("100", "101", "210"))]


@pytest.mark.parametrize("rate_hz", [3.5, 6.2, 10])
def test_f_waves_complete_as_many_cycles_as_their_rate_says(rate_hz):
    lead = known_waves.f_waves(np.random.default_rng(1), rate_hz)[0]
    fundamental = signal.sosfiltfilt(signal.butter(6, 1.45 * rate_hz, fs=FS_HZ, output="sos"), lead)
    turns = np.unwrap(np.angle(signal.hilbert(fundamental))) / (2 * np.pi)
    assert (turns[-1] - turns[0]) / known_waves.DURATION_S == pytest.approx(rate_hz, abs=0.06)


def test_beats_come_without_their_p_waves_and_at_the_pulse_asked_for(holters):
    def before_the_qrs(lead, peaks):
        return np.ptp(np.mean([lead[peak - 90 : peak - 30] for peak in peaks if peak > 90], axis=0))

    lead = known_waves.ventricles(np.random.default_rng(0), holters[0].beats(), 60)[0]
    peaks, _ = signal.find_peaks(lead, height=0.7)
    assert len(peaks) == pytest.approx(10, abs=1) and np.std(np.diff(peaks)) > 0.08 * FS_HZ
    assert before_the_qrs(lead, peaks) < 0.02 < 0.08 < before_the_qrs(holters[0].signals_mv[0], holters[0].peaks[:50])


def test_a_patient_in_af_lends_no_beats_and_given_noise_is_added_at_its_level(holters):
    tone = np.sin(2 * np.pi * 7 * np.arange(2 * known_waves.N_SAMPLES) / FS_HZ) * np.ones((2, 1))
    assert [case.patient for case in known_waves.cases(holters, [], 1)] == ["100", "101"]
    plus, minus = (next(known_waves.cases(holters, [sign * tone], 1)) for sign in (1, -1))
    added_mv = np.std(plus.recording.signals_mv - minus.recording.signals_mv) / 2
    assert 0.5 * 0.015 < added_mv * 10 ** (plus.snr_db / 20) < 1.5 * 0.06
