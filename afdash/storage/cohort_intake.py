"""Taking in a cohort one folder at a time. Sending it again after an interruption adds only what is missing."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from afdash.errors import AfdashError, InputError
from afdash.io.inventory import sort_files
from afdash.metadata.leads import clean_name
from afdash.storage import intake
from afdash.storage.attachments import Attachment
from afdash.storage.workspace import Workspace


def take_in_folder(workspace: Workspace, folder: Path, label: str) -> dict[str, int]:
    """Store the recordings under names that start with `label`. Counts those "found", and those "known" already."""
    found = len(sort_files(folder.iterdir()).recordings)
    if not found:
        return {"found": 0, "known": 0}
    added = intake.take_in(workspace, folder, "", prefix=f"{clean_name(label)}/" if label else "", whole_stacks=True)
    with workspace.alone("merging"):  # or two copies that arrive together would each give way to the other
        return {"found": max(found, len(added)), "known": _drop_known(workspace, added)}


def _drop_known(workspace: Workspace, added: list[str]) -> int:
    """Delete those of `added` that the workspace holds already, and count them."""
    entries = {entry.id: entry.title for entry in workspace.entries() if not entry.demo}
    known = 0
    for id in added:
        with suppress(AfdashError):  # deleted or damaged meanwhile
            namesakes = [other for other, title in entries.items() if title == entries.get(id) and other not in added]
            same = [other for other in namesakes if _files(workspace, other) == _files(workspace, id)]
            if same:
                _hand_over(workspace, id, same[0])
                workspace.delete(id)
                known += 1
    return known


def _files(workspace: Workspace, id: str) -> list[tuple[str, str]]:
    return [(file["name"], file["sha256"]) for file in workspace.open(id).sources]


def _hand_over(workspace: Workspace, id: str, kept: str) -> None:
    """Offer the first copy of a recording the labels, electrodes and meshes that came with the second."""
    second = workspace.open(id)
    found = {"labels": second.recording.labels, **workspace.attachments(id)}
    if layout := second.edits.layout:  # the user may have renamed the first copy's leads
        found["electrodes"] = replace(layout, names=workspace.open(kept).edits.lead_names or layout.names)
    for role, value in found.items():
        if value is not None:
            with suppress(InputError):  # the user has changed the first copy's channels, so this no longer fits
                intake.offer(workspace, kept, Attachment(second.title, role, value))
