"""Real processes, really killed."""

import contextlib
import os
import signal
import subprocess
import sys
import time

import pytest

from afdash.analysis.cohort.run import Cohort
from afdash.analysis.cohort.sources import scan_folder
from afdash.analysis.cohort.table import record
from afdash.analysis.settings import Settings
from testkit.files import write_waves

COUNT = 8
SETTINGS = Settings(("welch",))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cohort")
    for index in range(COUNT):
        write_waves(folder / f"case{index}.csv", 4 + index / 2)
    return folder


@pytest.fixture(scope="module")
def undisturbed(folder):
    table = [record(row, SETTINGS.methods) for row in Cohort(scan_folder(folder).sources, SETTINGS).run(workers=0)]
    assert [row["welch_df_hz"] for row in table] == pytest.approx([4 + index / 2 for index in range(COUNT)], abs=0.1)
    return table


def test_a_killed_run_resumes_where_it_was(afdash, folder, undisturbed, tmp_path, monkeypatch):
    monkeypatch.setenv("AFDASH_HOME", str(tmp_path))
    words = ["batch", str(folder), "--method", "welch", "--workers"]
    run = subprocess.Popen([sys.executable, "-m", "afdash", *words, "1"], start_new_session=True)
    try:
        while len(list(tmp_path.glob("cache/*"))) < 3:
            assert run.poll() is None
            time.sleep(0.005)
    finally:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(run.pid, signal.SIGKILL)
    assert run.wait() == -signal.SIGKILL
    resumed = afdash(*words, 0)
    assert 2 <= resumed["resumed"] < COUNT
    assert resumed["rows"] == undisturbed


@contextlib.contextmanager
def worker_of(cluster):
    command = [sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address, "--no-nanny"]
    options = ["--nthreads", "1", "--no-dashboard", "--host", "127.0.0.1"]
    with subprocess.Popen(command + options, stderr=subprocess.DEVNULL) as process:
        try:
            yield process
        finally:
            process.kill()


@pytest.fixture(scope="module")
def cluster():
    """A real scheduler, with the worker process that survives."""
    distributed = pytest.importorskip("distributed")
    running = distributed.LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0")
    with running, worker_of(running):
        yield running


@pytest.fixture
def on_losing_cluster(cluster, afdash, monkeypatch):
    """Run a command on two worker processes, and kill one of them midway."""

    def run(name, *words):
        with worker_of(cluster) as victim:

            def kill_midway(fraction, _message):
                if 0.3 <= fraction < 0.7:
                    victim.kill()

            monkeypatch.setattr(f"afdash.cli.{name}.show_progress", kill_midway)
            cluster.wait_for_workers(2, timeout=120)
            found = afdash(name, *words, "--no-cache", "--scheduler", cluster.scheduler_address)
            assert victim.wait(10) == -signal.SIGKILL
        return found

    return run


def test_a_batch_gives_the_same_table_when_a_worker_is_killed(on_losing_cluster, folder, undisturbed):
    assert on_losing_cluster("batch", folder, "--method", "welch")["rows"] == undisturbed


def test_a_study_gives_the_same_tables_when_a_worker_is_killed(on_losing_cluster, afdash):
    words = ("study", "cabasson", "--method", "fft-raw")
    assert on_losing_cluster(*words) == afdash(*words, "--no-cache", "--workers", 0)
