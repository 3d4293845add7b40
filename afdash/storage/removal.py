"""Removing folders, also on Windows, which cannot delete a file that is open or memory-mapped.

A folder that cannot go at once gets a mark: an empty file beside it, named `FOLDER.discarded`. From then on the folder
counts as gone, and `finish_discarding` removes the rest of it later.
"""

import contextlib
import shutil
import time
from pathlib import Path

_MARK_SUFFIX = ".discarded"
_ABANDONED_S = 3600  # chosen by hand: far longer than the pause between two files of one upload


def is_present(folder: Path) -> bool:
    """Say whether the folder exists and has not been discarded."""
    return not _mark_of(folder).exists() and folder.is_dir()  # in this order, because the mark is removed last


def discard(folder: Path) -> None:
    """Remove a temporary folder, now or else later. This raises no error, so it suits a `finally` block."""
    shutil.rmtree(folder, ignore_errors=True)
    with contextlib.suppress(OSError):
        if folder.exists():
            mark_discarded(folder)


def mark_discarded(folder: Path) -> None:
    _mark_of(folder).touch()


def finish_discarding(parent: Path) -> None:
    """Remove as much as the system allows of the marked folders in `parent`."""
    for mark in parent.glob(f"*{_MARK_SUFFIX}"):
        folder = mark.with_suffix("")
        shutil.rmtree(folder, ignore_errors=True)
        with contextlib.suppress(OSError):
            if not folder.exists():
                mark.unlink()


def sweep(scratch: Path) -> None:
    """Remove the folders in `scratch` that were discarded, or that an interrupted upload or a killed server left."""
    finish_discarding(scratch)
    for folder in scratch.glob("*"):
        with contextlib.suppress(OSError):
            if time.time() - max(path.stat().st_mtime for path in (folder, *folder.rglob("*"))) > _ABANDONED_S:
                shutil.rmtree(folder)


def _mark_of(folder: Path) -> Path:
    return folder.with_name(folder.name + _MARK_SUFFIX)
