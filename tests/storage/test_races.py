"""Two requests that meet in one workspace. Each test holds them at the point where they could do harm."""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import numpy as np
import pytest

from afdash.errors import InputError
from afdash.storage import cohort_intake, intake, recording_folder
from afdash.storage.workspace import Workspace
from testkit.files import write_waves
from testkit.recordings import fibrillation


@pytest.fixture
def workspace(tmp_path):
    return Workspace(tmp_path / "workspace")


def own(workspace):
    return [entry.title for entry in workspace.entries() if not entry.demo]


def meet_after(monkeypatch, module, name, patience_s):
    """A thread that has called the function waits until another has too, or for `patience_s` if that is kept out."""
    barrier, original = threading.Barrier(2), getattr(module, name)

    def waiting(*args, **kwargs):
        result = original(*args, **kwargs)
        with suppress(threading.BrokenBarrierError):
            barrier.wait(patience_s)
        return result

    monkeypatch.setattr(module, name, waiting)


def test_a_folder_sent_twice_at_once_is_kept_once(workspace, tmp_path, monkeypatch):
    write_waves(tmp_path / "in" / "case.csv", 6, duration_s=2)
    meet_after(monkeypatch, intake, "take_in", 30)
    meet_after(monkeypatch, cohort_intake, "_hand_over", 0.5)
    with ThreadPoolExecutor(2) as pool:
        counts = list(pool.map(lambda _: cohort_intake.take_in_folder(workspace, tmp_path / "in", ""), range(2)))
    assert own(workspace) == ["case"]
    assert sorted(count["known"] for count in counts) == [0, 1]


def test_a_question_answered_twice_at_once_adds_one_recording(workspace, tmp_path, monkeypatch):
    (tmp_path / "in").mkdir()
    np.savetxt(tmp_path / "in" / "bare.csv", np.random.default_rng(0).normal(size=(1000, 2)), delimiter=",")
    intake.take_in(workspace, tmp_path / "in", "")
    (question,) = intake.inbox(workspace)
    meet_after(monkeypatch, intake, "take_in", 0.5)
    with ThreadPoolExecutor(2) as pool:
        answers = [pool.submit(intake.answer, workspace, question, 250) for _ in range(2)]
    assert own(workspace) == ["bare"]
    assert [str(answer.exception()) for answer in answers if answer.exception()] == [
        "This question has been answered already."
    ]


@pytest.mark.parametrize("step", ["read_about", "read"])
def test_a_recording_deleted_while_it_is_opened_is_gone_not_damaged_or_uncorrected(workspace, monkeypatch, step):
    id, original = workspace.add(fibrillation()), getattr(recording_folder, step)
    monkeypatch.setattr(recording_folder, step, lambda *args: (original(*args), workspace.delete(id))[0])
    with pytest.raises(InputError, match="may have been deleted"):
        workspace.open(id)
