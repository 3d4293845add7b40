"""Long computations in background threads, with progress and cancel, shared between worker processes.

A job's result goes to the cache. Its lock, progress and cancel flag are files, so any process can follow it,
and a job whose process was killed simply starts again.
"""

import contextlib
import json
import logging
import os
import shutil
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Collection
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from filelock import BaseFileLock, FileLock, Timeout

from afdash.analysis.cache import MISSING, Cache
from afdash.analysis.cache.entries import head_of, may_be_from, pack, unpack
from afdash.errors import AfdashError, CancelledError
from afdash.io import atomic
from afdash.storage import lineage
from afdash.support.progress import Interrupted, Progress, cancellable

_log = logging.getLogger(__name__)
_UNWATCHED_S = 5.0  # a job that nobody has asked about for this long is dropped, unless it is kept
_UNWATCHED_MIDWAY_S = 30.0  # the same at a checkpoint, where the work since the last report of progress would be lost
_FORGOTTEN_S = 7 * 24 * 3600
_MOST_WAITING = 64


@dataclass(frozen=True)
class Job:
    state: Literal["running", "done", "failed", "cancelled", "stopped"]
    fraction: float = 0.0
    message: str = ""
    result: Any = None


class Jobs:
    def __init__(self, folder: Path, cache: Cache, threads: int = 4) -> None:
        self._folder = folder
        self._cache = cache
        # Kept jobs take minutes, so each kind has threads of its own, and nothing else waits behind them.
        self._pools: dict[str, ThreadPoolExecutor] = defaultdict(lambda: ThreadPoolExecutor(threads, "afdash-job"))
        self._running: dict[str, Future[None]] = {}
        self._failures: dict[str, str] = {}
        self._cancelled: set[str] = set()  # those for which a full disk took no flag
        self._lock = threading.RLock()
        self._closed = False
        for old in folder.glob("job-*"):
            with contextlib.suppress(OSError):
                if time.time() - old.stat().st_mtime > _FORGOTTEN_S:
                    shutil.rmtree(old)

    def key(self, name: str, inputs: object) -> str:
        return self._cache.key(f"job-{name}", inputs)

    def watch(
        self,
        name: str,
        inputs: object,
        work: Callable[[Progress], Any],
        *,
        again: bool = False,
        keep: bool = False,
        wait_s: float = 0.3,
    ) -> Job:
        """Give the result of `work` if it is known within `wait_s`, or else how far it is. Start it if need be.

        `work` must depend on nothing but `inputs`. A job that was cancelled stays so until it is asked for `again`.
        """
        key = self.key(name, inputs)
        folder = self._folder / key
        if (result := self._cache.get(key)) is not MISSING:
            return Job("done", 1, result=result)
        if not again and self._is_cancelled(key):
            return Job("cancelled")
        self._cancelled.discard(key)
        for flag in ("cancel", "abandon"):
            with contextlib.suppress(OSError):
                (folder / flag).unlink()
        _touch(folder / "watched")
        with self._lock:
            if key not in self._running and key not in self._failures:
                self._start(key, work, keep, self._pools[name if keep else ""])
            future = self._running.get(key)
        if future:
            wait([future], wait_s)
        if (result := self._cache.get(key)) is not MISSING:
            return Job("done", 1, result=result)
        if (failure := self._failures.pop(key, None)) is not None:
            return Job("failed", message=failure)
        return self._progress(key)

    def look(self, key: str) -> Job:
        """Give the state of a job without starting it, or counting as one who waits for it."""
        if self._is_cancelled(key):
            return Job("cancelled")
        if key in self._running or _is_claimed(self._folder / key / "lock"):
            return self._progress(key)
        if (result := self._cache.get(key)) is not MISSING:
            return Job("done", 1, result=result)
        return Job("failed", message=failure) if (failure := self._failures.get(key)) else Job("stopped")

    def _progress(self, key: str) -> Job:
        try:
            return Job("running", *json.loads((self._folder / key / "progress").read_text()))
        except (OSError, ValueError):
            return Job("running", 0, "Starting")

    def result(self, name: str, inputs: object) -> Any:
        """Give the result of a finished job, or None. It starts nothing."""
        result = self._cache.get(self.key(name, inputs))
        return None if result is MISSING else result

    def share(self, name: str, inputs: object, value: object) -> None:
        """Store what a job has found so far, for any process to show. It stays after a cancellation."""
        path = self._folder / self.key(name, inputs) / "shared"
        with contextlib.suppress(OSError):
            with atomic.replacing(path) as file:
                file.write(pack(value, lineage.opened()))
            if lineage.any_deleted(lineage.opened()):
                path.unlink()

    def shared(self, name: str, inputs: object) -> Any:
        """Give what an unfinished job shared last, or None."""
        try:
            value = unpack((self._folder / self.key(name, inputs) / "shared").read_bytes())
        except OSError:
            return None
        return None if value is MISSING else value

    def forget(self, ids: Collection[str]) -> None:
        """Remove what jobs on these deleted recordings shared, or were sharing when their process was killed."""
        for path in (*self._folder.glob("job-*/shared"), *self._folder.glob("job-*/.*.partial")) if ids else ():
            with contextlib.suppress(OSError):
                if may_be_from(head_of(path), ids):
                    path.unlink()

    def cancel(self, name: str, inputs: object) -> Job:
        """Stop a job. One that is done stays so, and a page that runs several in turn cancels the next."""
        return self.cancel_by_key(self.key(name, inputs))

    def cancel_by_key(self, key: str) -> Job:
        if (result := self._cache.get(key)) is not MISSING:
            return Job("done", 1, result=result)
        if (self._folder / key).exists():
            _touch(self._folder / key / "cancel")
        with self._lock:
            if key in self._running and not self._is_cancelled(key):
                self._cancelled.add(key)
        return Job("cancelled")

    def abandon(self, name: str, inputs: object) -> None:
        """Stop a kept job that a newer one has replaced. Unlike a cancelled one, it starts again when it is wanted."""
        if (folder := self._folder / self.key(name, inputs)).exists():
            _touch(folder / "abandon")

    def close(self) -> None:
        """Stop every job, so that the process can exit."""
        self._closed = True
        for pool in list(self._pools.values()):
            pool.shutdown(wait=False, cancel_futures=True)

    def _is_cancelled(self, key: str) -> bool:
        return key in self._cancelled or os.path.exists(self._folder / key / "cancel")

    def _start(self, key: str, work: Callable[[Progress], Any], keep: bool, pool: ThreadPoolExecutor) -> None:
        if self._closed or len(self._running) >= _MOST_WAITING:
            return  # the next poll tries again
        claim = FileLock(self._folder / key / "lock", thread_local=False)
        try:
            claim.acquire(blocking=False)
        except Timeout:
            return  # another process is on it
        except FileNotFoundError:
            return  # another process has just cleared the folder away; the next poll tries again
        except OSError:
            pass  # a full disk: work on without telling the other processes
        self._running[key] = pool.submit(self._run, key, work, keep, claim, lineage.opened())

    def _run(
        self, key: str, work: Callable[[Progress], Any], keep: bool, claim: BaseFileLock, recordings: frozenset[Path]
    ) -> None:
        folder = self._folder / key

        def unwanted(unwatched_s: float = _UNWATCHED_MIDWAY_S) -> bool:
            with contextlib.suppress(OSError):
                if not keep and time.time() - (folder / "watched").stat().st_mtime > unwatched_s:
                    return True
            return self._closed or self._is_cancelled(key) or os.path.exists(folder / "abandon")

        def progress(fraction: float, message: str) -> None:
            if unwanted(_UNWATCHED_S):
                raise CancelledError
            with contextlib.suppress(OSError):
                (folder / "next").write_text(json.dumps([float(fraction), message]))
                (folder / "next").replace(folder / "progress")  # so that no reader finds it half written

        try:
            with lineage.following(recordings), cancellable(unwanted):
                if self._cache.get(key) is MISSING:  # an earlier run may have ended since `watch` looked
                    progress(0, "Working")
                    self._cache.put(key, work(progress))
        except (CancelledError, Interrupted):
            pass
        except AfdashError as error:
            self._failures[key] = str(error)
        except Exception as error:
            _log.exception("The job %s failed", key)
            self._failures[key] = f"This could not be computed ({type(error).__name__}). The server's log has more."
        finally:
            with self._lock:
                _let_go(folder, claim)
                del self._running[key]


def _let_go(folder: Path, claim: BaseFileLock) -> None:
    """Files are removed while the claim holds, since afterwards they may be the next run's. A cancel flag stays."""
    for name in ("progress", "watched", "abandon", "lock"):
        with contextlib.suppress(OSError):
            (folder / name).unlink()
    claim.release()
    with contextlib.suppress(OSError):
        folder.rmdir()


def _is_claimed(lock: Path) -> bool:
    """Say whether a living process holds the lock. One that was killed leaves only the file."""
    try:
        if lock.exists():
            with FileLock(lock, blocking=False):
                pass
    except OSError as error:
        return isinstance(error, Timeout)
    return False


def _touch(path: Path) -> None:
    with contextlib.suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch()
