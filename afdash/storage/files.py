"""Writing so that a crash or a full disk leaves either the old state or the new one."""

import contextlib
import errno
import hashlib
import json
import shutil
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import IO, Any

from afdash.errors import StorageError
from afdash.io import atomic

_ABANDONED_S = 3600

Migration = Callable[[dict[str, Any]], dict[str, Any]]  # from the content of one version to that of the next


@contextlib.contextmanager
def storing() -> Iterator[None]:
    """Turn a failure of the disk into a message for the user."""
    try:
        yield
    except OSError as error:
        full = error.errno in (errno.ENOSPC, errno.EDQUOT)
        cause = "the server's disk is full" if full else f"the disk reported: {error.strerror or error}"
        raise StorageError(f"This could not be saved, because {cause}. What was stored before is unchanged.") from error


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[IO[bytes]]:
    """An atomic write into a workspace."""
    with storing():
        path.parent.mkdir(parents=True, exist_ok=True)
        with atomic.replacing(path) as file:
            yield file


def write_document(path: Path, kind: str, version: int, content: Mapping[str, Any]) -> None:
    with replacing(path) as file:
        file.write(json.dumps({"format": kind, "version": version, **content}, indent=1).encode())


def read_document(path: Path, kind: str, version: int, migrations: Sequence[Migration] = ()) -> dict[str, Any]:
    """The content of a versioned JSON file. A missing file raises `FileNotFoundError`.

    `migrations` lead up to `version`, oldest first. They work in memory: reading never changes the file.
    """
    try:
        document = json.loads(path.read_bytes())
        found = document.pop("format"), document.pop("version")
    except (ValueError, KeyError, AttributeError, TypeError) as error:
        raise StorageError(f"The stored file {path.name} is damaged.") from error
    oldest = version - len(migrations)
    if found[0] != kind or found[1] not in range(oldest, version + 1):
        raise StorageError(f"The stored file {path.name} has version {found[1]}; this afdash reads version {version}.")
    for migrate in migrations[int(found[1]) - oldest :]:
        document = migrate(document)
    return document


def describe_file(path: Path) -> dict[str, Any]:
    """What identifies a source file without keeping it."""
    with open(path, "rb") as file:
        return {"name": path.name, "sha256": hashlib.file_digest(file, "sha256").hexdigest()}


def sweep(scratch: Path) -> None:
    """Remove the folders in `scratch` that an interrupted upload or a killed server left."""
    for folder in scratch.glob("*"):
        with contextlib.suppress(OSError):
            if time.time() - max(path.stat().st_mtime for path in (folder, *folder.rglob("*"))) > _ABANDONED_S:
                shutil.rmtree(folder)
