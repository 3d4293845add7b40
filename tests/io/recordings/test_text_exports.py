import csv

import numpy as np
import pytest

from afdash.io.anonymous import copy_without_patient
from tests.io import text_exports as export
from tests.io.expect import assert_clean, question, read, refusal, warns
from tests.io.writers import FS_HZ, NAMES, PRIVATE, SIGNALS_MV, TEXT_EXPORTS, TIMES_S, save, table_text

LABSYSTEM, LABCHART, BIOPAC = (TEXT_EXPORTS[name] for name in ("labsystem", "labchart", "biopac"))
BITALINO = {"column": ["nSeq", "I1", "O1", "A1", "A2"], "sensor": ["EDA", "ECG"], "resolution": [4, 1, 1, 10, 10]}
COUNTS = SIGNALS_MV * 1000
CLEAN = table_text()
BODY, WHOLE = table_text("", False), table_text("", False, COUNTS).replace(".000", "")
ROWS = CLEAN.splitlines()


@pytest.fixture
def txt(tmp_path):
    return lambda content: save(tmp_path / "t.txt", content)


def assert_waits_anonymously(path, **options):
    """The copy that waits for an answer names nobody, and reads as the file does."""
    copy = path.with_name("copy.txt")
    copy_without_patient(path, copy)
    assert not any(word.encode() in copy.read_bytes() for word in PRIVATE)
    first, second = read(path, **options), read(copy, **options)
    np.testing.assert_array_equal(first.signals_mv, second.signals_mv)
    for field in ("fs_hz", "lead_names", "lead_kinds", "unit", "time_of_day_s"):
        assert getattr(first, field) == getattr(second, field)
    assert not any(word in str(vars(first)) for word in PRIVATE[:3])


def times(pattern, factor=1):
    return [pattern % (time * factor) for time in TIMES_S]


SAME = {
    "labsystem": LABSYSTEM,
    "labsystem from Windows": LABSYSTEM.replace("\n", "\r\n").encode("utf-16"),
    "labsystem in uV": LABSYSTEM.replace("1mv", "1000uv"),
    "labchart": LABCHART,
    "labchart with decimal commas": LABCHART.replace(".", ","),
    "labchart in ms": LABCHART.replace("0.004 s", "4 ms").encode("utf-8-sig"),
    "labchart without times": export.labchart(NAMES, SIGNALS_MV, FS_HZ, timed=False),
    "labchart with dates": export.labchart(NAMES, SIGNALS_MV, FS_HZ, dated=True),
    "labchart with converted units": export.labchart(NAMES, COUNTS, FS_HZ, units=["µV"] * 3).encode("cp1252"),
    "biopac": BIOPAC,
    "biopac with decimal commas": BIOPAC.replace(".", ","),
    "biopac without times": export.biopac(NAMES, SIGNALS_MV, FS_HZ, timed=False),
    "biopac without counts": export.biopac(NAMES, SIGNALS_MV, FS_HZ, counted=""),
    "biopac student lab": export.biopac(NAMES, SIGNALS_MV, FS_HZ, delimiter=",", counted="%d samples"),
    "opensignals": TEXT_EXPORTS["opensignals"],
    "rows of settings": "Name,I,II,V1\nUnit,uV,uV,uV\nSample rate,250,250,250\nSamples,500,500,500\n" + WHOLE,
    "a block of settings": f"Patient: {export.PATIENT}\nChannels: I, II, V1\nInterval: 4 ms\nGain: 1000 adu/mV\n"
    + WHOLE,
    "a block for each lead": "".join(f"Label: {n}\nUnits: mV\nResolution: 1 uV/LSB\nfs: 250\n" for n in NAMES) + WHOLE,
    "numbered leads": "Channel 1: I\nChannel 2: II\nChannel 3: V1\n250 Hz\nch1,ch2,ch3\n" + BODY,
    "bare lines": "I\nmV\nII\nmV\nV1\nmV\nfs=250\n" + BODY,
    "gains below the names": table_text("time,I,II,V1\nGain (mV/bit),0.001,0.001,0.001", values=COUNTS),
    "a bare gain that multiplies": "Gain = 0.001\nfs = 250\nI,II,V1\n" + WHOLE,
    "a bare gain that divides": "Gain = 1000\nfs = 250\nI,II,V1\n" + WHOLE,
    "a gain that was applied": "Gain: 200 adu/mV\n" + CLEAN,
    "lengths and rates without a label": table_text("time,I,II,V1\ns,mV,mV,mV\n,500,500,500\n,250,250,250"),
    "lengths among counts": "fs: 250\nI,II,V1\nuV,uV,uV\n500,500,500\n" + WHOLE,
    "rates without a time": "fs: 250\nI,II,V1\n250,250,250\n" + BODY,
    "comments after rows": "\n".join(
        row + (f",{export.PATIENT}", f" # {export.PATIENT}", ",72,833", "", "", "", "", "")[(at - 1) % 8]
        for at, row in enumerate(ROWS)
    ),
    "a note after every row": "\n".join([ROWS[0], *(f"{row},{export.PATIENT}" for row in ROWS[1:])]),
    "a number after every row": "\n".join([ROWS[0], *(f"{row},72" for row in ROWS[1:])]),
    "ns": table_text("time,I,II,V1", [1_600_000_000 * 10**9 + 4_000_000 * n for n in range(500)]),
    "times with s": table_text("Time,I,II,V1", times("%g sec")),
    "times with ms": table_text("x;I;II;V1", times("%.1fms", 1000), delimiter=";", decimal=","),
    "time spans": table_text(",I,II,V1", times("0 days 01:00:%09.6f")),
    "three times": table_text(
        f"# {export.PATIENT}\nPhone timestamp;sensor timestamp [ns];timestamp [ms];I;II;V1",
        [f"1931-07-26T21:56:{26 + n // 73 * 0.292:06.3f};{6 * 10**17 + 4_000_000 * n};{4 * n}" for n in range(500)],
        delimiter=";",
    ),
}


@pytest.mark.parametrize("case", SAME)
def test_same_as_the_clean_table(case, txt):
    assert_clean(read(path := txt(SAME[case])))
    assert_waits_anonymously(path)


def test_time_of_day(txt):
    starts_s = [read(txt(SAME[case])).time_of_day_s for case in ("labsystem", "labchart", "opensignals", "time spans")]
    assert starts_s == [6 * 3600 + 55 * 60 + 24, 12 * 3600 + 2, 7 * 3600 + 3 * 60 + 47.25, None]


def test_labsystem(txt):
    text = export.labsystem(("I", "A 1-2", "STIM 1"), SIGNALS_MV, FS_HZ, low_hz=(30, 30, 30))
    assert read(txt(text)).lead_kinds == ("surface", "intracardiac", "other")
    assert warns(read(txt(LABSYSTEM[:-400])), "promises 500 samples")
    assert question(txt(LABSYSTEM.replace("Sample rate: 250", "Sample rate: 500", 1))) == ("fs_hz", ())
    assert "describes 3 channels" in refusal(txt(LABSYSTEM.replace("exported: 3", "exported: 4")))
    assert refusal(txt(f"{LABSYSTEM}1,{PRIVATE[0]},3\n")).endswith("has text in column 2, where a number should be.")


def test_carto_asks_for_its_rate_and_has_only_leads_and_catheters(txt):
    path = txt(export.carto(("aVF", "M1-M2", "20A_1"), SIGNALS_MV))
    assert question(path) == ("fs_hz", ())
    assert_clean(read(path, fs_hz=250), ("aVF", "M1-M2", "20A_1"))
    assert read(path, fs_hz=250).lead_kinds == ("surface", "intracardiac", "intracardiac")
    assert_waits_anonymously(path, fs_hz=250)


def test_labchart_blocks_are_never_joined(txt):
    path = txt(export.labchart(("ECG", "Channel 2"), SIGNALS_MV[:2], 1000, units=["*", "mmHg"]) + LABCHART)
    assert question(path) == ("variable", ("block 1", "block 2"))
    assert_clean(read(path, variable="block 2"))
    first = read(path, variable="block 1")
    assert (first.fs_hz, first.lead_kinds, first.signals_mv.shape) == (1000, ("surface", "other"), (2, 500))
    assert_waits_anonymously(path, variable="block 2")
    assert question(txt(LABCHART.replace("0.004 s", "0.002 s"))) == ("fs_hz", ())


def test_a_slower_biopac_channel_keeps_its_timing(txt):
    values = np.array([SIGNALS_MV[0], np.r_[TIMES_S[::4], np.full(375, np.nan)]])
    recording = read(txt(export.biopac(("ECG (.5 - 35 Hz)", "Resp"), values, FS_HZ)))
    np.testing.assert_allclose(recording.signals_mv[1, :-4], TIMES_S[:-4], atol=1e-5)
    assert recording.lead_kinds == ("surface", "other")


def test_opensignals_counts_sensors_and_lost_packets(txt):
    kept, counts = np.delete(np.arange(500), [100, 101, 102]), np.rint(SIGNALS_MV[0] / 3 * 1024 + 512)
    columns = np.array([np.arange(500) % 16, *np.ones((2, 500)), counts[::-1], counts])[:, kept]
    recording = read(txt(export.opensignals(columns, 1000, BITALINO)))
    assert recording.lead_kinds == ("other",) * 4 + ("surface",)
    np.testing.assert_allclose(recording.signals_mv[4, kept], SIGNALS_MV[0, kept], atol=3 / 2048 + 1e-6)
    assert np.flatnonzero(np.isnan(recording.signals_mv[4])).tolist() == [100, 101, 102]
    plux = {"column": ["nSeq", "DI", "CH1"], "sensor": ["ECG"], "resolution": [16], "label": ["Chest"], "position": 1}
    both = read(txt(export.opensignals([*columns, kept, 0 * kept, 64 * columns[4]], 1000, plux, BITALINO)))
    assert both.lead_names[-1] == "Chest"
    np.testing.assert_allclose(both.signals_mv[-1], recording.signals_mv[4], atol=1e-6)


@pytest.mark.parametrize(
    ("fs_hz", "entries"),
    [
        (512, ()),
        (511.562, ("Messrate,511,562\u00a0Hertz", "Ableitung,Ableitung I", "Einheit,µV", ",")),
        (512.5, ('Fréquence d’échantillonnage,"512,5 hertz"', "Dérivation,Dérivation I", "Unité,µV", ",")),
        (512, ("サンプルレート,512ヘルツ", "リード,リードI", "単位,µV")),
    ],
)
def test_a_watch_in_any_language(fs_hz, entries, txt):
    recording = read(path := txt(export.watch(SIGNALS_MV[0] + 1e-5, *entries)))
    assert (recording.fs_hz, recording.lead_names, recording.unit) == (fs_hz, ("I",), "uV")
    np.testing.assert_allclose(recording.signals_mv[0], SIGNALS_MV[0], atol=2e-5)
    assert_waits_anonymously(path)


@pytest.mark.parametrize(
    "entries", ["Name,%s", "Name: %s", "Patient,%s,,", "Name,%s\nSymptoms,", "Name: %s\nName: Doe"]
)
@pytest.mark.parametrize("n_leads", [1, 2])
def test_a_patient_s_name_is_no_lead_s(entries, n_leads, txt):
    path = txt(table_text(entries % export.PATIENT.replace(" ", "_"), False, SIGNALS_MV[:n_leads]))
    assert read(path, fs_hz=250).lead_names == ("ch1", "ch2")[:n_leads]


def test_a_watch_s_file_that_went_through_a_spreadsheet(txt):
    text = export.watch(SIGNALS_MV[0] + 1e-5)
    for saved in (text.replace(",", ";"), text.replace(",", "\t"), text.replace("\n", ",\n")):
        recording = read(txt(saved))
        assert (recording.fs_hz, recording.lead_names, recording.unit) == (512, ("I",), "uV")
    assert "split the numbers" in refusal(txt(text.replace(",", ";").replace(".", ";")))


def test_what_cannot_be_settled_is_a_question(txt):
    for settings in ("Sample rate,250,500,250", "Filter: 250 Hz", "Interval: 4", "250", "RR interval: 800 ms"):
        assert question(txt(f"{settings}\nI,II,V1\n{BODY}")) == ("fs_hz", ())


def test_a_chest_strap_s_occasional_values_are_no_leads(txt):
    rows = [f"{n * 10**9 // 130},{value:.3f}" + ",80,750" * (n % 99 == 0) for n, value in enumerate(SIGNALS_MV[0])]
    recording = read(txt("\n".join(["time,ecg,pulses,RR (ms),marker", *rows])))
    assert (recording.fs_hz, recording.lead_kinds) == (130, ("surface", "other", "other", "other"))
    assert not recording.bad_leads and not warns(recording, "missing")


def expected(shared, folder, wanted):
    with open(shared / folder / "expected.csv", newline="") as file:
        return [row for row in csv.DictReader(file) if row["file"].endswith(wanted)]


def test_real_exports_have_their_rate_length_and_amplitude(shared):
    rows = expected(shared, "vendor", ".txt")
    assert len(rows) == 3
    for row in rows:
        recording = read(shared / "vendor" / row["file"])
        lead = recording.signals_mv[recording.lead_names.index(row["lead"] or "A2")]
        truth = [float(row[key]) for key in ("fs_hz", "samples", "range_mv")]
        assert [recording.fs_hz, len(lead), np.ptp(lead)] == pytest.approx(truth, rel=0.002)
        assert recording.lead_kinds.count("surface") == {"labsystem.txt": 3, "cardiolab.txt": 12}.get(row["file"], 1)


def test_every_text_export_gives_the_clean_file_s_answer(shared, afdash):
    rows = expected(shared, "exports", (".txt", ".csv", ".edf"))
    assert len(rows) == 24
    for row in rows:
        found = afdash("df", shared / "exports" / row["file"], *row["options"].split())["methods"]["auto"]
        assert sum(lead["df_hz"] is not None for lead in found["leads"]) == int(row["leads"]), row
        assert [found["df_hz"], found["hdf_hz"]] == pytest.approx([float(row["rate_hz"])] * 2, abs=0.1), row
