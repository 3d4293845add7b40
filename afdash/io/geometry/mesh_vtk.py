"""Legacy VTK surfaces: POLYDATA or UNSTRUCTURED_GRID, text or binary, with old or version 5 cell lists."""

import re
from itertools import islice, pairwise
from pathlib import Path

import numpy as np

from afdash.errors import InputError
from afdash.io.containers.text import read_text
from afdash.io.containers.variables import is_whole
from afdash.io.geometry.mesh_text import MAX_FACES, MAX_MESH_BYTES, Surface, check_counts, triangles

_TYPES = {b"float": ">f4", b"double": ">f8", b"int": ">i4", b"vtktypeint32": ">i4", b"vtktypeint64": ">i8"}
_TRIANGLE, STRIP, POLYGON, _QUAD, _FIRST_VOLUME_CELL = 5, 6, 7, 9, 10  # VTK's numbers for the types of cell


def read(path: Path) -> Surface:
    data = path.read_bytes()
    binary = re.match(rb"(?i)[^\n]*\n[^\n]*\n\s*BINARY", data[:1024]) is not None
    if not binary:
        data = read_text(path, "a legacy VTK file", MAX_MESH_BYTES).encode()
    if not data.lstrip().lower().startswith(b"# vtk"):
        raise InputError("The file is not a legacy VTK file: it should begin with `# vtk DataFile`.")
    file = _Sections(data.lstrip().split(b"\n", 2)[-1], binary)
    if not (points := file.find(rb"POINTS +(\d{1,12}) +(\w+)")):
        raise InputError("The VTK file has no POINTS, so it is not a surface mesh.")
    check_counts(int(points[1]))
    nodes = file.numbers(3 * int(points[1]), points[2]).reshape(-1, 3)
    polygons: list[list[int]] = []
    for _ in range(2):  # polygons and strips, or cells
        if not (section := file.find(rb"(POLYGONS|TRIANGLE_STRIPS|CELLS) +(\d{1,12}) +(\d{1,12})")):
            break
        cells = file.cells(int(section[2]), int(section[3]))
        kinds = [STRIP if section[1].upper() == b"TRIANGLE_STRIPS" else POLYGON] * len(cells)
        if section[1].upper() == b"CELLS" and file.find(rb"CELL_TYPES +\d+"):
            kinds = file.numbers(len(cells), b"int").tolist()
        polygons += surface_polygons(kinds, cells)
        check_counts(0, len(polygons))
    return nodes, triangles(polygons)


def surface_polygons(kinds: list[int], cells: list[list[int]]) -> list[list[int]]:
    """Return the polygons among the cells, with strips cut into triangles. Points and lines are left out."""
    if any(kind >= _FIRST_VOLUME_CELL for kind in kinds):
        raise InputError("The VTK file is a volume mesh. Extract its surface first.")
    check_counts(0, sum(map(len, cells)) // 4)
    polygons = []
    for kind, cell in zip(kinds, cells, strict=True):
        if kind == STRIP:
            polygons += [cell[at : at + 3][:: -1 if at % 2 else 1] for at in range(len(cell) - 2)]
        elif kind in (_TRIANGLE, POLYGON, _QUAD):
            polygons.append(cell)
    return polygons


def damaged() -> InputError:
    return InputError("The VTK file is damaged or cut short: its numbers do not match their counts.")


class _Sections:
    def __init__(self, data: bytes, binary: bool) -> None:
        self.data = data
        self.binary = binary
        self.at = 0

    def find(self, heading: bytes) -> re.Match[bytes] | None:
        match = re.compile(rb"(?i)\b" + heading + rb"[ \t\r]*\n?").search(self.data, self.at)
        self.at = match.end() if match else self.at
        return match

    def numbers(self, count: int, type_name: bytes) -> np.ndarray:
        try:
            if self.binary:
                values = np.frombuffer(self.data, _TYPES[type_name.lower()], count, self.at)
                self.at += values.nbytes
                return values
            words = list(islice(re.compile(rb"\S+").finditer(self.data, self.at), count))
            self.at = words[-1].end() if words else self.at
            return np.array([float(word[0]) for word in words]).reshape(count)
        except (KeyError, ValueError):
            raise damaged() from None

    def cells(self, count: int, size: int) -> list[list[int]]:
        check_counts(0, max(count - 1, size // 5 if size > 5 * MAX_FACES else 0))
        if offsets_heading := self.find(rb"OFFSETS +(\w+)"):
            offsets = self._indices(count, offsets_heading[1])
            if not (heading := self.find(rb"CONNECTIVITY +(\w+)")) or offsets != sorted(offsets):
                raise damaged()
            corners = self._indices(size, heading[1])
            return [corners[start:stop] for start, stop in pairwise(offsets)]
        values, cells, at = self._indices(size, b"int"), [], 0
        while at < size:
            cells.append(values[at + 1 : at + 1 + values[at]])
            at += 1 + values[at]
        if at != size or len(cells) != count:
            raise damaged()
        return cells

    def _indices(self, count: int, type_name: bytes) -> list[int]:
        values = self.numbers(count, type_name)
        if not is_whole(values) or (values < 0).any():
            raise damaged()
        return values.astype(int).tolist()
