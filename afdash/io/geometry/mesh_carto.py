"""The `.mesh` files that CARTO exports: sections of numbered vertices and triangles, in mm."""

import re
from pathlib import Path

import numpy as np

from afdash.errors import InputError
from afdash.io.containers.text import read_text
from afdash.io.geometry.mesh_text import MAX_MESH_BYTES, Surface, check_counts

_HIDDEN_GROUP = -1_000_000  # CARTO gives this group to what the operator has cut away
_GROUP_COLUMN = 6  # after three coordinates or corners, and a normal
UNSTATED_AXES = (
    "CARTO does not state its axes, so they were not turned. The torso and electrodes must use the same ones."
)


def read(path: Path, warnings: list[str]) -> Surface:
    text = read_text(path, "a CARTO mesh", MAX_MESH_BYTES)
    if "[verticessection]" not in text.lower():
        raise InputError("The file is not a CARTO mesh: it has no [VerticesSection].")
    vertices, triangles = _section(text, "Vertices", "NumVertex"), _section(text, "Triangles", "NumTriangle")
    nodes, faces = vertices[:, :3], triangles[:, :3]
    hidden = triangles[:, _GROUP_COLUMN] == _HIDDEN_GROUP
    warnings.append(UNSTATED_AXES)
    if not hidden.any():
        return nodes, faces
    if _is_closed(faces) and not _is_closed(faces[~hidden]):
        warnings.append(f"{hidden.sum()} triangle(s) that are cut away in CARTO were kept, to close the surface.")
        return nodes, faces
    faces = faces[~hidden]
    if not np.isin(faces, np.arange(len(nodes))).all():
        raise InputError("The CARTO mesh is damaged: a triangle refers to a vertex that is not there.")
    kept = (vertices[:, _GROUP_COLUMN] != _HIDDEN_GROUP) | np.isin(np.arange(len(nodes)), faces)
    warnings.append(f"{hidden.sum()} triangle(s) and {(~kept).sum()} node(s) that are cut away in CARTO were left out.")
    return nodes[kept], (np.cumsum(kept) - 1)[faces.astype(int)]


def _section(text: str, title: str, count_key: str) -> np.ndarray:
    """Return the numbers after the `=` of each line of a section. A row without a group gets group 0."""
    body = re.search(rf"(?is)\[{title}Section\](.*?)(?:\[\w+Section\]|\Z)", text)
    lines = re.findall(r"(?m)^[ \t]*\d+[ \t]*=(.*)", body[1]) if body else []
    declared = re.search(rf"(?i){count_key}\s*=\s*(\d{{1,12}})", text)
    if not lines or (declared and int(declared[1]) != len(lines)):
        raise InputError(f"The CARTO mesh is damaged or cut short: its {title.lower()} do not match their count.")
    check_counts(*((len(lines), 0) if title == "Vertices" else (0, len(lines))))
    rows = np.zeros((len(lines), _GROUP_COLUMN + 1))
    for number, (row, line) in enumerate(zip(rows, lines, strict=True)):
        words = line.partition(";")[0].replace(",", ".").split()[: len(row)]
        try:
            row[: max(len(words), 3)] = [float(word) for word in words] if len(words) >= 3 else []
        except ValueError:
            raise InputError(f"Row {number} of the CARTO mesh's {title.lower()} should hold numbers.") from None
    return rows


def _is_closed(faces: np.ndarray) -> bool:
    edges = np.sort(faces[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2), axis=1)
    return bool(len(faces) and (np.unique(edges, axis=0, return_counts=True)[1] == 2).all())
