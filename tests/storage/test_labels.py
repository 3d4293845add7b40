"""What a workspace keeps of a Holter beyond its samples, and how the folders of version 1 open."""

import json
import shutil
from dataclasses import replace

import pytest

from afdash.errors import StorageError
from afdash.metadata.edits import EpisodeEdit
from afdash.storage import intake
from afdash.storage.workspace import Workspace
from testkit.labelled import LABELS, SECRETS, write_labelled
from testkit.recordings import fibrillation


@pytest.fixture
def workspace(tmp_path):
    return Workspace(tmp_path / "workspace")


@pytest.fixture
def files(tmp_path_factory):
    return write_labelled(tmp_path_factory.mktemp("record"))


def drop(workspace, paths, open_id=""):
    folder = workspace.new_scratch()
    for path in paths:
        shutil.copy(path, folder)
    ids = intake.take_in(workspace, folder, open_id)
    shutil.rmtree(folder)
    return ids


def labels(workspace, id):
    found = workspace.open(id).recording.labels
    return found and found.spans(250, 10)


def secrets_in(*paths):
    content = b"".join(path.read_bytes() for path in paths if path.is_file())
    return [secret for secret in SECRETS if secret.encode() in content]


def test_labels_and_the_time_of_day_are_stored_but_no_date_or_text_even_while_a_question_waits(workspace, files):
    assert secrets_in(*files) == list(SECRETS)
    files[0].write_text(files[0].read_text().replace("r 3 250", "r 3 0"))
    assert drop(workspace, files) == []
    assert len(list(workspace.folder.rglob("r.*"))) == 3 and secrets_in(*workspace.folder.rglob("*")) == []
    (id,) = intake.answer(workspace, *intake.inbox(workspace), 250)
    assert labels(workspace, id) == LABELS and workspace.open(id).recording.clock.text(0) == "22:15:30"
    assert secrets_in(*workspace.folder.rglob("*")) == []


def test_an_annotation_file_alone_joins_the_recording_of_its_name(workspace, files):
    (id,), other = drop(workspace, files[:2]), workspace.add(fibrillation())
    drop(workspace, [shutil.copy(files[2], files[2].with_name("stranger.atr"))], id)
    assert labels(workspace, id) is None
    assert ["No recording has its name" in message.text for message in intake.inbox(workspace).values()] == [True]
    drop(workspace, files[2:], other)
    assert (labels(workspace, id), labels(workspace, other)) == (LABELS, None)


def test_version_1_opens_unchanged_and_takes_corrections(workspace):
    id = workspace.add(fibrillation())
    about_path, edits_path = (workspace.folder / "recordings" / id / name for name in ("recording.json", "edits.json"))
    about = {"format": "afdash-stored-recording", "version": 1, "added": "2026-01-05T10:00:00+00:00", "sources": []}
    about |= {"read_options": {}, "fs_hz": 250.0, "lead_names": ["a", "b", "c"], "lead_kinds": ["surface"] * 3}
    about |= {"name": "old", "unit": "mV", "bad_leads": [], "warnings": [], "n_samples": 2500}
    about_path.write_text(json.dumps(about))
    edits_path.write_text('{"format": "afdash-edits", "version": 1, "excluded": ["b"]}')
    stored = workspace.open(id)
    assert (stored.recording.time_of_day_s, stored.recording.labels, stored.recording.simulated) == (None, None, False)
    assert json.loads(about_path.read_text()) == about
    corrections = (EpisodeEdit("flutter", 1, 8.5, (2, 7)), EpisodeEdit("other", 4, 4))
    workspace.edit(id, lambda edits: replace(edits, episodes=corrections))
    workspace.rename(id, "new")
    assert (workspace.open(id).edits.episodes, workspace.open(id).edits.excluded) == (corrections, ("b",))
    assert [json.loads(path.read_text())["version"] for path in (about_path, edits_path)] == [2, 3]
    edits_path.write_text('{"format": "afdash-edits", "version": 4}')
    with pytest.raises(StorageError, match="has version 4"):
        workspace.open(id)
