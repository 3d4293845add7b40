import numpy as np
import pytest
from scipy import signal
from wfdb import processing

from afdash.simulation.ecg import Heart, Stretch, simulate_ecg, standard_leads


def test_an_independent_detector_finds_the_stated_beats():
    ecg = simulate_ecg([Stretch("sinus", 15), Stretch("fibrillation", 15, 110)], leads=standard_leads(["II"]))
    found_s = processing.xqrs_detect(ecg.signals_mv[0].astype(float), ecg.fs_hz, verbose=False) / ecg.fs_hz
    inner_s = ecg.beats_s[(ecg.beats_s > 0.5) & (ecg.beats_s < 29.5)]
    assert abs(inner_s[:, None] - found_s).min(axis=1).max() < 0.03
    assert abs(len(found_s) - len(ecg.beats_s)) <= 2


@pytest.mark.parametrize("rhythm", ["sinus", "junctional", "fibrillation", "flutter"])
def test_the_heart_rate_is_the_one_asked_for(rhythm):
    ecg = simulate_ecg([Stretch(rhythm, 300, 75, atrial_hz=5)], leads=standard_leads(["II"]), fs_hz=100)
    assert len(ecg.beats_s) / 5 == pytest.approx(75, rel=0.08)


@pytest.mark.parametrize(("rhythm", "rate_hz"), [("fibrillation", 7.0), ("flutter", 4.4)])
def test_atria_alone_have_their_rate_and_size(rhythm, rate_hz):
    ecg = simulate_ecg([Stretch(rhythm, 60, 0, atrial_hz=rate_hz, atrial_mv=0.05, drift_mv=0)], leads=np.eye(3))
    frequency, power = signal.welch(ecg.signals_mv, ecg.fs_hz, nperseg=500, nfft=5000)
    assert len(ecg.beats_s) == 0
    assert frequency[power.sum(axis=0).argmax()] == pytest.approx(rate_hz, abs=0.3)
    assert ecg.signals_mv.std(axis=1).max() == pytest.approx(0.05, rel=0.35)


def test_a_ventricular_ectopic_beat_is_followed_by_a_full_pause():
    stretch = Stretch("sinus", 20, 60, variability=0, ventricular_ectopy=1, ectopy_every=3)
    ecg = simulate_ecg([stretch], Heart.random(np.random.default_rng(0)))
    early = np.flatnonzero(np.array(ecg.beat_kinds[1:-1]) == "ectopic") + 1
    assert len(early) >= 5
    np.testing.assert_allclose(ecg.beats_s[early + 1] - ecg.beats_s[early - 1], 2.0)


def test_the_limb_leads_obey_einthoven():
    one, two, three, foot = standard_leads(["I", "II", "III", "aVF"])
    np.testing.assert_allclose([one + three, (two + three) / 2], [two, foot], atol=1e-12)
