"""Bringing one PhysioNet record into a workspace."""

import glob
import shutil
from dataclasses import dataclass
from pathlib import Path

from afdash.errors import InputError
from afdash.io.file_names import portable_path
from afdash.io.inventory import sort_files, source_files
from afdash.io.recordings.wfdb_header import read_header
from afdash.storage import intake, removal
from afdash.storage.files import describe_file, storing
from afdash.storage.physionet.catalogue import Wanted, credit, entry_name
from afdash.storage.physionet.fetch import fetch
from afdash.storage.physionet.remote import Remote
from afdash.storage.workspace import Workspace
from afdash.support.progress import Progress, part, silent

_DOWNLOAD_SHARE = 0.9  # the part of the progress bar for the download; the rest is for reading


@dataclass(frozen=True)
class Opened:
    id: str | None = None  # None if the file waits in the inbox, or there is a choice to make
    choices: tuple[str, ...] = ()  # the records, when a database or a folder was named
    warnings: tuple[str, ...] = ()


def open_record(workspace: Workspace, wanted: Wanted, home: Path, progress: Progress = silent) -> Opened:
    """Download a record and add it to the workspace.

    A record that was downloaded before needs no network. One that the workspace has already is not added again.
    """
    folder = wanted.folder(home)
    warnings: tuple[str, ...] = ()
    entry = _downloaded(folder, wanted.record)
    if entry is None:
        remote = Remote.of(wanted, None, progress)
        records = remote.records(wanted)
        if len(records) > 1:
            return Opened(choices=tuple(records))
        one = Wanted(wanted.database, records[0], wanted.version)
        fetched = fetch(one, folder, remote, part(progress, 0, _DOWNLOAD_SHARE))
        entry, warnings = fetched.records[0], fetched.warnings
    if entry.suffix == ".hea" and not read_header(entry).file_names:
        raise InputError(f"{wanted} has annotations but no signals, so there is nothing to analyse. Choose another.")
    progress(_DOWNLOAD_SHARE, f"Reading {wanted}")
    return Opened(_take_in(workspace, entry, wanted.database), warnings=warnings)


def _downloaded(folder: Path, record: str) -> Path | None:
    if not record:
        return None
    name = portable_path(entry_name(record))
    found = [folder / name] if (folder / name).is_file() else list(folder.rglob(name))
    return found[0] if len(found) == 1 else None


def _take_in(workspace: Workspace, entry: Path, database: str) -> str | None:
    prefix, described = f"{database} ", describe_file(entry)
    for stored in workspace.entries():
        if stored.title == prefix + entry.stem:
            sources = workspace.open(stored.id).sources
            if any(described.items() <= source.items() for source in sources):
                return stored.id
    annotations = sort_files(entry.parent.glob(f"{glob.escape(entry.stem)}.*")).ignored
    scratch = workspace.new_scratch()
    try:
        with storing():
            for path in (*source_files(entry), *filter(Path.is_file, annotations)):
                shutil.copyfile(path, scratch / path.name)
        return next(iter(intake.take_in(workspace, scratch, "", prefix, credit=credit(database))), None)
    finally:
        removal.discard(scratch)
