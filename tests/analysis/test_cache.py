import pickle
import shutil
import threading
import time
import zlib
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import numpy as np
import pytest
import redis
from flask_caching.backends import FileSystemCache

from afdash.analysis.cache import MISSING, Cache
from afdash.analysis.cache.keys import content_key
from afdash.analysis.df.analyse import analyse_df
from afdash.analysis.settings import Settings
from afdash.atrial import pipeline
from testkit import disks
from testkit.recordings import fibrillation


def test_arrays_that_print_alike_have_different_keys():
    one = np.zeros((64, 5000))
    other = one.copy()
    other[30, 2500] = 1e-9
    assert repr(one) == repr(other)
    assert content_key(one) != content_key(other)


def test_keys_tell_shape_type_and_nesting_apart_but_not_memory_order():
    array = np.arange(6).reshape(2, 3)
    inputs = [array, array.reshape(3, 2), array.astype(float), ("a", "b"), ("ab",), (("a",), "b"), 1, "1", None, True]
    assert len({content_key(value) for value in inputs}) == len(inputs)
    assert content_key(np.asfortranarray(array), {"a": 1, "b": 2}) == content_key(array, {"b": 2, "a": 1})


def test_a_result_is_shared_between_processes_until_the_code_changes(tmp_path, monkeypatch):
    first = Cache(tmp_path)
    assert first.stage("s", 1, lambda: "old") == "old"
    assert pickle.loads(pickle.dumps(first)).stage("s", 1, lambda: "new") == "old"
    monkeypatch.setattr("afdash.analysis.cache.stages.code_version", lambda: "another")
    assert Cache(tmp_path).stage("s", 1, lambda: "new") == "new"


def test_the_folder_stays_bounded_and_keeps_what_is_used(tmp_path):
    cache = Cache(tmp_path, max_mb=1, memory_mb=0)
    for index in range(60):
        cache.put(f"k{index}", bytes(50_000))
        assert cache.get("k0") is not MISSING
        assert sum(path.stat().st_size for path in tmp_path.iterdir()) <= 1.06 * 2**20
    assert cache.get("k1") is MISSING


@pytest.mark.parametrize(
    "damage",
    [lambda b: b"", lambda b: b[: len(b) // 2], lambda b: b"junk" * 50, lambda b: b[:500] + b"\x01" + b[501:]],
    ids=["empty", "cut", "junk", "one byte"],
)
def test_a_corrupt_entry_is_computed_again(tmp_path, damage):
    Cache(tmp_path).stage("s", 1, lambda: np.zeros(1000))
    for path in tmp_path.iterdir():
        path.write_bytes(damage(path.read_bytes()))
    assert np.array_equal(Cache(tmp_path).stage("s", 1, lambda: np.ones(1000)), np.ones(1000))


def test_a_deleted_or_unusable_folder_stops_nothing(tmp_path):
    cache = Cache(tmp_path / "cache", memory_mb=0)
    cache.stage("s", 1, lambda: 1)
    shutil.rmtree(tmp_path / "cache")
    cache.stage("s", 2, lambda: 2)
    assert Cache(tmp_path / "cache").stage("s", 2, lambda: 0) == 2
    (tmp_path / "file").touch()
    assert Cache(tmp_path / "file" / "cache").stage("s", 3, lambda: 3) == 3


def test_simultaneous_callers_share_one_computation():
    cache, runs, together = Cache(), [], threading.Barrier(4)

    def ask(_):
        together.wait()
        return cache.stage("s", 1, lambda: runs.append(time.sleep(0.05)) or 7)

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(ask, range(4))) == [7] * 4
    assert len(runs) == 1


def test_an_estimator_parameter_repeats_no_preprocessing(tmp_path, monkeypatch):
    calls = []
    for name in ("condition", "find_beats", "extract"):
        real = getattr(pipeline, name)
        monkeypatch.setattr(pipeline, name, lambda *a, name=name, real=real, **k: calls.append(name) or real(*a, **k))
    recording, settings = fibrillation(beats=True), Settings(("welch",))
    fine = analyse_df(recording, settings, cache=Cache(tmp_path))
    narrow = analyse_df(recording, settings.updated({"welch": {"high_hz": 5}}), cache=Cache(tmp_path))
    assert calls == ["condition", "find_beats", "extract"]
    assert fine.methods["welch"].df_hz == pytest.approx(6, abs=0.15)
    assert not narrow.methods["welch"].df_hz > 5


def test_trimming_passes_a_subfolder_and_touches_only_its_own_files(tmp_path):
    (tmp_path / "folder").mkdir()
    foreign = [tmp_path / name for name in ("thesis.docx", "0" * 64, "folder/" + "0" * 64 + ".afdash")]
    for path in foreign:
        path.write_bytes(bytes(2**20))
    FileSystemCache(str(tmp_path), threshold=0, default_timeout=0).set("another program's", b"some bytes")
    others = set(tmp_path.rglob("*"))
    body = pickle.dumps(np.zeros(100), 5)  # as the first release wrote it
    FileSystemCache(str(tmp_path), threshold=0, default_timeout=0).set("old", zlib.crc32(body).to_bytes(4) + body)
    cache = Cache(tmp_path, max_mb=1, memory_mb=0)
    cache.put("first", 1)
    assert len(set(tmp_path.rglob("*")) - others) == 1
    for index in range(60):
        cache.put(f"k{index}", bytes(50_000))
    assert others < set(tmp_path.rglob("*"))
    assert 0.8 < sum(path.stat().st_size for path in set(tmp_path.rglob("*")) - others) / 2**20 <= 1.06


def test_redis_shares_results_and_its_loss_stops_nothing(tmp_path, redis_server):
    one, other = (Cache(tmp_path / "disk", redis_url=redis_server.url) for _ in range(2))
    one.stage("s", 1, lambda: "from redis")
    assert other.stage("s", 1, lambda: "computed") == "from redis"
    assert not (tmp_path / "disk").exists()
    redis_server.process.kill()
    redis_server.process.wait()
    result = analyse_df(fibrillation(), Settings(("welch",)), cache=other)
    assert result.methods["welch"].df_hz == pytest.approx(6, abs=0.15)


def test_a_full_disk_gives_one_plain_warning_and_leaves_no_half_entry(tmp_path, caplog):
    with disks.full(tmp_path):
        assert [Cache(tmp_path).stage("s", number, lambda: "result") for number in range(3)] == ["result"] * 3
    assert list(tmp_path.iterdir()) == []
    (record,) = caplog.records
    assert "the disk is full" in record.message and not record.exc_info


def test_the_last_free_space_is_left_to_users_data(tmp_path, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=10 * 2**20))
    assert Cache(tmp_path).stage("s", 1, lambda: 1) == 1
    assert list(tmp_path.iterdir()) == []


def test_entries_are_private_and_can_be_read_from_a_read_only_disk(tmp_path):
    Cache(tmp_path).stage("s", 1, lambda: "kept")
    assert [path.stat().st_mode & 0o777 for path in tmp_path.iterdir()] == [0o600]
    with disks.read_only(tmp_path):
        assert Cache(tmp_path).stage("s", 1, lambda: "computed") == "kept"


def test_an_old_redis_is_named_and_gets_no_results(redis_server, monkeypatch, caplog):
    monkeypatch.setattr(redis.Redis, "info", lambda *_: {"redis_version": "5.0.14"})
    cache = Cache(redis_url=redis_server.url)
    assert [cache.stage("s", number, lambda: "result") for number in range(3)] == ["result"] * 3
    assert cache.forget(["0" * 16])
    (message,) = caplog.messages
    assert "needs Redis 6 or later" in message and "5.0.14" in message
    with redis.Redis.from_url(redis_server.url) as client:
        assert client.keys() == []


def test_a_redis_that_does_not_tell_its_version_is_used(redis_server):
    with redis.Redis.from_url(redis_server.url) as client:
        client.execute_command("ACL", "SETUSER", "default", "-info")
    Cache(redis_url=redis_server.url).stage("s", 1, lambda: "kept")
    assert Cache(redis_url=redis_server.url).stage("s", 1, lambda: "computed") == "kept"


@pytest.mark.parametrize("backend", ["disk", "redis"])
def test_a_result_goes_if_its_recording_is_deleted_while_it_is_written(tmp_path, monkeypatch, request, backend):
    where = {"folder": tmp_path} if backend == "disk" else {"redis_url": request.getfixturevalue("redis_server").url}
    for key, deleted in (("kept", [False, False]), ("gone", [False, True])):
        monkeypatch.setattr("afdash.storage.lineage.any_deleted", lambda _, answers=deleted: answers.pop(0))
        Cache(**where).put(Cache.key(key, 1), 5)
    assert [Cache(**where).get(Cache.key(key, 1)) for key in ("kept", "gone")] == [5, MISSING]
