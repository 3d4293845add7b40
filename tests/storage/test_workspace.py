import errno
import json
import os
import resource
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

from afdash.errors import InputError, StorageError
from afdash.simulation.anatomy import builtin_anatomy
from afdash.storage.demos import FIRST_DEMO, demo_recording
from afdash.storage.leftovers import clear_if_alone
from afdash.storage.workspace import Workspace
from testkit import disks
from testkit.recordings import fibrillation


@pytest.fixture
def workspace(tmp_path):
    return Workspace(tmp_path / "workspaces" / "local")


def own(workspace):
    return [entry.title for entry in workspace.entries() if not entry.demo]


def test_everything_is_there_after_a_restart(workspace):
    recording, atria = demo_recording(FIRST_DEMO), builtin_anatomy().atria
    id = workspace.add(recording, [{"name": "a.npz", "sha256": "00"}], {"fs_hz": 500})
    workspace.rename(id, "../<b>Zoë</b>")
    workspace.edit(id, lambda edits: edits.with_lead("E3", False).with_beat(1.5, True))
    workspace.attach(id, "atria", atria)
    again = Workspace(workspace.folder)
    stored = again.open(id)
    assert (stored.title, stored.edits.excluded, stored.edits.beats_added_s) == ("../<b>Zoë</b>", ("E3",), (1.5,))
    assert np.array_equal(stored.recording.signals_mv, recording.signals_mv)
    assert np.array_equal(stored.recording.layout.positions_mm, recording.layout.positions_mm)
    assert np.array_equal(stored.recording.truth.wave, recording.truth.wave)
    assert np.array_equal(again.attachment(id, "atria").faces, atria.faces)
    assert (stored.sources[0]["name"], stored.read_options) == ("a.npz", {"fs_hz": 500})


def test_a_version_1_folder_opens(workspace):
    """Written out by hand, so that it keeps testing the released format when the writer changes."""
    folder = workspace.folder / "recordings" / "0123456789abcdef"
    folder.mkdir(parents=True)
    np.save(folder / "signals.npy", np.ones((2, 50), np.float32))
    (folder / "recording.json").write_text(
        '{"format": "afdash-stored-recording", "version": 1, "added": "2026-01-01T00:00:00+00:00", "sources": [],'
        ' "read_options": {}, "fs_hz": 128.0, "lead_names": ["I", "II"], "lead_kinds": ["surface", "other"],'
        ' "name": "old", "unit": "uV", "bad_leads": ["I"], "warnings": ["w"], "n_samples": 50}'
    )
    (folder / "edits.json").write_text(
        '{"format": "afdash-edits", "version": 1, "fs_hz": 256, "lead_names": ["A", "B"], "excluded": ["B"],'
        ' "layout": {"names": ["A", "B"], "positions_mm": [[0, 1], [null, null]]}}'
    )
    stored = workspace.open(folder.name)
    recording = stored.edits.describe(stored.recording)
    assert (recording.fs_hz, recording.bad_leads, recording.unit, stored.edits.excluded) == (256, ("A",), "uV", ("B",))
    assert list(recording.layout.placed) == [True, False]


def test_a_newer_or_damaged_recording_is_reported_and_hides_no_other(workspace):
    ids = [workspace.add(fibrillation(name=name)) for name in "abc"]
    newer = workspace.folder / "recordings" / ids[0] / "recording.json"
    newer.write_text(json.dumps({**json.loads(newer.read_text()), "version": 99}))
    os.truncate(workspace.folder / "recordings" / ids[1] / "signals.npy", 500)
    for id, cause in zip(ids, ("version 99", "damaged"), strict=False):
        with pytest.raises(StorageError, match=cause):
            workspace.open(id)
        workspace.delete(id)
    assert own(workspace) == ["c"]


@pytest.mark.parametrize("id", ["..", "../recordings", "", "0123456789abcdef", "demo-none"])
def test_an_id_is_never_a_path(workspace, id):
    workspace.add(fibrillation())
    for action in (workspace.open, workspace.delete):
        with pytest.raises(InputError, match="not in your workspace"):
            action(id)


def test_simultaneous_edits_are_all_kept(workspace):
    id = workspace.add(fibrillation())
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda t: Workspace(workspace.folder).edit(id, lambda e: e.with_beat(t, True)), range(8)))
    assert sorted(workspace.open(id).edits.beats_added_s) == list(range(8))


def test_an_edit_that_does_not_fit_is_refused(workspace):
    id = workspace.add(fibrillation())
    with pytest.raises(InputError, match="sampling rate"):
        workspace.edit(id, lambda edits: replace(edits, fs_hz=-5))
    assert workspace.open(id).edits.fs_hz is None


def test_a_full_disk_is_named_and_loses_nothing(workspace, monkeypatch):
    id = workspace.add(fibrillation(name="kept"))
    before = {path: path.read_bytes() for path in workspace.folder.glob("recordings/*/*")}

    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    for action in (lambda: workspace.add(fibrillation()), lambda: workspace.rename(id, "new")):
        with pytest.raises(StorageError, match="disk is full"):
            action()
    assert {path: path.read_bytes() for path in workspace.folder.glob("*/*/*")} == before


def test_a_process_killed_while_writing_loses_nothing(workspace, tmp_path):
    id = workspace.add(fibrillation(name="kept"))
    code = (
        "import os, sys; from pathlib import Path; from afdash.storage.workspace import Workspace\n"
        "os.fsync = lambda _: os._exit(9); w = Workspace(Path(sys.argv[1])); id = sys.argv[2]\n"
    )
    for action in ("w.add(w.open(id).recording)", "w.rename(id, 'lost')"):
        assert subprocess.run([sys.executable, "-c", code + action, workspace.folder, id]).returncode == 9
    assert own(workspace) == ["kept"]
    workspace.rename(id, "still writable")
    assert list(workspace.folder.glob("scratch/*"))
    alive = clear_if_alone(tmp_path)
    assert not list(workspace.folder.glob("scratch/*"))
    in_use = workspace.new_scratch()
    clear_if_alone(tmp_path)
    assert alive.is_locked and in_use.exists()


def test_wherever_the_disk_fills_up_nothing_changes_and_a_recording_can_still_be_deleted(workspace):
    recording = demo_recording(FIRST_DEMO)
    id = workspace.add(fibrillation(name="kept"))
    workspace.edit(id, lambda edits: edits.with_beat(1, True))
    before = {path: path.read_bytes() for path in workspace.folder.glob("*/*/*")}
    actions = [(n_files, lambda: workspace.add(recording)) for n_files in range(3)]
    actions += [(0, lambda: workspace.edit(id, lambda edits: edits.with_beat(2, True)))]
    actions += [(0, lambda: workspace.attach(id, "transfer", np.eye(3)))]
    for n_files, action in actions:
        with disks.full(workspace.folder, n_files), pytest.raises(StorageError, match="disk is full"):
            action()
    assert {path: path.read_bytes() for path in workspace.folder.glob("*/*/*")} == before
    with disks.full(workspace.folder):
        workspace.delete(id)
    assert own(workspace) == []


def test_samples_that_lack_only_their_last_bytes_are_not_stored(workspace):
    """The system cuts the file short here, as a full disk does. NumPy's own writing does not report that."""
    recording, limits = fibrillation(), resource.getrlimit(resource.RLIMIT_FSIZE)
    with pytest.raises(StorageError, match="too large"):
        resource.setrlimit(resource.RLIMIT_FSIZE, (4 * recording.signals_mv.size, limits[1]))
        try:
            workspace.add(recording)
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert own(workspace) == []


def test_a_file_that_cannot_be_opened_is_not_called_damaged(workspace, monkeypatch):
    def exhausted(*_, **__):
        raise OSError(errno.EMFILE, "Too many open files")

    id = workspace.add(fibrillation())
    monkeypatch.setattr(np, "load", exhausted)
    with pytest.raises(StorageError, match="cannot be read, because the disk reported: Too many open files"):
        workspace.open(id)


def test_on_windows_a_change_waits_for_another_threads_reading(workspace):
    id = workspace.add(fibrillation())
    workspace.edit(id, lambda edits: edits.with_beat(1, True))
    workspace.attach(id, "transfer", np.eye(3))
    changes = {
        "recording.json": lambda: workspace.rename(id, "new"),
        "edits.json": lambda: workspace.edit(id, lambda edits: edits.with_beat(2, True)),
        "transfer.npz": lambda: workspace.attach(id, "transfer", None),
    }
    with disks.windows(workspace.folder):
        for name, change in changes.items():
            threading.Timer(0.05, (workspace.folder / "recordings" / id / name).open("rb").close).start()
            change()
    stored = workspace.open(id)
    assert (stored.title, stored.edits.beats_added_s, workspace.attachment(id, "transfer")) == ("new", (1, 2), None)
