"""Where `Cache` stores results, through Flask-Caching: a folder or Redis. Their errors never stop the work."""

import contextlib
import functools
import hashlib
import logging
import os
import re
import shutil
import time
from collections.abc import Collection
from pathlib import Path
from typing import Any

from flask_caching.backends import FileSystemCache, RedisCache

from afdash.analysis.cache.entries import HEAD_BYTES, head_of, may_be_from
from afdash.errors import InputError
from afdash.io import atomic

_log = logging.getLogger(__name__)
_PREFIX = "afdash:"  # of keys in Redis
_OLDEST_REDIS = 6  # the first whose SCAN can select keys by their type, which `forget` needs
_REDIS_EXPIRY_S = 24 * 3600
# These three are shares of the folder's size limit, chosen by hand.
_LARGEST_ENTRY = 0.25  # a larger result would push out too many others
_WRITTEN_BETWEEN_CHECKS = 0.1  # measuring the folder takes time, so it is not done at every write
_KEPT_BY_TRIMMING = 0.9
_RESERVE_BYTES = 64 * 2**20  # stays free for users' corrections and small uploads; chosen by hand
_OWN_NAME = re.compile(r"[0-9a-f]{64}\.afdash|\.[0-9a-f]{16}\.partial|tmp\w+\.afdash-partial")
# The first release named an entry by its hash alone, as other programs do. It holds a pickle in a pickle.
_OLD_NAME = re.compile(r"[0-9a-f]{64}|tmp\w+\.__wz_cache")
_OLD_HEAD = re.compile(rb"\0{4}\x80[\x04\x05](?:\x95.{8})?(?:C.|B.{4}).{4}\x80\x05", re.DOTALL)


@functools.cache
def _warn_once(message: str) -> None:
    _log.warning(message)


class _FileName:
    """The `hash_method` that names our files, so that they can be told from anything else in the folder."""

    def __init__(self, key: bytes) -> None:
        self._key = key

    def hexdigest(self) -> str:
        return f"{hashlib.sha256(self._key).hexdigest()}.afdash"


class _OwnFiles(FileSystemCache):
    def __init__(self, folder: Path) -> None:
        super().__init__(str(folder), threshold=0, default_timeout=0, hash_method=_FileName)
        self._folder = folder

    def path_of(self, key: str) -> Path:
        return self._folder / _FileName(key.encode()).hexdigest()

    def set(self, key: str, value: Any, timeout: Any = None, mgmt_element: bool = False) -> bool:
        """Store an entry, or raise `OSError`. The library would log a traceback and leave half a file behind."""
        with atomic.replacing(self.path_of(key), permissions=0o600, durable=False) as file:
            file.write(bytes(4))  # the library's files start with their time of expiry, and 0 means never
            self.serializer.dump(value, file)
        return True


class DiskBackend:
    """A folder of entries. Beyond `max_bytes`, the least recently used ones are deleted.

    Flask-Caching itself can only limit the number of entries.
    """

    def __init__(self, folder: Path, max_bytes: int) -> None:
        self._folder = folder
        self._max_bytes = max_bytes
        self._unchecked_bytes = max_bytes  # so that a process's first write checks the folder

    def _files(self) -> _OwnFiles:
        self._folder.mkdir(parents=True, exist_ok=True, mode=0o700)  # it may be deleted at any time
        return _OwnFiles(self._folder)

    def get(self, key: str) -> object:
        try:
            files = self._files()
            path = files.path_of(key)
            with contextlib.suppress(OSError):  # a cache on a read-only disk can still be read
                os.utime(path)
            return files.get(key)
        except Exception:  # absent, or damaged in any of the ways that unpickling can report
            return None

    def set(self, key: str, payload: bytes) -> None:
        if len(payload) > _LARGEST_ENTRY * self._max_bytes:
            return
        try:
            files = self._files()
            if shutil.disk_usage(self._folder).free < len(payload) + _RESERVE_BYTES:
                self._warn("the disk is nearly full")
                return
            files.set(key, payload)
            self._unchecked_bytes += len(payload)
            if self._unchecked_bytes > _WRITTEN_BETWEEN_CHECKS * self._max_bytes:
                self._unchecked_bytes = 0
                self._trim()
        except OSError as error:
            self._warn(atomic.cause_of(error))

    def _warn(self, cause: str) -> None:
        _warn_once(f"Results are not kept in the cache {self._folder}, because {cause}.")

    def delete(self, key: str) -> None:
        with contextlib.suppress(OSError):
            self._files().path_of(key).unlink()

    def forget(self, ids: Collection[str]) -> bool:
        """Delete the entries that were derived from these recordings, and say whether all could be deleted."""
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
        """List our own files. Files of the first release are deleted here, because no present key leads to them."""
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
        excess = sum(size for _, size, _ in entries) - _KEPT_BY_TRIMMING * self._max_bytes
        for _, size, path in sorted(entries):
            if excess <= 0:
                break
            with contextlib.suppress(OSError):  # Windows keeps a file that is being read
                path.unlink(missing_ok=True)
                excess -= size


class RedisBackend:
    """Entries in Redis, which expire after a day. An unreachable Redis is tried again every few seconds."""

    RETRY_S = 5.0

    def __init__(self, url: str) -> None:
        try:
            import redis
            from redis.backoff import NoBackoff
            from redis.retry import Retry
        except ImportError as error:
            raise InputError("A Redis cache needs the `redis` extra: pip install '.[redis]'.") from error
        try:
            # Protocol 2 is spoken by every Redis, so that one that is too old can still tell its version.
            client = redis.Redis.from_url(
                url, protocol=2, socket_timeout=2, socket_connect_timeout=1, retry=Retry(NoBackoff(), 0)
            )
        except ValueError as error:
            raise InputError(f"AFDASH_REDIS_URL is not usable: {error}") from error
        self._client = client
        self._redis = RedisCache(client, default_timeout=_REDIS_EXPIRY_S, key_prefix=_PREFIX)
        self._unreachable = redis.RedisError
        self._refused = redis.ResponseError
        self._retry_at = 0.0
        self._is_new_enough: bool | None = None  # None until the server has answered

    def _is_usable(self) -> bool:
        """Say whether to use the server now. One that is too old gets no results, since they could not be deleted."""
        if time.monotonic() < self._retry_at:
            return False
        if self._is_new_enough is None:
            self._check_version()
        return bool(self._is_new_enough)

    def _check_version(self) -> None:
        try:
            version = str(self._client.info("server").get("redis_version", ""))
        except self._refused:  # INFO is switched off, or this user may not call it
            version = ""
        except self._unreachable as error:
            self._went_away(error)
            return
        major = version.partition(".")[0]
        self._is_new_enough = not major.isdecimal() or int(major) >= _OLDEST_REDIS
        if not self._is_new_enough:
            _warn_once(
                f"afdash needs Redis {_OLDEST_REDIS} or later, but AFDASH_REDIS_URL leads to Redis {version}. Results "
                "are computed without it. Upgrade Redis and start afdash again, or unset AFDASH_REDIS_URL."
            )

    def _went_away(self, error: Exception) -> None:
        _log.warning("The Redis cache is unavailable, so results are computed without it: %s", error)
        self._retry_at = time.monotonic() + self.RETRY_S

    def get(self, key: str) -> object:
        if not self._is_usable():
            return None
        try:
            return self._redis.get(key)
        except self._unreachable as error:
            self._went_away(error)
        except Exception:  # a damaged entry
            pass
        return None

    def set(self, key: str, payload: bytes) -> None:
        if self._is_usable():
            try:
                self._redis.set(key, payload)
            except self._unreachable as error:
                self._went_away(error)

    def delete(self, key: str) -> None:
        with contextlib.suppress(self._unreachable):
            self._redis.delete(key)

    def forget(self, ids: Collection[str]) -> bool:
        if self._is_new_enough is None:
            self._check_version()
        if not self._is_new_enough:
            return self._is_new_enough is False  # a server that is too old holds nothing; one that is away may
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
