"""Downloading the AF Termination Challenge Database. Nothing here runs until a user asks, and nothing is sent."""

import hashlib
import http.client
import os
import re
import shutil
import urllib.error
import urllib.request
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urljoin, urlsplit

from filelock import FileLock, Timeout

from afdash.errors import AfdashError, InputError, StorageError
from afdash.home import state_folder
from afdash.progress import Progress, silent

PHYSIONET_URL = "https://physionet.org/files/aftdb/1.0.0/"
DATABASE_PAGE = "https://physionet.org/content/aftdb/1.0.0/"
CHALLENGE_PAGE = "https://physionet.org/content/challenge-2004/1.0.0/"
CREDIT = "AF Termination Challenge Database: Moody, Computers in Cardiology 2004, PhysioNet (ODC-By)."

_CHALLENGE = "../../challenge-2004/1.0.0/"  # where the test sets' answers are, seen from the database
_RECORD = re.compile(r"([\w-]+/)?[\w-]+", re.ASCII)
_ANSWERS = re.compile(r"([\w-]+/)*event-[12]-answers(\.txt)?", re.ASCII)
_MAX_FILE_BYTES = 1_000_000  # a record's signal file has 30,720
_MAX_RECORDS = 200  # there are 80
_TIMEOUT_S = 20


class DownloadError(AfdashError):
    """The server could not be reached, or did not send the database."""


@dataclass(frozen=True)
class Fetched:
    folder: Path
    n_records: int
    warnings: tuple[str, ...]


def database_folder(home: Path | None = None) -> Path:
    """Where the dashboard looks for the database."""
    return (home or state_folder()) / "databases" / "aftdb"


def fetch_aftdb(folder: Path, url: str | None = None, progress: Progress = silent) -> Fetched:
    """Download the records and answer files from `url`, `AFDASH_AFTDB_URL` or PhysioNet, in that order.

    Files are checked against the server's checksums and reach `folder` only when all have arrived. An interrupted
    download resumes.
    """
    base = (url or os.environ.get("AFDASH_AFTDB_URL") or PHYSIONET_URL).rstrip("/") + "/"
    if not re.match(r"https?://[^/\s]+/\S*$", base):
        raise InputError(f"The database's address must start with http:// or https:// and name a server, not {base!r}.")
    folder = folder.resolve()
    staging = folder.with_name(f"{folder.name}.part")
    try:
        folder.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(folder.with_name(f".{folder.name}.lock"), timeout=0):
            n_records, warnings = _download(base, staging, progress)
            if folder.exists():
                shutil.copytree(staging, folder, dirs_exist_ok=True)
                shutil.rmtree(staging)
            else:
                staging.rename(folder)
    except Timeout as error:
        raise DownloadError("The database is being downloaded already; wait for that to finish.") from error
    except DownloadError as error:
        raise DownloadError(
            f"{error} You can get the database on any computer from {DATABASE_PAGE} and unpack it into {folder}"
        ) from error
    except OSError as error:
        raise StorageError(f"Cannot write the database to {folder}: {error.strerror}.") from error
    progress(1, "Downloaded")
    return Fetched(folder, n_records, warnings)


def _download(base: str, staging: Path, progress: Progress) -> tuple[int, tuple[str, ...]]:
    progress(0, f"Contacting {urlsplit(base).netloc}")
    records = _get(urljoin(base, "RECORDS")).decode(errors="replace").split()
    if not 0 < len(records) <= _MAX_RECORDS or not all(map(_RECORD.fullmatch, records)):
        raise DownloadError(f"What {base}RECORDS holds is not the database's list of records.")
    checksums = _checksums(base)
    names = [f"{record}.{kind}" for record in records for kind in ("hea", "dat")]
    for done, name in enumerate(names):
        progress(done / len(names), f"Downloading {name}")
        _save(urljoin(base, name), staging / name, checksums.get(name))
    warnings = [] if checksums else ["The server lists no checksums, so the files were not verified."]

    source = base
    if not any(map(_ANSWERS.fullmatch, checksums)):
        source = urljoin(base, _CHALLENGE)
        checksums = _checksums(source)
    answers = {Path(name).name: name for name in checksums if _ANSWERS.fullmatch(name)}
    for short, name in answers.items():
        _save(urljoin(source, name), staging / short, checksums[name])
    if not answers:
        warnings.append(
            "The answers for the test sets were not found. To score them, put event-1-answers and event-2-answers "
            f"from {CHALLENGE_PAGE} into the database's folder."
        )
    return len(records), tuple(warnings)


def _checksums(base: str) -> dict[str, str]:
    """PhysioNet lists every file of a project with its SHA-256; a mirror may not."""
    listing = _get(urljoin(base, "SHA256SUMS.txt"), optional=True).decode(errors="replace")
    return {name: digest for digest, name in re.findall(r"^([0-9a-f]{64})\s+\*?(\S+)", listing, re.MULTILINE)}


def _save(url: str, path: Path, checksum: str | None) -> None:
    if path.is_file() and hashlib.sha256(path.read_bytes()).hexdigest() == checksum:
        return
    content = _get(url)
    if checksum and hashlib.sha256(content).hexdigest() != checksum:
        raise DownloadError(f"{path.name} arrived damaged: its checksum is wrong.")
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content)


def _get(url: str, optional: bool = False) -> bytes:
    try:
        with urllib.request.urlopen(url, timeout=_TIMEOUT_S) as response:
            content, missing_bytes = response.read(_MAX_FILE_BYTES + 1), response.length
    except urllib.error.HTTPError as error:
        if optional and error.code in (403, 404):
            return b""
        raise DownloadError(f"The server answered {error.code} ({error.reason}) for {url}.") from error
    except (OSError, ValueError, http.client.HTTPException) as error:
        reason = getattr(error, "reason", error)
        raise DownloadError(f"Cannot reach {urlsplit(url).netloc} ({reason}); is this computer offline?") from error
    if len(content) > _MAX_FILE_BYTES:
        raise DownloadError(f"{url} is far larger than any file of the database.")
    if missing_bytes:
        raise DownloadError(f"The connection broke while {url} was being sent.")
    return content
