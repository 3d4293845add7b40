"""The Flask-Caching backends behind `Cache`: a folder bounded in bytes, or Redis. Neither may fail a computation."""

import contextlib
import logging
import os
import re
import time
from collections.abc import Collection
from pathlib import Path

from flask_caching.backends import FileSystemCache, RedisCache

from afdash.analysis.cache.entries import HEAD_BYTES, head_of, may_be_from
from afdash.errors import InputError

_log = logging.getLogger(__name__)
_PREFIX = "afdash:"  # of keys in Redis
_OWN_NAME = re.compile(r"[0-9a-f]{64}\.afdash|tmp\w+\.afdash-partial")
# The first release named an entry by its hash alone, as other programs do. It holds a pickle in a pickle.
_OLD_NAME = re.compile(r"[0-9a-f]{64}|tmp\w+\.__wz_cache")
_OLD_HEAD = re.compile(rb"\0{4}\x80[\x04\x05](?:\x95.{8})?(?:C.|B.{4}).{4}\x80\x05", re.DOTALL)


class _OwnFiles(FileSystemCache):
    """Names its files so that they can be told from anything else in the folder."""

    _fs_transaction_suffix = ".afdash-partial"

    def _get_filename(self, key: str) -> str:
        return f"{super()._get_filename(key)}.afdash"


class DiskBackend:
    """Drops the least recently used entries beyond `max_bytes`; Flask-Caching itself only bounds their number."""

    def __init__(self, folder: Path, max_bytes: int) -> None:
        self._folder = folder
        self._max_bytes = max_bytes
        self._unchecked_bytes = max_bytes  # so that a process's first write checks the folder

    def _files(self) -> FileSystemCache:
        self._folder.mkdir(parents=True, exist_ok=True, mode=0o700)  # it may be deleted at any time
        return _OwnFiles(str(self._folder), threshold=0, default_timeout=0)

    def get(self, key: str) -> object:
        try:
            files = self._files()
            os.utime(files._get_filename(key))
            return files.get(key)
        except Exception:  # absent, or damaged in any of the ways that unpickling can report
            return None

    def set(self, key: str, payload: bytes) -> None:
        if len(payload) > self._max_bytes // 4:
            return
        with contextlib.suppress(OSError):
            self._files().set(key, payload)
            self._unchecked_bytes += len(payload)
            if self._unchecked_bytes > self._max_bytes // 10:
                self._unchecked_bytes = 0
                self._trim()

    def delete(self, key: str) -> None:
        with contextlib.suppress(OSError):
            self._files().delete(key)

    def forget(self, ids: Collection[str]) -> bool:
        whole = True
        for path in self._entries():
            try:
                if (head := head_of(path)) and may_be_from(head, ids):  # an empty one is being written
                    path.unlink()
            except FileNotFoundError:
                pass
            except OSError:
                whole = False
        return whole

    def _entries(self) -> list[Path]:
        """Our own files. Those of the first release are deleted on sight: no key of this code leads to them."""
        own = []
        with contextlib.suppress(FileNotFoundError, NotADirectoryError), os.scandir(self._folder) as listing:
            for entry in listing:
                with contextlib.suppress(OSError):
                    if not entry.is_file(follow_symlinks=False):
                        continue
                    if _OWN_NAME.fullmatch(entry.name):
                        own.append(Path(entry))
                    elif _OLD_NAME.fullmatch(entry.name) and _OLD_HEAD.match(head_of(Path(entry))):
                        os.unlink(entry)
        return own

    def _trim(self) -> None:
        entries = []
        for path in self._entries():
            with contextlib.suppress(OSError):
                found = path.stat()
                entries.append((found.st_mtime_ns, found.st_size, path))
        excess = sum(size for _, size, _ in entries) - 0.9 * self._max_bytes
        for _, size, path in sorted(entries):
            if excess <= 0:
                break
            with contextlib.suppress(OSError):  # Windows keeps a file that is being read
                path.unlink(missing_ok=True)
                excess -= size


class RedisBackend:
    """Entries expire after a day. While Redis is away it is skipped, and tried again every few seconds."""

    RETRY_S = 5.0

    def __init__(self, url: str) -> None:
        try:
            import redis
            from redis.backoff import NoBackoff
            from redis.retry import Retry
        except ImportError as error:
            raise InputError("A Redis cache needs the `redis` extra: pip install '.[redis]'.") from error
        try:
            client = redis.Redis.from_url(url, socket_timeout=2, socket_connect_timeout=1, retry=Retry(NoBackoff(), 0))
        except ValueError as error:
            raise InputError(f"AFDASH_REDIS_URL is not usable: {error}") from error
        self._client = client
        self._redis = RedisCache(client, default_timeout=24 * 3600, key_prefix=_PREFIX)
        self._unreachable = redis.RedisError
        self._retry_at = 0.0

    def _went_away(self, error: Exception) -> None:
        _log.warning("The Redis cache is unavailable, so results are computed without it: %s", error)
        self._retry_at = time.monotonic() + self.RETRY_S

    def get(self, key: str) -> object:
        if time.monotonic() < self._retry_at:
            return None
        try:
            return self._redis.get(key)
        except self._unreachable as error:
            self._went_away(error)
        except Exception:  # a damaged entry
            pass
        return None

    def set(self, key: str, payload: bytes) -> None:
        if time.monotonic() >= self._retry_at:
            try:
                self._redis.set(key, payload)
            except self._unreachable as error:
                self._went_away(error)

    def delete(self, key: str) -> None:
        with contextlib.suppress(self._unreachable):
            self._redis.delete(key)

    def forget(self, ids: Collection[str]) -> bool:
        cursor = None
        try:
            while cursor != 0:
                cursor, names = self._client.scan(cursor or 0, match=f"{_PREFIX}*", count=1000, _type="string")
                asking = self._client.pipeline(transaction=False)
                for name in names:
                    asking.getrange(name, 0, HEAD_BYTES - 1)
                heads = zip(names, asking.execute(), strict=True)
                if derived := [name for name, head in heads if may_be_from(head, ids)]:
                    self._client.delete(*derived)
        except self._unreachable as error:
            self._went_away(error)
            return False
        return True
