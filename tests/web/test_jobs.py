import threading
import time

import pytest

from afdash.analysis.cache import Cache
from afdash.errors import InputError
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


def test_another_worker_cancels_and_only_the_user_restarts(workers):
    work = Work()
    workers[0].watch("j", 1, work, wait_s=0, keep=True)
    assert work.started.wait(30)
    workers[1].cancel("j", 1)
    assert work.ended.wait(30)
    assert workers[0].watch("j", 1, work, polling=True).state == "cancelled"
    work.may_end.set()
    while (job := workers[0].watch("j", 1, work)).state == "running":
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
