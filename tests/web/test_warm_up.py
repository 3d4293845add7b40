import os
import subprocess
import sys

import pytest
from filelock import FileLock

from afdash.analysis.cache import Cache
from afdash.analysis.ecgi.analyse import result_of
from afdash.analysis.termination.analyse import analyse_termination, widened_to_minute
from afdash.storage.demos import FIRST_DEMO
from afdash.web import warm_up
from afdash.web.config import Config
from afdash.web.pages.cohorts.cohort import workspace_cohort
from afdash.web.pages.ecgi.details import problem_of
from afdash.web.parts.methods import method_maps
from afdash.web.services import DEFAULT_METHODS, Services

ENDLESS = """
import threading
from afdash.web import warm_up
warm_up._load_kernels = lambda: (print("at work", flush=True), threading.Event().wait())
warm_up._in_own_process()
"""


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    monkeypatch.setenv("AFDASH_HOME", str(tmp_path))
    return tmp_path


def first_view(home, monkeypatch):
    """What a page is given on a visitor's first click. The test fails if that has to compute a stage."""
    monkeypatch.setattr(Cache, "put", lambda _, key, __: pytest.fail(f"{key} was not ready"))
    return Services(Config(home, "127.0.0.1", demo=True), Cache.default(), None).view({})


def test_after_warming_up_the_pages_find_a_demos_results_ready(home, monkeypatch):
    monkeypatch.setattr(warm_up, "DEMOS", [FIRST_DEMO])
    monkeypatch.setattr(warm_up, "_end_with_the_server", lambda: None)
    monkeypatch.setattr(os, "nice", lambda _: 0, raising=False)
    sources = warm_up.workspace_sources
    monkeypatch.setattr(warm_up, "workspace_sources", lambda workspace: sources(workspace)[:1])
    warm_up._in_own_process()
    view = first_view(home, monkeypatch)
    recording, cache = view.recording, view.services.cache
    methods, _ = method_maps(view, list(DEFAULT_METHODS))
    assert methods[0].estimate.hdf_hz == pytest.approx(recording.truth.driver_hz, abs=0.5)
    assert result_of(problem_of(view), cache).maps
    assert analyse_termination(recording, widened_to_minute(recording, view.settings), cache=cache)
    assert workspace_cohort(view).rows()[0].status == "analysed"


def test_the_server_maps_the_first_demo_itself_and_reports_a_process_that_fails(home, monkeypatch, caplog):
    popen, started = subprocess.Popen, []

    def failing(words, **options):
        started.append(words)
        return popen([sys.executable, "-c", "raise SystemExit(3)"], **options)

    with monkeypatch.context() as patch:
        patch.setattr(subprocess, "Popen", failing)
        warm_up._in_server(Cache.default())
    assert started == [[sys.executable, "-m", "afdash.web.warm_up"]]
    assert "Warming up failed" in caplog.text and "exit status 3" in caplog.text
    assert len(method_maps(first_view(home, monkeypatch), list(DEFAULT_METHODS))[0]) == len(DEFAULT_METHODS)


def test_one_process_warms_up_at_a_time_and_it_ends_with_the_server(home):
    with subprocess.Popen([sys.executable, "-c", ENDLESS], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        try:
            assert process.stdout.readline().strip() == b"at work"
            with pytest.raises(TimeoutError):
                FileLock(home / "servers" / "warming").acquire(blocking=False)
            process.stdin.close()
            assert process.wait(60) == 0
        finally:
            process.kill()
