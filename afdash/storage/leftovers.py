"""Removing what a killed server left half done, since an uploaded file's header may name the patient."""

import contextlib
import os
import shutil
from pathlib import Path

from filelock import BaseFileLock, FileLock, Timeout


def clear_if_alone(home: Path) -> BaseFileLock | None:
    """Empty every scratch folder, unless another server process may be using them.

    Returns a lock that tells other processes that this one is running. Keep it for as long as the process serves.
    """
    folder = home / "servers"
    with contextlib.suppress(OSError):  # a full or read-only disk must not keep the server from starting
        folder.mkdir(parents=True, exist_ok=True)
        with FileLock(folder / "starting"):
            if not [path for path in folder.glob("*.alive") if _held(path)]:
                for scratch in home.glob("workspaces/*/scratch"):
                    shutil.rmtree(scratch, ignore_errors=True)
            alive = FileLock(folder / f"{os.getpid()}-{os.urandom(4).hex()}.alive", thread_local=False)
            alive.acquire()
            return alive
    return None


def _held(path: Path) -> bool:
    """Say whether a running process holds this lock. The lock file of a process that has ended is removed."""
    try:
        with FileLock(path, blocking=False):
            pass
    except Timeout:
        return True
    with contextlib.suppress(OSError):
        path.unlink()
    return False
