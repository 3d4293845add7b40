"""Geometry kept as plain text: OBJ, `.tri`, map3d's `.pts`, `.fac` and `.leadlinks`, and openCARP's `.elem`."""

import re
from collections.abc import Iterable, Sequence
from contextlib import nullcontext
from pathlib import Path

import numpy as np

from afdash.errors import InputError
from afdash.io.checks import reading, sibling
from afdash.io.containers import cells
from afdash.io.containers.text import read_text
from afdash.metadata.leads import clean_name
from afdash.support import limits

MAX_MESH_BYTES = 32 << 20  # many times what the largest mesh allowed needs
MAX_FACES = 4 * limits.MAX_MESH_NODES

FACE_SUFFIXES = (".fac", ".elem", ".surf")  # the files that hold the triangles of a `.pts`
_CARP_CORNERS = {"tr": 3, "qd": 4}
_CARP_VOLUMES = ("tt", "py", "pr", "hx", "oc")

Surface = tuple[np.ndarray, np.ndarray]  # nodes (n, 3) and triangles (m, 3), as the file has them


def check_counts(n_nodes: int, n_faces: int = 0) -> None:
    if n_nodes > limits.MAX_MESH_NODES or n_faces > MAX_FACES:
        size = f"{n_nodes:,} nodes" if n_nodes > limits.MAX_MESH_NODES else f"{n_faces:,} faces"
        raise InputError(
            f"The mesh has {size}; the limit is {limits.MAX_MESH_NODES:,} nodes and {MAX_FACES:,} faces. "
            "Simplify it first; about 2000 nodes are enough."
        )


def triangles(polygons: Iterable[Sequence[float]]) -> np.ndarray:
    fans = [(polygon[0], *polygon[at : at + 2]) for polygon in polygons for at in range(1, len(polygon) - 1)]
    return np.array(fans, dtype=float).reshape(-1, 3)


def read_obj(path: Path) -> Surface:
    """Read here, because other readers split and reorder nodes by their normals and open the files it names."""
    nodes: list[list[float]] = []
    polygons: list[list[float]] = []
    text = read_text(path, "an OBJ file", MAX_MESH_BYTES).replace("\\\n", " ")
    check_counts(text.count("\nv "), text.count("\nf "))
    for number, line in enumerate(text.split("\n"), 1):
        key, *words = line.partition("#")[0].split() or [""]
        if key == "v":
            nodes.append(_numbers(words[:3], number, 3, cells.Dialect(" ", "both")))
        elif key == "f":
            corners = _numbers([word.partition("/")[0] for word in words], number, 3, cells.Dialect(" ", "both"))
            polygons.append([corner - 1 if corner >= 0 else len(nodes) + corner for corner in corners])
    return np.array(nodes).reshape(-1, 3), triangles(polygons)


def read_tri(path: Path) -> Surface:
    """Read a count and that many numbered nodes, then a count and that many numbered triangles."""
    rows = _rows(path, "a .tri mesh")
    parts = []
    for what in ("nodes", "triangles"):
        count = rows[0][1][0] if rows and len(rows[0][1]) < 3 else -1
        if not 0 < count < len(rows) or count % 1:
            raise InputError(f"The file is not a .tri mesh, or is cut short: its {what} do not match their count.")
        block, rows = rows[1 : int(count) + 1], rows[int(count) + 1 :]
        parts.append(_triples(block, skip=int(len(block[0][1]) in (4, 7))))
    return parts[0], parts[1]


def read_points(path: Path) -> np.ndarray:
    """Read the first three numbers of each line of a `.pts` or `.fac` file. A fourth is map3d's group."""
    rows = _rows(path, "a list of points or triangles")
    if rows and len(rows[0][1]) == 1:
        if rows[0][1][0] != len(rows) - 1:
            raise InputError(f"The first line announces {rows[0][1][0]:g} rows, but {len(rows) - 1} follow.")
        rows = rows[1:]
    numbered = len(rows) > 1 and all(len(row) == 4 and row[0] == at for at, (_, row) in enumerate(rows, 1))
    return _triples(rows, skip=int(numbered))


def faces_file(path: Path) -> Path | None:
    """Find the file with the triangles that belong to a `.pts` file. A file of triangles finds itself."""
    if path.suffix.lower() in FACE_SUFFIXES:
        return path
    return next(filter(None, (sibling(path, path.stem + suffix) for suffix in FACE_SUFFIXES)), None)


def read_pair(path: Path) -> Surface:
    """Read a `.pts` with the `.fac`, `.elem` or `.surf` of the same name. `path` may be either of the two."""
    points, faces = path if path.suffix.lower() == ".pts" else sibling(path, f"{path.stem}.pts"), faces_file(path)
    if points is None or faces is None:
        needed, other = (".pts", "") if points is None else (".fac", ", or openCARP's .elem")
        raise InputError(f"The mesh also needs {clean_name(path.stem)}{needed}, which is missing{other}.")
    with nullcontext() if points is path else reading(points):
        nodes = read_points(points)
    with nullcontext() if faces is path else reading(faces):
        return nodes, read_points(faces) if faces.suffix.lower() == ".fac" else _read_elements(faces)


def _read_elements(path: Path) -> np.ndarray:
    """Read openCARP's elements: a count, then on each line a type, its nodes from 0, and perhaps a region's tag."""
    text = read_text(path, "an openCARP element file", MAX_MESH_BYTES)
    lines = enumerate(text.split("\n"), 1)
    rows = [(number, words) for number, line in lines if (words := line.partition("#")[0].lower().split())]
    if any(words[0] in _CARP_VOLUMES for _, words in rows):
        raise InputError("The openCARP file is a volume mesh. Extract its surface first, for example with meshtool.")
    check_counts(0, len(rows) - 1)
    counts = [words[0] for _, words in rows if words[0].isdecimal()]  # a `.surf` may have several parts
    elements = [(number, words) for number, words in rows if not words[0].isdecimal()]
    if not counts or sum(int(count[:12]) for count in counts) != len(elements):
        raise InputError("The file is not an openCARP element file, or is cut short: its count is wrong.")
    polygons = []
    for number, (kind, *words) in elements:
        if n_corners := _CARP_CORNERS.get(kind):
            polygons.append(_numbers(words[:n_corners], number, n_corners, cells.Dialect(" ", "point")))
        elif kind != "ln":
            raise InputError(f"Line {number} should begin with a type of element, such as Tr.")
    return triangles(polygons)


def read_leadlinks(path: Path) -> tuple[list[str], np.ndarray]:
    """Read a count, and then each lead's name and node number."""
    lines = read_text(path, "a .leadlinks file", 1 << 20).split("\n")
    rows = [line.split() for line in lines if line.strip() and not cells.is_comment(line)]
    if not rows or not all(len(row) > 1 and re.fullmatch("[0-9]{1,9}", row[1]) for row in rows[1:]):
        raise InputError("The file is not a .leadlinks file: a count, then a name and a node number on each line.")
    if rows[0][0] != str(len(rows) - 1):
        count = rows[0][0][:12] if rows[0][0].isdecimal() else "no number of"
        raise InputError(f"The first line announces {count} leads, but {len(rows) - 1} follow.")
    return [row[0] for row in rows[1:]], np.array([int(row[1]) for row in rows[1:]]).reshape(-1, 1)


def _rows(path: Path, kind: str) -> list[tuple[int, list[float]]]:
    """Return each line's number and values, from the first line that begins with a number."""
    lines = read_text(path, kind, MAX_MESH_BYTES).split("\n")
    if len(lines) > 4 * MAX_FACES:
        check_counts(0, len(lines))
    dialect = cells.sniff(lines[:600], None)
    rows: list[tuple[int, list[float]]] = []
    for number, line in enumerate(lines, 1):
        words = [] if cells.is_comment(line) else [word for word in dialect.split(line) if word]
        if dialect.delimiter == "\t":
            words = " ".join(words).split()
        if words and (rows or all(cells.kind_of(word) == "number" for word in words)):
            rows.append((number, _numbers(words, number, 1, dialect)))
    if not rows:
        raise InputError(f"The file is not {kind}: it has no rows of numbers.")
    return rows


def _numbers(words: Sequence[str], line_number: int, fewest: int, dialect: cells.Dialect) -> list[float]:
    values = [value for word in words if (value := dialect.number(word)) is not None]
    if len(values) < max(fewest, len(words)):
        raise InputError(f"Line {line_number} should hold {'only' if fewest == 1 else f'at least {fewest}'} numbers.")
    return values


def _triples(rows: Sequence[tuple[int, list[float]]], skip: int) -> np.ndarray:
    for number, row in rows:
        if len(row) < skip + 3:
            raise InputError(f"Line {number} has {len(row)} number(s), where {skip + 3} are needed.")
    return np.array([row[skip : skip + 3] for _, row in rows]).reshape(-1, 3)
