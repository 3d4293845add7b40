"""One user's recordings, beside the demos. Several processes may use one workspace at once."""

import contextlib
import re
import secrets
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np
from filelock import FileLock

from afdash.errors import InputError, StorageError
from afdash.geometry import Mesh
from afdash.io.atomic import retry_while_in_use
from afdash.metadata.edits import Edits
from afdash.metadata.history import History
from afdash.metadata.labels import RhythmLabels
from afdash.recording import Recording
from afdash.storage import lineage, recording_folder, removal
from afdash.storage.demos import DEMOS, demo_recording
from afdash.storage.files import storing

_ID = re.compile(r"[0-9a-f]{16}")
_GONE = "This recording is not in your workspace. It may have been deleted."
_LONGEST_TITLE = 120
_DELETED = "deleted-"


@dataclass(frozen=True)
class Entry:
    id: str
    title: str
    demo: bool = False
    added: str = ""  # ISO 8601, UTC


@dataclass(frozen=True, eq=False)
class Stored:
    id: str
    title: str
    recording: Recording  # as it was read, without the edits
    edits: Edits
    caption: str = ""  # for a demo or a simulation: one line on what it shows
    sources: Sequence[Mapping[str, str]] = ()  # the name and sha256 of each file it was read from
    read_options: Mapping[str, Any] = field(default_factory=dict)  # the answers that reading it needed

    @property
    def demo(self) -> bool:
        return self.id in DEMOS

    @property
    def credit(self) -> str:
        """The line that says whose data this is, if it came from a public database."""
        return self.sources[0].get("credit", "") if self.sources else ""


def deleted(home: Path) -> dict[str, Path]:
    """Return the deleted recordings whose results may still be cached: each id with the folder that marks it."""
    return {path.name.removeprefix(_DELETED): path for path in home.glob(f"workspaces/*/{_DELETED}*")}


class Workspace:
    """One user's recordings. A workspace without a `folder` holds only the demos, and stores nothing."""

    def __init__(self, folder: Path | None) -> None:
        self._root = folder

    @property
    def folder(self) -> Path:
        if self._root is None:
            raise InputError("This server shows the demo cases only, and stores nothing.")
        return self._root

    @property
    def writable(self) -> bool:
        return self._root is not None

    def entries(self) -> list[Entry]:
        """List the user's recordings, newest first, and then the demos."""
        own = []
        for folder in filter(removal.is_present, self._root.glob("recordings/*")) if self._root else ():
            try:
                about = recording_folder.read_about(folder)
                own.append(Entry(folder.name, about["name"], added=about["added"]))
            except FileNotFoundError:
                continue  # the folder holds only a demo's edits, or it was deleted just now
            except StorageError:
                own.append(Entry(folder.name, f"Unreadable recording {folder.name}"))
        own.sort(key=lambda entry: entry.added, reverse=True)
        return own + [Entry(id, demo.title, demo=True) for id, demo in DEMOS.items()]

    def open(self, id: str) -> Stored:
        if id in DEMOS:
            edits = recording_folder.read_edits(self._folder_of(id)) if self._root else Edits()
            return Stored(id, DEMOS[id].title, demo_recording(id), edits, DEMOS[id].caption)
        folder = self._folder_of(id)
        try:
            about = recording_folder.read_about(folder)
            recording, edits = recording_folder.read(folder, about), recording_folder.read_edits(folder)
        except FileNotFoundError:
            raise InputError(_GONE) from None
        finally:
            self._folder_of(id)  # raises if the recording was deleted meanwhile, which is then the true cause
        caption = recording.truth.description if recording.truth else ""
        return Stored(id, recording.name, recording, edits, caption, about["sources"], about["read_options"])

    def add(
        self,
        recording: Recording,
        sources: Sequence[Mapping[str, str]] = (),
        read_options: Mapping[str, Any] | None = None,
    ) -> str:
        """Store a recording under its name, wholly or not at all, and return its id."""
        about = {"added": datetime.now(UTC).isoformat(), "sources": sources, "read_options": read_options or {}}
        draft = self.new_scratch()
        try:
            recording_folder.write(draft, recording, about)
            with storing():
                (self.folder / "recordings").mkdir(exist_ok=True)
                retry_while_in_use(lambda: draft.rename(self.folder / "recordings" / draft.name))
        finally:
            removal.discard(draft)
        return draft.name

    def rename(self, id: str, title: str) -> None:
        title = " ".join(title.split())
        if not 0 < len(title) <= _LONGEST_TITLE:
            raise InputError(f"A name needs 1 to {_LONGEST_TITLE} characters.")
        with self._changing(id, demo_too=False) as folder:
            recording_folder.write_about(folder, {**recording_folder.read_about(folder), "name": title})

    def label(self, id: str, labels: RhythmLabels) -> None:
        """Give a recording the rhythm labels of an annotation file that came after it."""
        with self._changing(id, demo_too=False) as folder:
            about = recording_folder.read_about(folder) | recording_folder.labels_entry(labels)
            recording_folder.write_about(folder, about)

    def delete(self, id: str) -> None:
        """Delete a recording. An empty folder reminds the server to clear its cached results; see `deleted`."""
        with self._changing(id, demo_too=False) as folder:
            reminder = self.folder / f"{_DELETED}{id}"
            try:
                folder.rename(reminder)  # this needs no free space, so it also works on a full disk
            except PermissionError:  # on Windows, while one of its files is open or its samples are memory-mapped
                removal.mark_discarded(folder)
                reminder.mkdir(exist_ok=True)
                removal.finish_discarding(folder.parent)
        with contextlib.suppress(OSError):  # the server may have removed the reminder already
            for path in reminder.iterdir():
                with contextlib.suppress(OSError):
                    path.unlink()

    def history(self, id: str) -> History:
        recording = self.open(id).recording
        return recording_folder.read_history(self._folder_of(id), recording) if self._root else History()

    def edit(self, id: str, change: Callable[[Edits], Edits], tab: str = "") -> None:
        """Store what `change` does to the corrections now in force, as one step of their history."""

        def add_step(history: History) -> History:
            stored = self.open(id)
            edits = change(stored.edits)
            edits.describe(stored.recording)  # refuses edits that do not fit, before they become a step
            return history.leading_to(edits, stored.recording, tab)

        self.revise(id, add_step)

    def revise(self, id: str, change: Callable[[History], History]) -> History:
        """Store a changed history of corrections, and return it."""
        with self._changing(id) as folder:
            history, recording = change(self.history(id)), self.open(id).recording
            edits = history.edits(recording)
            edits.describe(recording)  # an undo can make two leads share a name
            recording_folder.write_edits(folder, edits, history)
        return history

    def attach(
        self, id: str, role: str, value: Mesh | np.ndarray | None, source: Mapping[str, str] | None = None
    ) -> None:
        """Keep the "atria" or "torso" mesh or the "transfer" matrix with a recording; None removes it."""
        if role not in recording_folder.ATTACHMENTS:
            raise InputError(f"A recording can have {', '.join(recording_folder.ATTACHMENTS)}, not {role!r}.")
        with self._changing(id) as folder:
            if value is None:
                retry_while_in_use(lambda: (folder / f"{role}.npz").unlink(missing_ok=True))
            else:
                recording_folder.write_attachment(folder, role, value, source)

    def attachment(self, id: str, role: str) -> Any:
        """Return what `attach` stored, or None."""
        return recording_folder.read_attachment(self._folder_of(id), role) if self._root else None

    def attachments(self, id: str) -> dict[str, Any]:
        return {role: self.attachment(id, role) for role in recording_folder.ATTACHMENTS}

    def attachment_files(self, id: str) -> dict[str, dict[str, str]]:
        """Return the name and SHA-256 of each attachment's file, by role."""
        roles = [role for role, value in self.attachments(id).items() if value is not None]
        return {role: recording_folder.attachment_file(self._folder_of(id), role) for role in roles}

    def new_scratch(self) -> Path:
        """Create an empty folder for work in progress. If it is abandoned, it is removed after an hour."""
        removal.sweep(self.folder / "scratch")
        folder = self.folder / "scratch" / secrets.token_hex(8)
        with storing():
            self.folder.mkdir(parents=True, exist_ok=True, mode=0o700)
            folder.mkdir(parents=True)
        return folder

    def subfolder(self, kind: str, id: str) -> Path | None:
        """Return the folder `kind`/`id` if it exists. This is the only safe way to turn a request's id into a path."""
        folder = self._root / kind / id if self._root and _ID.fullmatch(id) else None
        return folder if folder and removal.is_present(folder) else None

    @contextlib.contextmanager
    def alone(self, task: str) -> Iterator[None]:
        """Hold a lock named `task`, so that only one thread or process at a time does that work in this workspace."""
        with contextlib.ExitStack() as held:
            with storing():
                self.folder.mkdir(parents=True, exist_ok=True, mode=0o700)
                held.enter_context(FileLock(self.folder / f"{task}.lock"))
            yield

    def _folder_of(self, id: str) -> Path:
        folder = self.folder / "recordings" / id if id in DEMOS else self.subfolder("recordings", id)
        if folder is None:
            raise InputError(_GONE)
        if id not in DEMOS:
            lineage.note(folder)
        return folder

    @contextlib.contextmanager
    def _changing(self, id: str, demo_too: bool = True) -> Iterator[Path]:
        if id in DEMOS and not demo_too:
            raise InputError("A demo case cannot be renamed or deleted.")
        with storing():
            self.folder.mkdir(parents=True, exist_ok=True, mode=0o700)
            with FileLock(self.folder / "lock"):
                yield self._folder_of(id)
