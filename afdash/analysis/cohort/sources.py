"""Where a cohort's recordings come from. A source is small, and is opened only by the worker that analyses it."""

import os
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from afdash.analysis.cache.keys import content_key
from afdash.analysis.layouts import layout_for, with_layout
from afdash.errors import AfdashError, InputError
from afdash.frequency.torso_map import MIN_MAP_LEADS
from afdash.geometry import Layout
from afdash.io.companions import companions
from afdash.io.geometry.electrodes import read_layout
from afdash.io.inventory import sort_files, source_files
from afdash.io.recordings.options import NO_OPTIONS, ReadOptions
from afdash.io.recordings.read import read_recording, recordings_in
from afdash.metadata.edits import Edits
from afdash.recording import Recording
from afdash.storage.demos import DEMOS
from afdash.storage.files import describe_file
from afdash.storage.workspace import Workspace


@dataclass(frozen=True, eq=False)
class FileSource:
    name: str
    path: Path
    options: ReadOptions = NO_OPTIONS
    layout: Layout | None = None  # for every recording, whatever lies beside it
    beside: tuple[Layout, ...] = ()  # one of these is used, if it alone fits
    edits: Edits = field(default_factory=Edits)
    stack_key: str = ""  # the identity of the whole file, if this is one of its many recordings

    def identity(self) -> str:
        """Return a key that changes with the content of the files, wherever they are and whatever their dates."""
        if self.stack_key:
            return content_key(self.name, self.stack_key, self.options, self.edits)
        try:
            files = [describe_file(path) for path in source_files(self.path)]
        except (InputError, OSError):
            files = []  # opening it gives the reason
        return content_key(self.name, files, self.options, self.layout, self.beside, self.edits)

    def stored_in(self) -> list[Path]:
        return []

    def open(self) -> Recording:
        recording = read_recording(self.path, self.options)
        if self.layout:
            return with_layout(recording, self.layout)
        return recording if recording.layout else _with_fitting_layout(recording, self.beside)


@dataclass(frozen=True, eq=False)
class StoredSource:
    name: str
    workspace: Workspace
    id: str
    edits: Edits

    def identity(self) -> str:
        """Return a key for the recording and its edits. The samples stored under an id never change."""
        return content_key(self.name, self.id, self.edits)

    def stored_in(self) -> list[Path]:
        """Return the folder whose deletion takes this source's row out of the cache. A demo has none."""
        return [] if self.id in DEMOS else [self.workspace.folder / "recordings" / self.id]

    def open(self) -> Recording:
        return self.workspace.open(self.id).recording


Source = FileSource | StoredSource


@dataclass(frozen=True)
class Folder:
    sources: list[FileSource]
    skipped: list[str]  # files that are not recordings: annotations, labels, meshes
    warnings: list[str]


def scan_folder(root: Path | str, options: ReadOptions = NO_OPTIONS, layout: Layout | None = None) -> Folder:
    """Return the recordings in a folder and all those below it that are not hidden, in the order of their names."""
    root = Path(root).resolve()
    if not root.is_dir():
        raise InputError(f"{root.name} is {'a file, not a folder' if root.exists() else 'not there'}.")
    found = Folder([], [], [])

    def named(path: Path | str) -> str:
        return os.fsencode(Path(path).relative_to(root).as_posix()).decode(errors="replace")

    def unreadable(error: OSError) -> None:
        found.warnings.append(f"The folder {named(error.filename)} cannot be read ({error.strerror}).")

    for folder, subfolders, names in os.walk(root, onerror=unreadable):
        subfolders[:] = [name for name in sorted(subfolders) if not name.startswith((".", "__MACOSX"))]
        links = [path for name in subfolders if (path := Path(folder, name)).is_symlink()]
        found.warnings.extend(f"The link to the folder {named(path)} is not followed." for path in links)
        inventory = sort_files(Path(folder, name) for name in sorted(names))
        found.skipped.extend(map(named, (*inventory.ignored, *inventory.meshes, *inventory.transfers)))
        tables = {}
        for path in () if layout else inventory.layouts:
            try:
                tables[path] = read_layout(path)
            except InputError as error:
                found.warnings.append(f"The electrode table {named(path)} is not used. {error}")
        if tables and not inventory.recordings:
            found.warnings.append(f"No recording lies beside {', '.join(map(named, tables))}, so it is not used.")
        for path, (own, shared) in companions(inventory.recordings, list(tables)).items():
            beside = own or shared
            source = FileSource(named(path), path, options, layout, tuple(tables[table] for table in beside))
            found.sources.extend(_each_recording(source))
    found.sources.sort(key=lambda source: name_order(source.name))
    return found


def _each_recording(source: FileSource) -> list[FileSource]:
    """Return a source for each recording of a stack, which is hashed once for all."""
    parts = recordings_in(source.path, source.options)
    whole = source.identity() if parts else ""
    return [
        replace(source, name=f"{source.name}: {part}", options=replace(source.options, variable=part), stack_key=whole)
        for part in parts
    ] or [source]


def workspace_sources(workspace: Workspace) -> list[StoredSource]:
    """Return a user's recordings with their stored edits, or the demos if there is no other."""
    entries = workspace.entries()
    own = sorted((entry for entry in entries if not entry.demo), key=lambda e: (name_order(e.title), e.added))
    sources = []
    for entry in own or entries:
        edits = Edits()
        with suppress(AfdashError):  # opening it again gives the reason
            edits = workspace.open(entry.id).edits
        sources.append(StoredSource(entry.title, workspace, entry.id, edits))
    return sources


def name_order(name: str) -> list[str | int]:
    """Return a sort key that puts case2 before case10."""
    return [int(part) if index % 2 else part for index, part in enumerate(re.split(r"(\d{1,18})", name.casefold()))]


def _with_fitting_layout(recording: Recording, tables: Sequence[Layout]) -> Recording:
    fitting, refusals = [], []
    for table in tables:
        try:
            fitting.append(layout_for(recording, table))
        except InputError as error:
            refusals.append(f"{table.label} does not fit. {error}")
    if len(fitting) == 1:
        return replace(recording, layout=fitting[0])
    if fitting:
        labels = ", ".join(layout.label for layout in fitting)
        refusals = [f"Several electrode tables fit ({labels}), so none is used. Name one after this recording."]
    mappable = recording.n_leads >= MIN_MAP_LEADS  # a 12-lead ECG beside a vest's table lacks nothing
    return replace(recording, warnings=(*recording.warnings, *refusals)) if mappable else recording
