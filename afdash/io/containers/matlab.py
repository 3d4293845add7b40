"""MAT files of versions 4 to 7 as a tree of dicts (structs), lists (cells), strings and arrays.

Parsed here because SciPy's reader allocates whatever a file declares and can crash the interpreter: of 300 files with
three damaged bytes, 4 crashed it and 4 made it ask for over 2 GB, against none here (`./run bench parsers`). It also
refuses the unsigned name tags that map3d and SCIRun write. Version 7.3 is another format, HDF5, which h5py reads.
"""

import math
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from afdash.errors import InputError
from afdash.io.checks import check_count
from afdash.io.containers.archive import max_inflated_bytes, too_large_unpacked
from afdash.io.containers.matlab_objects import Unread, with_strings
from afdash.io.containers.text import decode

MAX_ITEMS = 50_000  # arrays, cells and fields in one file
MAX_DEPTH = 16
MAX_TEXT = 1 << 16  # characters; a longer array is not a name or a unit

_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_TEXT_TYPES = _TYPES | {16: "u1", 17: "u2", 18: "u4"}
_V4_TYPES = ("f8", "f4", "i4", "i2", "u2", "u1")
_MATRIX, _COMPRESSED, _UTF8 = 14, 15, 16
_CELL, _STRUCT, _CHAR, _DOUBLE, _SINGLE, _LAST_NUMERIC, _OPAQUE = 1, 2, 4, 6, 7, 15, 17
_UNREAD = {0: "object", 3: "object", 5: "sparse", 16: "function"}
_COMPLEX_FLAG = 0x800

Elements = Iterator[tuple[int, memoryview]]


class Budget:
    """What one file may still unpack."""

    def __init__(self, file_bytes: int) -> None:
        self.limit_bytes = self.bytes_left = max_inflated_bytes(file_bytes)
        self.items_left = MAX_ITEMS

    def spend(self, n_bytes: int = 0, n_items: int = 0, depth: int = 0) -> None:
        self.bytes_left -= n_bytes
        self.items_left -= n_items
        if self.bytes_left < 0:
            raise too_large_unpacked(self.limit_bytes)
        if self.items_left < 0 or depth > MAX_DEPTH:
            raise InputError(f"The file has more than {MAX_ITEMS:,} items, or structs nested over {MAX_DEPTH} deep.")


def load(path: Path) -> dict[str, Any]:
    data = memoryview(path.read_bytes())
    budget = Budget(len(data))
    order = {b"\0\1IM": "<", b"\1\0MI": ">"}.get(bytes(data[124:128]))
    if order and 0 not in data[:4]:
        reader = _Version5(order, budget)
        found = reader.variables(data[128:])
        store: Any = found.pop("", None)  # the nameless variable is itself a small MAT file, with the objects' content
        return with_strings(found, lambda: reader.variables(memoryview(store.tobytes())[8:])[""][0]["MCOS"].content)
    if data[:6] == b"MATLAB":
        raise _damaged()
    return dict(_version4(data, budget))


def text_rows(codes: np.ndarray) -> str | list[str] | None:
    """Return a character matrix as one string, or one per row."""
    if codes.size > MAX_TEXT or codes.ndim > 2:
        return None
    if codes.size == 0:
        return ""
    safe = np.where((codes >= 32) & (codes < 0xD800), codes, 32).astype(int)
    rows = ["".join(map(chr, row)).strip() for row in np.atleast_2d(safe).tolist()]
    return rows[0] if len(rows) == 1 else rows


def _damaged() -> InputError:
    return InputError("The file is not a MAT file that can be read: it is damaged or cut short.")


def _version4(data: memoryview, budget: Budget) -> Iterator[tuple[str, Any]]:
    at = 0
    while at < len(data):
        budget.spend(n_items=1)
        header = bytes(data[at : at + 20]).ljust(20, b"\xff")
        order = "<" if int.from_bytes(header[:4], "little") < 1000 else ">"
        code, n_rows, n_columns, imaginary, name_bytes = struct.unpack(f"{order}5I", header)
        precision, form = divmod(code % 1000, 10)
        if code >= 2000 or precision > 5 or form > 2 or imaginary > 1 or not 0 < name_bytes < 256:
            raise _damaged() if at else InputError("The file is not a MAT file: it does not begin like one.")
        dtype = np.dtype(order + _V4_TYPES[precision])
        name = decode(bytes(data[at + 20 : at + 20 + name_bytes]).rstrip(b"\0"))
        start = at + 20 + name_bytes
        at = start + n_rows * n_columns * dtype.itemsize * (1 + imaginary)
        if at > len(data):
            raise _damaged()
        if not imaginary and form < 2:
            values = np.frombuffer(data[start:at], dtype).reshape((n_rows, n_columns), order="F")
            yield name, text_rows(values) if form else values
        else:
            yield name, Unread("complex" if imaginary else "sparse")


class _Version5:
    def __init__(self, order: str, budget: Budget) -> None:
        self.order = order
        self.budget = budget

    def variables(self, data: memoryview) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for kind, body in self._elements(data):
            if kind == _COMPRESSED:
                kind, body = self._inflate(body)
            if kind != _MATRIX:
                raise _damaged()
            name, value = self._matrix(body, 0)
            if name or value is not None:
                found[name] = value
        return found

    def _elements(self, data: memoryview) -> Elements:
        at = 0
        while at + 8 <= len(data):
            kind, size = struct.unpack_from(f"{self.order}II", data, at)
            if kind >> 16:  # up to four bytes are packed into the tag itself
                yield kind & 0xFFFF, data[at + 4 : at + 4 + min(kind >> 16, 4)]
                at += 8
                continue
            if at + 8 + size > len(data):
                raise _damaged()
            yield kind, data[at + 8 : at + 8 + size]
            at += 8 + size + (0 if kind == _COMPRESSED else -size % 8)

    def _inflate(self, body: memoryview) -> tuple[int, memoryview]:
        try:
            kind, size = struct.unpack(f"{self.order}II", zlib.decompressobj().decompress(body[:4096], 8))
            self.budget.spend(n_bytes=size)
            inflater, data = zlib.decompressobj(), bytearray()
            for start in range(0, len(body), 1 << 16):
                data += inflater.decompress(body[start : start + (1 << 16)])
                if len(data) > size + 16:
                    raise _damaged()
        except (zlib.error, struct.error):
            raise _damaged() from None
        if not inflater.eof:
            raise _damaged()
        return kind, memoryview(data)[8:]

    def _numbers(self, parts: Elements, types: dict[int, str] = _TYPES) -> tuple[int, np.ndarray]:
        kind, body = next(parts, (0, memoryview(b"")))
        if kind not in types or len(body) % int(types[kind][1]):
            raise _damaged()
        return kind, np.frombuffer(body, self.order + types[kind])

    def _integers(self, parts: Elements, fewest: int) -> list[int]:
        values = self._numbers(parts)[1]
        if values.dtype.kind == "f" or not fewest <= len(values) <= 32 or values.min() < 0:
            raise _damaged()
        return values.tolist()

    def _matrix(self, body: memoryview, depth: int) -> tuple[str, Any]:
        """Return a name and its value, which is None if it is empty."""
        self.budget.spend(n_items=1, depth=depth)
        if not body:
            return "", None
        parts = self._elements(body)
        flags = self._integers(parts, 1)[0]
        kind = flags & 0xFF
        if kind == _OPAQUE:
            name, _, what = (self._name(parts) for _ in range(3))
            return name, Unread(what, self._child(parts, depth) if what in ("string", "FileWrapper__") else None)
        if kind > _LAST_NUMERIC and kind not in _UNREAD:
            return "", None
        shape = self._integers(parts, 1)
        name = self._name(parts)
        if flags & _COMPLEX_FLAG or kind in _UNREAD:
            return name, Unread(_UNREAD.get(kind, "complex"))
        count = math.prod(shape)
        check_count(count)
        if count == 0:
            return name, "" if kind == _CHAR else None
        if kind == _CELL:
            return name, [self._child(parts, depth) for _ in range(count)]
        if kind == _STRUCT:
            return name, self._structs(parts, count, depth)
        stored, values = self._numbers(parts, _TEXT_TYPES)
        if kind == _CHAR and len(values) > MAX_TEXT:
            return name, None
        if stored == _UTF8:
            values = np.array([ord(character) for character in decode(values.tobytes())])
        if len(values) != count:
            if kind == _CHAR:
                return name, None
            raise _damaged()
        if kind in (_DOUBLE, _SINGLE) and values.dtype.kind != "f":  # MATLAB saves whole numbers in the smallest type
            values = values.astype(np.promote_types(values.dtype, np.float32))
        values = values.reshape(shape, order="F")
        return name, text_rows(values) if kind == _CHAR else values

    def _name(self, parts: Elements) -> str:
        return decode(self._numbers(parts, _TEXT_TYPES)[1][:256].tobytes()).strip("\0")

    def _child(self, parts: Elements, depth: int) -> Any:
        kind, body = next(parts, (0, memoryview(b"")))
        if kind != _MATRIX:
            raise _damaged()
        return self._matrix(body, depth + 1)[1]

    def _structs(self, parts: Elements, count: int, depth: int) -> list[dict[str, Any]]:
        width = max(1, self._integers(parts, 1)[0])
        packed = self._numbers(parts, _TEXT_TYPES)[1].tobytes()
        self.budget.spend(n_items=count + len(packed) // width)
        names = [decode(packed[at : at + width].split(b"\0")[0]) for at in range(0, len(packed), width)]
        return [{name: self._child(parts, depth) for name in names} for _ in range(count)]
