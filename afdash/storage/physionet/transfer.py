"""Getting one file over HTTP: in pieces, checked, and resumed where it broke off."""

import contextlib
import hashlib
import http.client
import shutil
import urllib.error
import urllib.request
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import urlsplit

from afdash.errors import AfdashError, StorageError
from afdash.io import atomic
from afdash.support import limits
from afdash.support.progress import Progress
from afdash.version import __version__

_TIMEOUT_S = 20
_PIECE_BYTES = 1 << 18
_ATTEMPTS = 3  # per file, when the connection breaks
_LONGEST_TEXT_BYTES = 64 << 20  # the checksums of about 600,000 files
_ABSENT_STATUSES = (http.HTTPStatus.UNAUTHORIZED, http.HTTPStatus.FORBIDDEN, http.HTTPStatus.NOT_FOUND)
_NETWORK_ERRORS = (OSError, ValueError, http.client.HTTPException)


class DownloadError(AfdashError):
    """The server could not be reached, or did not send what was asked for."""


class AbsentError(DownloadError):
    """The server has no such file, or does not give it to everyone."""


class TooLargeError(DownloadError):
    """The file is larger than any of its kind that afdash reads."""


class _BrokenError(DownloadError):
    """The connection ended before the file did."""


def get_text(url: str) -> str | None:
    """Download a listing or a page. Return None if the server has none."""
    try:
        with _open(url) as response:
            return b"".join(_pieces(response, url, _LONGEST_TEXT_BYTES)).decode("utf-8-sig", errors="replace")
    except AbsentError:
        return None


def has_checksum(path: Path, checksum: str | None) -> bool:
    if not (checksum and path.is_file()):
        return False
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest() == checksum


def save(url: str, path: Path, checksum: str | None, progress: Progress) -> None:
    """Download a file. `path` appears only when the whole file is there.

    An interrupted download is continued only if a checksum can show that the joined parts are right.
    """
    part = path.with_name(f"{path.name}.part")
    path.parent.mkdir(parents=True, exist_ok=True)
    for attempts_left in reversed(range(_ATTEMPTS)):
        start = part.stat().st_size if checksum and part.is_file() else 0
        try:
            _receive(url, part, start, progress)
        except _BrokenError:
            if attempts_left:
                continue
            raise
        if not checksum or has_checksum(part, checksum):
            atomic.move(part, path)
            return
        part.unlink()
        if not start:  # otherwise the old part may have been at fault, and the file is fetched from its beginning
            break
    raise DownloadError(f"{path.name} arrived damaged: its checksum is wrong.")


def _receive(url: str, part: Path, start: int, progress: Progress) -> None:
    with _open(url, start) as response:
        if response.status == http.HTTPStatus.REQUESTED_RANGE_NOT_SATISFIABLE:
            return  # the part is as long as the file already
        done = start if response.status == http.HTTPStatus.PARTIAL_CONTENT else 0
        total = done + (response.length or 0)
        if shutil.disk_usage(part.parent).free < total - done:
            raise StorageError(f"The disk is too full for {part.stem}, which has {total / 1e6:,.0f} MB.")
        with part.open("ab" if done else "wb") as file:
            for piece in _pieces(response, url, limits.MAX_UPLOAD_BYTES - done):
                done += file.write(piece)
                amount = f"{done / 1e6:.1f} of {total / 1e6:.1f} MB" if done <= total else f"{done / 1e6:.1f} MB"
                progress(done / total if done <= total else 0, f"Downloading {part.stem}, {amount}")


@contextlib.contextmanager
def _open(url: str, start: int = 0) -> Iterator[http.client.HTTPResponse]:
    headers = {"User-Agent": f"afdash/{__version__}"} | ({"Range": f"bytes={start}-"} if start else {})
    try:
        response = urllib.request.urlopen(urllib.request.Request(url, headers=headers), timeout=_TIMEOUT_S)
    except urllib.error.HTTPError as error:
        response = error
        if not (start and error.code == http.HTTPStatus.REQUESTED_RANGE_NOT_SATISFIABLE):
            error.close()
            kind = AbsentError if error.code in _ABSENT_STATUSES else DownloadError
            raise kind(f"The server answered {error.code} ({error.reason}) for {url}.") from error
    except _NETWORK_ERRORS as error:
        reason = getattr(error, "reason", error)
        raise DownloadError(f"Cannot reach {urlsplit(url).netloc} ({reason}); is this computer offline?") from error
    with response:
        yield response


def _pieces(response: http.client.HTTPResponse, url: str, most_bytes: int) -> Iterator[bytes]:
    broken = _BrokenError(f"The connection broke while {url} was being sent. Ask again to go on from there.")
    received = 0
    while received + (response.length or 0) <= most_bytes:
        try:
            piece = response.read(_PIECE_BYTES)
        except _NETWORK_ERRORS as error:
            raise broken from error
        if not piece:
            if response.length:
                raise broken
            return
        received += len(piece)
        yield piece
    raise TooLargeError(f"{url} is larger than the limit of {most_bytes / 2**20:,.0f} MB.")
