"""HDF5 files, among them MAT files of version 7.3, as the same tree that `matlab` gives for older versions.

In a plain HDF5 file a group is a struct and its attributes are fields. The attribute `fs` of the dataset `ecg` is
the field `ecg.fs`.
"""

import io
import math
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from afdash.errors import InputError
from afdash.io.checks import check_count, library_errors
from afdash.io.containers.matlab import Budget, text_rows
from afdash.io.containers.matlab_objects import Unread, with_strings
from afdash.io.containers.text import decode
from afdash.support import limits

_LOADED_VALUES = 30_000  # a larger array of signals stays in the file until a part of it is wanted
_MESH_VALUES = 200_000  # and so does a larger array of triples
_MAX_TEXTS = 4096
_HEAP_ENTRY_BYTES = 16
_LARGEST_READ_BYTES = 1 << 30


@dataclass(frozen=True)
class StoredArray:
    """A dataset that is transposed and sliced like an array, and read only by `np.asarray`."""

    path: Path
    name: str
    dtype: np.dtype
    index: tuple[range | int, ...]  # along each of the dataset's axes
    axes: tuple[int, ...]  # those that are left, in the order in which they are shown

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(part) for axis in self.axes if isinstance(part := self.index[axis], range))

    @property
    def ndim(self) -> int:
        return len(self.axes)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def T(self) -> "StoredArray":
        return replace(self, axes=self.axes[::-1])

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, key: Any) -> "StoredArray":
        index: list[Any] = list(self.index)
        for axis, part in zip(self.axes, key if isinstance(key, tuple) else (key,), strict=False):
            index[axis] = index[axis][part]
        return replace(self, index=tuple(index), axes=tuple(a for a in self.axes if isinstance(index[a], range)))

    def squeeze(self) -> "StoredArray":
        return self[tuple(0 if side == 1 else slice(None) for side in self.shape)]

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        check_count(self.size)
        with _opened(self.path) as file:
            node = file[self.name]
            Budget(self.path.stat().st_size).spend(max(self.size * self.dtype.itemsize, _chunk_bytes(node)))
            key = tuple(slice(part.start, part.stop) if isinstance(part, range) else part for part in self.index)
            values = node.astype(dtype or self.dtype)[key]
        return values.transpose([sorted(self.axes).index(axis) for axis in self.axes])


def load(path: Path, is_matlab: bool, lazy: bool) -> dict[str, Any]:
    """Read the file as a tree. With `lazy`, large arrays of two or more dimensions are `StoredArray`s."""
    with _opened(path, "a MAT file" if is_matlab else "an HDF5 file") as file:
        reader = _Reader(path, lazy)
        if not is_matlab:
            return reader.group(file, 0)
        tree = {name: reader.variable(node, 1) for name, node in _children(file).items()}
        return with_strings(tree, lambda: reader.object_store(file))


class _CheckedFile(io.FileIO):
    """Guards against two faults of the HDF5 library.

    It takes whatever a short read leaves in its buffer for data, and the system reads at most 2 GiB at a time. And it
    walks a heap of strings for ever if an entry in it has no length.
    """

    def readinto(self, buffer: Any) -> int:
        start, view, count = self.tell(), memoryview(buffer).cast("B"), 0
        while count < len(view):
            if not (arrived := super().readinto(view[count : count + _LARGEST_READ_BYTES])):
                raise EOFError
            count += arrived
        if bytes(view[:5]) == b"GCOL\1":
            self._check_heap(start)
            self.seek(start + count)
        return count

    def _check_heap(self, start: int) -> None:
        self.seek(start + 8)
        at, end = start + _HEAP_ENTRY_BYTES, start + int.from_bytes(self.read(8), "little")
        while at + _HEAP_ENTRY_BYTES <= end:
            self.seek(at)
            number, size = struct.unpack("<H6xQ", self.read(_HEAP_ENTRY_BYTES))
            step = _HEAP_ENTRY_BYTES + size + -size % 8 if number else size  # entry 0 is the free space
            if step < _HEAP_ENTRY_BYTES or at + step > end:
                raise ValueError
            at += step


@contextmanager
def _opened(path: Path, kind: str = "an HDF5 file") -> Iterator[h5py.File]:
    with library_errors(kind), _CheckedFile(path) as checked, h5py.File(checked, "r") as file:
        yield file


def _is_inside(group: h5py.Group, name: str) -> bool:
    return isinstance(group.get(name, getlink=True), h5py.HardLink)


def _children(group: h5py.Group) -> dict[str, Any]:
    names = [name for name in group if not name.startswith("#")]
    if not all(_is_inside(group, name) for name in names):
        raise _outside()
    return {name: group[name] for name in names}


def _outside() -> InputError:
    return InputError("The file links to data kept elsewhere. Only data inside the file are read.")


def _chunk_bytes(node: h5py.Dataset) -> int:
    return math.prod(node.chunks or (0,)) * node.dtype.itemsize


def _plain(value: Any) -> Any:
    """Return numbers as an array, and texts as a list."""
    values = np.asarray(value)
    if values.dtype.kind not in "OSU":
        return values
    items = values.ravel()[: _MAX_TEXTS + 1].tolist()
    if len(items) > _MAX_TEXTS or not all(isinstance(item, str | bytes) for item in items):
        return None
    return [decode(item) if isinstance(item, bytes) else item for item in items]


class _Reader:
    def __init__(self, path: Path, lazy: bool) -> None:
        self.path, self.lazy = path, lazy
        self.budget = Budget(path.stat().st_size)

    def group(self, group: h5py.Group, depth: int) -> dict[str, Any]:
        tree = self._attributes(group, "")
        for name in group:
            self.budget.spend(n_items=1, depth=depth)
            node = group[name] if _is_inside(group, name) else None
            if isinstance(node, h5py.Group):
                tree[name] = self.group(node, depth + 1)
            elif isinstance(node, h5py.Dataset) and node.size:
                tree |= {name: self._array(node), **self._attributes(node, f"{name}.")}
            elif isinstance(group.get(name, getlink=True), h5py.ExternalLink):
                raise _outside()
            elif node is None:
                tree[name] = Unread("link")
        return tree

    def _attributes(self, node: Any, prefix: str) -> dict[str, Any]:
        self.budget.spend(n_items=len(node.attrs))
        return {prefix + name: _plain(value) for name, value in node.attrs.items()}

    def _array(self, node: h5py.Dataset) -> Any:
        if node.external or node.is_virtual:
            raise _outside()
        if node.dtype.kind == "c" or node.dtype.names in (("real", "imag"), ("r", "i")):
            return Unread("complex")
        if node.dtype.kind == "O" and not h5py.check_string_dtype(node.dtype):
            return Unread("ragged")
        if node.dtype.kind in "OS" and node.size > _MAX_TEXTS:
            return None
        if node.dtype.kind == "O" and (at := node.id.get_offset()) is not None:
            lengths = np.fromfile(self.path, "<u4", 4 * node.size, offset=at)[::4]  # each before its place in the heap
            self.budget.spend(n_bytes=int(lengths.sum(dtype=np.int64)))
        is_large = node.size > (_MESH_VALUES if 3 in node.shape else _LOADED_VALUES)
        sides = [side for side in node.shape if side > 1]
        if self.lazy and is_large and node.dtype.kind in "fiu" and len(sides) > 1 and min(sides) <= limits.MAX_LEADS:
            return StoredArray(self.path, node.name, node.dtype, tuple(map(range, node.shape)), tuple(range(node.ndim)))
        return _plain(self._loaded(node))

    def _loaded(self, node: h5py.Dataset) -> Any:
        if node.external or node.is_virtual:
            raise _outside()
        check_count(node.size)
        self.budget.spend(n_bytes=max(node.nbytes, _chunk_bytes(node)))
        return node[()]

    def variable(self, node: Any, depth: int) -> Any:
        self.budget.spend(n_items=1, depth=depth)
        kind = node.attrs.get("MATLAB_class", "")
        kind = decode(kind) if isinstance(kind, bytes) else str(kind)
        if "MATLAB_sparse" in node.attrs:
            return Unread("sparse")
        if "MATLAB_object_decode" in node.attrs:
            return Unread(kind, self._loaded(node) if kind == "string" and isinstance(node, h5py.Dataset) else None)
        if isinstance(node, h5py.Group):
            return self._structs(node, depth)
        if not isinstance(node, h5py.Dataset) or not node.size:
            return None
        if node.attrs.get("MATLAB_empty"):
            return "" if kind == "char" else None
        if h5py.check_ref_dtype(node.dtype):
            return self._cells(node, depth)
        if kind == "char" and node.dtype.kind in "iu":
            return text_rows(np.asarray(self._loaded(node)).T)
        values = self._array(node)
        return values.T if isinstance(values, np.ndarray | StoredArray) else values  # HDF5 reverses the dimensions

    def _cells(self, node: h5py.Dataset, depth: int) -> list[Any]:
        return [self.variable(node.file[reference], depth + 1) for reference in self._loaded(node).flat]

    def _structs(self, group: h5py.Group, depth: int) -> list[dict[str, Any]]:
        """Read an array of structs. It is stored as one struct whose fields are references without a class."""
        children = _children(group)
        fields = {name: self.variable(node, depth + 1) for name, node in children.items()}
        if fields and all(isinstance(fields[n], list) and not children[n].attrs.get("MATLAB_class") for n in fields):
            return [dict(zip(fields, row, strict=True)) for row in zip(*fields.values(), strict=True)]
        return [fields]

    def object_store(self, file: h5py.File) -> list[Any]:
        if not _is_inside(file, "#subsystem#"):
            return []
        return self._cells(_children(file["#subsystem#"])["MCOS"], 1)
