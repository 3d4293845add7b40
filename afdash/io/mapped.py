"""Samples that are too many for the memory. They lie in a temporary file, which is mapped as an ordinary array.

The parts of a mapped file that were used count as the process's memory until they are released. A step that goes
through a whole recording must therefore use `blocks`, or call `release` as it goes.

Only its owner can read a temporary file. The system deletes it when the array is freed or the process ends, even by
a crash. On Linux and macOS it has no name in any folder.
"""

import mmap
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO

import numpy as np

from afdash.errors import InputError
from afdash.io.atomic import cause_of
from afdash.support import limits

BLOCK_VALUES = 1 << 22  # 16 MB
_SAMPLE_BYTES = 4
_LARGE_FILE_BYTES = 64 * 2**20  # the pages of a smaller file are not worth releasing
_ON_DISK = "/var/tmp"  # many systems keep /tmp in memory


class _TemporaryMap(mmap.mmap):
    """A shared map of one of our temporary files. Releasing its pages loses nothing that was written to them."""


def allocate(n_leads: int, n_samples: int) -> np.ndarray:
    """Return a float32 array to be filled: in memory, or in a temporary file if it is large."""
    if n_leads * n_samples <= limits.MAX_VALUES_IN_MEMORY:
        return np.empty((n_leads, n_samples), np.float32)
    n_bytes = _SAMPLE_BYTES * n_leads * n_samples
    with _temporary_file(n_bytes) as file:
        _reserve(file, n_bytes)
        return _as_array(file, n_leads)


def after_zeros(signals: np.ndarray, n_zeros: int) -> np.ndarray:
    """Return `signals` with so many zeros before each lead. The zeros take no memory."""
    n_leads, n_samples = len(signals), n_zeros + signals.shape[1]
    if n_leads * n_samples <= limits.MAX_VALUES_IN_MEMORY:
        # Pages of an anonymous map take no memory until they are written to.
        padded = np.frombuffer(mmap.mmap(-1, _SAMPLE_BYTES * n_leads * n_samples), np.float32).reshape(n_leads, -1)
        padded[:, n_zeros:] = signals
        return padded
    with _temporary_file(_SAMPLE_BYTES * signals.size) as file:
        for lead in signals:
            file.seek(_SAMPLE_BYTES * n_zeros, os.SEEK_CUR)
            file.writelines(stored_blocks(lead[None]))
        return _as_array(file, n_leads)


def spans(signals: np.ndarray, least: int = 1) -> Iterator[slice]:
    """Divide the time axis into blocks of at least `least` samples, and release the array's pages after each."""
    n_samples = signals.shape[-1]
    step = max(BLOCK_VALUES * n_samples // max(signals.size, 1), least, 1)
    for start in range(0, n_samples, step):
        yield slice(start, min(start + step, n_samples))
        release(signals)


def blocks(signals: np.ndarray) -> Iterator[np.ndarray]:
    """Yield views of one lead, or of several, block by block in time."""
    return (signals[..., span] for span in spans(signals))


def stored_blocks(signals: np.ndarray) -> Iterator[memoryview]:
    """Yield the bytes of one lead after another, as little-endian float32."""
    return (np.ascontiguousarray(block, "<f4").data for lead in signals for block in blocks(lead))


def fill(signals: np.ndarray, value: float) -> None:
    for block in blocks(signals):
        block[...] = value


def release(signals: np.ndarray) -> None:
    """Give back the memory of the mapped file that `signals` are part of, if any. The values stay as they are."""
    source = _map_of(signals)
    if source is None or not hasattr(mmap, "MADV_DONTNEED"):  # Windows takes the pages back by itself
        return
    # Any other map that can be written to may be a caller's private copy, which would lose its changes.
    if isinstance(source, _TemporaryMap) or (len(source) > _LARGE_FILE_BYTES and memoryview(source).readonly):
        source.madvise(mmap.MADV_DONTNEED)


def is_temporary(signals: np.ndarray) -> bool:
    return isinstance(_map_of(signals), _TemporaryMap)


def _map_of(signals: np.ndarray) -> mmap.mmap | None:
    source: object = signals
    while isinstance(source, np.ndarray | memoryview):
        source = source.base if isinstance(source, np.ndarray) else source.obj
    return source if isinstance(source, mmap.mmap) else None


@contextmanager
def _temporary_file(n_bytes: int) -> Iterator[IO[bytes]]:
    folder = _ON_DISK if os.name == "posix" and "TMPDIR" not in os.environ and os.access(_ON_DISK, os.W_OK) else None
    try:
        with tempfile.TemporaryFile(prefix="afdash-", dir=folder) as file:
            yield file
    except OSError as error:
        raise InputError(
            f"A recording this long needs a temporary file of {n_bytes / 1e9:.2g} GB, which could not be written, "
            f"because {cause_of(error)}. Make room, or set TMPDIR to a folder on another disk."
        ) from error


def _reserve(file: IO[bytes], n_bytes: int) -> None:
    """Take the disk space now. A disk that fills up while a map is written to would end the process."""
    if hasattr(os, "posix_fallocate"):
        os.posix_fallocate(file.fileno(), 0, n_bytes)
        return
    for done in range(0, n_bytes, BLOCK_VALUES):
        file.write(bytes(min(BLOCK_VALUES, n_bytes - done)))


def _as_array(file: IO[bytes], n_leads: int) -> np.ndarray:
    """Map the whole file. The map keeps the file open for as long as the array, or any view of it, exists."""
    file.flush()
    return np.frombuffer(_TemporaryMap(file.fileno(), 0), np.float32).reshape(n_leads, -1)
