import logging
import tracemalloc

import edfio
import numpy as np
import pyedflib
import pytest
from pydicom import examples, uid

from afdash.io.recordings import edf
from afdash.io.recordings.native import write_recording
from tests.io.expect import assert_clean, question, read, refusal, warns
from tests.io.writers import PRIVATE, SIGNALS_MV, save, write_dicom, write_edf


def patched(path, at, new):
    data = path.read_bytes()
    return save(path, data[:at] + new + data[at + len(new) :])


def interrupted(path, onset):
    """Make the second record of a two-record file begin at `onset`."""
    data = patched(path, 192, b"EDF+D").read_bytes()
    return patched(path, data.rindex(b"+1\x14\x14"), onset + b"\x14\x14")


@pytest.mark.parametrize("bdf", [False, True])
def test_values_match_pyedflib(bdf, tmp_path, monkeypatch):
    monkeypatch.setattr(edf, "CHUNK_BYTES", 1)
    path = write_edf(tmp_path, bdf)
    with pyedflib.EdfReader(str(path)) as reference:
        expected = [reference.readSignal(row) / 1000 for row in range(3)]
    np.testing.assert_allclose(read(path).signals_mv, expected, atol=2e-7)


@pytest.mark.parametrize("record_s", [2, 0.2])
def test_record_length_does_not_change_the_rate(record_s, tmp_path):
    assert_clean(read(write_edf(tmp_path, record_s=record_s)))


def test_record_count_of_minus_one(tmp_path):
    recording = read(patched(write_edf(tmp_path), 236, b"-1      "))
    assert_clean(recording)
    assert warns(recording, "does not count")


def test_a_cut_off_end_keeps_whole_records(tmp_path):
    path = write_edf(tmp_path)
    recording = read(save(path, path.read_bytes()[:-100]))
    np.testing.assert_allclose(recording.signals_mv, SIGNALS_MV[:, :250], atol=5e-5)
    assert warns(recording, "1 whole data records of 2")
    assert "one whole data record" in refusal(save(path, path.read_bytes()[:1500]))
    assert "inside its header" in refusal(save(path, path.read_bytes()[:600]))


def test_latin_1_header(tmp_path):
    path = patched(patched(write_edf(tmp_path), 8, "Müller".encode("latin-1")), 256, "Dériv".encode("latin-1"))
    assert_clean(read(save(path, path.read_bytes().replace(b"uV      ", b"\xb5V      "))), ("Dériv", "II", "V1"))


def test_mixed_rates_take_the_rate_of_the_ecg(tmp_path):
    extra = [
        edfio.EdfSignal(np.arange(50.0), 25, label="Resp"),
        edfio.EdfSignal(np.arange(1000.0), 500, label="Status"),
        edfio.EdfSignal(np.arange(250.0) / 100, 125, label="ECG V2", physical_dimension="mV"),
    ]
    recording = read(write_edf(tmp_path, extra=extra))
    assert (recording.fs_hz, recording.lead_kinds[3:]) == (250, ("other", "other", "surface"))
    expected = [np.arange(490) / 10, np.arange(490) * 2, np.arange(490) / 200]
    np.testing.assert_allclose(recording.signals_mv[3:, :490], expected, atol=0.01)
    assert warns(recording, "different rates")


def test_a_discontinuous_file_is_never_joined(tmp_path):
    recording = read(interrupted(write_edf(tmp_path), b"+3.5"))
    expected = np.c_[SIGNALS_MV[:, :250], np.full((3, 625), np.nan), SIGNALS_MV[:, 250:]]
    np.testing.assert_allclose(recording.signals_mv, expected, atol=5e-5)
    assert warns(recording, "for 2.5 s")
    assert_clean(read(interrupted(write_edf(tmp_path), b"+1")))


@pytest.mark.parametrize(("onset", "cause"), [(b"+0.5", "overlap"), (b"?", "no start time"), (b"+999999999", "limit")])
def test_a_discontinuous_file_with_unusable_times(onset, cause, tmp_path):
    assert cause in refusal(interrupted(write_edf(tmp_path), onset))


def test_a_record_length_of_zero_gives_no_rate(tmp_path):
    assert question(patched(write_edf(tmp_path), 244, b"0       ")) == ("fs_hz", ())


def test_memory_is_little_more_than_the_samples(tmp_path, monkeypatch):
    monkeypatch.setattr(edf, "CHUNK_BYTES", 1 << 16)
    noise = np.random.default_rng(0).normal(size=(32, 256 * 400))
    edfio.Bdf([edfio.BdfSignal(lead, 256) for lead in noise]).write(tmp_path / "long.bdf")
    tracemalloc.start()
    recording = read(tmp_path / "long.bdf")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1.2 * recording.signals_mv.nbytes


@pytest.mark.parametrize("write", [write_edf, write_dicom])
def test_who_the_patient_is_goes_nowhere(write, tmp_path, caplog):
    caplog.set_level(logging.DEBUG)
    path = write(tmp_path)
    assert all(word.encode() in path.read_bytes() for word in PRIVATE)
    recording = read(path)
    write_recording(recording, tmp_path / "stored.npz")
    stored = np.load(tmp_path / "stored.npz")
    text = caplog.text + str([stored[key].tolist() for key in stored if stored[key].dtype.kind == "U"])
    assert "V1" in text
    assert not any(word in text for word in PRIVATE)


@pytest.mark.parametrize(
    "syntax", [uid.ImplicitVRLittleEndian, uid.ExplicitVRBigEndian, uid.DeflatedExplicitVRLittleEndian]
)
def test_dicom_transfer_syntaxes(syntax, tmp_path):
    assert_clean(read(write_dicom(tmp_path, syntax)))


def test_a_real_dicom_ecg_matches_pydicom():
    recording = read(examples.get_path("waveform"))
    assert (recording.fs_hz, recording.lead_names[:4]) == (1000, ("I", "II", "III", "aVR"))
    np.testing.assert_allclose(recording.signals_mv, examples.waveform.waveform_array(0).T / 1000, atol=1e-6)


def test_several_dicom_waveforms_prompt_a_choice(tmp_path):
    path = write_dicom(tmp_path, origins=("ORIGINAL", "ORIGINAL"))
    assert question(path) == ("variable", ("waveform 1", "waveform 2"))
    assert read(path, variable="waveform 2").signals_mv.shape == (3, 400)


def test_dicom_without_a_whole_waveform(tmp_path):
    assert "no waveform" in refusal(examples.get_path("ct"))
    path = write_dicom(tmp_path, origins=("ORIGINAL",))
    assert "cut short" in refusal(save(path, path.read_bytes()[:-500]))
