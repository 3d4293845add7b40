"""What can be added to a stored recording: electrodes, meshes, a transfer matrix and rhythm labels.

An addition that must wait for an answer waits as what was read from its file. So no comment or other free text of
that file is ever stored.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from afdash.errors import AmbiguousInputError, InputError, StorageError
from afdash.geometry import Layout, Mesh
from afdash.io.containers import numpy_files
from afdash.io.geometry.electrodes import match_layout, read_layout
from afdash.io.geometry.meshes import read_mesh
from afdash.io.geometry.transfer import read_transfer
from afdash.io.inventory import Inventory
from afdash.io.recordings import native
from afdash.metadata.labels import RhythmLabels
from afdash.storage.files import describe_file
from afdash.storage.workspace import Workspace

VERSION = 1
TITLES = {
    "electrodes": "electrode positions",
    "atria": "a mesh of the atria",
    "torso": "a mesh of the torso",
    "transfer": "a transfer matrix",
    "labels": "rhythm labels",
}
_TYPES: dict[str, Any] = {"electrodes": Layout, "atria": Mesh, "torso": Mesh, "labels": RhythmLabels}
_LARGEST_ATRIA_MM = 220  # a mesh that is wider than this in any direction is a torso


@dataclass(frozen=True, eq=False)
class Attachment:
    file: str  # the name of the file that it was read from
    role: str  # a key of `TITLES`
    value: Any
    sha256: str = ""  # of that file, for a mesh or a transfer matrix, which a report names


def of_file(path: Path, role: str, value: Any) -> Attachment:
    return Attachment(path.name, role, value, describe_file(path)["sha256"])


def read_all(files: Inventory, torso: Mesh | None, refusals: dict[str, str]) -> list[Attachment]:
    """Read the meshes, electrodes and transfer matrices, and note in `refusals` why any cannot be read.

    Meshes come first, because electrodes may be given as nodes of the torso.
    """
    found: list[Attachment] = []
    for path in (*files.meshes, *files.layouts, *files.transfers):
        try:
            if path in files.meshes:
                found += [of_file(path, role, mesh) for role, mesh in _meshes(path).items()]
            elif path in files.layouts:
                own_torso = next((each.value for each in found if each.role == "torso"), torso)
                found.append(Attachment(path.name, "electrodes", read_layout(path, own_torso)))
            else:
                found.append(of_file(path, "transfer", read_transfer(path)))
        except InputError as error:
            refusals[path.name] = str(error)
    return found


def _meshes(path: Path) -> dict[str, Mesh]:
    """Return the file's atria or its torso, told apart by size, or both."""
    try:
        mesh = read_mesh(path)
    except AmbiguousInputError:
        return {"atria": read_mesh(path, "atria"), "torso": read_mesh(path, "torso")}
    return {"torso" if np.ptp(mesh.vertices_mm, axis=0).max() > _LARGEST_ATRIA_MM else "atria": mesh}


def fitted(workspace: Workspace, id: str, attachment: Attachment) -> Attachment:
    """Return the attachment as the recording would store it. One that does not fit the recording is refused."""
    if attachment.role not in ("electrodes", "transfer"):
        return attachment
    stored = workspace.open(id)
    recording = stored.edits.describe(stored.recording)
    if attachment.role == "electrodes":
        return replace(attachment, value=match_layout(attachment.value, recording.lead_names, recording.lead_kinds))
    n_surface = recording.lead_kinds.count("surface")
    n_placed = int(recording.layout.placed.sum()) if recording.layout else n_surface
    if not {n_surface, n_placed, recording.n_leads} & set(attachment.value.shape):
        n_rows, n_columns = attachment.value.shape
        raise InputError(
            f"Taken as a transfer matrix, it is {n_rows} x {n_columns}, but the recording has {n_surface} surface "
            "leads. If it is a recording, add its times or its sampling rate to it, or give it another name."
        )
    return attachment


def would_replace(workspace: Workspace, id: str, attachment: Attachment) -> bool:
    """Tell whether the recording has something different in this role already. A generic layout does not count."""
    stored = workspace.open(id)
    present: Any
    if attachment.role == "electrodes":
        layout = stored.edits.layout or stored.recording.layout
        present = None if layout is None or layout.generic else layout
    else:
        present = stored.recording.labels if attachment.role == "labels" else workspace.attachment(id, attachment.role)
    if present is None:
        return False
    return any(a.tobytes() != b.tobytes() for a, b in zip(_content(present), _content(attachment.value), strict=True))


def _content(value: Any) -> list[np.ndarray]:
    if isinstance(value, Layout):
        return [np.nan_to_num(value.positions_mm) + 0.0]
    if isinstance(value, Mesh):
        return [value.vertices_mm, value.faces]
    return [value.samples, np.array(value.rhythms)] if isinstance(value, RhythmLabels) else [value]


def store(workspace: Workspace, id: str, attachment: Attachment) -> None:
    """Store an attachment that `fitted` has returned, in place of any earlier one."""
    if attachment.role == "electrodes":
        workspace.edit(id, lambda edits: replace(edits, layout=attachment.value))
    elif attachment.role == "labels":
        workspace.label(id, attachment.value)
    else:
        source = {"name": attachment.file, "sha256": attachment.sha256} if attachment.sha256 else None
        workspace.attach(id, attachment.role, attachment.value, source)


def save(attachments: Sequence[Attachment], folder: Path) -> None:
    for number, each in enumerate(attachments):
        arrays: dict[str, Any] = (
            native.to_arrays(each.value, "value.") if each.role in _TYPES else {"value": each.value}
        )
        arrays["sha256"] = each.sha256
        np.savez(folder / f"attachment-{number:04}.npz", version=VERSION, source=each.file, role=each.role, **arrays)


def load(folder: Path) -> Iterator[Attachment]:
    for path in sorted(folder.glob("attachment-*.npz")):
        arrays = numpy_files.load(path)
        if arrays["version"] != VERSION:
            raise StorageError("The file was put aside by a newer afdash. Upload it again.")
        role = str(arrays["role"])
        value = native.from_arrays(_TYPES[role], arrays, "value.") if role in _TYPES else arrays["value"]
        yield Attachment(str(arrays["source"]), role, value, str(arrays.get("sha256", "")))
