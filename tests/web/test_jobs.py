import contextlib
import threading
import time
from pathlib import Path

import numpy as np
import pytest
from filelock import FileLock

from afdash.analysis.cache import Cache
from afdash.errors import InputError
from afdash.frequency.registry import estimator
from afdash.signals import AtrialSignals
from afdash.web import jobs as jobs_module
from afdash.web.jobs import Jobs


@pytest.fixture
def workers(tmp_path):
    pair = [Jobs(tmp_path / "jobs", Cache(tmp_path / "cache")) for _ in range(2)]
    yield pair
    for jobs in pair:
        jobs.close()


class Work:
    def __init__(self):
        self.runs = 0
        self.started, self.may_end, self.ended = (threading.Event() for _ in range(3))

    def __call__(self, progress):
        self.runs += 1
        try:
            while not self.may_end.wait(0.01):
                progress(0.5, "half")
                self.started.set()
            return "answer"
        finally:
            self.ended.set()


def test_another_worker_follows_a_job_without_repeating_it(workers):
    work = Work()
    assert workers[0].watch("j", 1, work, wait_s=0).state == "running"
    assert work.started.wait(30)
    while (seen := workers[1].watch("j", 1, work, wait_s=0)).message != "half":
        time.sleep(0.01)
    assert (seen.state, seen.fraction) == ("running", 0.5)
    work.may_end.set()
    assert workers[0].watch("j", 1, work, wait_s=30).result == workers[1].watch("j", 1, work).result == "answer"
    assert work.runs == 1


def test_another_worker_sees_what_a_job_has_so_far_even_after_cancelling_it(workers):
    work = Work()

    def sharing(progress):
        workers[0].share("j", 1, "so far")
        return work(progress)

    assert workers[1].shared("j", 1) is None
    workers[0].watch("j", 1, sharing, wait_s=0)
    assert work.started.wait(30)
    workers[1].cancel("j", 1)
    assert work.ended.wait(30)
    assert (workers[1].shared("j", 1), workers[1].result("j", 1)) == ("so far", None)


def test_another_worker_cancels_and_only_the_user_restarts(workers):
    work = Work()
    workers[0].watch("j", 1, work, wait_s=0, keep=True)
    assert work.started.wait(30)
    workers[1].cancel("j", 1)
    assert work.ended.wait(30)
    assert workers[0].watch("j", 1, work).state == "cancelled"
    work.may_end.set()
    while (job := workers[0].watch("j", 1, work, again=True)).state == "running":
        time.sleep(0.01)
    assert (job.result, work.runs) == ("answer", 2)


def test_a_job_that_nobody_watches_is_dropped(workers, monkeypatch):
    work = Work()
    workers[0].watch("j", 1, work, wait_s=0)
    assert work.started.wait(30)
    monkeypatch.setattr(jobs_module, "_UNWATCHED_S", 0.0)
    assert work.ended.wait(30)


def test_a_failure_gives_its_cause_and_can_be_tried_again(workers):
    def refuse(_):
        raise InputError("Too short.")

    job = workers[0].watch("j", 1, refuse, wait_s=30)
    assert (job.state, job.message) == ("failed", "Too short.")
    assert workers[0].watch("j", 1, lambda _: 5, wait_s=30).result == 5


def test_no_page_waits_behind_long_kept_jobs(workers):
    for number in range(6):
        workers[0].watch("study", number, Work(), wait_s=0, keep=True)
    assert workers[0].watch("map", 1, lambda _: 5, wait_s=30).result == 5


def after_first(monkeypatch, owner, name, interlude):
    """Let `interlude` happen right after the next call of `owner.name`, as another thread or process might."""
    original = getattr(owner, name)

    def interrupted(*args, **kwargs):
        monkeypatch.setattr(owner, name, original)
        result = original(*args, **kwargs)
        interlude()
        return result

    monkeypatch.setattr(owner, name, interrupted)


@pytest.mark.parametrize("second", [0, 1], ids=["same worker", "another worker"])
def test_a_job_that_ends_just_after_a_look_in_the_cache_is_not_repeated(workers, monkeypatch, second):
    work = Work()
    workers[0].watch("j", 1, work, wait_s=0, keep=True)
    assert work.started.wait(30)
    (running,) = workers[0]._running.values()
    after_first(monkeypatch, workers[second]._cache, "get", lambda: (work.may_end.set(), running.result(30)))
    assert workers[second].watch("j", 1, work, wait_s=30).result == "answer"
    assert work.runs == 1


def test_a_worker_that_lets_a_job_go_leaves_the_next_claim_alone(workers, monkeypatch):
    def refuse(_):
        after_first(monkeypatch, FileLock, "release", take_over)
        raise InputError("Too short.")

    def take_over():
        workers[1].watch("j", 1, work, wait_s=0, keep=True)
        assert work.started.wait(30)

    work = Work()
    assert workers[0].watch("j", 1, refuse, wait_s=30).state == "failed"
    assert work.runs == 1
    assert workers[0].watch("j", 1, lambda _: "a second run", wait_s=30).state == "running"
    work.may_end.set()
    assert workers[1].watch("j", 1, work, wait_s=30).result == "answer"


def test_a_claim_that_finds_its_folder_gone_waits_for_the_next_poll(workers, monkeypatch):
    def folder_gone(*_, **__):
        raise FileNotFoundError

    with monkeypatch.context() as patch:
        patch.setattr(FileLock, "acquire", folder_gone)
        assert workers[0].watch("j", 1, lambda _: "unclaimed", wait_s=30).state == "running"
    assert workers[0].watch("j", 1, lambda _: "claimed", wait_s=30).result == "claimed"


def test_progress_is_never_seen_half_written(workers, monkeypatch):
    def work(progress):
        progress(0.5, "half")
        after_first(monkeypatch, Path, "open", lambda: seen.append(workers[1].watch("j", 1, work).fraction))
        progress(0.75, "most")
        return "answer"

    seen = []
    assert workers[0].watch("j", 1, work, wait_s=30).result == "answer"
    assert seen == [0.5]


def test_a_finished_job_leaves_no_files(workers, tmp_path):
    assert workers[0].watch("j", 1, lambda _: 5, wait_s=30).result == 5
    assert list((tmp_path / "jobs").iterdir()) == []


def test_cancel_stops_an_estimator_that_reports_no_progress(workers):
    atrial, method = AtrialSignals.from_array(np.random.default_rng(0).normal(size=(2, 500)), 50), estimator("welch")
    started, ended, give_up = (threading.Event() for _ in range(3))

    def work(_):
        try:
            while not give_up.is_set():
                with contextlib.suppress(Exception):  # as a cohort's row does, which would then store a failure
                    method.estimate(atrial, method.params())
                    started.set()
        finally:
            ended.set()

    workers[0].watch("j", 1, work, wait_s=0, keep=True)
    try:
        assert started.wait(30)
        workers[1].cancel("j", 1)
        assert ended.wait(30)
    finally:
        give_up.set()
    assert workers[0].watch("j", 1, work).state == "cancelled"


def test_cancel_passes_over_a_finished_job_so_that_the_page_reaches_the_running_one(workers):
    workers[0].watch("j", 1, lambda _: 5, wait_s=30)
    assert workers[1].cancel("j", 1).result == 5


def test_cancel_works_when_the_disk_takes_no_flag(workers, monkeypatch):
    work = Work()
    workers[0].watch("j", 1, work, wait_s=0, keep=True)
    assert work.started.wait(30)
    monkeypatch.setattr(jobs_module, "_touch", lambda _: None)
    workers[0].cancel("j", 1)
    assert work.ended.wait(30)
    assert workers[0].watch("j", 1, work).state == "cancelled"
