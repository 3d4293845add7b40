from dataclasses import replace

import numpy as np
import pytest

from afdash import Cache, Recording, Settings
from afdash.analysis.episodes import scan as scanning
from afdash.analysis.episodes.scan import scan
from afdash.rhythm.timeline import State
from afdash.simulation.ecg import Stretch, simulate_ecg, standard_leads

FS_HZ = 200
STRETCHES = {
    Stretch("sinus", 63, atrial_ectopy=0.1): State.OTHER,
    Stretch("fibrillation", 84, 100): State.FIBRILLATION,
    Stretch("sinus", 49, 125): State.OTHER,
    Stretch("flutter", 54, 150, atrial_hz=5, atrial_mv=0.07): State.FLUTTER,
}
TRUTH = np.repeat(list(STRETCHES.values()), [int(stretch.duration_s) for stretch in STRETCHES])


@pytest.fixture(scope="module")
def ecg():
    return simulate_ecg(list(STRETCHES), leads=standard_leads(["II", "V1"]), fs_hz=FS_HZ)


def timeline(signals_mv, settings=None):
    names = tuple(map(str, range(len(signals_mv))))
    *_, last = scan(Recording(signals_mv, FS_HZ, names), settings or Settings(), Cache())
    return last


def test_onsets_and_ends_are_found_within_a_few_seconds(ecg):
    found = timeline(ecg.signals_mv)
    np.testing.assert_allclose(np.flatnonzero(np.diff(found.state)), np.flatnonzero(np.diff(TRUTH)), atol=3)
    assert np.mean(found.state == TRUTH) > 0.96
    assert ((found.probability > 0.5) == (found.state >= State.FIBRILLATION)).all()
    assert found.state[found.clarity.argmax()] >= State.FIBRILLATION


def test_pieces_join_without_a_seam(ecg, monkeypatch):
    whole = timeline(ecg.signals_mv)
    monkeypatch.setattr(scanning, "PIECE_S", 60)
    growing = list(scan(Recording(ecg.signals_mv, FS_HZ, ("a", "b")), Settings(start_s=5, duration_s=3), Cache()))
    assert [len(part.state) for part in growing] == [60, 120, 180, 240, 250]
    assert np.sum(growing[-1].state != whole.state) <= 3
    np.testing.assert_allclose(growing[-1].beats_s, whole.beats_s, atol=0.02)


@pytest.mark.parametrize("fault", ["gap", "standstill", "hum", "tremor"])
def test_a_lead_that_is_off_is_never_fibrillation(ecg, fault):
    signals, times_s = ecg.signals_mv.copy(), np.arange(30 * FS_HZ) / FS_HZ
    noise = 0.003 * np.random.default_rng(0).standard_normal((2, len(times_s)))
    waves = {name: noise + 0.05 * np.sin(2 * np.pi * hz * times_s) for name, hz in (("hum", 50), ("tremor", 6))}
    signals[:, 90 * FS_HZ : 120 * FS_HZ] = {"gap": np.nan, "standstill": 0.7, **waves}[fault]
    found = timeline(signals)
    assert (found.state[90:120] == State.UNREADABLE).all() and np.isnan(found.probability[90:120]).all()
    assert (found.state[np.r_[70:88, 122:140]] == State.FIBRILLATION).all()


def test_one_lead_takes_over_when_the_other_is_off(ecg):
    signals = ecg.signals_mv.copy()
    signals[0, 80 * FS_HZ : 120 * FS_HZ] = np.nan
    assert (timeline(signals).state[70:140] == State.FIBRILLATION).all()


def test_atria_alone_are_fibrillation_and_nothing_is_unreadable():
    waves = simulate_ecg([Stretch("fibrillation", 25, 0, atrial_mv=0.06)], fs_hz=FS_HZ).signals_mv
    assert (timeline(waves).state == State.FIBRILLATION).all()
    assert (timeline(np.full((2, 5000), np.nan)).state == State.UNREADABLE).all()


def test_a_second_scan_computes_nothing_unless_the_settings_change(ecg, monkeypatch):
    recording, cache = Recording(ecg.signals_mv[:, :4000], FS_HZ, ("a", "b")), Cache()
    (first,) = scan(recording, Settings(), cache)
    monkeypatch.setattr(scanning, "trace", None)
    np.testing.assert_array_equal(next(scan(recording, Settings(), cache)).state, first.state)
    with pytest.raises(TypeError):
        next(scan(recording, replace(Settings(), leads=("a",)), cache))
