"""Reading and writing stored files. A crash or a full disk leaves either the old state or the new one."""

import contextlib
import hashlib
import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import IO, Any

from afdash.errors import StorageError
from afdash.io import atomic

Migration = Callable[[dict[str, Any]], dict[str, Any]]  # from the content of one version to that of the next


def storing() -> contextlib.AbstractContextManager[None]:
    """Turn a failure of the disk into a message for the user."""
    return atomic.saving("This", "What was stored before is unchanged.")


@contextlib.contextmanager
def loading(path: Path) -> Iterator[None]:
    """Turn a failure to open a stored file into a message for the user. A missing file is left to the caller."""
    try:
        yield
    except FileNotFoundError:
        raise
    except OSError as error:
        raise StorageError(f"The stored file {path.name} cannot be read, because {atomic.cause_of(error)}.") from error


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[IO[bytes]]:
    """Open a new file that replaces `path` once it is complete. Missing folders are created."""
    with storing():
        path.parent.mkdir(parents=True, exist_ok=True)
        with atomic.replacing(path) as file:
            yield file


def document_bytes(kind: str, version: int, content: Mapping[str, Any]) -> bytes:
    return json.dumps({"format": kind, "version": version, **content}, indent=1).encode()


def write_document(path: Path, kind: str, version: int, content: Mapping[str, Any]) -> None:
    with replacing(path) as file:
        file.write(document_bytes(kind, version, content))


def read_document(path: Path, kind: str, version: int, migrations: Sequence[Migration] = ()) -> dict[str, Any]:
    """Return the content of a versioned JSON file. A missing file raises `FileNotFoundError`.

    `migrations` convert older versions step by step, oldest first. They work in memory and never change the file.
    """
    with loading(path):
        content = atomic.retry_while_in_use(path.read_bytes)
    try:
        document = json.loads(content)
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
    """Return the name and hash of a file, which identify it after it has been deleted."""
    with open(path, "rb") as file:
        return {"name": path.name, "sha256": hashlib.file_digest(file, "sha256").hexdigest()}
