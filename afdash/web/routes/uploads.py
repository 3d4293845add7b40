"""The routes that take uploads. Files are streamed to a scratch folder, as a batch, and read when it is complete."""

import contextlib
import re
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

from dash import Dash
from flask import request
from werkzeug.exceptions import ClientDisconnected, RequestEntityTooLarge

from afdash.errors import AfdashError, InputError, StorageError
from afdash.io.file_names import portable_name
from afdash.storage import intake, removal
from afdash.storage.demos import FIRST_DEMO
from afdash.storage.files import storing
from afdash.storage.recording_folder import ATTACHMENTS
from afdash.storage.workspace import Workspace
from afdash.support import limits
from afdash.web.services import Services

_LONGEST_NAME = 150  # bytes
_MOST_DIGITS = 18  # a stated size with more digits is far beyond every limit
_ROLES = ("electrodes", *ATTACHMENTS)
_CLOSED = "This upload is no longer open. Drop the files again."
_BROKEN_OFF = "The file did not arrive whole. Drop the files again."


def register(app: Dash, services: Services) -> None:
    server = app.server

    @server.errorhandler(AfdashError)
    def refuse(error: AfdashError) -> tuple[dict[str, str], int]:
        return {"error": str(error)}, 507 if isinstance(error, StorageError) else 400

    @server.post("/api/uploads")
    def begin() -> dict[str, str]:
        """Open a batch. The browser announces the size, so that a refusal comes before the transfer."""
        size = _stated_number("bytes")
        _check_size(_stated_number("files"), size)
        folder = services.workspace().new_scratch()
        try:
            _check_room(folder, size)
        except StorageError:
            removal.discard(folder)
            raise
        return {"batch": folder.name}

    @server.put("/api/uploads/<batch>")
    def receive(batch: str) -> dict[str, str]:
        folder = batch_folder(services.workspace(), batch)
        path = folder / _file_name(request.args.get("name", ""))
        try:
            with _unless_cancelled(folder):
                with storing():
                    sizes = [other.stat().st_size for other in folder.iterdir()]
                _check_size(len(sizes) + 1, sum(sizes) + (request.content_length or 0))
                _check_room(folder, request.content_length or 0)
                request.max_content_length = limits.MAX_UPLOAD_BYTES - sum(sizes) + 1  # for a body of unstated length
                _store_body(path)
        except BaseException:
            removal.discard(folder)
            raise
        return {"name": path.name}

    @server.delete("/api/uploads/<batch>")
    def cancel(batch: str) -> tuple[str, int]:
        """Remove a batch. It is no error if it is gone already, since a broken transfer removes its batch."""
        if folder := services.workspace().subfolder("scratch", batch):
            removal.discard(folder)
        return "", 204

    @server.post("/api/uploads/<batch>/finish")
    def finish(batch: str) -> dict[str, Any]:
        workspace = services.workspace()
        open_id, role = request.args.get("rec") or FIRST_DEMO, request.args.get("role")
        with reading_batch(workspace, batch) as folder:
            if not role:
                told: list[str] = []
                ids = intake.take_in(workspace, folder, open_id, tell=told.append)
                if told:
                    return {"added": [], "opened": None, "toast": (" ".join(told), "good")}
                # A long recording opens on its timeline, unless the Recordings page has more to show.
                direct = len(ids) == 1 and not intake.inbox(workspace) and services.view({"rec": ids[0]}).is_long
                return {"added": ids, "opened": ids[0] if ids else None, **({"path": "/episodes"} if direct else {})}
            if role not in _ROLES:
                raise InputError(f"The role must be one of {', '.join(_ROLES)}, not {role!r:.40}.")
            # A .fac file holds the faces of the .pts file beside it, and a .leadlinks file points into one.
            rank = {".leadlinks": -1, ".fac": 1}
            path = min(folder.iterdir(), key=lambda path: rank.get(path.suffix.lower(), 0), default=None)
            if path is None:
                raise InputError("No file was sent.")
            intake.attach(workspace, open_id, role, path)
            return {"stay": True, "toast": (f"{path.name} is now the {role} of this recording.", "good")}


@contextlib.contextmanager
def reading_batch(workspace: Workspace, batch: str) -> Iterator[Path]:
    """Give the folder of a complete upload, and remove it afterwards."""
    folder = batch_folder(workspace, batch)
    try:
        with _unless_cancelled(folder):
            yield folder
    finally:
        removal.discard(folder)


@contextlib.contextmanager
def _unless_cancelled(folder: Path) -> Iterator[None]:
    """If another request has removed the batch, report that as the cause of any error."""
    try:
        yield
    except (OSError, AfdashError) as error:
        if removal.is_present(folder):
            raise
        raise InputError(_CLOSED) from error


def batch_folder(workspace: Workspace, batch: str) -> Path:
    folder = workspace.subfolder("scratch", batch)
    if folder is None:
        raise InputError(_CLOSED)
    return folder


def _store_body(path: Path) -> None:
    try:
        with storing(), _created(path) as file:
            while chunk := request.stream.read(2**20):
                if not (removal.is_present(path.parent) and path.exists()):
                    raise InputError(_CLOSED)
                file.write(chunk)
            if file.tell() < (request.content_length or 0):  # gunicorn ends a broken body as it ends a whole one
                raise InputError(_BROKEN_OFF)
    except ClientDisconnected:
        raise InputError(_BROKEN_OFF) from None
    except RequestEntityTooLarge:
        raise InputError(f"The upload is over the limit of {limits.MAX_UPLOAD_BYTES / 2**30:g} GB.") from None


def _created(path: Path) -> BinaryIO:
    """Create the file, and refuse it if its name is taken.

    It is not renamed instead, because a renamed WFDB header would read the signals of the other record.
    """
    try:
        return open(path, "xb")
    except FileExistsError:
        raise InputError(
            f"Two of the files are named {path.name}, or differ only in letter case. "
            "Upload them separately, or in different folders of a ZIP."
        ) from None


def _stated_number(name: str) -> int:
    text = request.args.get(name, "0")
    if not (text.isascii() and text.isdecimal()):
        raise InputError(f"The upload's number of {name} must be a whole number, not {text!r:.40}.")
    return int(text) if len(text) <= _MOST_DIGITS else 10**_MOST_DIGITS


def _check_room(folder: Path, n_bytes: int) -> None:
    """Check that the disk has room for the files, and as much again for the samples that are read from them."""
    with storing():
        if shutil.disk_usage(folder).free < 2 * n_bytes:
            raise StorageError("The server's disk is too full for this upload. What was stored before is unchanged.")


def _check_size(n_files: int, n_bytes: int) -> None:
    if n_files > limits.MAX_FILES:
        raise InputError(f"The upload has {n_files} files; the limit is {limits.MAX_FILES}.")
    if n_bytes > limits.MAX_UPLOAD_BYTES:
        size_gb = min(n_bytes, 10**_MOST_DIGITS) / 2**30
        raise InputError(f"The upload has {size_gb:.1f} GB; the limit is {limits.MAX_UPLOAD_BYTES / 2**30:g} GB.")


def _file_name(sent: str) -> str:
    """Make a safe file name. Accents and spaces stay, because a WFDB header finds its signal file by name."""
    name = re.split(r"[/\\]", sent)[-1].rstrip(". ")
    name = name.encode(errors="replace")[-_LONGEST_NAME:].decode(errors="ignore")  # the end has the suffix
    return portable_name(name.lstrip(". ") or "upload")
