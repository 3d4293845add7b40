"""`afdash episodes`, and the episodes in reports and cohorts, on a simulation whose episodes are known."""

import csv
from dataclasses import replace

import numpy as np
import pytest
import wfdb

from afdash.analysis.df.analyse import analyse_df
from afdash.analysis.episodes.analyse import analyse_episodes
from afdash.analysis.settings import Settings
from afdash.cli.main import main
from afdash.errors import CancelledError
from afdash.io.recordings.native import write_recording
from testkit.holters import EPISODES, paroxysmal
from testkit.labelled import write_labelled

BURDEN = sum(end_s - start_s for start_s, end_s, _ in EPISODES) / 300


@pytest.fixture(scope="module")
def holter(tmp_path_factory):
    path = tmp_path_factory.mktemp("holter") / "holter.npz"
    write_recording(paroxysmal(), path)
    return path


def test_episodes_their_rates_and_their_exports(afdash, holter, tmp_path, capsys):
    result = afdash("episodes", holter, "--csv", tmp_path / "a.csv", "--annotations", tmp_path / "a.afd")
    assert (result["duration_s"], result["brief_runs"], result["warnings"]) == (300, [], [])
    assert result["burden"] == pytest.approx(BURDEN, abs=0.06)
    for episode, (start_s, end_s, rate_hz) in zip(result["episodes"], EPISODES, strict=True):
        assert (episode["start_s"], episode["end_s"]) == pytest.approx((start_s, end_s), abs=8)
        assert (episode["df_hz"], episode["kind"]) == (pytest.approx(rate_hz, abs=0.4), "fibrillation")
        assert episode["heart_rate_bpm"] == pytest.approx(105, rel=0.15)
    window = result["rates"][1]
    alone = analyse_df(paroxysmal(), Settings(start_s=window["start_s"], duration_s=window["duration_s"]))
    assert round(alone.methods["auto"].df_hz, 4) == window["df_hz"]
    notes = wfdb.rdann(str(tmp_path / "a"), "afd")
    onsets_s = [at / notes.fs for at, text in zip(notes.sample, notes.aux_note, strict=True) if text == "(AFIB"]
    assert onsets_s == [episode["start_s"] for episode in result["episodes"]]
    rows = list(csv.DictReader((tmp_path / "a.csv").read_text("utf-8-sig").splitlines()))
    assert [row["start_time"][:4] for row in rows if row["counted"] == "True"] == ["23:5", "00:0"]
    assert main(["episodes", str(holter), "--shortest", "70"]) == 0
    printed = capsys.readouterr().out
    assert "1 episode of AF" in printed and "Brief run" in printed


def test_a_gap_is_never_af_nor_part_of_the_denominator_and_a_window_is_ignored():
    signals = paroxysmal().signals_mv[:, : 200 * 200].copy()
    signals[:, 100 * 200 : 170 * 200] = np.nan
    result = analyse_episodes(replace(paroxysmal(), signals_mv=signals), Settings(start_s=180, duration_s=10))
    assert 110 <= result.analysable_s <= 130
    assert [(run.end_s <= 100, run.end) for run in result.runs] == [(True, "unreadable")]


def test_it_can_be_cancelled():
    def cancel(fraction, message):
        raise CancelledError

    with pytest.raises(CancelledError):
        analyse_episodes(paroxysmal(), progress=cancel)


def test_a_report_and_a_cohort_cover_the_whole_recording_whatever_their_window(afdash, holter, tmp_path):
    (row,) = afdash("batch", holter.parent, "--duration", 10, "--workers", 0)["rows"]
    assert (row["rhythm"], row["episodes"], row["burden"]) == (
        "sinus",
        2,
        round(afdash("episodes", holter)["burden"], 4),
    )
    afdash("report", holter, "--duration", 10, "-o", tmp_path / "report.html")
    report = (tmp_path / "report.html").read_text()
    assert "2 episodes of AF" in report and "afdash episodes holter.npz --settings" in report


@pytest.mark.parametrize(
    ("words", "reason"),
    [(["--annotations", "r.atr"], "overwrite an input"), (["--shortest", "0"], "Shortest episode must be")],
)
def test_refusals(tmp_path, monkeypatch, capsys, words, reason):
    monkeypatch.chdir(tmp_path)
    write_labelled(tmp_path)
    assert main(["episodes", "r.hea", *words]) == 2
    assert reason in capsys.readouterr().err
