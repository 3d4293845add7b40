"""From timelines written by hand to episodes, burden, corrections and exports."""

import csv
import io
import math
import re

import numpy as np
import pytest
import wfdb

from afdash.analysis.episodes import corrections
from afdash.analysis.episodes.course import Course
from afdash.analysis.episodes.exports import episodes_annotations, episodes_csv
from afdash.analysis.episodes.rates import RateWindow
from afdash.analysis.episodes.words import burden_text, length_text, remarks, verdict
from afdash.analysis.settings import Settings
from afdash.errors import InputError
from afdash.metadata.edits import Edits, EpisodeEdit
from afdash.rhythm.timeline import State
from testkit.holters import found

DAY = "-" * 50 + "A" * 40 + "?" * 10 + "A" * 20 + "-" * 30 + "A" * 29 + "-" * 21 + "?" * 40 + "F" * 60


def spans(runs):
    return [(run.start_s, run.end_s) for run in runs]


def test_a_short_unreadable_stretch_divides_no_episode_and_counts_on_neither_side():
    result = found(DAY)
    assert (spans(result.episodes), spans(result.brief_runs)) == ([(50, 120), (240, 300)], [(150, 179)])
    assert (result.analysable_s, result.burden) == (250, 120 / 250)
    described = [(episode.kind, episode.onset, episode.end) for episode in result.episodes]
    assert described == [("fibrillation", "seen", "seen"), ("flutter", "unreadable", "edge")]
    assert "50 s (17%) is unreadable" in result.warnings[0]
    assert spans(found("A" * 40 + "?" * 30 + "A" * 40).episodes) == [(0, 40), (70, 110)]
    assert spans(found(DAY, shortest_s=29).episodes) == [(50, 120), (150, 179), (240, 300)]


def test_runs_agree_with_a_regular_expression_on_random_timelines():
    rng = np.random.default_rng(0)
    for _ in range(100):
        text = "".join("-AA?"[rng.integers(4)] * rng.integers(1, 45) for _ in range(25))
        result, runs = found(text), list(re.finditer(r"A+(?:\?{1,29}A+)*", text))
        assert spans(result.runs) == [run.span() for run in runs]
        counted = [run[0].count("A") for run in runs if run[0].count("A") >= 30]
        assert result.burden == pytest.approx(sum(counted) / (len(text) - text.count("?")))


def test_fibrillation_and_flutter_are_two_episodes_only_where_each_lasts():
    assert [(e.kind, e.duration_s) for e in found("F" * 20 + "A" * 25).episodes] == [("fibrillation", 45)]
    changing = found("A" * 100 + "F" * 10 + "A" * 70 + "F" * 90).episodes
    assert [(e.kind, e.end_s, e.end) for e in changing] == [
        ("fibrillation", 180, "adjoining"),
        ("flutter", 270, "edge"),
    ]


@pytest.mark.parametrize(
    ("text", "burden", "headline"),
    [
        ("-" * 100, 0, "No AF or flutter was found"),
        ("-" * 10, 0, "No AF or flutter was found"),
        ("A" * 10, None, "AF throughout this short recording"),
        ("?" * 100, None, "Nothing in this recording is readable"),
        ("-" * 90 + "F" * 10, 0, "No episode, but 1 brief run of flutter"),
        ("A" * 100, 1, "AF throughout the recording"),
        (DAY, 0.48, "2 episodes of AF or flutter, 48% of the time"),
    ],
)
def test_the_verdict_and_a_burden_that_is_never_a_false_zero(text, burden, headline):
    result = found(text)
    assert (result.to_json()["burden"], verdict(result)[0]) == (burden, headline)


def test_a_close_call_says_so():
    assert found("-" * 10).warnings == () and remarks(found("-" + "A" * 40 + "-").episodes[0]) == []
    assert "close call: the chance of AF or flutter is 40%" in found("-" * 10, doubt=0.4).warnings[0]
    assert "is 60%" in found("A" * 10, doubt=0.4).warnings[0]
    assert remarks(found("-" + "A" * 40 + "-", doubt=0.4).episodes[0]) == ["close call"]


def test_lengths_and_shares_in_words():
    lengths = ["2.5 s", "1 min", "2 min 35 s", "1 h", "23 h 59 min"]
    assert [length_text(s) for s in (2.5, 59.6, 155, 3599.7, 86340)] == lengths
    assert [burden_text(share) for share in (0, 0.0004, 0.042, 0.38, 1)] == ["0%", "<0.1%", "4.2%", "38%", "100%"]


def test_the_last_second_reaches_the_end_and_a_growing_timeline_does_not():
    assert spans(found("A" * 60, duration_s=60.4).episodes) == [(0, 60.4)]
    assert spans(found("A" * 60, duration_s=59.6).episodes) == [(0, 59.6)]
    assert found("A" * 60, duration_s=600).analysable_s == 60


def test_the_heart_rate_leaves_out_intervals_across_unreadable_signal():
    beats_s = np.r_[np.arange(0.2, 50, 1), np.arange(50.2, 90, 0.5), np.arange(100.2, 120, 0.5)]
    result = found(DAY, beats_s=beats_s)
    assert result.episodes[0].heart_rate_bpm == pytest.approx(120) and math.isnan(result.episodes[1].heart_rate_bpm)
    rng = np.random.default_rng(0)
    pulse = found("A" * 100, beats_s=np.cumsum(rng.uniform(0.3, 1, 120))).pulse
    binned = pulse.binned(np.array([10, 30, 30.001, 60]), (0, 1))
    intervals_s = pulse.intervals_s[(pulse.times_s >= 30) & (pulse.times_s < 60)]
    assert binned[:, 2] == pytest.approx(60 / np.array([intervals_s.mean(), intervals_s.max(), intervals_s.min()]))
    assert np.isnan(binned[:, 1]).all()


def test_each_correction():
    before = found(DAY)
    first = before.episodes[0]
    moved = found(DAY, corrections.moved(before, first, "flutter", 45.5, 110))
    assert (spans(moved.episodes)[0], moved.episodes[0].kind, moved.episodes[0].readable_s) == (
        (45.5, 110),
        "flutter",
        54.5,
    )
    assert [episode.corrected for episode in moved.episodes] == [True, False]
    cut = corrections.split(before, first, 80)
    assert spans(found(DAY, cut).episodes)[:2] == [(50, 80), (80, 120)] and found(DAY, cut).burden == before.burden
    assert spans(found(DAY, corrections.split(before, first, 95), shortest_s=20).episodes)[:2] == [(50, 90), (100, 120)]
    assert spans(found(DAY, cut, corrections.added(found(DAY, cut), "fibrillation", 70, 85)).episodes)[0] == (50, 120)
    assert spans(found(DAY, corrections.dismissed(first)).runs) == [(150, 179), (240, 300)]
    into_the_gap = found(DAY, corrections.added(before, "fibrillation", 170, 230))
    assert spans(into_the_gap.episodes)[1] == (150, 200) and into_the_gap.analysable_s == before.analysable_s


def test_corrections_that_cannot_hold_are_refused():
    result = found(DAY)
    with pytest.raises(InputError, match="never counted as AF"):
        corrections.added(result, "fibrillation", 205, 238)
    with pytest.raises(InputError, match="must end after"):
        corrections.moved(result, result.episodes[0], "fibrillation", 100, 60)
    with pytest.raises(InputError, match="between 0:00:50 and 0:02:00"):
        corrections.split(result, result.episodes[0], 120)
    for entry in ({"rhythm": "sinus", "start_s": 1, "end_s": 2}, {"rhythm": "other", "start_s": "nan", "end_s": 2}, 7):
        with pytest.raises(InputError, match="'episodes' has an unusable value"):
            Edits.from_json({"episodes": [entry]})


def test_corrections_survive_a_settings_file_and_another_analysis():
    edits = (EpisodeEdit("other", 240, 300), EpisodeEdit("fibrillation", 40, 110, (50, 120)))
    assert Settings.from_json(Settings(edits=Edits(episodes=edits)).to_text()).edits.episodes == edits
    other_analysis = "-" * 55 + "A" * 60 + "-" * 130 + "A" * 50 + "-" * 5
    assert spans(found(other_analysis, *edits).runs) == spans(found(DAY, *edits).episodes) == [(40, 110)]


def test_windows_are_bounded_reach_every_episode_and_lie_in_its_clearest_readable_part():
    clarity = np.random.default_rng(0).random(86400)
    long = found("A" * 80000 + "-" * 3200 + ("A" * 40 + "-" * 600) * 5, clarity=clarity)
    many = found(("A" * 35 + "?" * 5 + "A" * 20 + "-" * 372) * 200, clarity=clarity)
    for result, most in ((long, 80), (many, 200)):
        windows = np.array(result.sampler.sample(result.episodes))
        assert len(windows) <= most and (result.course.at(windows[:, :1] + np.arange(10) + 0.5) == 2).all()
        assert all(((e.start_s <= windows[:, 0]) & (windows[:, 0] < e.end_s)).any() for e in result.episodes)
    assert long.sampler.clearest(long.episodes[:1], 1)[0].start_s == np.argmax(clarity[10:79990]) + 5
    closer = long.sampler.closer(long.episodes, 10240, 20480, 40)
    coarse = [window for window in long.sampler.sample(long.episodes) if 10240 <= window.start_s < 20480]
    assert len(closer) <= 40 and 0 < len(coarse) < len(closer) and set(coarse) <= set(closer)


def test_an_episodes_rate_is_a_measured_one_and_none_where_auto_abstains():
    measured = [(5.0, 0.9, "high"), (8.0, 0.8, "high"), (11.0, 0.2, "low"), (math.nan, 0, "none")]
    rates = [RateWindow(50 + 10 * i, 10, *rate) for i, rate in enumerate(measured)] + [
        RateWindow(250, 10, *measured[3])
    ]
    episodes = found(DAY).with_rates(rates).to_json()["episodes"]
    assert [(episode["df_hz"], episode["df_trust"]) for episode in episodes] == [(5.0, "high"), (None, "none")]


def test_exports(tmp_path):
    result = found(DAY, EpisodeEdit("other", 270, 270))
    (tmp_path / "r.afd").write_bytes(episodes_annotations(result))
    notes = wfdb.rdann(str(tmp_path / "r"), "afd")
    assert dict(zip((notes.sample / notes.fs).tolist(), notes.aux_note, strict=True)) == {
        **{0: "(N", 50: "(AFIB", 90: "(NOISE", 100: "(AFIB", 120: "(N"},
        **{200: "(NOISE", 240: "(AFL", 270: "(AFL"},
    }
    rows = list(csv.DictReader(io.StringIO(episodes_csv(result).decode("utf-8-sig"))))
    lost_s = sum(float(row["duration_s"]) for row in rows if row["kind"] == "unreadable")
    assert sum(float(row["readable_s"]) for row in rows if row["counted"] == "True") / (300 - lost_s) == result.burden


def test_a_split_goes_with_the_edge_that_is_moved_past_it():
    seconds = np.full(300, State.FIBRILLATION, np.uint8)
    edits = [EpisodeEdit("other", 100, 100), EpisodeEdit("fibrillation", 0, 160, moved_from_s=(0, 100))]
    assert Course.of(seconds, 300, edits).edges_s.tolist() == [0, 160, 300]
