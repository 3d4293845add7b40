"""Which channels are ECG, for channels whose kind is known by construction."""

import numpy as np
import pytest
from scipy import signal

from afdash import Layout, Settings, with_layout
from afdash.errors import InputError
from afdash.io.channels.names import all_suggested
from afdash.io.recordings.draft import Draft, finish
from afdash.io.recordings.options import NO_OPTIONS
from afdash.metadata.edits import Edits
from afdash.metadata.leads import Kind
from testkit.channels import FS_HZ, channel_zoo
from testkit.recordings import fibrillation, write_csv
from tests.io.expect import read, warns

ZOO = channel_zoo(0)


def finished(channels, units=None, **fields):
    signals = np.array(list(channels.values()), np.float32)
    return finish(Draft(signals, FS_HZ, list(channels), units or [""] * len(signals), **fields), NO_OPTIONS, "r")


def by_name(*names):
    return [found.kind if found else "surface" for found in all_suggested(names)]


def test_names():
    vest = [f"{strip}{number}" for strip in "ABCDEFGH" for number in range(1, 33)]
    leads = ["E001", "RA", "LA", "RV4", "CM5", "Chest 1", "Heart 2", "BSPM 12", "ECG_Clean", "C3", "C4"]
    assert set(by_name(*vest, *leads)) == set(by_name("C1", "C2", "C3", "C4", "C5", "C6")) == {"surface"}
    catheters = ["CS12", "CS 9-10", "CS1-CS2", "HIS d", "ABLp", "RVa", "RV 1-2", "Lasso 1,2", "20A_1-2", "RA 3-4"]
    assert set(by_name(*catheters)) == {"intracardiac"}
    others = ["Status", "Marker", "Resp chest", "SpO2", "EEG Fpz-Cz", "ECG_R_Peaks", "ECG_Rate", "nSeq", "Thor"]
    assert set(by_name(*others)) == set(by_name("C3-M2", "C4-M1")) == set(by_name("Fp1", "F3", "Cz")) == {"other"}


@pytest.mark.parametrize("seed", range(3))
def test_nameless_channels_are_told_by_their_signals(seed):
    zoo = channel_zoo(seed)
    recording = finished({f"x{chr(97 + at)}": each.samples for at, each in enumerate(zoo.values())})
    assert dict(zip(zoo, recording.lead_kinds, strict=True)) == {what: each.kind for what, each in zoo.items()}
    assert all(recording.kind_reasons) and not recording.bad_leads


def test_a_lead_by_name_or_position_without_the_heartbeat_is_a_bad_lead():
    ecg, noise = ZOO["ECG"].samples, ZOO["noise"].samples
    named = finished({"II": ecg, "V1": noise})
    assert (named.lead_kinds, named.bad_leads) == (("surface", "surface"), ("V1",))
    assert warns(named, "Without the heartbeat")
    nameless, layout = finished({"a": ecg, "b": noise}), Layout(("a", "b"), np.eye(2, 3))
    assert nameless.lead_kinds == ("surface", "other")
    for placed in (with_layout(nameless, layout), Edits(layout=layout).describe(nameless)):
        assert (placed.lead_kinds, placed.bad_leads) == (("surface", "surface"), ("b",))
        assert not warns(placed, "left out unless chosen")
    assert finished({"a": ecg, "b": noise}, layout=layout).bad_leads == ("b",)


def test_a_lead_that_is_off_for_a_while_stays_a_lead():
    ecg = np.tile(ZOO["ECG"].samples, 6)
    late = np.where(np.arange(len(ecg)) > 0.8 * len(ecg), ecg, np.tile(ZOO["noise"].samples, 6))
    assert finished({"a": ecg, "b": late}).lead_kinds == ("surface", "surface")


@pytest.mark.parametrize("rate_hz", [3.0, 4.5, 7.0])
def test_an_atrial_only_recording_keeps_every_lead(rate_hz):
    waves = fibrillation(rate_hz, fs_hz=FS_HZ).signals_mv
    teeth = 0.1 * signal.sawtooth(2 * np.pi * rate_hz * np.arange(waves.shape[1]) / FS_HZ, 0.8)
    recording = finished({"a": waves[0], "b": waves[1], "c": teeth + waves[2] / 9, "d": ZOO["counter"].samples})
    assert (recording.lead_kinds, recording.bad_leads) == (("surface",) * 3 + ("other",), ())


def test_the_file_s_word_comes_first_and_a_name_can_be_wrong():
    ecg, eeg = ZOO["ECG"].samples, ZOO["EEG"].samples
    stated = finished({"II": ecg, "V1": ecg, "V2": ecg}, ["mV", "mmHg", "mV"], kinds={2: Kind("other", "A test.")})
    assert (stated.lead_kinds, stated.kind_reasons[2]) == (("surface", "other", "other"), "A test.")
    assert finished({"EMG 1": ecg, "EMG 2": eeg}).lead_kinds == ("surface", "other")
    assert finished({"EMG 1": ecg, "ECG": ecg}).lead_kinds == ("other", "surface")
    assert finished({"O1-M2": eeg, "O2-M1": -eeg}).lead_kinds == ("other", "other")


def test_the_user_changes_a_kind_and_the_channel_has_its_true_size(tmp_path, afdash):
    path = write_csv(tmp_path / "r.csv", fibrillation(beats=True))
    path.write_text(path.read_text().replace("L1,L2,L3", 'II (uV),EEG (uV),"Lasso 1,2 (uV)"'))
    changed = read(path, kinds="EEG=surface, Lasso 1,2=other")
    assert changed.lead_kinds == ("surface", "surface", "other")
    assert np.ptp(changed.signals_mv[1]) == pytest.approx(1.1e-3, rel=0.15)
    assert warns(changed, "unless chosen: Lasso 1,2.") and not warns(changed, "EEG")
    for wrong, words in (("EKG=surface", "no channel 'EKG'"), ("EEG=skin", "NAME=KIND"), ("EEG", "NAME=KIND")):
        with pytest.raises(InputError, match=words):
            read(path, kinds=wrong)
    saved = tmp_path / "settings.json"
    out = afdash("df", path, "--kinds", "EEG=surface", "--method", "welch", "--save-settings", saved)
    assert out["channels"][1] == {"name": "EEG", "kind": "surface", "why": "You chose its kind."}
    assert [lead["name"] for lead in out["methods"]["welch"]["leads"]] == ["II", "EEG"]
    assert Settings.load(saved).edits.kinds == {"EEG": "surface"}


def test_a_sleep_study_and_nameless_catheters(shared):
    assert read(shared / "exports/sleep.edf").lead_kinds == ("other",) * 5 + ("surface",)
    for name, expected in (("exports/sleep.edf", "ooooos"), ("iafdb/iaf1_tva.hea", "sssiiiii")):
        known = read(shared / name)
        draft = Draft(known.signals_mv, known.fs_hz, [""] * known.n_leads, ["mV"] * known.n_leads)
        assert "".join(kind[0] for kind in finish(draft, NO_OPTIONS, "r").lead_kinds) == expected


@pytest.mark.parametrize("spike_mv", [(3, 5, -1.5, -1, -0.5), (2, 4, 4, 4, 3, -2, -3, -2, -1)])
@pytest.mark.parametrize("fs_hz", [500, 1000])
def test_a_pacemaker_s_spikes_do_not_make_a_nameless_lead_a_catheter(spike_mv, fs_hz):
    lead = ZOO["ECG"].samples[:: round(FS_HZ / fs_hz)].copy()
    for first in range(100, 9 * fs_hz, round(0.7 * fs_hz)):
        lead[first : first + len(spike_mv) * fs_hz // 1000 + 2] += np.resize(
            spike_mv, len(spike_mv) * fs_hz // 1000 + 2
        )
    recording = finish(Draft(np.array([lead], np.float32), fs_hz, [""], ["mV"]), NO_OPTIONS, "r")
    assert recording.lead_kinds == ("surface",)
