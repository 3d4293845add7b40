import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

from afdash.analysis.parallel import run_all
from afdash.errors import AfdashError, CancelledError, InputError

# The work is defined inside each test, so that it is sent to the workers by value.


def test_work_runs_in_single_threaded_processes_when_called_from_a_thread(monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "8")

    def work(n):
        return n * n, os.getpid(), os.environ["OPENBLAS_NUM_THREADS"]

    shares = []
    with ThreadPoolExecutor(1) as thread:
        results = run_all(work, range(9), workers=2, progress=lambda share, _: shares.append(share))
        found = thread.submit(dict, results).result()
    squares, pids, threads = zip(*(found[n] for n in range(9)), strict=True)
    assert squares == (0, 1, 4, 9, 16, 25, 36, 49, 64)
    assert len(set(pids) - {os.getpid()}) == 2
    assert set(threads) == {"1"}
    assert shares == sorted(shares)
    assert (shares[0], shares[-1]) == (0, 1)


def test_an_item_whose_worker_dies_once_is_tried_again(tmp_path):
    def work(n):
        if n == 2 and not (tmp_path / "died").exists():
            (tmp_path / "died").touch()
            os._exit(1)
        return -n

    assert dict(run_all(work, range(5), workers=2)) == {n: -n for n in range(5)}
    assert (tmp_path / "died").exists()


def test_an_item_that_always_kills_its_worker_loses_no_other():
    def work(n):
        return os._exit(1) if n == 1 else n

    assert dict(run_all(work, range(3), workers=1, if_lost=lambda n: "lost")) == {0: 0, 1: "lost", 2: 2}
    found = []
    with pytest.raises(AfdashError, match="1 of 3"):
        found.extend(run_all(work, range(3), workers=1))
    assert found == [(0, 0), (2, 2)]


def test_cancelling_ends_a_busy_worker(tmp_path):
    def work(_):
        (tmp_path / str(os.getpid())).touch()
        time.sleep(600)

    def cancel_once_started(share, message):
        if any(tmp_path.iterdir()):
            raise CancelledError

    with pytest.raises(CancelledError):
        list(run_all(work, range(4), workers=1, progress=cancel_once_started))
    assert [psutil.pid_exists(int(path.name)) for path in tmp_path.iterdir()] == [False]


@pytest.mark.parametrize("workers", [0, 1])
def test_an_error_in_the_work_reaches_the_caller(workers):
    def work(n):
        raise InputError(f"bad item {n}")

    with pytest.raises(InputError, match="bad item 7"):
        list(run_all(work, [7], workers=workers))


def test_a_cluster_finishes_when_one_of_its_two_workers_is_killed():
    distributed = pytest.importorskip("distributed")

    def work(item):
        time.sleep(0.05)
        return item[0] ** 2, os.getpid()

    with distributed.LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0") as cluster:
        command = [sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address, "--no-nanny"]
        options = ["--nthreads", "1", "--no-dashboard", "--host", "127.0.0.1"]
        workers = [subprocess.Popen(command + options, stderr=subprocess.DEVNULL) for _ in range(2)]
        try:
            cluster.wait_for_workers(2, timeout=120)
            found = {}
            for index, result in run_all(work, [(n,) for n in range(20)], scheduler=cluster.scheduler_address):
                found[index] = result
                if len(found) == 8:
                    workers[0].kill()
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()
    assert [found[n][0] for n in range(20)] == [n * n for n in range(20)]
    assert {pid for _, pid in found.values()} == {worker.pid for worker in workers}


def test_a_missing_dask_is_explained(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"afdash\[cluster\]"):
        list(run_all(abs, [1], scheduler="never contacted"))
