import csv
import os
import shutil

import numpy as np
import openpyxl
import pytest

from afdash.analysis.cohort.sources import scan_folder
from afdash.analysis.settings import Settings
from afdash.cli.main import main
from afdash.metadata.edits import Edits
from afdash.support import limits
from testkit.files import write_electrodes, write_waves

QUICK = ("--workers", "0", "--method", "welch")
VEST = [f"E{number}" for number in range(1, 17)]


def test_each_recording_is_a_row_and_a_bad_file_stops_nothing(afdash, tmp_path):
    write_waves(tmp_path / "case10.csv", 5)
    write_waves(tmp_path / "case2.csv", 7)
    write_waves(tmp_path / "ward" / "case2.csv", 8)
    write_waves(tmp_path / "untimed.csv", 6, timed=False)
    write_waves(tmp_path / ".hidden" / "case3.csv", 6)
    (tmp_path / "=broken.edf").write_bytes(b"not an EDF file" * 30)
    (tmp_path / "empty.csv").touch()
    (tmp_path / "README.txt").write_text("About these recordings")
    found = afdash("batch", tmp_path, *QUICK, "--output", tmp_path / "table.xlsx")
    rows = {row["recording"]: row for row in found["rows"]}
    assert list(rows) == ["=broken.edf", "case2.csv", "case10.csv", "empty.csv", "untimed.csv", "ward/case2.csv"]
    assert [row["welch_df_hz"] for row in rows.values()] == pytest.approx([None, 7, 5, None, None, 8], abs=0.1)
    assert "not an EDF" in rows["=broken.edf"]["error"]
    assert rows["empty.csv"]["error"] == "The file is empty."
    assert "--fs" in rows["untimed.csv"]["error"]
    assert found["skipped"] == ["README.txt"]

    header, *cells = openpyxl.load_workbook(tmp_path / "table.xlsx")["Cohort"].values
    assert [dict(zip(header, row, strict=True)) for row in cells] == found["rows"]
    again = afdash("batch", tmp_path, *QUICK, "--output", tmp_path / "table.csv")
    assert (again["rows"], again["resumed"]) == (found["rows"], 3)
    with open(tmp_path / "table.csv", encoding="utf-8-sig") as file:
        assert [row["recording"] for row in csv.DictReader(file)] == ["'=broken.edf", *list(rows)[1:]]


def test_a_row_has_the_numbers_of_the_single_commands(afdash, shared, tmp_path):
    for path in (shared / "aftdb").glob("n01.*"):
        shutil.copy(path, tmp_path)
    options = ("--method", "auto,fft-raw", "--set", "preprocessing.lowpass_hz=30")
    (row,) = afdash("batch", tmp_path, "--workers", 0, *options)["rows"]
    for method, found in afdash("df", tmp_path / "n01.hea", *options)["methods"].items():
        for quantity in ("df_hz", "hdf_hz", "quality"):
            assert row[f"{method.replace('-', '_')}_{quantity}"] == found[quantity] > 0
    alone = afdash("termination", tmp_path / "n01.hea")[0]
    assert row["termination_probability"] == alone["probability"] > 0
    assert row["termination_verdict"] == alone["verdict"] == "non-terminating"


def test_a_changed_file_or_parameter_is_analysed_again(afdash, tmp_path):
    path = write_waves(tmp_path / "case.csv", 5)
    afdash("batch", tmp_path, *QUICK)
    before = path.stat()
    os.utime(write_waves(path, 8), ns=(before.st_atime_ns, before.st_mtime_ns))
    assert afdash("batch", tmp_path, *QUICK)["rows"][0]["welch_df_hz"] == pytest.approx(8, abs=0.1)
    assert afdash("batch", tmp_path, *QUICK, "--set", "welch.segment_s=2")["resumed"] == 0


def test_a_failure_is_a_row_and_is_tried_again(afdash, tmp_path, monkeypatch):
    write_waves(tmp_path / "unlucky.csv", 6.5)
    with monkeypatch.context() as patch:
        patch.setattr("afdash.analysis.cohort.row.prepare_segment", lambda *_: 1 / 0)
        assert "ZeroDivisionError" in afdash("batch", tmp_path, *QUICK)["rows"][0]["error"]
    assert afdash("batch", tmp_path, *QUICK)["rows"][0]["status"] == "analysed"


def test_a_long_recording_is_cut_and_says_so(afdash, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_SELECTION_S", 5.0)
    write_waves(tmp_path / "long.csv", 6, duration_s=20)
    (row,) = afdash("batch", tmp_path, *QUICK, "--start", 2)["rows"]
    assert (row["total_s"], row["start_s"], row["duration_s"]) == (20, 2, 5)
    assert "lasts 20 s; only 5 s of it, from 2 s" in row["warnings"]


def test_one_recordings_corrections_are_not_applied_to_a_folder(afdash, tmp_path):
    write_waves(tmp_path / "in" / "case.csv", 6)
    Settings(edits=Edits(fs_hz=200, excluded=("a",))).save(tmp_path / "settings.json")
    found = afdash("batch", tmp_path / "in", *QUICK, "--settings", tmp_path / "settings.json")
    assert (found["rows"][0]["fs_hz"], found["rows"][0]["usable_leads"]) == (128, 2)
    assert "not applied" in found["warnings"][0]


def test_an_electrode_table_applies_where_it_fits(tmp_path):
    for name in ("p1", "p10", "elsewhere/p1", "twice/p1"):
        write_waves(tmp_path / f"{name}.csv", 6, VEST, duration_s=2)
    write_waves(tmp_path / "holter.csv", 6, duration_s=2)
    write_waves(tmp_path / "other-vest.csv", 6, [f"X{n}" for n in range(20)], duration_s=2)
    for name in ("electrodes", "p1_electrodes", "twice/electrodes-a", "twice/electrodes-b"):
        write_electrodes(tmp_path / f"{name}.csv", VEST)
    opened = {source.name.removesuffix(".csv"): source.open() for source in scan_folder(tmp_path).sources}
    labels = {name: recording.layout.label for name, recording in opened.items() if recording.layout}
    assert labels == {"p1": "p1_electrodes.csv", "p10": "electrodes.csv"}
    assert not opened["holter"].warnings
    assert "does not fit" in opened["other-vest"].warnings[-1]
    assert "Several electrode tables fit" in opened["twice/p1"].warnings[-1]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["missing"], "not there"),
        (["in/case.csv"], "not a folder"),
        (["nothing"], "no recording"),
        (["in", "-o", "table.pdf"], ".csv or .xlsx"),
        (["in", "-o", "missing/table.csv"], "folder does not exist"),
        (["in", "-o", "in/case.csv"], "overwrite"),
        (["in", "--workers", "-1"], "number of workers"),
        (["in", "--layout", "generic:5"], "128"),
    ],
)
def test_bad_arguments_are_refused_with_their_cause(words, cause, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    write_waves(tmp_path / "in" / "case.csv", 6)
    (tmp_path / "nothing").mkdir()
    assert main(["batch", *words]) == 2
    assert cause in capsys.readouterr().err


def row_of(afdash, record, folder):
    for path in record.parent.glob(f"{record.name}.*"):
        shutil.copy(path, folder)
    (row,) = afdash("batch", folder, "--workers", 0)["rows"]
    return row


def test_a_recording_with_episodes_is_measured_in_its_longest(afdash, shared, tmp_path):
    row = row_of(afdash, shared / "episodes" / "afdb_04048_1", tmp_path)
    assert (row["rhythm"], row["rhythm_text"], row["rhythm_changes"]) == ("fibrillation", "AF at times", True)
    assert 0 < row["burden"] < 1 / 3 and row["duration_s"] == pytest.approx(row["longest_episode_s"], abs=0.1)
    assert "longest episode" in row["warnings"]


def test_without_a_rate_nothing_is_predicted(afdash, shared, tmp_path):
    row = row_of(afdash, shared / "chapman" / "JS00250", tmp_path)
    assert row["auto_df_hz"] is None and row["termination_verdict"] == "uncertain"
    assert [row[f"termination_{name}"] for name in ("probability", "prediction", "published")] == [None] * 3


def test_a_close_call_is_neither_sinus_nor_free_of_af(afdash, shared, tmp_path):
    row = row_of(afdash, shared / "chapman" / "JS00131", tmp_path)
    assert (row["rhythm"], row["rhythm_text"], row["rhythm_close_call"]) == ("none", "Close call", True)
    assert row["burden"] is None and "close call" in row["warnings"]


def test_noise_does_not_rule_out_af(afdash, tmp_path):
    noise = np.random.default_rng(0).normal(0, 0.05, (2500, 2))
    np.savetxt(tmp_path / "noise.csv", noise, delimiter=",", header="II,V1", comments="")
    (row,) = afdash("batch", tmp_path, "--fs", 250, *QUICK)["rows"]
    assert (row["rhythm"], row["rhythm_text"], row["burden"]) == ("none", "Unreadable", None)


def test_the_printed_table_has_each_rate_and_names_a_folder_that_cannot_be_read(tmp_path, capsys, monkeypatch):
    write_waves(tmp_path / "five.csv", 5)
    write_waves(tmp_path / "locked" / "six.csv", 6)
    scandir = os.scandir

    def refusing(path):
        if str(path).endswith("locked"):
            raise PermissionError(13, "Permission denied", str(path))
        return scandir(path)

    monkeypatch.setattr(os, "scandir", refusing)
    assert main(["batch", str(tmp_path), *QUICK]) == 0
    printed = capsys.readouterr()
    (row,) = [line.split() for line in printed.out.splitlines() if line.startswith("five")]
    assert any(cell.startswith("5.0") for cell in row) and "six" not in printed.out
    assert "locked cannot be read (Permission denied)" in printed.out + printed.err


def test_a_wrong_option_gets_one_line(capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["batch", "folder", "--no-such-option"])
    assert capsys.readouterr().err.startswith("afdash: unrecognized arguments: --no-such-option (see")
