"""A user's long jobs, running and finished, as one small file each in the workspace."""

import contextlib
from dataclasses import asdict, dataclass
from typing import Any

from afdash.errors import StorageError
from afdash.storage.files import read_document, storing, write_document
from afdash.storage.workspace import Workspace

VERSION = 1
_FORMAT = "afdash-job"
_MOST_FINISHED = 10


@dataclass(frozen=True)
class Listed:
    key: str  # of the job in `web/jobs.py`
    title: str
    link: dict[str, Any]  # the change of the dashboard's state that shows its result
    started: str  # ISO 8601, UTC
    state: str = "running"  # or "done", "failed", "cancelled", or "stopped" if it was replaced or the server ended
    message: str = ""


def listed_jobs(workspace: Workspace) -> list[Listed]:
    """Return the jobs, newest first, and forget the oldest of those that have finished."""
    found = []
    for path in workspace.folder.glob("jobs/*.json") if workspace.writable else ():
        with contextlib.suppress(FileNotFoundError, StorageError, TypeError):  # a damaged entry holds no result
            found.append(Listed(**read_document(path, _FORMAT, VERSION)))
    found.sort(key=lambda job: job.started, reverse=True)
    for old in [job for job in found if job.state != "running"][_MOST_FINISHED:]:
        found.remove(old)
        with contextlib.suppress(OSError):
            (workspace.folder / "jobs" / f"{old.key}.json").unlink()
    return found


def put(workspace: Workspace, job: Listed) -> None:
    """Store a job's entry. On a full disk the job goes on without one."""
    with contextlib.suppress(StorageError), storing():
        workspace.folder.mkdir(parents=True, exist_ok=True, mode=0o700)
        (workspace.folder / "jobs").mkdir(exist_ok=True)
        write_document(workspace.folder / "jobs" / f"{job.key}.json", _FORMAT, VERSION, asdict(job))
