import numpy as np
import pytest
import scipy.io
import wfdb

from afdash.io.inventory import sort_files, source_files
from afdash.io.recordings import wfdb_record
from tests.io.expect import assert_clean, question, read, refusal, warns
from tests.io.writers import SIGNALS_MV, save, write_wfdb, write_wfdb_mat


def rewritten(header, old, new, encoding="utf-8"):
    assert old in header.read_text()
    return save(header, header.read_text().replace(old, new).encode(encoding))


def random_samples(fmt):
    """Format 311 leaves the top two bits of each word unused."""
    return np.random.default_rng(fmt).integers(2 ** (30 if fmt == 311 else 32), size=1000).astype("<u4").tobytes()


@pytest.mark.parametrize("folder", ["aftdb", "chapman", "cpsc2021", "iafdb", "mitdb"])
def test_real_records_match_the_wfdb_package(folder, shared):
    for header in sorted((shared / folder).glob("*.hea"))[::4]:
        recording, expected = read(header), wfdb.rdrecord(str(header.with_suffix("")))
        assert recording.fs_hz == expected.fs
        assert [name.removesuffix("_2") for name in recording.lead_names] == expected.sig_name
        np.testing.assert_array_equal(recording.signals_mv, expected.p_signal.T.astype(np.float32))
        assert not warns(recording, "not the size of an ECG")


def test_catheter_channels_are_not_surface_leads(shared):
    assert read(shared / "iafdb/iaf1_afw.hea").lead_kinds == ("surface",) * 3 + ("intracardiac",) * 5


@pytest.mark.parametrize("fmt", [16, 61, 160, 80, 212, 24, 32, 8, 310, 311])
def test_storage_formats_match_the_wfdb_package(fmt, tmp_path, monkeypatch):
    monkeypatch.setattr(wfdb_record, "CHUNK_BYTES", 500)
    save(tmp_path / "r.dat", b"\0\x80\0\0" + random_samples(fmt))
    header = save(tmp_path / "r.hea", "r 3 250 301\n" + f"r.dat {fmt} 100(5)/mV 12 0 9 0 0 ECG\n" * 3)
    np.testing.assert_allclose(read(header).signals_mv, wfdb.rdrecord(str(tmp_path / "r")).p_signal.T, rtol=1e-6)


@pytest.mark.parametrize("fmt", [8, 212, 310, 311])
@pytest.mark.parametrize("n_frames", [100, 101, 102])
def test_packed_formats_with_several_samples_per_frame(fmt, n_frames, tmp_path, monkeypatch):
    monkeypatch.setattr(wfdb_record, "CHUNK_BYTES", 500)
    save(tmp_path / "r.dat", random_samples(fmt))
    lines = "".join(f"r.dat {fmt}x2+4 100/mV 12 0 {first} 0 0 ECG\n" for first in (9, -40))
    expected = wfdb.rdrecord(str(save(tmp_path / "r.hea", f"r 2 250 {n_frames}\n{lines}"))[:-4], smooth_frames=False)
    np.testing.assert_allclose(read(tmp_path / "r.hea").signals_mv, expected.e_p_signal, rtol=1e-6)


@pytest.mark.parametrize(("bits", "per_frame"), [(8, 1), (16, 2), (24, 1)])
def test_flac_gives_back_what_the_wfdb_package_wrote(bits, per_frame, tmp_path, monkeypatch):
    monkeypatch.setattr(wfdb_record, "CHUNK_BYTES", 500)
    top = 2 ** (bits - 1)
    digital = np.random.default_rng(bits).integers(1 - top, top, (2, 302))
    storage = {"fmt": [str(500 + bits)] * 2, "adc_gain": [top] * 2, "baseline": [0, 0], "write_dir": str(tmp_path)}
    wfdb.wrsamp("r", 250, ["mV"] * 2, ["I", "II"], e_d_signal=[*digital], samps_per_frame=[per_frame] * 2, **storage)
    np.testing.assert_allclose(read(tmp_path / "r.hea").signals_mv, digital / top, rtol=1e-6)


def test_a_flac_file_that_does_not_fit_its_header_is_refused(tmp_path):
    header, signal = write_wfdb(tmp_path, "516"), tmp_path / "r.dat"
    assert_clean(read(header))
    lines = header.read_text()
    assert "their resolution" in refusal(rewritten(header, " 516", " 508"))
    assert "cut short" in refusal(save(header, lines.replace("250 500", "250 501")))
    save(signal, bytes(3000))
    assert "not a FLAC file" in refusal(header)


@pytest.mark.parametrize(
    ("unit", "encoding"), [("µV", "utf-8"), ("μV", "utf-8-sig"), ("µV", "cp1252"), ("uV", "utf-16")]
)
def test_microvolts(unit, encoding, tmp_path):
    recording = read(rewritten(write_wfdb(tmp_path), "1000(7)/mV", f"1(7)/{unit}", encoding))
    assert_clean(recording)
    assert recording.unit == "uV"


@pytest.mark.parametrize(
    ("old", "new"), [("\n", "\r\n"), ("/mV", ""), (" 250 500", "\t250/1000(3)"), ("r 3", "# c\n\nr 3")]
)
def test_header_spellings(old, new, tmp_path):
    assert_clean(read(rewritten(write_wfdb(tmp_path), old, new)))


def test_the_default_rate_of_the_format_is_not_assumed(tmp_path):
    assert question(rewritten(write_wfdb(tmp_path), " 250 500", "")) == ("fs_hz", ())


@pytest.mark.parametrize(("write", "signal"), [(write_wfdb, "r.dat"), (write_wfdb_mat, "r.mat")])
def test_files_are_paired_by_the_names_in_the_header(write, signal, tmp_path):
    header = write(tmp_path).rename(tmp_path / "copy (1).hea")
    signal = (tmp_path / signal).rename(tmp_path / signal.upper())
    assert_clean(read(header))
    assert_clean(read(signal))
    assert source_files(signal) == source_files(header) == [header, signal]
    assert sort_files([signal, header]).recordings == (header,)


def test_missing_or_short_files_are_named(tmp_path):
    header, signal = write_wfdb(tmp_path), tmp_path / "r.dat"
    save(signal, signal.read_bytes()[:1200])
    assert "r.dat is cut short: it holds 200 of 500" in refusal(header)
    lines = header.read_text()
    save(header, lines[:15])
    assert "header is cut short" in refusal(signal)
    save(header, lines)
    signal.rename(tmp_path / "other.dat")
    assert "r.dat, which is missing" in refusal(header)
    assert "other.hea, which is missing" in refusal(tmp_path / "other.dat")


def test_a_signal_file_saved_again_by_matlab_is_not_read_as_raw_samples(tmp_path):
    header = write_wfdb_mat(tmp_path)
    scipy.io.savemat(tmp_path / "r.mat", {"val": SIGNALS_MV})
    assert "not laid out as the header says" in refusal(header)


@pytest.mark.parametrize("name", ["../r.dat", "{folder}/r.dat", "..\\r.dat", "file://{folder}/r.dat", "C:r.dat"])
def test_a_header_cannot_name_a_file_elsewhere(name, tmp_path):
    (tmp_path / "inner").mkdir()
    header = rewritten(write_wfdb(tmp_path), "r.dat", name.format(folder=tmp_path)).rename(tmp_path / "inner/r.hea")
    assert "own folder" in refusal(header)
    assert source_files(header) == [header]


@pytest.mark.parametrize("line", ["r 3 250 999999999999", "r 99999 250 500", "r/999999 3 250 500"])
def test_declared_sizes_are_checked_first(line, tmp_path):
    assert "limit" in refusal(rewritten(write_wfdb(tmp_path), "r 3 250 500", line))


def test_several_samples_per_frame_and_skew(tmp_path):
    frames = np.c_[np.arange(0, 200, 2), np.arange(1, 200, 2), 2 * np.arange(100), np.arange(100)]
    save(tmp_path / "r.dat", frames.astype("<i2").tobytes())
    lines = "r.dat 16x2 100 16 0 0 0 0 II\nr.dat 16 100 16 0 0 0 0 V1\nr.dat 16:3 1/mmHg 16 0 0 0 0 Line\n"
    recording = read(save(tmp_path / "r.hea", "r 3 125 100\n" + lines))
    assert (recording.fs_hz, recording.lead_kinds) == (250, ("surface", "surface", "other"))
    np.testing.assert_allclose(recording.signals_mv[:2, :199], [np.arange(199) / 100] * 2, atol=1e-6)
    assert recording.signals_mv[2, 0] == 3


def test_segments_are_joined_with_their_gaps(tmp_path):
    write_wfdb(tmp_path)
    header = save(tmp_path / "all.hea", "all/3 3 250 1100\nr 500\n~ 100\nr 500\n")
    expected = np.c_[SIGNALS_MV, np.full((3, 100), np.nan), SIGNALS_MV]
    np.testing.assert_allclose(read(header).signals_mv, expected, atol=1e-6)
    assert sort_files(tmp_path.iterdir()).recordings == (header,)
    assert "segment all differs" in refusal(save(header, "all/1 3 250 500\nall 500\n"))
