"""The Flask-Caching backends behind `Cache`: a folder bounded in bytes, or Redis. Neither may fail a computation."""

import contextlib
import logging
import os
import time
from pathlib import Path

from flask_caching.backends import FileSystemCache, RedisCache

from afdash.errors import InputError

_log = logging.getLogger(__name__)


class DiskBackend:
    """Drops the least recently used entries beyond `max_bytes`; Flask-Caching itself only bounds their number."""

    def __init__(self, folder: Path, max_bytes: int) -> None:
        self._folder = folder
        self._max_bytes = max_bytes
        self._unchecked_bytes = max_bytes  # so that a process's first write checks the folder

    def _files(self) -> FileSystemCache:
        self._folder.mkdir(parents=True, exist_ok=True, mode=0o700)  # it may be deleted at any time
        return FileSystemCache(str(self._folder), threshold=0, default_timeout=0)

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

    def _trim(self) -> None:
        entries = []
        for entry in os.scandir(self._folder):
            with contextlib.suppress(FileNotFoundError):
                entries.append((entry.stat().st_mtime_ns, entry.stat().st_size, entry.path))
        excess = sum(size for _, size, _ in entries) - 0.9 * self._max_bytes
        for _, size, path in sorted(entries):
            if excess <= 0:
                break
            Path(path).unlink(missing_ok=True)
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
        self._redis = RedisCache(client, default_timeout=24 * 3600, key_prefix="afdash:")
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
