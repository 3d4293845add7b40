"""Taking uploaded files into a workspace. A file that cannot be read stops no other, and changes nothing stored.

What needs the user's attention waits in `inbox/`: a reason to dismiss, or a question together with its files.
"""

import contextlib
import shutil
import threading
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from afdash.errors import AfdashError, AmbiguousInputError, InputError, StorageError
from afdash.geometry import Mesh
from afdash.io import annotations
from afdash.io.anonymous import copy_labels, copy_without_patient
from afdash.io.companions import companions
from afdash.io.containers.archive import unpack
from afdash.io.geometry.electrodes import match_layout, read_layout
from afdash.io.geometry.meshes import read_mesh
from afdash.io.geometry.transfer import read_transfer
from afdash.io.inventory import Inventory, sort_files, source_files
from afdash.io.recordings import formats
from afdash.io.recordings.options import ReadOptions
from afdash.io.recordings.read import read_recording, recordings_in
from afdash.storage.files import describe_file, read_document, storing, write_document
from afdash.storage.workspace import Stored, Workspace
from afdash.support import limits

VERSION = 1
EVERY_RECORDING = "all of them"  # an answer to which of a stack's recordings to read
_LARGEST_ATRIA_MM = 220  # a mesh that is wider than this in any direction is a torso
_COMPANION_KINDS = ("layouts", "meshes", "transfers")
_reading = threading.Lock()  # one file at a time, so that simultaneous large uploads do not add up in memory


@dataclass(frozen=True)
class Message:
    """Why a file was not read. With an `option` it is a question, and answering it reads the file."""

    file: str
    text: str
    option: str = ""
    choices: Sequence[str] = ()
    answers: Mapping[str, Any] = field(default_factory=dict)  # to earlier questions about the same file
    prefix: str = ""  # of the recording's name
    sources: Sequence[Mapping[str, str]] = ()  # the files as they were sent; those that wait name no patient


def take_in(
    workspace: Workspace,
    folder: Path,
    open_id: str,
    prefix: str = "",
    answered: Message | None = None,
    credit: str = "",
    whole_stacks: bool = False,
) -> list[str]:
    """Store the recordings in `folder`, each with the electrodes and meshes beside it, and return their ids.

    Electrodes and meshes that come alone go to the recording `open_id`, and annotation files to the one that they are
    named after. `prefix` goes before each name. `credit` says whose public data these are, and stays with them.
    With `whole_stacks`, a file of many recordings gives them all, and not a question.
    """
    inventory = sort_files(_unpacked(workspace, folder))
    belonging, added = _belonging(inventory), {}
    for path in inventory.recordings:
        answers = answered.answers if answered else {}
        if stack := recordings_in(path) if whole_stacks else []:
            answers = {"variable": EVERY_RECORDING}
        try:
            sources = answered.sources if answered else [describe_file(part) for part in source_files(path)]
            if credit:
                sources = [{**sources[0], "credit": credit}, *sources[1:]]
            with _reading:
                for own in _for_each_recording(path, answers, stack):
                    recording = read_recording(path, ReadOptions(**own))
                    recording = replace(recording, name=prefix + recording.name)
                    added[workspace.add(recording, sources, own)] = path
                    del recording
        except AmbiguousInputError as error:
            is_collection = error.option == "variable" and bool(recordings_in(path, ReadOptions(**answers)))
            choices = (EVERY_RECORDING,) * is_collection + error.choices
            question = Message(path.name, error.question, error.option, choices, answers, prefix, sources)
            files = source_files(path)
            _post(workspace, question, [*files, *_companions(belonging[path])], annotations.annotation_files(files))
        except InputError as error:
            _post(workspace, Message(prefix + path.name, prefix + str(error)))
    targets = {id: belonging[path] for id, path in added.items()} if inventory.recordings else {open_id: inventory}
    outcomes = [outcome for id, files in targets.items() for outcome in _attach_all(workspace, id, files)]
    fitted = {path for path, refusal in outcomes if not refusal}  # of several recordings, a table may fit only some
    for path, refusal in outcomes:
        if path not in fitted:
            _post(workspace, Message(path.name, refusal))
    used = {path for files in belonging.values() for path in _companions(files)}
    for path in _companions(inventory) if belonging else ():
        if path not in used:
            _post(workspace, Message(path.name, "It lies beside no recording. Open its recording and add it there."))
    labelled = () if inventory.recordings else _attach_labels(workspace, open_id, inventory.ignored)
    if inventory.ignored and not (inventory.recordings or _companions(inventory) or labelled):
        _post(workspace, Message(inventory.ignored[0].name, "This is not a recording, an electrode table or a mesh."))
    return list(added)


def _for_each_recording(path: Path, answers: Mapping[str, Any], stack: list[str]) -> list[Mapping[str, Any]]:
    """`stack` has the file's recordings, if they are known already."""
    if answers.get("variable") != EVERY_RECORDING:
        return [answers]
    parts = stack or recordings_in(path, replace(ReadOptions(**answers), variable=None))
    if len(parts) > limits.MAX_FILES:
        raise InputError(f"It holds more than {limits.MAX_FILES} recordings. Run `afdash batch` on its folder.")
    return [{**answers, "variable": part} for part in parts] or [answers]


def attach(workspace: Workspace, id: str, role: str, path: Path) -> None:
    """Read `path` as the "electrodes", "atria", "torso" or "transfer" of a stored recording."""
    if role == "electrodes":
        stored = workspace.open(id)
        recording = stored.edits.describe(stored.recording)
        layout = read_layout(path, workspace.attachment(id, "torso"))
        matched = match_layout(layout, recording.lead_names, recording.lead_kinds)
        workspace.edit(id, lambda edits: replace(edits, layout=matched))
    elif role in ("atria", "torso"):
        workspace.attach(id, role, read_mesh(path, "atria" if role == "atria" else "torso"))
    else:
        workspace.attach(id, role, read_transfer(path))


def inbox(workspace: Workspace) -> dict[str, Message]:
    messages = {}
    for path in sorted(workspace.folder.glob("inbox/*/message.json")) if workspace.writable else ():
        with contextlib.suppress(FileNotFoundError, StorageError):
            messages[path.parent.name] = Message(**read_document(path, "afdash-message", VERSION))
    return messages


def answer(workspace: Workspace, message_id: str, value: object) -> list[str]:
    """Read a waiting file with the answer to its question. A wrong answer leaves the question in place."""
    with workspace.alone("answering"):  # or a double click would store the recording twice
        return _answer(workspace, message_id, value)


def _answer(workspace: Workspace, message_id: str, value: object) -> list[str]:
    message, folder = inbox(workspace).get(message_id), workspace.subfolder("inbox", message_id)
    if not (message and message.option and folder):
        raise InputError("This question has been answered already.")
    if value in (None, "") or (message.choices and value not in message.choices):
        raise InputError(f"Choose one of: {', '.join(message.choices)}." if message.choices else "Enter a number.")
    if not message.choices:
        try:
            value = float(str(value).replace(",", "."))
        except ValueError:
            raise InputError(f"{value!r} is not a number.") from None
    answers = {**message.answers, message.option: value}
    with _reading, contextlib.suppress(AmbiguousInputError):
        read_recording(folder / "files" / message.file, ReadOptions(**answers))
    ids = take_in(workspace, folder / "files", "", message.prefix, replace(message, answers=answers))
    dismiss(workspace, message_id)
    return ids


def dismiss(workspace: Workspace, message_id: str) -> None:
    if folder := workspace.subfolder("inbox", message_id):
        shutil.rmtree(folder, ignore_errors=True)


def _unpacked(workspace: Workspace, folder: Path) -> list[Path]:
    paths = []
    for index, path in enumerate(sorted(folder.iterdir())):
        try:
            with storing():
                paths += unpack(path, folder / f".zip{index}") if _is_archive(path) else [path]
        except InputError as error:
            _post(workspace, Message(path.name, str(error)))
    return paths


def _is_archive(path: Path) -> bool:
    """By its name or its content: an archive that stayed packed would wait for an answer with all that it holds."""
    with contextlib.suppress(InputError):
        return path.suffix.lower() == ".zip" or formats.identify(path) is formats.ZIP
    return False


def _companions(inventory: Inventory) -> list[Path]:
    paths = (*inventory.layouts, *inventory.meshes, *inventory.transfers)
    return [*paths, *(faces for path in inventory.meshes if (faces := path.with_suffix(".fac")).exists())]


def _belonging(inventory: Inventory) -> dict[Path, Inventory]:
    """What goes with each recording. Of several, none gets a file that is named after another or lies elsewhere."""
    if len(inventory.recordings) == 1:
        return {inventory.recordings[0]: inventory}
    kinds = {kind: companions(inventory.recordings, getattr(inventory, kind)) for kind in _COMPANION_KINDS}
    return {
        path: Inventory(**{kind: (*paired[path][1], *paired[path][0]) for kind, paired in kinds.items()})
        for path in inventory.recordings
    }


def _attach_all(workspace: Workspace, id: str, inventory: Inventory) -> Iterator[tuple[Path, str]]:
    """Yield each file with why it was refused, if it was. Meshes come first: electrodes may be nodes of the torso."""
    taken: set[str] = set()
    kinds = {"mesh": inventory.meshes, "electrodes": inventory.layouts, "transfer": inventory.transfers}
    for role, paths in kinds.items():
        for path in paths:
            try:
                if role != "mesh":
                    attach(workspace, id, role, path)
                for part, mesh in _meshes(path).items() if role == "mesh" else ():
                    if part in taken:
                        raise InputError(f"Two meshes have the size of the {part}. Add each one on the ECGI page.")
                    taken.add(part)
                    workspace.attach(id, part, mesh)
                yield path, ""
            except AfdashError as error:
                yield path, str(error)


def _attach_labels(workspace: Workspace, open_id: str, paths: Sequence[Path]) -> list[Path]:
    """Return the annotation files among `paths`. Of several for one record, the first with rhythm labels counts."""
    suffixes = (*annotations.RECORDS_OWN, annotations.EXPORT_SUFFIX)
    files = [path for suffix in suffixes for path in paths if path.suffix.lower() == suffix]
    done: set[str] = set()
    for path in files:
        try:
            stored = _named_by(workspace, open_id, path)
            if stored.id not in done:
                recording = stored.recording
                labels = annotations.read_labels(path, recording.fs_hz, recording.signals_mv.shape[1])
                if labels is None:
                    raise InputError("It holds no rhythm label, and other annotations are not used.")
                workspace.label(stored.id, labels)
                done.add(stored.id)
        except AfdashError as error:
            _post(workspace, Message(path.name, str(error)))
    return files


def _named_by(workspace: Workspace, open_id: str, path: Path) -> Stored:
    """The recording whose files have the name of `path`, so that no patient gets another's labels."""
    found = []
    for entry in workspace.entries():
        with contextlib.suppress(AfdashError):
            stored = None if entry.demo else workspace.open(entry.id)
            if stored and any(Path(file["name"]).stem.casefold() == path.stem.casefold() for file in stored.sources):
                found.append(stored)
    found = [stored for stored in found if stored.id == open_id] or found
    if len(found) > 1:
        raise InputError("Several recordings have its name. Open the right one, and drop it again.")
    if not found:
        raise InputError("No recording has its name. Drop it together with its record's other files.")
    return found[0]


def _meshes(path: Path) -> dict[str, Mesh]:
    """The file's atria or torso, told apart by size, or both."""
    try:
        mesh = read_mesh(path)
    except AmbiguousInputError:
        return {"atria": read_mesh(path, "atria"), "torso": read_mesh(path, "torso")}
    return {"torso" if np.ptp(mesh.vertices_mm, axis=0).max() > _LARGEST_ATRIA_MM else "atria": mesh}


def _post(workspace: Workspace, message: Message, files: Sequence[Path] = (), labels: Sequence[Path] = ()) -> None:
    def subject(about: Message) -> tuple[object, ...]:
        return about.prefix, about.file, about.text, list(about.sources)

    repeated = [id for id, waiting in inbox(workspace).items() if subject(waiting) == subject(message)]
    draft = workspace.new_scratch()
    with storing():
        (draft / "files").mkdir()
        for path in files:
            copy_without_patient(path, draft / "files" / path.name)
        for path in labels:
            copy_labels(path, draft / "files" / path.name)
        write_document(draft / "message.json", "afdash-message", VERSION, asdict(message))
        (workspace.folder / "inbox").mkdir(exist_ok=True)
        draft.rename(workspace.folder / "inbox" / draft.name)
    for id in repeated:
        dismiss(workspace, id)
