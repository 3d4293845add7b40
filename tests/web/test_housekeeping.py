import gc
import os
import shutil
import threading
import time
from types import SimpleNamespace

import pytest
import redis

from afdash.analysis.cache import MISSING, Cache
from afdash.analysis.cohort.run import Cohort
from afdash.analysis.cohort.sources import workspace_sources
from afdash.analysis.episodes.analyse import analyse_episodes
from afdash.analysis.settings import Settings
from afdash.errors import InputError
from afdash.storage import lineage
from afdash.storage.workspace import Workspace, deleted
from afdash.web import housekeeping
from afdash.web.config import Config
from afdash.web.jobs import Jobs
from afdash.web.services import Services
from testkit import disks
from testkit.recordings import fibrillation


@pytest.fixture
def workspace(tmp_path):
    return Workspace(tmp_path / "workspaces" / "local")


@pytest.fixture
def services(tmp_path):
    cache = Cache(tmp_path / "cache")
    return Services(Config(tmp_path, "127.0.0.1"), cache, Jobs(tmp_path / "jobs", cache))


def press_delete(client, id):
    assert "is deleted" in client.live("preview-delete", {"rec": id})["toast"][0]


@pytest.mark.parametrize("backend", ["disk", "redis"])
def test_what_was_derived_goes_with_its_recording(make_client, workspace, tmp_path, monkeypatch, request, backend):
    monkeypatch.setenv("AFDASH_HOME", str(tmp_path))
    store = SimpleNamespace(keys=lambda: tmp_path.glob("cache/*"))
    if backend == "redis":
        url = request.getfixturevalue("redis_server").url
        monkeypatch.setenv("AFDASH_REDIS_URL", url)
        store = redis.Redis.from_url(url)
        store.set("another program's", "stays")
    client, entries = make_client(), []
    ids = [workspace.add(fibrillation(duration_s=seconds)) for seconds in (8, 9)]
    for id in ids:
        for kind in ("atrial", "episodes-wfdb"):  # the second works in threads of its own
            assert client.http.post(f"/api/downloads/{kind}", json={"view": {"rec": id}}).status_code == 200
        entries.append(set(store.keys()))
    assert entries[0] < entries[1]
    press_delete(client, ids[1])
    assert set(store.keys()) == entries[0]
    press_delete(client, ids[0])
    assert set(store.keys()) <= {b"another program's"} and len(set(store.keys())) == (backend == "redis")
    assert not client.server.extensions["afdash"].cache._memory and not deleted(tmp_path)


def test_a_job_leaves_nothing_of_a_recording_that_is_deleted_under_it(services, workspace, tmp_path):
    id, shared, gone = workspace.add(fibrillation()), threading.Event(), threading.Event()

    def work(_):
        services.jobs.share("j", 1, "so far")
        shared.set()
        assert gone.wait(30) and services.jobs.shared("j", 1) is None
        services.jobs.share("j", 1, "more")
        return analyse_episodes(recording, cache=services.cache).burden or "done"

    with lineage.following():
        recording = workspace.open(id).recording
        services.jobs.watch("j", 1, work, wait_s=0)
    assert shared.wait(30)
    workspace.delete(id)
    services.forget_deleted()
    gone.set()
    assert services.jobs.watch("j", 1, work, wait_s=30).state == "done"
    assert [path for path in tmp_path.glob("[cj]*/**/*") if path.is_file()] == []


def test_a_cohort_loses_only_the_deleted_row_and_another_worker_its_memory(services, workspace, tmp_path):
    ids = [workspace.add(fibrillation(duration_s=seconds)) for seconds in (4, 5)]
    other_worker = Cache(tmp_path / "cache")
    with lineage.following():
        cohort = Cohort(workspace_sources(workspace), Settings(("welch",)), cache=other_worker)
        other_worker.put("table", cohort.run(workers=0))
    workspace.delete(ids[0])
    services.forget_deleted()
    other_worker.forget(())
    assert [row.status for row in cohort.rows()] == ["waiting", "analysed"]
    assert other_worker.get("table") is MISSING


def test_a_deletion_is_finished_when_redis_returns(workspace, tmp_path, redis_server):
    def worker():
        cache = Cache(redis_url=redis_server.url)
        return Services(Config(tmp_path), cache, Jobs(tmp_path / "jobs", cache))

    ids = [workspace.add(fibrillation(duration_s=1)) for _ in range(2)]
    many = [workspace.folder / "recordings" / ids[0], *(tmp_path / f"{number:016x}" for number in range(100))]
    for folder in many[1:]:
        folder.mkdir()
    for key, folders in {"one": many[:1], "many": many, "other": [many[0].with_name(ids[1])]}.items():
        with lineage.following(folders):
            worker().cache.put(key, 1)
    away = redis_server.path.rename(redis_server.path.with_name("away"))
    workspace.delete(ids[0])
    worker().forget_deleted()
    away.rename(redis_server.path)
    assert worker().cache.get("one") == 1
    housekeeping.tidy(worker())
    assert [worker().cache.get(key) for key in ("one", "many", "other")] == [MISSING, MISSING, 1]


def test_an_idle_batch_expires_without_any_request(make_client, workspace, monkeypatch):
    monkeypatch.setattr(housekeeping, "_EVERY_S", 0.02)
    client = make_client()
    idle, busy = (workspace.subfolder("scratch", client.http.post("/api/uploads").json["batch"]) for _ in range(2))
    for folder in (idle, busy):
        client.http.put(f"/api/uploads/{folder.name}?name=Quixote.edf", data=b"0")
    for path in (busy, idle / "Quixote.edf", idle):
        os.utime(path, (0, time.time() - 3700))
    deadline = time.monotonic() + 30
    while idle.exists():
        assert time.monotonic() < deadline
        time.sleep(0.01)
    assert (busy / "Quixote.edf").exists()


def test_a_file_that_was_not_announced_or_is_cut_short_is_refused(client, workspace, monkeypatch):
    def put(**options):
        batch = client.http.post("/api/uploads").json["batch"]
        return client.http.put(f"/api/uploads/{batch}?name=a.csv", data=bytes(1000), **options).json["error"]

    as_gunicorn = {"CONTENT_LENGTH": "2000", "wsgi.input_terminated": True}
    assert "did not arrive whole" in put(environ_overrides=as_gunicorn)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=1500))
    assert "too full" in put()
    assert not list(workspace.folder.glob("scratch/*"))


def test_on_windows_a_recording_is_deleted_while_its_samples_are_mapped(services, workspace, tmp_path):
    id, other = (workspace.add(fibrillation(name=name)) for name in ("Quixote", "other"))
    with disks.windows(tmp_path):
        with lineage.following():
            viewed = workspace.open(id).recording
            services.cache.put("window", viewed.signals_mv[:, :10])
        workspace.delete(id)
        assert [entry.id for entry in workspace.entries() if not entry.demo] == [other]
        with pytest.raises(InputError, match="may have been deleted"):
            workspace.open(id)
        assert [path.name for path in workspace.folder.glob(f"recordings/{id}/*")] == ["signals.npy"]
        del viewed
        gc.collect()
        housekeeping.tidy(services)
    assert services.cache.get("window") is MISSING and not deleted(tmp_path)
    assert [path.name for path in workspace.folder.glob("recordings/*")] == [other]
