"""VTK's XML surfaces, `.vtp` and `.vtu`: arrays as text, as Base64 or appended, and compressed or not.

They are parsed here because `meshio` reads no `.vtp`, and the `vtk` package takes hundreds of megabytes.
"""

import lzma
import re
import zlib
from collections.abc import Callable
from itertools import pairwise
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from afdash.errors import InputError
from afdash.io.containers import xml_tree
from afdash.io.containers.text import encoding_of
from afdash.io.containers.variables import is_whole
from afdash.io.geometry import axes
from afdash.io.geometry.mesh_text import MAX_MESH_BYTES, Surface, check_counts, triangles
from afdash.io.geometry.mesh_vtk import POLYGON, STRIP, damaged, surface_polygons

_TYPES = {"Float32": "f4", "Float64": "f8", "String": "u1", "Char": "i1"} | {
    f"{name}{8 * size}": f"{code}{size}" for name, code in (("Int", "i"), ("UInt", "u")) for size in (1, 2, 4, 8)
}
_DECOMPRESSORS: dict[str, Callable[[], Any]] = {
    "vtkZLibDataCompressor": zlib.decompressobj,
    "vtkLZMADataCompressor": lzma.LZMADecompressor,
}
_APPENDED = re.compile(rb"<AppendedData([^>]*)>\s*_")
_MOST_PIECES = 256


def read(path: Path) -> tuple[Surface, str | None]:
    """Return the surface, and the axes if 3D Slicer has stated them."""
    file = _File(path.read_bytes())
    pieces = [*file.root.findall("PolyData/Piece"), *file.root.findall("UnstructuredGrid/Piece")]
    if not 0 < len(pieces) <= _MOST_PIECES:
        raise InputError(f"The VTK file is not a surface: it should hold 1 to {_MOST_PIECES} pieces of a mesh.")
    nodes = np.empty((0, 3))
    polygons: list[list[int]] = []
    for piece in pieces:
        count = int(xml_tree.number(piece.get("NumberOfPoints"), "the number of points"))
        check_counts(len(nodes) + count)
        points = file.array(piece.find("Points/DataArray")) if count else np.empty(0)
        if len(points) != 3 * count:
            raise damaged()
        polygons += [[corner + len(nodes) for corner in polygon] for polygon in _polygons(file, piece)]
        check_counts(0, len(polygons))
        nodes = np.concatenate([nodes, points.reshape(-1, 3)])
    space = file.root.find("*/FieldData/*[@Name='SPACE']")
    code = "" if space is None else file.array(space).astype(np.uint8).tobytes().strip(b"\0").decode("latin-1")
    return (nodes, triangles(polygons)), code if axes.is_code(code) else None


def _polygons(file: "_File", piece: Element) -> list[list[int]]:
    polygons = []
    for section, kind in (("Polys", POLYGON), ("Strips", STRIP), ("Cells", None)):
        count = int(xml_tree.number(piece.get(f"NumberOf{section}"), "the number of cells", 0))
        if not count:
            continue
        ends = file.indices(piece, section, "offsets")
        kinds = [kind] * len(ends) if kind else file.indices(piece, section, "types")
        corners = file.indices(piece, section, "connectivity")
        if not len(ends) == len(kinds) == count or ends != sorted(ends) or ends[-1] != len(corners):
            raise damaged()
        polygons += surface_polygons(kinds, [corners[start:stop] for start, stop in pairwise([0, *ends])])
    return polygons


class _File:
    """The XML, and the bytes that may be appended to it, which are no XML."""

    def __init__(self, data: bytes) -> None:
        self.appended, self.is_raw = b"", False
        if found := _APPENDED.search(data):
            self.appended, self.is_raw = data[found.end() :], b"raw" in found[1]
            data = data[: found.start()] + b"</VTKFile>"
        encoding = encoding_of(data[:1024])
        if encoding is None:
            raise InputError("The file is not a VTK file in XML: it holds binary data, not text.")
        self.root = xml_tree.parse(data.decode(encoding, errors="replace"))
        self.order = ">" if self.root.get("byte_order") == "BigEndian" else "<"
        self.size_type = np.dtype(self.order + ("u8" if self.root.get("header_type") == "UInt64" else "u4"))
        self.compressor = self.root.get("compressor", "")
        self.bytes_left = MAX_MESH_BYTES

    def indices(self, piece: Element, section: str, name: str) -> list[int]:
        values = self.array(piece.find(f"{section}/DataArray[@Name='{name}']"))
        if not is_whole(values) or (values < 0).any():
            raise damaged()
        return values.astype(int).tolist()

    def array(self, element: Element | None) -> np.ndarray:
        if element is None or element.get("type") not in _TYPES:
            raise damaged()
        text = "".join([element.text or "", *(child.tail or "" for child in element)])
        if element.get("format", "ascii") == "ascii":
            return xml_tree.numbers(text, "the mesh")
        if element.get("format") == "appended":
            start = int(xml_tree.number(element.get("offset"), "an array's offset"))
            stored = self.appended[start:] if self.is_raw else _from_base64(self._appended_text(start))
        else:
            stored = _from_base64(text)
        dtype = np.dtype(self.order + _TYPES[element.attrib["type"]])
        content = self._decompressed(stored) if self.compressor else self._plain(stored)
        return np.frombuffer(content, dtype, len(content) // dtype.itemsize)

    def _appended_text(self, start: int) -> str:
        return self.appended[start:].partition(b"<")[0].decode("latin-1")

    def _sizes(self, stored: bytes, count: int) -> list[int]:
        if len(stored) < count * self.size_type.itemsize:
            raise damaged()
        return np.frombuffer(stored, self.size_type, count).tolist()

    def _plain(self, stored: bytes) -> bytes:
        """Return an array that is not compressed. It follows its length in bytes."""
        (size,) = self._sizes(stored, 1)
        content = stored[self.size_type.itemsize :][:size]
        if len(content) < size:
            raise damaged()
        return content

    def _decompressed(self, stored: bytes) -> bytes:
        """Unpack an array's blocks.

        Its header has their number, the size of a whole one and of the last, and each packed size.
        """
        if self.compressor not in _DECOMPRESSORS:
            raise InputError("The VTK file is compressed by a method other than zlib or LZMA. Save it with zlib.")
        n_blocks = self._sizes(stored, 1)[0]
        _, block_bytes, _, *packed_sizes = self._sizes(stored, 3 + n_blocks)
        at, content = (3 + n_blocks) * self.size_type.itemsize, bytearray()
        for size in packed_sizes:
            decompressor = _DECOMPRESSORS[self.compressor]()
            try:
                block = decompressor.decompress(stored[at : at + size], min(block_bytes, self.bytes_left) + 1)
            except (zlib.error, lzma.LZMAError):
                raise damaged() from None
            self.bytes_left -= len(block)
            if self.bytes_left < 0:
                raise InputError(f"The mesh unpacks to more than the limit of {MAX_MESH_BYTES >> 20} MB.")
            if not decompressor.eof:
                raise damaged()
            content += block
            at += size
        return bytes(content)


def _from_base64(text: str) -> bytes:
    """Decode Base64 that has padding in the middle too, since VTK encodes a header and its data one after the other."""
    parts = re.findall(r"[^=]+=*", "".join(text.split()))
    return b"".join(xml_tree.base64_bytes(part, "the mesh") for part in parts)
