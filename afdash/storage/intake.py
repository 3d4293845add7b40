"""Taking uploaded files into a workspace. A file that cannot be read stops no other, and changes nothing stored.

What needs the user's attention waits in `inbox/`: a reason to dismiss, or a question together with its files.
"""

import contextlib
import functools
import threading
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

from afdash.errors import AfdashError, AmbiguousInputError, InputError, StorageError
from afdash.io import annotations
from afdash.io.anonymous import copy_recording, possible_lead_names
from afdash.io.atomic import retry_while_in_use
from afdash.io.companions import companions
from afdash.io.containers.archive import unpack
from afdash.io.geometry.electrodes import read_layout
from afdash.io.geometry.matching import without_other_names
from afdash.io.geometry.meshes import read_mesh
from afdash.io.geometry.transfer import read_transfer
from afdash.io.inventory import Inventory, sort_files, source_files
from afdash.io.recordings import formats
from afdash.io.recordings.options import ReadOptions
from afdash.io.recordings.read import read_recording, recordings_in
from afdash.io.recordings.timebase import typed_rate
from afdash.io.recordings.wfdb_record import samples_per_frame
from afdash.storage import attachments, removal
from afdash.storage.attachments import Attachment
from afdash.storage.files import describe_file, read_document, storing, write_document
from afdash.storage.workspace import Stored, Workspace
from afdash.support import limits
from afdash.support.wording import file_stem

VERSION = 1
EVERY_RECORDING = "all of them"  # an answer to which of a stack's recordings to read
REPLACE, KEEP = "replace", "keep"  # the answers to whether a file is to replace what a recording has
_REPLACING = "replace"  # the `option` of that question; its `answers` hold the recording's id
_COMPANION_KINDS = ("layouts", "meshes", "transfers")
_PER_FRAME = "samples_per_frame"  # noted with a WFDB record's header, for annotations that come later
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
    waiting: Sequence[Attachment] = (),
    tell: Callable[[str], object] = str,
) -> list[str]:
    """Store the recordings in `folder`, each with the electrodes and meshes beside it, and return their ids.

    Electrodes and meshes that come alone go to the recording `open_id`, and annotation files to the one that they are
    named after. `prefix` goes before each name. `credit` says whose public data these are, and stays with them.
    With `whole_stacks`, a file of many recordings gives them all, and not a question. `waiting` came with a
    recording that has waited for an answer. `tell` gets a sentence for each file that is added to a stored recording.
    """
    inventory = sort_files(_unpacked(workspace, folder))
    if not inventory.recordings:
        _take_alone(workspace, open_id, inventory, tell)
        return []
    refusals: dict[str, str] = {}
    belonging, added, used = _belonging(inventory), [], set()
    read = functools.cache(lambda files: attachments.read_all(files, None, refusals))
    for path in inventory.recordings:
        answers = answered.answers if answered else {}
        beside = [*waiting, *_own_first(belonging[path][0], read(belonging[path][1]))]
        if stack := recordings_in(path) if whole_stacks else []:
            answers = {"variable": EVERY_RECORDING}
        ids: list[str] = []
        try:
            sources = answered.sources if answered else _sources(path, credit)
            with _reading:
                for own in _for_each_recording(path, answers, stack):
                    recording = read_recording(path, ReadOptions(**own))
                    recording = replace(recording, name=prefix + recording.name)
                    ids.append(workspace.add(recording, sources, own))
                    del recording
        except AmbiguousInputError as error:
            choices = error.choices
            if error.option == "variable" and recordings_in(path, ReadOptions(**answers)):
                choices = (EVERY_RECORDING, *choices)
            question = Message(path.name, error.question, error.option, choices, answers, prefix, sources)
            with _reading:
                _post(workspace, question, path, beside)
        except InputError as error:
            _post(workspace, Message(prefix + path.name, prefix + str(error)))
        if ids:
            _dismiss_failures(workspace, prefix, path)
        for id in ids:
            used |= _attach_to_new(workspace, id, beside, refusals)
        added += ids
    beside_any = {path for pair in belonging.values() for files in pair for path in _companions(files)}
    for path in _companions(inventory):
        if path not in beside_any:
            refusals[path.name] = "It lies beside no recording. Open its recording and add it there."
    for name in sorted(refusals.keys() - used):  # of several recordings, a table may fit only some
        _post(workspace, Message(name, refusals[name]))
    return added


def _dismiss_failures(workspace: Workspace, prefix: str, path: Path) -> None:
    """Remove the messages which said that this recording, or a file of it, could not be read."""
    names = {prefix + source.name for source in source_files(path)}
    for id, message in inbox(workspace).items():
        if message.file in names and not message.option:
            dismiss(workspace, id)


def _sources(path: Path, credit: str) -> list[dict[str, Any]]:
    entry, *others = map(describe_file, source_files(path))
    if credit:
        entry["credit"] = credit
    with contextlib.suppress(InputError):  # reading the record gives the reason
        if path.suffix.lower() == ".hea" and (count := samples_per_frame(path)) > 1:
            entry[_PER_FRAME] = str(count)
    return [entry, *others]


def _take_alone(workspace: Workspace, open_id: str, inventory: Inventory, tell: Callable[[str], object]) -> None:
    """Add files that came without a recording to one that is stored."""
    refusals: dict[str, str] = {}
    try:
        torso = workspace.attachment(open_id, "torso") if inventory.layouts else None
    except AfdashError:
        torso = None
    for attachment in attachments.read_all(inventory, torso, refusals):
        try:
            offer(workspace, open_id, attachment, tell)
        except AfdashError as error:
            refusals[attachment.file] = str(error)
    for name, reason in refusals.items():
        _post(workspace, Message(name, reason))
    labelled = _attach_labels(workspace, open_id, inventory.ignored, tell)
    if inventory.ignored and not (_companions(inventory) or labelled):
        _post(workspace, Message(inventory.ignored[0].name, "This is not a recording, an electrode table or a mesh."))


def offer(workspace: Workspace, id: str, attachment: Attachment, tell: Callable[[str], object] = str) -> None:
    """Add something to a stored recording, or ask first if it would replace what the recording has."""
    attachment = attachments.fitted(workspace, id, attachment)
    if not attachments.would_replace(workspace, id, attachment):
        attachments.store(workspace, id, attachment)
        tell(f"{attachment.file} was added to {workspace.open(id).title}.")
        return
    text = f"{workspace.open(id).title} has {attachments.TITLES[attachment.role]} already. Replace with this file?"
    question = Message(attachment.file, text, _REPLACING, (REPLACE, KEEP), {"recording": id})
    _post(workspace, question, None, [attachment])


def _attach_to_new(workspace: Workspace, id: str, beside: Sequence[Attachment], refusals: dict[str, str]) -> set[str]:
    """Give a new recording what came with it, and return the names of the files that fitted."""
    taken: set[str] = set()
    used = set()
    for attachment in beside:
        try:
            if attachment.role not in taken:
                attachments.store(workspace, id, attachments.fitted(workspace, id, attachment))
                taken.add(attachment.role)
            elif attachment.role in ("atria", "torso"):
                raise InputError(f"Two meshes have the size of the {attachment.role}. Add each one on the ECGI page.")
            else:
                offer(workspace, id, attachment)
            used.add(attachment.file)
        except AfdashError as error:
            refusals[attachment.file] = str(error)
    return used


def _for_each_recording(path: Path, answers: Mapping[str, Any], stack: list[str]) -> list[Mapping[str, Any]]:
    """Return the answers with which to read each recording.

    `stack` has the file's recordings, if they are known already.
    """
    if answers.get("variable") != EVERY_RECORDING:
        return [answers]
    parts = stack or recordings_in(path, replace(ReadOptions(**answers), variable=None))
    if len(parts) > limits.MAX_FILES:
        raise InputError(f"It holds more than {limits.MAX_FILES} recordings. Run `afdash batch` on its folder.")
    return [{**answers, "variable": part} for part in parts] or [answers]


def attach(workspace: Workspace, id: str, role: str, path: Path) -> None:
    """Read `path` as the "electrodes", "atria", "torso" or "transfer" of a stored recording."""
    if role == "electrodes":
        layout = Attachment(path.name, role, read_layout(path, workspace.attachment(id, "torso")))
        attachments.store(workspace, id, attachments.fitted(workspace, id, layout))
    else:
        value = read_transfer(path) if role == "transfer" else read_mesh(path, "atria" if role == "atria" else "torso")
        attachments.store(workspace, id, attachments.of_file(path, role, value))


def inbox(workspace: Workspace) -> dict[str, Message]:
    messages = {}
    for path in sorted(workspace.folder.glob("inbox/*/message.json")) if workspace.writable else ():
        with contextlib.suppress(FileNotFoundError, StorageError):
            if removal.is_present(path.parent):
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
    waiting = list(attachments.load(folder))
    if message.option == _REPLACING:
        ids = [message.answers["recording"]]
        for attachment in waiting if value == REPLACE else ():
            attachments.store(workspace, ids[0], attachment)
    else:
        answers = {**message.answers, message.option: value if message.choices else typed_rate(str(value))}
        with _reading, contextlib.suppress(AmbiguousInputError):
            read_recording(folder / "files" / message.file, ReadOptions(**answers))
        answered = replace(message, answers=answers)
        ids = take_in(workspace, folder / "files", "", message.prefix, answered, waiting=waiting)
    dismiss(workspace, message_id)
    return ids


def dismiss(workspace: Workspace, message_id: str) -> None:
    if folder := workspace.subfolder("inbox", message_id):
        removal.discard(folder)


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
    """Tell an archive by its name or its content.

    One that stayed packed would wait for an answer with all that it holds.
    """
    with contextlib.suppress(InputError):
        return path.suffix.lower() == ".zip" or formats.identify(path) is formats.ZIP
    return False


def _companions(inventory: Inventory) -> list[Path]:
    return [*inventory.layouts, *inventory.meshes, *inventory.transfers]


def _belonging(inventory: Inventory) -> dict[Path, tuple[Inventory, Inventory]]:
    """Return for each recording the files that are its own, and all that go with it, its own first.

    Of several recordings, none gets a file that is named after another or lies in another folder.
    """
    if len(inventory.recordings) == 1:
        return {inventory.recordings[0]: (Inventory(), inventory)}
    kinds = {kind: companions(inventory.recordings, getattr(inventory, kind)) for kind in _COMPANION_KINDS}
    return {
        path: (
            Inventory(**{kind: tuple(paired[path][0]) for kind, paired in kinds.items()}),
            Inventory(**{kind: (*paired[path][0], *paired[path][1]) for kind, paired in kinds.items()}),
        )
        for path in inventory.recordings
    }


def _own_first(own: Inventory, found: Sequence[Attachment]) -> list[Attachment]:
    """Leave out what all recordings share, where a file that is named after this one has the same role."""
    names = {path.name for path in _companions(own)}
    roles = {each.role for each in found if each.file in names}
    return [each for each in found if each.file in names or each.role not in roles]


def _attach_labels(
    workspace: Workspace, open_id: str, paths: Sequence[Path], tell: Callable[[str], object]
) -> list[Path]:
    """Return the annotation files among `paths`. Of several for one record, the first with rhythm labels counts."""
    suffixes = (*annotations.RECORDS_OWN, annotations.EXPORT_SUFFIX)
    files = [path for suffix in suffixes for path in paths if path.suffix.lower() == suffix]
    done: set[str] = set()
    for path in files:
        try:
            stored = _named_by(workspace, open_id, path)
            if stored.id not in done:
                recording = stored.recording
                per_frame = int(stored.sources[0].get(_PER_FRAME, 1))
                labels = annotations.read_labels(
                    path, _counting_rate_hz(stored, path), recording.signals_mv.shape[1], per_frame
                )
                if labels is None:
                    raise InputError("It holds no rhythm label, and other annotations are not used.")
                offer(workspace, stored.id, Attachment(path.name, "labels", labels), tell)
                done.add(stored.id)
        except AfdashError as error:
            _post(workspace, Message(path.name, str(error)))
    return files


def _counting_rate_hz(stored: Stored, path: Path) -> float:
    """Return the sampling rate that an annotation file was made with, which may be the file's or a corrected one."""
    ticks_hz = annotations.read_changes(path)[1]
    counts_samples = path.suffix.lower() == annotations.EXPORT_SUFFIX or ticks_hz == stored.edits.fs_hz
    return ticks_hz if ticks_hz and counts_samples else stored.recording.fs_hz


def _named_by(workspace: Workspace, open_id: str, path: Path) -> Stored:
    """Return the recording whose files have the name of `path`, so that no patient gets another's labels."""
    found = []
    for entry in workspace.entries():
        with contextlib.suppress(AfdashError):
            stored = None if entry.demo else workspace.open(entry.id)
            stems = [Path(file["name"]).stem for file in stored.sources] if stored else []
            stems += map(file_stem, stems[:])  # earlier releases exported the labels of "Holter 1" as "Holter-1.afd"
            if stored and path.stem.casefold() in map(str.casefold, stems):
                found.append(stored)
    found = [stored for stored in found if stored.id == open_id] or found
    if len(found) > 1:
        raise InputError("Several recordings have its name. Open the right one, and drop it again.")
    if not found:
        raise InputError("No recording has its name. Drop it together with its record's other files.")
    return found[0]


def _without_people(beside: Sequence[Attachment], copy: Path) -> list[Attachment]:
    layouts = [each for each in beside if each.role == "electrodes"]
    names = possible_lead_names(copy) if layouts else set()
    return [replace(each, value=without_other_names(each.value, names)) if each in layouts else each for each in beside]


def _post(workspace: Workspace, message: Message, entry: Path | None = None, beside: Sequence[Attachment] = ()) -> None:
    """Put a message in the inbox. The recording `entry` and what goes `beside` it wait there for the answer."""

    def subject(about: Message) -> tuple[object, ...]:
        return about.prefix, about.file, about.text, list(about.sources)

    repeated = [id for id, waiting in inbox(workspace).items() if subject(waiting) == subject(message)]
    draft = workspace.new_scratch()
    try:
        with storing():
            (draft / "files").mkdir()
            if entry:
                copy_recording(entry, draft / "files")
                beside = _without_people(beside, draft / "files" / entry.name)
            attachments.save(beside, draft)
            write_document(draft / "message.json", "afdash-message", VERSION, asdict(message))
            (workspace.folder / "inbox").mkdir(exist_ok=True)
            retry_while_in_use(lambda: draft.rename(workspace.folder / "inbox" / draft.name))
    finally:
        removal.discard(draft)
    for id in repeated:
        dismiss(workspace, id)
