"""What DICOM, WFDB, BioSemi and MATLAB prescribe beyond the plain case."""

import edfio
import matio
import numpy as np
import pydicom
import pytest
import scipy.sparse

from tests.io import writers
from tests.io.expect import assert_clean, read, refusal, warns
from tests.io.writers import FS_HZ, NAMES, SIGNALS_MV, dicom_item, save


@pytest.fixture
def dicom(tmp_path):
    """Read a file whose last channel, or whose waveform, has these attributes."""

    def changed(group=None, **channel):
        path = writers.write_dicom(tmp_path, origins=("ORIGINAL",))
        dataset = pydicom.dcmread(path)
        dataset.WaveformSequence[0].update(group or {})
        dataset.WaveformSequence[0].ChannelDefinitionSequence[2].update(channel)
        dataset.save_as(path)
        return read(path)

    return changed


def test_dicom_channel_status(dicom):
    assert dicom(ChannelStatus="TEST DATA").lead_kinds == ("surface", "surface", "other")
    assert dicom(ChannelStatus=["UNZEROED", "DISCONNECTED"]).bad_leads == ("V1",)
    assert warns(dicom(ChannelStatus="QUESTIONABLE"), "V1 as questionable")
    assert dicom(ChannelStatus="OK").warnings == dicom().warnings


def test_dicom_offset_and_skew(dicom):
    late = dicom(ChannelOffset="0.032", ChannelTimeSkew="0.008").signals_mv
    np.testing.assert_allclose(late[2], np.r_[np.full(10, np.nan), SIGNALS_MV[2]], atol=1e-6)
    np.testing.assert_allclose(late[0, :500], SIGNALS_MV[0], atol=1e-6)
    skewed = dicom(ChannelSampleSkew="0.25").signals_mv[2]
    np.testing.assert_allclose(skewed[1:], 0.75 * SIGNALS_MV[2, 1:] + 0.25 * SIGNALS_MV[2, :-1], atol=1e-6)


@pytest.mark.parametrize(
    ("code", "kind"), [("90219004", "intracardiac"), ("T-48410", "intracardiac"), ("128446002", "other")]
)
def test_dicom_source_codes(dicom, code, kind):
    recording = dicom(ChannelSourceSequence=[dicom_item(CodeValue=code, CodeMeaning="A site")])
    assert (recording.lead_names[2], recording.lead_kinds[2]) == ("A site", kind)


def test_dicom_padding_that_the_signal_passes_through_is_a_gap_only_in_runs(dicom):
    for padding, n_missing in ((0, 150), (-32768, 151)):
        counts = np.rint(SIGNALS_MV.T * 1000).astype("<i2") | 1
        counts[50], counts[300:450] = padding, padding
        dataset = dicom_item()
        dataset.add_new("WaveformData", "OW", counts.tobytes())
        dataset.add_new("WaveformPaddingValue", "OW", np.int16(padding).tobytes())
        assert np.isnan(dicom(dataset).signals_mv).sum(axis=1).tolist() == [n_missing] * 3


def test_wfdb_null_signals_and_folders(tmp_path):
    path = writers.write_wfdb(tmp_path)
    first, *signals = path.read_text().splitlines()
    lines = ["p00/" + first.replace("r 3", "r 4"), "~ 0 200/mV 16 0 0 0 0 V2", *(f"p00/{line}" for line in signals)]
    save(path, "\n".join(lines))
    for entry in (path, path.with_suffix(".dat")):
        assert_clean(read(entry))
    assert warns(read(path), "without storing them: V2")
    (tmp_path / "p00").mkdir()
    path.with_suffix(".dat").rename(tmp_path / "p00" / "r.dat")
    assert "own folder" in refusal(path)


def test_a_paused_bdf_is_not_joined(tmp_path):
    def paused(rises):
        bits = np.full(500, 1 << 20)
        for first in rises:
            bits[first : first + 3] |= 1 << 16
        status = edfio.BdfSignal(bits, FS_HZ, label="Status", physical_range=(-8388608, 8388607))
        return writers.write_edf(tmp_path, bdf=True, extra=[status])

    recording = read(paused([0, 310]))
    np.testing.assert_allclose(recording.signals_mv[:3], np.insert(SIGNALS_MV, [310] * 250, np.nan, axis=1), atol=1e-6)
    assert warns(recording, "paused 1 time(s), first at 1.24 s")
    window = read(paused([0, 310]), start_s=1, duration_s=1.5)
    np.testing.assert_array_equal(window.signals_mv[:3], recording.signals_mv[:3, 250:625])
    for rises in ([0], range(0, 500, 10)):
        assert read(paused(rises)).duration_s == 2


@pytest.mark.parametrize("version", ["v7", "v7.3"])
def test_mat_strings_are_read_and_no_variable_vanishes(version, tmp_path):
    texts = {"note": "first", "labels": NAMES, "unit": "µV", "fs": "250 Hz"}
    strings = {name: np.array(text, np.dtypes.StringDType()).reshape(1, -1) for name, text in texts.items()}
    odd = {
        "day": np.array([["2020-01-01"]], "M8[ms]"),
        "z": np.ones((2, 20), complex),
        "s": scipy.sparse.eye(3).tocsc(),
    }
    matio.save_to_mat(tmp_path / "r.mat", {"ecg": SIGNALS_MV * 1000, **odd, **strings}, version=version)
    recording = read(tmp_path / "r.mat")
    assert_clean(recording)
    assert warns(recording, "cannot be read: day (datetime), s (sparse), z (complex).")


def test_doubles_stored_as_integers_read_as_in_version_7_3(tmp_path):
    microvolts = np.rint(SIGNALS_MV * 1000)
    content = writers.mat_element(3, microvolts.astype("<i2").tobytes("F"))
    packed = save(tmp_path / "r7.mat", writers.mat_file(writers.mat_matrix("ecg", 6, (3, 500), content)))
    first, second = (
        read(path, fs_hz=250) for path in (packed, writers.write_mat(tmp_path, "7.3", {"ecg": microvolts}))
    )
    np.testing.assert_array_equal(first.signals_mv, second.signals_mv)
    assert (first.unit, first.warnings) == ("uV", second.warnings)
