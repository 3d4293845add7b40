"""What a dropped file is taken for, what it may replace, and what is kept of it while it waits."""

import io
import shutil

import numpy as np
import pytest

from afdash.analysis.cohort.sources import scan_folder
from afdash.io.annotations import annotation_bytes
from afdash.io.inventory import sort_files
from afdash.storage import intake
from afdash.storage.cohort_intake import take_in_folder
from afdash.storage.workspace import Workspace
from testkit import devices
from tests.io import writers
from tests.io.expect import assert_clean
from tests.io.writers import PRIVATE, SIGNALS_MV, TIMES_S, save, table_text

WHO = PRIVATE[0]
BARE = table_text("I,II,V1", False)
ELECTRODES = "name,x,y,z\nI,0,-100,0\nII,150,0,0\nV1,0,100,50\n"


@pytest.fixture
def workspace(tmp_path):
    return Workspace(tmp_path / "workspace")


def drop(workspace, files, open_id="", take=None):
    folder = workspace.new_scratch()
    for name, content in files.items():
        save(folder / name, content)
    result = take(folder) if take else intake.take_in(workspace, folder, open_id)
    shutil.rmtree(folder)
    return result


def npz(**arrays):
    content = io.BytesIO()
    np.savez(content, **arrays)
    return content.getvalue()


def matrix(value, shape=(3, 40)):
    return table_text("", False, np.full(shape, value).T)


def with_id(heading, id):
    return table_text(f"{heading},time,I,II,V1", [f"{id},{time:.3f}" for time in TIMES_S])


MISLEADING = {
    "before_transfer.csv": table_text(),
    "forward_bend.csv": table_text(""),
    "supine_position.csv": "# fs = 250\n" + BARE,
    "answers.txt": table_text(),
    "transfer.npz": npz(ecg=SIGNALS_MV, fs=250),
    "a.npz": npz(before_transfer=SIGNALS_MV, fs=250),
    "ground_truth.npz": npz(ecg=SIGNALS_MV, fs=250),
    "patient.csv": with_id("patient", WHO),
    "number.csv": with_id("Subject ID", 99887766),
    "logger.csv": table_text("record,time,I,II,V1", [f"{at},{time:.3f}" for at, time in enumerate(TIMES_S)]),
    "title.csv": f"Patient,{WHO}\n" + table_text(),
}


@pytest.mark.parametrize("name", MISLEADING)
def test_a_recording_is_one_whatever_it_is_called(name, workspace, tmp_path_factory):
    (id,) = drop(workspace, {name: MISLEADING[name]}, "demo-flutter")
    np.testing.assert_allclose(workspace.open(id).recording.signals_mv, SIGNALS_MV, atol=1e-6)
    assert workspace.attachment("demo-flutter", "transfer") is None
    folder = save(tmp_path_factory.mktemp("cohort") / name, MISLEADING[name]).parent
    assert [source.name for source in scan_folder(folder).sources] == [name]


def test_a_name_breaks_a_tie_and_lists_of_people_are_ignored(tmp_path):
    contents = {
        "transfer.csv": matrix(0.5, (32, 300)),
        "vest.csv": matrix(0.5, (32, 300)),
        "two_leads_after_transfer.csv": matrix(0.5, (2, 300)),
        "labels.csv": "patient,start_s,rate_hz\n" + "".join(f"p{at // 10},{at % 10},5.5\n" for at in range(300)),
        "trends.csv": "record,rate_hz_by_minute\n" + "".join(f"p{at},{' 5.5' * 20}\n" for at in range(6)),
        "people.csv": f"name,age,weight\n{WHO},70,80.5\nOther,61,77\n",
    }
    found = sort_files(save(tmp_path / name, content) for name, content in contents.items())
    names = [[path.stem for path in paths] for paths in (found.transfers, found.recordings, found.ignored)]
    assert names == [["transfer"], ["vest", "two_leads_after_transfer"], ["labels", "trends", "people"]]


@pytest.mark.parametrize(
    ("name", "first", "second"),
    [
        ("transfer.csv", matrix(0.25), matrix(0.5)),
        ("e.csv", ELECTRODES, ELECTRODES.replace("150", "160")),
        ("r.atr", *(annotation_bytes([(tick, "AFIB")], None) for tick in (10, 20))),
        ("m.npz", *(npz(node=writers.NODES_MM + shift, face=writers.FACES) for shift in (0, 5))),
    ],
    ids=["transfer", "electrodes", "labels", "mesh"],
)
def test_nothing_is_replaced_unasked(name, first, second, workspace):
    def state():
        stored, kept = workspace.open(id), workspace.attachments(id)
        parts = (stored.edits.layout, stored.recording.labels, kept["atria"])
        return str([kept["transfer"], *(part and vars(part) for part in parts)])

    (id,) = drop(workspace, {"r.csv": table_text()})
    states = [state()]
    for content in (first, first):
        drop(workspace, {name: content}, id)
    assert intake.inbox(workspace) == {}
    states.append(state())
    for answer in (intake.KEEP, intake.REPLACE):
        drop(workspace, {name: second}, id)
        assert state() == states[1]
        assert intake.answer(workspace, *intake.inbox(workspace), answer) == [id]
    assert len({*states, state()}) == 3 and intake.inbox(workspace) == {}


def test_a_matrix_that_does_not_fit_is_not_stored(workspace):
    (id,) = drop(workspace, {"r.csv": table_text()})
    drop(workspace, {"transfer.csv": matrix(0.5, (32, 300))}, id)
    assert workspace.attachment(id, "transfer") is None
    assert ["3 surface leads" in message.text for message in intake.inbox(workspace).values()] == [True]


def test_a_cohort_that_is_sent_again_replaces_nothing(workspace):
    for electrodes in (ELECTRODES, ELECTRODES.replace("150", "160")):
        drop(workspace, {"r.csv": table_text(), "e.csv": electrodes}, take=lambda f: take_in_folder(workspace, f, "c"))
    (entry,) = (entry for entry in workspace.entries() if not entry.demo)
    assert workspace.open(entry.id).edits.layout.positions_mm[1, 0] == 150
    assert [message.choices for message in intake.inbox(workspace).values()] == [[intake.REPLACE, intake.KEEP]]


def test_annotations_that_come_later_count_in_frames(workspace):
    header = "r 1 125 250\nr.dat 16x2 1000/mV 16 0 0 0 0 II\n"
    files = {"r.hea": header, "r.dat": devices.COUNTS[0].astype("<i2").tobytes()}
    labels = {"r.atr": annotation_bytes([(125, "AFIB")], None)}
    (together,), (later,) = drop(workspace, files | labels), drop(workspace, files)
    drop(workspace, labels, later)
    assert [workspace.open(id).recording.labels.spans(250, 2) for id in (together, later)] == [[(1, 2, "AFIB")]] * 2


def people_in(workspace):
    kept = b"".join(path.read_bytes() for path in workspace.folder.rglob("*") if path.is_file())
    return [word for word in PRIVATE[:3] for code in ("utf-8", "utf-32-le") if word.encode(code) in kept]


def test_no_name_waits_in_a_message_or_beside_a_recording(workspace, tmp_path):
    files = {
        "r.csv": table_text("patient,I,II,V1", [WHO] * 500),
        "e.csv": f"# measured on {WHO}\n{ELECTRODES}",
        "atria.mesh": writers.write_carto_mesh(tmp_path).read_bytes(),
        "transfer.csv": f"# for {WHO}\n{matrix(0.5)}",
        "visits.csv": f"{WHO},70,80\n{PRIVATE[2]},61,77\nOther,5,6\n",
        "people.csv": f"name,age\n{WHO},70\n",
        "bad.fcsv": f"name,x,y,z\nA,1,2,3\nB,{WHO},2,3\nC,1,2,3\n",
        "bad.leadlinks": f"{WHO}\n1 2\n",
    }
    assert drop(workspace, files) == []
    drop(workspace, {"damaged.csv": table_text().replace("\n0.400", f"\n{WHO}")})
    assert people_in(workspace) == []
    (question,) = (id for id, message in intake.inbox(workspace).items() if message.option)
    (id,) = intake.answer(workspace, question, "250 Hz")
    assert_clean(workspace.open(id).recording)
    assert workspace.open(id).edits.layout.positions_mm[1, 0] == 150
    assert workspace.attachment(id, "transfer").shape == (3, 40)
    assert len(workspace.attachment(id, "atria").vertices_mm) == len(writers.NODES_MM)
    assert people_in(workspace) == []


@pytest.mark.parametrize(
    ("write", "rate"),
    [
        (devices.write_brainvision, b"SamplingInterval"),
        (devices.write_cardiolab, b"250 points"),
        (devices.write_cardiosoft, b"SampleRate"),
        (devices.write_json, b"sampleRate"),
    ],
)
def test_a_device_s_file_waits_without_its_patient(write, rate, workspace, tmp_path_factory):
    folder = write(tmp_path_factory.mktemp("in")).parent
    assert drop(workspace, {path.name: path.read_bytes().replace(rate, b"x") for path in folder.iterdir()}) == []
    assert people_in(workspace) == []
    assert_clean(workspace.open(*intake.answer(workspace, *intake.inbox(workspace), 250)).recording)
