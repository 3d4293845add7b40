"""BrainVision, CardioLab, CardioSoft and Heal Force, in the other ways in which they write their files."""

import numpy as np
import pytest

from afdash.io.inventory import sort_files
from testkit import devices
from testkit.devices import COUNTS, START_S
from tests.io.expect import assert_clean, question, read, refusal, warns
from tests.io.writers import SIGNALS_MV, save, write_wfdb


@pytest.mark.parametrize("vectorized", [False, True])
@pytest.mark.parametrize("sample_type", ["INT_16", "INT_32", "IEEE_FLOAT_32", "ASCII"])
def test_brainvision_in_every_layout_and_by_any_of_its_files(tmp_path, sample_type, vectorized):
    header = devices.write_brainvision(tmp_path, sample_type, vectorized)
    for suffix in (".vhdr", ".eeg", ".vmrk"):
        assert_clean(read(header.with_suffix(suffix)))
    part = read(header, start_s=1, duration_s=0.5)
    np.testing.assert_allclose(part.signals_mv, SIGNALS_MV[:, 250:375], atol=1e-6)
    assert part.time_of_day_s == START_S + 1
    assert sort_files(tmp_path.iterdir()).recordings == (header,)


@pytest.mark.parametrize(("resumed", "n_missing"), [("20240101091014000000", 500), ("", 250)])
def test_a_paused_brainvision_recording_is_never_joined(tmp_path, resumed, n_missing):
    header = devices.write_brainvision(tmp_path, segments=((1, "20240101091011000000"), (251, resumed)))
    signals = read(header).signals_mv
    assert np.flatnonzero(np.isnan(signals[0])).tolist() == list(range(250, 250 + n_missing))
    np.testing.assert_allclose(signals[:, -250:], SIGNALS_MV[:, 250:], atol=1e-6)


def test_brainvision_files_that_are_renamed_cut_or_missing(tmp_path):
    devices.write_brainvision(tmp_path)
    for path in list(tmp_path.iterdir()):
        path.rename(path.with_stem("new"))
    header, data = tmp_path / "new.vhdr", tmp_path / "new.eeg"
    assert_clean(read(header))
    save(data, data.read_bytes()[:-1])
    assert warns(read(header), "cut short: its 499")
    assert "new.vhdr, which is missing" in refusal(data.rename(tmp_path.parent / "new.eeg"))
    assert "data file" in refusal(header)


def test_cardiolab(tmp_path):
    path = devices.write_cardiolab(tmp_path, ((2, "II"), (81, "A1-A2"), (125, "P1")), "977 points/second")
    recording = read(path.with_suffix(".inf"))
    assert (recording.fs_hz, recording.time_of_day_s) == (977, START_S)
    assert recording.lead_kinds == ("surface", "intracardiac", "other")
    assert sort_files(tmp_path.iterdir()).recordings == (path,)
    save(path, path.read_text().replace(".", ","))
    np.testing.assert_array_equal(read(path).signals_mv, recording.signals_mv)
    assert "2 columns, not 3" in refusal(save(path, "0.1 0.2\n" * 500))
    path.unlink()
    assert "r.txt, which are missing" in refusal(path.with_suffix(".inf"))


def test_cardiosoft_stress_tests(tmp_path):
    assert read(devices.write_cardiosoft(tmp_path)).time_of_day_s == START_S
    assert warns(read(devices.write_cardiosoft(tmp_path, whole=True)), "full disclosure")
    path = devices.write_cardiosoft(tmp_path, 2, whole=True)
    assert question(path) == ("variable", ("strip 1", "strip 2", "full disclosure"))
    np.testing.assert_allclose(read(path, variable="strip 2").signals_mv, 2 * SIGNALS_MV, atol=1e-6)
    np.testing.assert_allclose(read(path, variable="full disclosure").signals_mv, -SIGNALS_MV, atol=1e-6)
    assert "median beat" in refusal(devices.write_cardiosoft(tmp_path, 0))


@pytest.mark.parametrize("n_leads", [1, 3])
def test_heal_force(tmp_path, n_leads):
    counts = COUNTS[:n_leads] // 2
    recording = read(devices.write_healforce(tmp_path, counts))
    assert recording.fs_hz == 150
    np.testing.assert_allclose(recording.signals_mv, counts / 100, atol=1e-6)
    assert "does not know" in refusal(devices.write_healforce(tmp_path, counts, rate=6667))


def test_an_ecg_file_is_told_by_its_content(tmp_path):
    holter = devices.write_ishne(tmp_path)
    save(holter, b"\7" * 8 + holter.read_bytes()[8:])
    assert sort_files([holter]).recordings == (holter,)
    assert "its start is damaged" in refusal(holter)
    save(holter, bytes([9, 4, 200, 4, 0, 0]))  # two beats and the closing word
    assert sort_files([holter]).ignored == (holter,)
    assert "WFDB annotations" in refusal(holter)


@pytest.mark.parametrize("unit", ["M V", "m V", "MV"])
def test_a_unit_with_a_space_or_capitals(tmp_path, unit):
    header = write_wfdb(tmp_path)
    assert_clean(read(save(header, header.read_text().replace("/mV", f"/{unit}")), unit=unit))
    for heading in (f"II ({unit})", f"II in {unit}", f"II\n{unit}"):
        recording = read(save(tmp_path / "t.csv", f"{heading}\n" + "100\n300\n" * 50), fs_hz=250)
        assert (recording.lead_names, recording.signals_mv[0, 0]) == (("II",), 100)
