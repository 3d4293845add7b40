"""Downloading records with their annotations into a folder that is laid out as the database is."""

import contextlib
import os
import posixpath
from dataclasses import dataclass, field
from pathlib import Path

from filelock import FileLock, Timeout

from afdash.errors import InputError, StorageError
from afdash.io import atomic
from afdash.io.checks import listing
from afdash.io.file_names import portable_path
from afdash.io.recordings.wfdb_header import read_header
from afdash.storage.physionet.answers import fetch_answers
from afdash.storage.physionet.catalogue import PARTIAL, Wanted, entry_name, is_plain_path, page
from afdash.storage.physionet.remote import Remote
from afdash.storage.physionet.transfer import AbsentError, DownloadError, has_checksum, save
from afdash.support.progress import Progress, part, silent

_HEADER_SHARE = 0.02  # the part of a record's progress bar for its header; its annotations get the same
_MOST_NAMED = 5  # of the records that were left out, so many get a warning of their own


@dataclass(frozen=True)
class Fetched:
    folder: Path
    records: tuple[Path, ...]  # the file that opens each record
    warnings: tuple[str, ...]


def fetch(wanted: Wanted, folder: Path, remote: Remote | None = None, progress: Progress = silent) -> Fetched:
    """Download what is wanted, from `remote` or else from where the database usually is.

    Files are checked against the server's checksums and reach `folder` only when all have arrived. An interrupted
    download resumes, and a file that is in `folder` with the right checksum is not fetched again.
    """
    folder = folder.resolve()
    if not folder.name or folder.is_file():
        raise InputError(f"A database needs a folder of its own, which {folder} is not.")
    try:
        folder.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(folder.with_name(f".{folder.name}.lock"), timeout=0):
            return _Download(remote or Remote.of(wanted, None, progress), folder).run(wanted, progress)
    except Timeout as error:
        raise DownloadError(f"{wanted.database} is being downloaded already; wait for that to finish.") from error
    except DownloadError as error:
        raise DownloadError(
            f"{error} You can get the files on any computer from {page(wanted.database)} and put them into {folder}"
        ) from error
    except OSError as error:
        raise StorageError(f"Cannot write the database to {folder}, because {atomic.cause_of(error)}.") from error


def _is_taken_in_another_case(path: Path) -> bool:
    """On Windows and macOS, `a1.dat` opens an existing `A1.dat`, and writing it would replace that record's signals."""
    return path.exists() and path.name not in os.listdir(path.parent)


@dataclass
class _Download:
    remote: Remote
    folder: Path
    staged: dict[str, None] = field(default_factory=dict)  # in the order of arrival
    absent: list[str] = field(default_factory=list)  # annotation files that are listed but not served
    unverified: int = 0

    @property
    def staging(self) -> Path:
        return self.folder.with_name(f"{self.folder.name}.part")

    def run(self, wanted: Wanted, progress: Progress) -> Fetched:
        records, arrived, empty, left_out = self.remote.records(wanted), [], [], []
        for done, record in enumerate(records):
            own = part(progress, done / len(records), (done + 1) / len(records))
            try:
                if not self._record(record, own):
                    empty.append(record)
                arrived.append(record)
            except InputError as error:
                left_out.append(f"{record} was left out: {error}")
        if not arrived:
            raise InputError(left_out[0])
        self._move_into_place(whole=not wanted.record)
        warnings = left_out[:_MOST_NAMED]
        if len(left_out) > _MOST_NAMED:
            warnings.append(f"{len(left_out) - _MOST_NAMED} more records were left out.")
        if empty:
            warnings.append(f"The database has no signals for {listing(empty)}, only annotations.")
        if self.absent:
            warnings.append(f"The server lacks the annotations {listing(self.absent)}.")
        if self.unverified:
            warnings.append(f"The server lists no checksums for {self.unverified} files, so they were not verified.")
        if wanted.database == "aftdb" and not wanted.record:
            warnings += fetch_answers(self.remote, self.folder)
        entries = tuple(self.folder / portable_path(entry_name(record)) for record in arrived)
        return Fetched(self.folder, entries, tuple(warnings))

    def _record(self, record: str, progress: Progress) -> bool:
        """Get one record's files, and say whether it has signals."""
        entry = entry_name(record)
        try:
            signals = [entry] if entry == record else self._signal_files(entry, part(progress, 0, _HEADER_SHARE))
        except AbsentError:
            if entry in self.remote.checksums or not self.remote.checksums:
                raise
            raise InputError("The database lists it, but has no such header.") from None
        step = (1 - 2 * _HEADER_SHARE) / max(len(signals), 1)
        for done, name in enumerate(signals):
            self._file(name, part(progress, _HEADER_SHARE + done * step, _HEADER_SHARE + (done + 1) * step))
        for name in self.remote.annotation_files(record):
            try:
                self._file(name, part(progress, 1 - _HEADER_SHARE, 1 - _HEADER_SHARE))
            except AbsentError:
                if name in self.remote.checksums:
                    self.absent.append(name)
        return bool(signals)

    def _signal_files(self, header: str, progress: Progress, is_segment: bool = False) -> list[str]:
        """Get a header and those of its segments, and list the signal files that they name."""
        path = self._file(header, progress)
        try:
            parsed = read_header(path)
            if not all(is_plain_path(name) and "/" not in name for name in parsed.file_names):
                raise InputError("Its header names a file outside its own folder.")
            if is_segment and parsed.segments:
                raise InputError("One of its segments has segments itself.")
        except InputError:
            self.staged.pop(portable_path(header), None)
            (self.staging / portable_path(header)).unlink(missing_ok=True)
            raise
        names = [posixpath.join(posixpath.dirname(header), name) for name in parsed.file_names]
        if not parsed.segments:
            return names
        no_advance = part(progress, 1, 1)
        return list(dict.fromkeys(file for name in names for file in self._signal_files(name, no_advance, True)))

    def _file(self, name: str, progress: Progress) -> Path:
        checksum, local_name = self.remote.checksums.get(name), portable_path(name)
        final, staged = self.folder / local_name, self.staging / local_name
        progress(0, f"Checking {name}")
        if has_checksum(final, checksum):
            return final
        if _is_taken_in_another_case(final) or _is_taken_in_another_case(staged):
            raise InputError(f"This disk cannot tell {name} from another file whose name differs only in letter case.")
        if not (has_checksum(staged, checksum) if checksum else staged.is_file()):
            save(self.remote.address(name), staged, checksum, progress)
        if not checksum and local_name not in self.staged:
            self.unverified += 1
        self.staged[local_name] = None
        return staged

    def _move_into_place(self, whole: bool) -> None:
        """Move the files in reverse order of arrival. A header then moves last, when its record is complete."""
        if not self.folder.exists():
            self.folder.mkdir()
            (self.folder / PARTIAL).touch()
        for name in reversed(self.staged):
            (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
            atomic.move(self.staging / name, self.folder / name)
        if whole:
            (self.folder / PARTIAL).unlink(missing_ok=True)
        # What another, interrupted download has left stays, so that it can resume.
        for folder in (*sorted(self.staging.rglob("*"), reverse=True), self.staging):
            with contextlib.suppress(OSError):
                folder.rmdir()
