"""Corrections, undo and redo from two tabs, against a plain model."""

import json
import random
from dataclasses import replace

import numpy as np
import pytest

from afdash import InputError, Recording, read_recording
from afdash.metadata.edits import Edits, EpisodeEdit
from afdash.metadata.history import step_text
from afdash.storage.workspace import Workspace

NAMES, FS_HZ = ("I", "II", "V1"), 200.0
RECORDING = Recording(np.zeros((3, 6000), np.float32), FS_HZ, NAMES)


def random_correction(rng, count):
    """Return what is corrected and its new value, with leads by number and times by sample."""
    row, sample = rng.randrange(3), 400 * rng.randrange(1, 9)
    return rng.choice(
        [
            (("rate",), rng.choice([100.0, 250.0, 333.0])),
            (("name", row), f"lead {count}"),
            (("excluded", row), rng.random() < 0.6),
            (("beat", sample), rng.random() < 0.5),
            (("episode", count), (rng.choice(["fibrillation", "other"]), sample + count, sample + 900)),
        ]
    )


def applied(edits, what, value):
    """Make the correction as a page does: in names and seconds, from the corrections now in force."""
    names, fs_hz = edits.lead_names or NAMES, edits.fs_hz or FS_HZ
    if what[0] == "rate":
        return edits.with_rate(value, RECORDING)
    if what[0] == "name":
        return edits.with_name(what[1], value, RECORDING)
    if what[0] == "excluded":
        return edits.with_lead(names[what[1]], used=not value)
    if what[0] == "beat":
        return edits.with_beat(what[1] / fs_hz, value)
    return replace(edits, episodes=(*edits.episodes, EpisodeEdit(value[0], value[1] / fs_hz, value[2] / fs_hz)))


def in_force(steps):
    return {what: value for what, value, _, undone in steps if not undone}


def assert_agrees(edits, model):
    fs_hz, names = model.get(("rate",), FS_HZ), [model.get(("name", row), name) for row, name in enumerate(NAMES)]
    assert (edits.fs_hz or FS_HZ, list(edits.lead_names or NAMES)) == (fs_hz, names)
    assert (list(edits.excluded), edits.restored) == (
        [n for row, n in enumerate(names) if model.get(("excluded", row))],
        (),
    )
    for times_s, present in ((edits.beats_added_s, True), (edits.beats_removed_s, False)):
        wanted = sorted(what[1] for what, value in model.items() if what[0] == "beat" and value is present)
        assert sorted(fs_hz * np.array(times_s)) == pytest.approx(wanted)
    found = [(edit.rhythm, round(edit.start_s * fs_hz, 6), round(edit.end_s * fs_hz, 6)) for edit in edits.episodes]
    assert found == [value for what, value in model.items() if what[0] == "episode"]


@pytest.mark.parametrize("seed", range(12))
def test_any_sequence_of_corrections_undo_and_redo_agrees_with_a_plain_model(tmp_path, seed):
    rng, steps, id = random.Random(seed), [], Workspace(tmp_path).add(RECORDING)
    for count in range(40):
        workspace, tab, choice = Workspace(tmp_path), rng.choice("ab"), rng.random()  # each request starts afresh
        history, own = workspace.history(id), [place for place, step in enumerate(steps) if step[2] == tab]
        active = [place for place in own if not steps[place][3]]
        if choice < 0.55:
            what, value = random_correction(rng, count)
            if in_force(steps).get(what, False if what[0] == "excluded" else None) != value:
                workspace.edit(id, lambda edits, what=what, value=value: applied(edits, what, value), tab)
                steps.append([what, value, tab, False])
        else:
            undo, redo = max(active, default=None), next((p for p in own if p > max(active, default=-1)), None)
            assert (history.to_undo(tab), history.to_redo(tab)) == (undo, redo)
            any_step = rng.randrange(len(steps)) if steps else None
            if (place := undo if choice < 0.75 else redo if choice < 0.85 else any_step) is not None:
                steps[place][3] = not steps[place][3]
                workspace.revise(id, lambda history, place=place: history.with_undone(place, steps[place][3]))
        assert_agrees(workspace.open(id).edits, in_force(steps))
    assert len(workspace.history(id).steps) == len(steps) > 10
    assert all(step_text(step, workspace.open(id).edits.describe(RECORDING)) for step in workspace.history(id).steps)


def test_restoring_an_excluded_lead_leaves_it_as_it_was():
    assert Edits().with_lead("I", used=False).with_lead("I", used=True).to_json() == {}
    assert Edits().with_lead("I", used=True).restored == ("I",)


def test_corrections_that_were_stored_without_a_history_can_be_undone_one_by_one(tmp_path):
    workspace = Workspace(tmp_path)
    id, old = workspace.add(RECORDING), {"excluded": ["II"], "beats_added_s": [1.25]}
    (tmp_path / "recordings" / id / "edits.json").write_text(
        json.dumps({"format": "afdash-edits", "version": 2, **old})
    )
    texts = [step_text(step, RECORDING) for step in workspace.history(id).steps]
    assert texts == ["II is left out", "A beat is added at 1.25 s"]
    workspace.revise(id, lambda history: history.with_undone(0, True))
    assert workspace.open(id).edits.to_json() == {"beats_added_s": (1.25,)}


def test_an_undo_that_would_give_two_leads_one_name_is_refused(tmp_path):
    workspace = Workspace(tmp_path)
    id = workspace.add(RECORDING)
    for row, name in ((0, "first"), (1, "I")):
        workspace.edit(id, lambda edits, row=row, name=name: edits.with_name(row, name, RECORDING))
    with pytest.raises(InputError, match="different names"):
        workspace.revise(id, lambda history: history.with_undone(0, True))
    assert workspace.open(id).edits.lead_names == ("first", "I", "V1")


def test_the_readers_warnings_go_when_the_user_has_put_them_right(tmp_path):
    signals = np.sin(np.arange(3000)[:, None] / [7, 9, 11])
    signals[:, 1:] = np.nan
    np.savetxt(tmp_path / "a.csv", np.c_[np.arange(3000) / 250, signals], "%g", ",", header="time,I,II,V1", comments="")
    recording = read_recording(tmp_path / "a.csv")

    def said(edits):
        return " ".join(edits.describe(recording).warnings)

    assert "file states no unit" in said(Edits()) and "file states no unit" not in said(Edits(unit="mV"))
    assert "marked bad" in said(Edits()) and "marked bad" not in said(Edits(restored=("II", "V1")))
    assert "marked bad: V1." in said(Edits(restored=("II",)))
