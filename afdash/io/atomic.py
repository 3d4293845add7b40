"""Writing a file so that a crash or a full disk leaves either the old file or the new one, never a part."""

import contextlib
import errno
import os
import secrets
import shutil
import stat
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, TypeVar

from afdash.errors import StorageError

T = TypeVar("T")

# Both times are chosen by hand. Another thread, or a virus scanner, keeps a small file open for some milliseconds.
_IN_USE_S = 2.0
_RETRY_EVERY_S = 0.01


@contextlib.contextmanager
def saving(subject: str, afterword: str = "") -> Iterator[None]:
    """Turn a failure of the disk into a `StorageError` that starts with `subject` and names the cause."""
    try:
        yield
    except BrokenPipeError:  # the reader of a pipe has left, which is no fault of the disk
        raise
    except OSError as error:
        raise StorageError(f"{subject} could not be saved, because {cause_of(error)}. {afterword}".rstrip()) from error


def is_disk_full(error: OSError) -> bool:
    """Say whether the disk is full, or the user's quota on it is used up."""
    return error.errno in (errno.ENOSPC, errno.EDQUOT)


def cause_of(error: OSError) -> str:
    """Say why the disk refused, in words that can follow "because"."""
    if is_disk_full(error):
        return "the disk is full"
    if error.errno == errno.EROFS:
        return "the disk is read-only"
    if isinstance(error, PermissionError):
        return "afdash lacks the permission, or another program has the file open"
    return f"the disk reported: {error.strerror or error}"


def retry_while_in_use(action: Callable[[], T]) -> T:
    """Run `action`, and repeat it for a short time while the system refuses it.

    Windows refuses to replace, rename or delete a file that is open, and to rename a folder that holds one. It also
    refuses to open a file at the moment when that file is replaced. It reports all these as a `PermissionError`.
    """
    deadline = time.monotonic() + _IN_USE_S
    while time.monotonic() < deadline:
        with contextlib.suppress(PermissionError):
            return action()
        time.sleep(_RETRY_EVERY_S)
    return action()


@contextlib.contextmanager
def replacing(path: Path, permissions: int = 0o666, durable: bool = True) -> Iterator[IO[bytes]]:
    """Open a new file, which takes the place of `path` once it is complete.

    Args:
        path: The file to create or replace.
        permissions: Those of the new file, before the process's umask is applied.
        durable: Wait until the content is on the disk, so that it survives a power cut.
    """
    partial = path.with_name(f".{secrets.token_hex(8)}.partial")
    try:
        with open(partial, "xb", opener=lambda name, flags: os.open(name, flags, permissions)) as file:
            yield file
            file.flush()
            if durable:
                os.fsync(file.fileno())
        retry_while_in_use(lambda: partial.replace(path))
    finally:
        with contextlib.suppress(OSError):
            partial.unlink()


def move(source: Path, target: Path) -> None:
    """Move a file, also to another disk. `target` is replaced whole or not at all."""
    try:
        retry_while_in_use(lambda: source.replace(target))
    except OSError as error:
        if error.errno != errno.EXDEV:
            raise
        with source.open("rb") as original, replacing(target) as copy:
            shutil.copyfileobj(original, copy)
        source.unlink()


def write_output(path: Path, content: bytes) -> None:
    """Write a file that the user asked for. A failure is a `StorageError` that names the file and the cause."""
    with saving(str(path)):
        write_whole(path, content)


def write_whole(path: Path, content: bytes) -> None:
    """Write a file, or raise the system's own `OSError` and leave an earlier file of the same name as it was."""
    if not (_can_be_exchanged(path) and _exchange(path, content)):
        path.write_bytes(content)


def _can_be_exchanged(path: Path) -> bool:
    """A link, a pipe, a device such as /dev/stdout, and a write-protected file or folder are written to directly."""
    if not os.path.lexists(path):
        return True
    return path.is_file() and not path.is_symlink() and os.access(path, os.W_OK) and os.access(path.parent, os.W_OK)


def _exchange(path: Path, content: bytes) -> bool:
    """Replace the file and keep its permissions. Return False for a file that is mounted into a container by itself."""
    permissions = stat.S_IMODE(path.stat().st_mode) if path.exists() else None
    try:
        with replacing(path, permissions or 0o666) as file:
            file.write(content)
    except OSError as error:
        if error.errno != errno.EBUSY:
            raise
        return False
    if permissions:
        with contextlib.suppress(OSError):  # some disks have no permissions
            path.chmod(permissions)  # the umask may have narrowed them
    return True
