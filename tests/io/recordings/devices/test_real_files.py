"""Real files of carts, Holter recorders and amplifiers, and one synthetic recording as programs export it."""

import csv

import numpy as np
import pytest

from afdash.analysis.cache import Cache
from afdash.analysis.df.analyse import analyse_df
from afdash.analysis.prepare import prepare
from afdash.analysis.settings import Settings
from afdash.metadata.leads import STANDARD_LEADS
from tests.io.expect import read, warns


def expected(folder, suffixes):
    with (folder / "expected.csv").open() as file:
        return [row for row in csv.DictReader(file) if row["file"].endswith(suffixes)]


def test_rate_length_and_amplitude(shared):
    rows = expected(shared / "vendor", (".xml", ".dcm", ".scp", ".ecg", ".acq"))
    assert len(rows) == 9
    unnamed = {"biopac.acq": "ECG (.05 - 150 Hz)", "healforce.scp": "ch2"}
    for row in rows:
        recording = read(shared / "vendor" / row["file"])
        lead = recording.signals_mv[recording.lead_names.index(row["lead"] or unnamed[row["file"]])]
        assert (recording.fs_hz, len(lead)) == (float(row["fs_hz"]), int(row["samples"])), row
        assert np.ptp(lead) == pytest.approx(float(row["range_mv"]), rel=0.002), row
        assert not row["lead"] or sorted(recording.lead_names) == sorted(STANDARD_LEADS)
        assert not warns(recording, "checksum")


def test_three_formats_of_one_recording_agree(shared):
    recordings = [read(shared / "vendor" / name) for name in ("aecg.xml", "example.scp", "same-as-aecg.dcm")]
    first, *others = (one.signals_mv[[one.lead_names.index(name) for name in STANDARD_LEADS]] for one in recordings)
    np.testing.assert_allclose(others, [first, first], atol=1e-6)
    assert "Clark" not in str(vars(recordings[1]))


@pytest.mark.parametrize(("version", "strip_s"), [("1.03", 10.528), ("1.04", 10.6)])
def test_philips_limb_leads_obey_einthoven_and_the_calibration_pulse_is_not_analysed(shared, version, strip_s):
    recording = read(shared / "vendor" / f"philips-{version}.xml")
    first, second, third = recording.signals_mv[:3, :5000]
    np.testing.assert_allclose(first + third, second, atol=0.011)
    prepared = prepare(recording, Settings(), Cache())
    assert prepared.recording.duration_s == strip_s and warns(prepared, "calibration pulse")


def test_exports_give_the_clean_files_answer(shared):
    rows = expected(shared / "exports", (".mat", ".hea", ".dcm", ".vhdr", ".xml", ".json"))
    assert len(rows) == 9
    for row in rows:
        found = analyse_df(read(shared / "exports" / row["file"])).methods["auto"]
        assert np.isfinite(found.lead_df_hz).sum() == int(row["leads"]), row
        assert [found.df_hz, found.hdf_hz] == pytest.approx([float(row["rate_hz"])] * 2, abs=0.1), row


def test_the_two_stacks_agree_and_the_pause_is_a_gap(shared):
    stacks = [read(shared / "exports" / f"stack.{kind}", variable="2", fs_hz=500) for kind in ("npy", "hdf5")]
    np.testing.assert_array_equal(*(stack.signals_mv for stack in stacks))
    assert stacks[0].signals_mv.shape == (2, 5000)
    missing = np.isnan(read(shared / "exports" / "paused.bdf").signals_mv[0])
    assert np.flatnonzero(missing).tolist() == list(range(2500, 3000))
