"""A window of a stored recording is known again without reading its samples, and never mistaken for another."""

from dataclasses import replace

import numpy as np
import pytest

from afdash.analysis import prepare as stages
from afdash.analysis.cache import Cache
from afdash.analysis.prepare import prepare
from afdash.analysis.settings import Settings
from afdash.metadata.edits import Edits
from afdash.storage import lineage
from afdash.storage.workspace import Workspace
from testkit.recordings import fibrillation

WINDOW = Settings(duration_s=4)


@pytest.fixture
def stored(tmp_path):
    workspace = Workspace(tmp_path)
    return workspace, workspace.add(fibrillation(6, 6))


def test_a_stored_window_is_read_once_and_forgotten_with_its_recording(stored, monkeypatch):
    (workspace, id), cache = stored, Cache()
    with lineage.following():
        first = prepare(workspace.open(id).recording, WINDOW, cache)
    monkeypatch.setattr(stages, "select", lambda *_: pytest.fail("The samples were read again."))
    reopened = workspace.open(id).recording
    again = prepare(reopened, replace(WINDOW, methods=("welch",)), cache)
    assert again.atrial is first.atrial and again.whole is reopened
    workspace.delete(id)
    cache.forget([id])
    assert not cache._memory


def test_every_change_gives_what_an_empty_cache_would(stored):
    (workspace, id), cache = stored, Cache()
    recording = workspace.open(id).recording
    name = recording.lead_names[0]
    changes = [
        (recording, WINDOW),
        (recording, replace(WINDOW, start_s=1)),
        (recording, replace(WINDOW, duration_s=5)),
        (recording, replace(WINDOW, leads=(name,))),
        (recording, replace(WINDOW, edits=Edits(unit="uV"))),
        (recording, WINDOW.updated({"preprocessing": {"lowpass_hz": 20}})),
        (replace(recording, fs_hz=300), WINDOW),
        (replace(recording, bad_leads=(name,)), WINDOW),
        (replace(recording, signals_mv=recording.signals_mv[:, 100:]), WINDOW),
        (workspace.open(workspace.add(fibrillation(7, 6))).recording, WINDOW),
    ]
    keys = [prepare(*change, cache).key for change in changes]
    assert keys == [prepare(*change, Cache()).key for change in changes] and len(set(keys)) == len(changes)


def test_samples_that_can_change_are_read_every_time():
    recording, cache = fibrillation(6, 4), Cache()
    before = prepare(recording, WINDOW, cache)
    recording.signals_mv[:] *= 2
    assert np.allclose(prepare(recording, WINDOW, cache).atrial.signals_mv, 2 * before.atrial.signals_mv)
