"""Results kept stage by stage: in this process's memory, then on disk or in Redis."""

import os
import threading
import weakref
from collections import OrderedDict
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from afdash.analysis.cache.entries import MISSING, pack, unpack
from afdash.analysis.cache.keys import code_version, content_key
from afdash.errors import InputError
from afdash.storage import lineage
from afdash.support.home import cache_folder
from afdash.support.progress import checkpoint

if TYPE_CHECKING:
    from afdash.analysis.cache.backends import DiskBackend, RedisBackend

T = TypeVar("T")
_thread = threading.local()  # a context variable would be inherited by jobs, whose writes would then never happen


@contextmanager
def postponed_writes() -> Iterator[list[Callable[[], None]]]:
    """Postpone this thread's writes to the disk or Redis. The caller gets a list of functions that make them later."""
    _thread.writes = []
    try:
        yield _thread.writes
    finally:
        _thread.writes = None


class Cache:
    """Keeps results under a key made of their inputs and the code version. Safe to share between threads.

    `Cache()` keeps them in memory only. Results are handed out as they are, so callers must not change them.

    Args:
        folder: Also keep them on disk, where other processes find them.
        redis_url: Or in this Redis.
        max_mb: The most that the folder holds, in MB.
        memory_mb: The most that this process holds, in MB.
    """

    def __init__(
        self, folder: Path | str | None = None, *, redis_url: str = "", max_mb: float = 2048, memory_mb: float = 256
    ) -> None:
        self._arguments = {"folder": folder, "redis_url": redis_url, "max_mb": max_mb, "memory_mb": memory_mb}
        self._backends: list[DiskBackend | RedisBackend] = []  # the first stores; `forget` clears all
        if folder or redis_url:
            from afdash.analysis.cache import backends

            self._backends += [backends.RedisBackend(redis_url)] if redis_url else []
            self._backends += [backends.DiskBackend(Path(folder), int(max_mb * 2**20))] if folder else []
        self._backend = next(iter(self._backends), None)
        self._memory: OrderedDict[str, tuple[Any, int, frozenset[Path]]] = OrderedDict()
        self._memory_free = memory_mb * 2**20
        self._lock = threading.Lock()
        self._computing: weakref.WeakValueDictionary[str, Any] = weakref.WeakValueDictionary()

    @classmethod
    def default(cls) -> "Cache":
        """Return the cache that the command line and the dashboard share, set up by the environment."""
        size = os.environ.get("AFDASH_CACHE_MB", "2048")
        if not size.isdecimal():
            raise InputError(f"AFDASH_CACHE_MB must be a whole number of megabytes, not {size!r}.")
        return cls(cache_folder(), redis_url=os.environ.get("AFDASH_REDIS_URL", ""), max_mb=int(size))

    def __getstate__(self) -> dict[str, Any]:
        """A worker process gets the same backend and an empty memory."""
        return self._arguments

    def __setstate__(self, arguments: dict[str, Any]) -> None:
        Cache.__init__(self, **arguments)

    @staticmethod
    def key(name: str, inputs: object) -> str:
        return f"{name}-{content_key(code_version(), name, inputs)}"

    def stage(self, name: str, inputs: object, compute: Callable[[], T]) -> T:
        """Return the result of `compute()`, which must depend only on `inputs`. Concurrent callers share one run."""
        key = self.key(name, inputs)
        with self._lock:
            computing = self._computing.setdefault(key, threading.RLock())
        with computing:
            value = self.get(key)
            if value is MISSING:
                checkpoint()
                value = compute()
                self.put(key, value)
        return value

    def in_memory(self, name: str, inputs: object, compute: Callable[[], T], size: Callable[[T], int]) -> T:
        """Work like `stage`, but keep the result in memory only. `size` gives the size of a result in bytes."""
        key = self.key(name, inputs)
        if (value := self._recall(key)) is MISSING:
            value = compute()
            self._remember(key, value, size(value), lineage.opened())
        return value

    def get(self, key: str) -> Any:
        """Return the value under `key`, or `MISSING` if there is none or it is damaged."""
        if (value := self._recall(key)) is not MISSING:
            return value
        entry: Any = self._backend.get(key) if self._backend else None
        if (value := unpack(entry)) is not MISSING:
            self._remember(key, value, len(entry), lineage.opened())
        return value

    def put(self, key: str, value: object) -> None:
        recordings = lineage.opened()
        entry = pack(value, recordings)
        self._remember(key, value, len(entry), recordings)
        write = partial(self._write, key, entry, recordings)
        if (later := getattr(_thread, "writes", None)) is None:
            write()
        else:
            later.append(write)

    def _write(self, key: str, entry: bytes, recordings: frozenset[Path]) -> None:
        if self._backend and not lineage.any_deleted(recordings):
            self._backend.set(key, entry)
            if lineage.any_deleted(
                recordings
            ):  # it was deleted during the write, so `forget` may have missed this entry
                self._backend.delete(key)

    def forget(self, ids: Collection[str]) -> bool:
        """Drop what the dashboard derived from these deleted recordings, and say whether all of it could be reached.

        The memory is cleared of the results of all deleted recordings, also of those that another process deleted.
        """
        with self._lock:
            remembered = {recordings for _, _, recordings in self._memory.values()}
        gone = {folder for folder in frozenset().union(*remembered) if lineage.any_deleted([folder])}
        with self._lock:
            for key in [key for key, (_, _, recordings) in self._memory.items() if not gone.isdisjoint(recordings)]:
                self._memory_free += self._memory.pop(key)[1]
        reached = [backend.forget(ids) for backend in self._backends] if ids else []
        return all(reached)

    def _recall(self, key: str) -> Any:
        with self._lock:
            if key not in self._memory:
                return MISSING
            self._memory.move_to_end(key)
            return self._memory[key][0]

    def _remember(self, key: str, value: object, size: int, recordings: frozenset[Path]) -> None:
        with self._lock:
            self._memory_free += self._memory.pop(key, (None, 0))[1] - size
            self._memory[key] = value, size, recordings
            while self._memory_free < 0 and len(self._memory) > 1:
                self._memory_free += self._memory.popitem(last=False)[1][1]
