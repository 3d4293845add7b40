from dataclasses import replace

import pytest

from afdash.analysis.cache import Cache
from afdash.analysis.cohort.run import Cohort
from afdash.analysis.cohort.sources import workspace_sources
from afdash.analysis.settings import Settings
from afdash.errors import CancelledError
from afdash.storage import intake
from afdash.storage.cohort_intake import take_in_folder
from afdash.storage.demos import DEMOS
from afdash.storage.workspace import Workspace
from testkit.files import write_electrodes, write_waves

VEST = [f"E{number}" for number in range(1, 17)]


@pytest.fixture
def workspace(tmp_path):
    return Workspace(tmp_path / "workspace")


def test_the_demos_stand_in_until_there_is_a_recording(workspace, tmp_path):
    assert [source.id for source in workspace_sources(workspace)] == list(DEMOS)
    write_waves(tmp_path / "in" / "case.csv", 6)
    assert take_in_folder(workspace, tmp_path / "in", "ward") == {"found": 1, "known": 0}
    assert [source.name for source in workspace_sources(workspace)] == ["ward/case"]


def test_a_folder_sent_twice_adds_only_what_is_new(workspace, tmp_path):
    write_waves(tmp_path / "in" / "same.csv", 6)
    for rate_hz in (5, 7):
        write_waves(tmp_path / "in" / "changed.csv", rate_hz)
        counts = take_in_folder(workspace, tmp_path / "in", "")
    assert counts == {"found": 2, "known": 1}
    assert [source.name for source in workspace_sources(workspace)] == ["changed", "changed", "same"]


def test_electrodes_sent_the_second_time_reach_the_recording(workspace, tmp_path):
    write_waves(tmp_path / "in" / "p1.csv", 6, VEST, duration_s=2)
    take_in_folder(workspace, tmp_path / "in", "")
    write_electrodes(tmp_path / "in" / "electrodes.csv", VEST)
    assert take_in_folder(workspace, tmp_path / "in", "") == {"found": 1, "known": 1}
    (source,) = workspace_sources(workspace)
    assert source.edits.layout.placed.sum() == 16


def test_each_upload_gets_its_own_electrodes(workspace, tmp_path):
    for name in ("p1", "p2"):
        write_waves(tmp_path / "in" / f"{name}.csv", 6, VEST, duration_s=2)
    write_waves(tmp_path / "in" / "holter.csv", 6, duration_s=2)
    for name in ("p1_electrodes", "vest_electrodes"):
        write_electrodes(tmp_path / "in" / f"{name}.csv", VEST)
    take_in_folder(workspace, tmp_path / "in", "")
    labels = {source.name: source.edits.layout and source.edits.layout.label for source in workspace_sources(workspace)}
    assert labels == {"holter": None, "p1": "p1_electrodes.csv", "p2": "vest_electrodes.csv"}
    assert not intake.inbox(workspace)


def test_rows_outlive_a_cancel_and_follow_edits_and_deletions(workspace, tmp_path):
    for name in "abc":
        write_waves(tmp_path / "in" / f"{name}.csv", 4)
    take_in_folder(workspace, tmp_path / "in", "")
    cache = Cache()

    def cohort():
        return Cohort(workspace_sources(workspace), Settings(("welch",)), cache=cache)

    def cancel_after_two(fraction, _message):
        if fraction > 0.5:
            raise CancelledError

    with pytest.raises(CancelledError):
        cohort().run(workers=0, progress=cancel_after_two)
    _, second, third = cohort().sources
    workspace.edit(second.id, lambda edits: replace(edits, fs_hz=192))
    resumed = cohort()
    assert [row.status for row in resumed.rows()] == ["analysed", "waiting", "waiting"]
    workspace.delete(third.id)
    rows = resumed.run(workers=0)
    assert [row.methods["welch"].df_hz for row in rows[:2]] == pytest.approx([4, 6], abs=0.1)
    assert "deleted" in rows[2].error


def test_a_recording_whose_process_is_killed_gets_a_row_that_says_so(monkeypatch):
    def all_lost(_work, sources, if_lost, **_):
        return enumerate(map(if_lost, sources))

    monkeypatch.setattr("afdash.analysis.cohort.run.run_all", all_lost)
    rows = Cohort(workspace_sources(Workspace(None)), Settings(), cache=Cache()).run()
    assert {(row.status, "lack of memory" in row.error) for row in rows} == {("failed", True)}
