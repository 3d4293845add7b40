"""Rhythm labels and the time of day, against `wfdb` and `edfio`."""

import datetime
import zipfile

import edfio
import numpy as np
import pytest
import wfdb

from afdash.errors import InputError
from afdash.io import annotations
from afdash.io.anonymous import copy_without_patient
from afdash.io.recordings import native
from afdash.io.recordings.options import ReadOptions
from afdash.io.recordings.read import read_recording
from afdash.metadata.labels import RhythmLabels
from testkit.labelled import LABELS, SECRETS, write_labelled


def spans(recording):
    return recording.labels.spans(recording.fs_hz, recording.duration_s)


@pytest.mark.parametrize("record", ["mitdb/201", "mitdb/203", "episodes/afdb_04043_1", "cpsc2021/data_92_4"])
def test_real_labels_are_those_that_wfdb_reads(shared, record):
    notes = wfdb.rdann(str(shared / record), "atr")
    expected = [
        (at, text.strip("\0")[1:]) for at, text in zip(notes.sample, notes.aux_note, strict=True) if "(" in text
    ]
    assert len(expected) > 1
    assert annotations.read_changes(shared / f"{record}.atr")[0] == expected


def test_wfdb_reads_what_is_written(tmp_path):
    ticks = np.cumsum([0, 1, 1023, 1024, 70_000, 2**31 + 5, *np.random.default_rng(0).integers(1, 10**6, 50)]).tolist()
    changes = [(tick, ("AFIB", "N", "AFL", "NOISE")[index % 4]) for index, tick in enumerate(ticks)]
    (tmp_path / "r.afd").write_bytes(annotations.annotation_bytes(changes, 2034.5))
    notes = wfdb.rdann(str(tmp_path / "r"), "afd")
    assert (notes.fs, notes.sample.tolist(), set(notes.symbol)) == (2034.5, ticks, {"+"})
    assert notes.aux_note == [f"({code}" for _, code in changes]
    assert annotations.read_changes(tmp_path / "r.afd") == (changes, 2034.5)


def test_a_record_brings_its_labels_and_its_time_of_day(tmp_path):
    files = write_labelled(tmp_path)
    with zipfile.ZipFile(tmp_path / "r.zip", "w") as archive:
        for path in files:
            archive.write(path, f"folder/{path.name}")
    native.write_recording(read_recording(files[0]), tmp_path / "r.npz")
    for name in ("r.hea", "r.dat", "r.zip", "r.npz"):
        recording = read_recording(tmp_path / name)
        assert (spans(recording), recording.time_of_day_s) == (LABELS, 22 * 3600 + 15 * 60 + 30), name
    halved = read_recording(files[0], ReadOptions(fs_hz=125))
    assert spans(halved) == [(2 * start_s, 2 * end_s, code) for start_s, end_s, code in LABELS]


def test_a_damaged_annotation_file_costs_only_the_labels(tmp_path):
    header, _, notes = write_labelled(tmp_path)
    whole = notes.read_bytes()
    for length in range(len(whole) - 1):
        notes.write_bytes(whole[:length])
        recording = read_recording(header)
        assert recording.labels is None and "r.atr is cut short" in recording.warnings[-1]
    rng = np.random.default_rng(0)
    for _ in range(100):
        notes.write_bytes(bytes(byte if rng.random() > 0.05 else rng.integers(256) for byte in whole))
        assert read_recording(header).duration_s == 10


def test_edf_keeps_rhythm_labels_and_no_other_text(tmp_path):
    notes = [(0, None, "Sinus rhythm"), (2, 3, "AFib"), (4, None, f"AF in Mrs {SECRETS[0]}"), (6, 1, "N")]
    notes += [(7, None, "(AFL"), (9, None, f"({SECRETS[0]})")]
    edfio.Edf(
        [edfio.EdfSignal(np.sin(np.arange(2500)), 250, label="II", physical_dimension="mV")],
        recording=edfio.Recording(startdate=datetime.date(2019, 3, 27)),
        starttime=datetime.time(8, 30, 5, 250_000),
        annotations=[edfio.EdfAnnotation(*note) for note in notes],
    ).write(tmp_path / "a.edf")
    copy_without_patient(tmp_path / "a.edf", tmp_path / "b.edf")
    for name, has_secrets in (("a.edf", True), ("b.edf", False)):
        recording = read_recording(tmp_path / name)
        assert spans(recording) == [(0, 2, "N"), (2, 5, "AFIB"), (5, 7, "N"), (7, 9, "AFL")]
        assert recording.time_of_day_s == 8 * 3600 + 30 * 60 + 5.25
        content = (tmp_path / name).read_bytes()
        assert {text in content for text in (SECRETS[0].encode(), b"27.03.19", b"MAR-2019")} == {has_secrets}


@pytest.mark.parametrize(("start", "expected_s"), [("2024-01-31 14:20", 51600), ("00:20", None)])
def test_a_table_with_clock_times_gives_the_time_of_day(tmp_path, start, expected_s):
    rows = [f"{start}:{index / 100:05.2f},{np.sin(index):.3f}" for index in range(300)]
    (tmp_path / "a.csv").write_text("\n".join(["time,II", *rows]))
    assert read_recording(tmp_path / "a.csv").time_of_day_s == expected_s


def test_labels_hold_known_codes_only():
    with pytest.raises(InputError, match="known code"):
        RhythmLabels(np.array([0]), ("Mrs Quixote",))
