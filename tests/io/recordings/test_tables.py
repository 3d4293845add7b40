from datetime import datetime, timedelta

import numpy as np
import pytest

from afdash.atrial.conditioning import condition
from afdash.atrial.params import Preprocessing
from afdash.io.containers import lines
from afdash.support import limits
from tests.io.expect import assert_clean, question, read, refusal, warns
from tests.io.writers import NAMES, SIGNALS_MV, TIMES_S, save, table_text, write_xlsx

CLEAN = table_text()
UNNAMED = ("ch1", "ch2", "ch3")


@pytest.fixture
def csv(tmp_path):
    return lambda content: save(tmp_path / "t.csv", content)


def edited(number, line):
    rows = CLEAN.split("\n")
    return "\n".join([*rows[: number - 1], line, *rows[number:]])


def clock(start, pattern):
    return [(start + timedelta(seconds=time)).strftime(pattern).replace("000#", "") for time in TIMES_S]


SAME = {
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "windows-1252": table_text("time (s),I (µV),II (µV),V1 (µV)", values=SIGNALS_MV * 1000).encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": table_text("Time (s) I (mV) II (mV) V1 (mV)", delimiter="   "),
    "semicolons and decimal commas": table_text("Zeit [s];I;II;V1", delimiter=";", decimal=","),
    "quoted decimal commas": "\n".join(
        ",".join(f'"{cell.replace(".", ",")}"' for cell in line.split(",")) for line in CLEAN.split()
    ),
    "sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "titles": "Export of 3 leads,,,\nDate,2024-01-02\nFilter,150\n\n" + CLEAN,
    "comments": "# made by a recorder, version 2\n" + CLEAN.replace("\n0.400", "\n# a note, 1, 2, 3\n0.400"),
    "commented header": "# " + CLEAN,
    "units row": table_text("time,I,II,V1\nms,uV,uV,uV", [4 * n for n in range(500)], SIGNALS_MV * 1000),
    "quoted names": table_text('"time (s)", "I","II" ,"V1\n(mV)"'),
    "physionet": table_text(
        "'Elapsed time','I','II','V1'\n'hh:mm:ss.mmm','mV','mV','mV'", [f"'0:{t:06.3f}'" for t in TIMES_S]
    ),
    "blank rows": "\n" + CLEAN.replace("\n0.400", "\n\n,,,\n0.400") + "\n,,,\n\n",
    "trailing delimiters": CLEAN.replace("\n", ",\n"),
    "empty first column": "," + CLEAN.replace("\n", "\n,"),
    "footer": CLEAN + "End of export\n",
    "typographic minus": CLEAN.replace("-", "−"),
    "full-width": table_text("time（s）,I（mV）,II（mV）,V1（mV）").replace("0.", "０．"),
    "a spreadsheet error for a time": CLEAN.replace("\n0.400", "\n#REF!"),
    "month names": table_text("when,I,II,V1", clock(datetime(2024, 1, 1), "%d-%b-%Y %H:%M:%S.%f")),
    "ms": table_text("t_ms,I,II,V1", [4 * n for n in range(500)]),
    "ms without a unit": table_text("time,I,II,V1", [4 * n for n in range(500)]),
    "epoch seconds": table_text("timestamp,I,II,V1", [f"{1.7e9 + time:.3f}" for time in TIMES_S]),
    "clock past midnight": table_text("clock,I,II,V1", clock(datetime(2024, 1, 1, 23, 59, 59), "%H:%M:%S.%f#")),
    "clock past noon": table_text("clock,I,II,V1", clock(datetime(2024, 1, 1, 12, 59, 59), "%m/%d/%Y %I:%M:%S.%f %p")),
    "iso dates": table_text("when,I,II,V1", clock(datetime(2024, 2, 29, 23, 59, 59), "%Y-%m-%dT%H:%M:%S.%fZ")),
    "index and time": table_text(",time,I,II,V1", [f"{n},{time:.3f}" for n, time in enumerate(TIMES_S)]),
    "R row names": table_text('"time","I","II","V1"', [f'"{n + 1}",{time:.3f}' for n, time in enumerate(TIMES_S)]),
    "rate in a title": table_text("# Sampling rate: 250 Hz\n# Filter frequency: 40 Hz\nI,II,V1", False),
    "text column": table_text("note,time,I,II,V1", [f"rest,{time:.3f}" for time in TIMES_S]),
    "a total below a text column": table_text("id,time,I,II,V1", [f"a,{time:.3f}" for time in TIMES_S])
    + "Total,499,1,2,3\n```\n",
    "leads in rows": "".join(
        ",".join([name, *map(str, row)]) + "\n"
        for name, row in zip(("time", *NAMES), (TIMES_S, *SIGNALS_MV), strict=True)
    ),
}


@pytest.mark.parametrize("case", SAME)
def test_same_as_the_clean_table(case, csv):
    assert_clean(read(csv(SAME[case])))


def test_no_header(csv):
    recording = read(csv(table_text("")))
    assert_clean(recording, UNNAMED)
    assert warns(recording, "taken as the time")


@pytest.mark.parametrize(
    ("text", "names"),
    [
        (table_text("I,II,V1", False), NAMES),
        (table_text("sample #,I,II,V1", range(500)), NAMES),
        (table_text("time,I,II,V1", range(500)), NAMES),
        (table_text("", range(1, 501)), UNNAMED),
        (table_text(",0,1,2", range(500)), ("0", "1", "2")),
        (table_text("# Sample rate: 1.000 Hz\nI,II,V1", False), NAMES),
    ],
    ids=["no time", "index", "time that counts", "unnamed index", "pandas", "1 or 1000"],
)
def test_a_rate_is_never_guessed(text, names, csv):
    assert question(csv(text)) == ("fs_hz", ())
    assert_clean(read(csv(text), fs_hz=250), names)


def test_nameless_whole_steps_prompt_for_their_unit(csv):
    path = csv(table_text("", range(0, 2000, 4)))
    assert question(path) == ("time_unit", ("s", "ms", "us", "ns", "min"))
    assert_clean(read(path, time_unit="ms"), UNNAMED)


def test_minutes_are_not_mistaken_for_seconds(csv):
    path = csv(table_text("time,I,II,V1", [f"{time / 60:.9f}" for time in TIMES_S]))
    assert question(path)[0] == "time_unit"
    assert_clean(read(path, time_unit="min"))


def test_one_column_below_a_list_of_settings(csv):
    settings = "Name,A Patient\nSample Rate,250 hertz\nUnit,µV\n"
    recording = read(csv(table_text(settings, False, SIGNALS_MV[:1] * 1000)))
    assert (recording.fs_hz, recording.unit, recording.lead_names) == (250, "uV", ("ch1",))


def test_a_stated_rate_that_the_times_contradict_is_a_question(csv):
    assert question(csv("# fs = 500\n" + CLEAN)) == ("fs_hz", ())


@pytest.mark.parametrize("fs_hz", [128, 256, 360, 400, 500, 720, 977, 1000, 1024, 2034.5, 2048])
@pytest.mark.parametrize("pattern", [".3f", ".2f", ".5g"])
def test_rounded_times_give_the_rate_over_the_whole_span(fs_hz, pattern, csv):
    times = np.arange(round(12 * fs_hz)) / fs_hz
    recording = read(csv("time (s),V1\n" + "".join(f"{time:{pattern}},0.5\n" for time in times.tolist())))
    assert recording.fs_hz == pytest.approx(fs_hz, abs=0.11)
    assert recording.signals_mv.shape == (1, len(times))


@pytest.mark.parametrize(("fs_hz", "lost"), [(128, 64), (250, 1), (360, 3), (1000, 1), (2048, 200)])
def test_a_jump_in_time_is_a_gap(fs_hz, lost, csv):
    kept = np.delete(np.arange(3000), np.arange(1000, 1000 + lost))
    recording = read(csv("time (s),V1\n" + "".join(f"{n / fs_hz:.3f},{n % 7}\n" for n in kept.tolist())))
    assert recording.fs_hz == pytest.approx(fs_hz, rel=1e-3)
    assert abs(np.isnan(recording.signals_mv).sum() - lost) <= (fs_hz > 1000) * 2
    np.testing.assert_array_equal(recording.signals_mv[np.isfinite(recording.signals_mv)], kept % 7)
    assert warns(recording, "gap")


def test_skipped_sample_numbers_are_a_gap(csv):
    recording = read(csv(table_text("sample,I,II,V1", [*range(200), *range(230, 530)])), fs_hz=250)
    assert np.flatnonzero(np.isnan(recording.signals_mv[0])).tolist() == list(range(200, 230))


@pytest.mark.parametrize(
    "times", [np.r_[TIMES_S[:250], TIMES_S[:250]], np.r_[TIMES_S[:300], 1.2 + TIMES_S[:200] * 0.75]]
)
def test_times_that_restart_or_change_pace_give_no_rate(times, csv):
    path = csv(table_text(first=[f"{time:.4f}" for time in times]))
    assert question(path) == ("fs_hz", ())
    assert_clean(read(path, fs_hz=250))


def test_orientation_is_recognised_or_asked(csv):
    def text(values):
        return "".join(",".join(map(str, row)) + "\n" for row in values.tolist())

    assert_clean(read(csv(text(SIGNALS_MV)), fs_hz=250), UNNAMED)
    wide = np.tile(SIGNALS_MV, 20)
    np.testing.assert_allclose(read(csv(text(wide)), fs_hz=250).signals_mv, wide, atol=1e-6)
    path = csv(text(SIGNALS_MV.reshape(30, 50)))
    assert question(path, fs_hz=250) == ("leads_in", ("rows", "columns"))
    assert read(path, fs_hz=250, leads_in="rows").signals_mv.shape == (30, 50)
    assert read(path, fs_hz=250, leads_in="columns").signals_mv.shape == (50, 30)


def test_one_column_with_decimal_commas(csv):
    recording = read(csv(table_text("", False, SIGNALS_MV[:1], decimal=",")), fs_hz=250)
    np.testing.assert_allclose(recording.signals_mv, SIGNALS_MV[:1], atol=1e-6)


def test_a_mark_that_may_be_decimal_or_thousands_is_a_question(csv):
    path = csv("I\tII\n" + "1,234\t987\n-2,500\t12\n" * 50)
    assert question(path, fs_hz=250) == ("decimal", ("point", "comma"))
    assert read(path, fs_hz=250, decimal="point", unit="mV").signals_mv[0, 1] == -2500
    assert read(path, fs_hz=250, decimal="comma", unit="mV").signals_mv[0, 1] == -2.5


@pytest.mark.parametrize(
    ("row", "value"), [("1.234,5;0,25", 1234.5), ("1 234,5;0,25", 1234.5), ('"1,234.5",0.25', 1234.5)]
)
def test_thousands_marks(row, value, csv):
    assert read(csv(f"{row}\n" * 40), fs_hz=250, unit="mV").signals_mv[:, 0].tolist() == [value, 0.25]


def test_names_stay_text_and_are_made_unique(csv):
    recording = read(
        csv(table_text("time,<b>é</b>,=cmd(),../x,v1,v1,Resp,CS 1-2", values=np.tile(SIGNALS_MV, (3, 1))[:7]))
    )
    assert recording.lead_names == ("<b>é</b>", "=cmd()", "../x", "v1", "v1_2", "Resp", "CS 1-2")
    assert recording.lead_kinds == ("surface",) * 5 + ("other", "intracardiac")
    assert warns(recording, "left out unless chosen: Resp.")


def test_a_lead_named_like_a_time_stays_a_lead(csv):
    assert read(csv(table_text("time,T,N,S"))).lead_names == ("T", "N", "S")


@pytest.mark.parametrize("cell", ["", "NaN", "NA", "#N/A", "#DIV/0!", "-", "inf", "1e999"])
@pytest.mark.parametrize("number", [2, 300])
def test_missing_samples_keep_their_place(cell, number, csv):
    recording = read(csv(edited(number, f"{TIMES_S[number - 2]:.3f},0.1,{cell},0.3")))
    assert np.argwhere(np.isnan(recording.signals_mv)).tolist() == [[1, number - 2]]
    assert warns(recording, "Samples are missing (1 in all) in II")


def test_bad_leads_are_marked_and_the_rest_go_on(csv):
    values = np.tile(np.sin(2 * np.pi * 6 * np.arange(1500) / 250), (6, 1)) * np.arange(1, 7)[:, None] / 6
    values[0, 700:703], values[1, 300:900], values[2], values[3] = np.nan, np.nan, np.nan, 0
    values[4] = values[4].clip(-0.2, 0.2)
    recording = read(csv(table_text("short,long,none,flat,clipped,good", False, values).replace("nan", "")), fs_hz=250)
    assert recording.bad_leads == ("none",)
    conditioned = condition(recording.signals_mv, 250, recording.lead_names, Preprocessing())
    assert [problem is None for problem in conditioned.lead_problems] == [True, False, False, False, False, True]
    assert warns(conditioned, "bridged")


def test_microvolts_labelled_as_millivolts(csv):
    path = csv(table_text("time,I (mV),II (mV),V1 (mV)", values=SIGNALS_MV * 1000))
    assert warns(read(path), "look like µV")
    assert_clean(read(path, unit="µV"))
    assert not warns(read(path, unit="uV"), "look like")


@pytest.mark.parametrize(("factor", "unit"), [(1e-3, "V"), (1, "mV"), (1e3, "uV")])
def test_a_missing_unit_is_judged_by_size_with_a_warning(factor, unit, csv):
    recording = read(csv("I,II,V1\n" + "".join(f"{a},{b},{c}\n" for a, b, c in SIGNALS_MV.T * factor)), fs_hz=250)
    assert_clean(recording)
    assert recording.unit == unit
    assert warns(recording, "states no unit")


@pytest.mark.parametrize("number", [2, 300])
def test_a_damaged_cell_is_named(number, csv):
    assert f"Line {number} has text in column 3" in refusal(csv(edited(number, "1.192,0.1,oops,0.3")))


def test_broken_tables(csv):
    assert warns(read(csv(edited(300, "1.192,0.1,0,2,0.3"))), "from line 300 on, have more numbers")
    assert "Line 502 has text in column 1" in refusal(csv(CLEAN + CLEAN))
    assert "no rows of numbers" in refusal(csv("Dear colleague,\nthe file follows.\n"))
    assert "Line 502 has text in column 1" in refusal(csv(CLEAN + "Notes\n" * 2000))
    assert "no leads" in refusal(csv("time\n0.1\n0.2\n0.3\n"))
    assert "electrode positions" in refusal(csv("name,x,y,z\nA,1,2,3\nB,4,5,6\n"))
    assert warns(read(csv(CLEAN[:-8])), "end early")


def test_limits(csv, monkeypatch):
    assert "limit is 1024" in refusal(csv(("1," * 1030 + "2\n") * 1030), fs_hz=250)
    assert "gaps included" in refusal(csv(CLEAN + "99999999,1,2,3\n"))
    monkeypatch.setattr(limits, "MAX_VALUES", 1000)
    assert "limit of 1,000 values" in refusal(csv(CLEAN))


def test_batch_boundaries_do_not_matter(csv, monkeypatch):
    monkeypatch.setattr(lines, "FIRST_BATCH_CHARS", 100)
    monkeypatch.setattr(lines, "BATCH_CHARS", 777)
    values = np.tile(SIGNALS_MV, 5)
    values[1, 1999] = np.nan
    text = table_text("time;I;II;V1", [f"{n / 250:.3f}" for n in range(2500)], values, ";", ",").replace("nan", "")
    np.testing.assert_allclose(read(csv(text)).signals_mv, values, atol=1e-6)


def test_workbook_with_notes_clock_times_and_numbers_as_text(tmp_path):
    times = [(datetime(2024, 1, 1, 9) + timedelta(seconds=time)).time() for time in TIMES_S]
    rows = [[None, time, a, b, str(c).replace(".", ",")] for time, (a, b, c) in zip(times, SIGNALS_MV.T, strict=True)]
    sheets = {"Notes": [["Age", 70]], "Data": [["A title"], [], [None, "Time", *NAMES], *rows]}
    assert_clean(read(write_xlsx(tmp_path, sheets)))


def test_several_sheets_prompt_a_choice(tmp_path):
    path = write_xlsx(tmp_path, {name: [NAMES, *(SIGNALS_MV.T[:60] * k).tolist()] for k, name in enumerate("AB", 1)})
    assert question(path, fs_hz=250) == ("variable", ("A", "B"))
    np.testing.assert_allclose(read(path, fs_hz=250, variable="B").signals_mv, 2 * SIGNALS_MV[:, :60], atol=1e-6)
