"""MAT, NPY, NPZ, HDF5 and JSON files as one flat set of named arrays, and what the names mean."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from afdash.io.checks import first_bytes
from afdash.io.containers import json_tree, matlab, numpy_files
from afdash.io.containers.matlab_objects import Unread
from afdash.metadata.leads import clean_name

Variables = dict[str, np.ndarray]  # "struct.field" -> numbers or text, without axes of length 1

SUFFIXES = (".mat", ".npy", ".npz")
HDF5_SUFFIXES = (".h5", ".hdf5", ".hdf")
HDF5_MARK = b"\x89HDF\r\n\x1a\n"
_NUMPY_MARKS = (numpy_files.NPY_MARK, b"PK")
NODES = re.compile(r"(.*?)(?:nodes?|pts|points|vertices|vertex|verts|pnt|pos)")
FACES = re.compile(r"(.*?)(?:faces?|fac|tri|tris|triangles|elements?|cells?)")
TRANSFER = re.compile(r"transfer|forw|fwd|leadfield|^ftm$|^trf")
TORSO = re.compile(r"torso|tank|thorax|body|chest|vest")
HEART = re.compile(r"atri|heart|epi|endo|cage|sock")


def load(path: Path) -> Variables:
    return _load(path, lazy=False)[0]


def load_signals(path: Path) -> tuple[Variables, list[str]]:
    """Return the variables, and those that cannot be read.

    A large array may be on disk still: `np.asarray` fetches it.
    """
    return _load(path, lazy=True)


def _load(path: Path, lazy: bool) -> tuple[Variables, list[str]]:
    if is_hdf5(first_bytes(path)) or is_plain_hdf5(path):
        from afdash.io.containers import hdf5

        tree: dict[str, Any] = hdf5.load(path, not is_plain_hdf5(path), lazy)
    elif is_json(path):
        tree = json_tree.load(path)
    elif counts_from_zero(path):
        tree = numpy_files.load(path, lazy)
    else:
        tree = matlab.load(path)
    found = dict(sorted(_flatten(tree, ""), key=lambda item: item[0]))
    unread = [f"{name} ({clean_name(item.what)})" for name, item in found.items() if isinstance(item, Unread)]
    return {name: item for name, item in found.items() if not isinstance(item, Unread)}, unread


def is_hdf5(start: bytes) -> bool:
    return HDF5_MARK in (start[:8], start[512:520])


def _has_other_mark(path: Path) -> bool:
    return first_bytes(path).startswith((b"MATLAB", *_NUMPY_MARKS))


def is_plain_hdf5(path: Path) -> bool:
    """Tell whether the file is HDF5 that MATLAB did not write."""
    return (is_hdf5(first_bytes(path)) or path.suffix.lower() in HDF5_SUFFIXES) and not _has_other_mark(path)


def is_json(path: Path) -> bool:
    by_suffix = path.suffix.lower() in json_tree.SUFFIXES and not _has_other_mark(path)
    return by_suffix or json_tree.is_json(first_bytes(path))


def counts_from_zero(path: Path) -> bool:
    """Tell whether indices in the file count from 0, and not from 1 as in MATLAB."""
    is_numpy = first_bytes(path).startswith(_NUMPY_MARKS) or path.suffix.lower() in (".npy", ".npz")
    return is_numpy or is_plain_hdf5(path) or is_json(path)


def plain(text: str) -> str:
    """Keep only letters and digits, in lower case, so that `sample_rate` and `SampleRate` are one name."""
    return re.sub(r"[\W_]", "", text.casefold())


def leaf(name: str) -> str:
    return plain(name.rpartition(".")[2])


def scope(name: str) -> str:
    """Return the struct that holds a variable, with its final dot."""
    return name[: name.rfind(".") + 1]


def text_beside(variables: Variables, name: str, key: str) -> str:
    """Return the text called `key` in the same struct as the variable `name`, or an empty string."""
    found = (values for other, values in variables.items() if scope(other) == scope(name) and leaf(other) == key)
    return next((str(values) for values in found if values.dtype.kind == "U" and not values.ndim), "")


def is_numeric(values: np.ndarray) -> bool:
    return values.dtype.kind in "fiub"


def is_whole(values: np.ndarray) -> bool:
    return is_numeric(values) and bool((np.abs(values) < 2**31).all() and (values == values.astype(int)).all())


def is_triples(values: np.ndarray) -> bool:
    return is_numeric(values) and values.ndim == 2 and 3 in values.shape


def as_triples(values: np.ndarray) -> np.ndarray:
    """Return the array as (n, 3), whichever way round it was stored."""
    return values if values.shape[1] == 3 else values.T


def meshes(variables: Variables) -> dict[str, tuple[str, str]]:
    """Return each surface's name, with the names of its nodes and its faces."""
    nodes, faces = (
        {
            scope(name) + match[1]: name
            for name, values in variables.items()
            if is_triples(values) and (match := pattern.fullmatch(leaf(name)))
        }
        for pattern in (NODES, FACES)
    )
    return {key.rstrip(".") or "mesh": (nodes[key], faces[key]) for key in nodes if key in faces}


def _flatten(value: Any, name: str) -> Iterator[tuple[str, Any]]:
    if isinstance(value, np.ndarray) and value.dtype.names:
        value = {field: value[field] for field in value.dtype.names}
    if isinstance(value, dict):
        for field, item in value.items():
            yield from _flatten(item, f"{name}.{clean_name(field)}" if name else clean_name(field))
    elif isinstance(value, list):
        yield from _flatten_list(value, name)
    elif isinstance(value, str):
        yield name, np.array(value[:1000])
    elif isinstance(value, Unread):
        yield name, value
    elif hasattr(value, "dtype") and value.dtype.kind == "c":
        yield name, Unread("complex")
    elif hasattr(value, "dtype") and value.size and value.dtype.kind in "fiubUS":
        yield name, (np.char.decode(value, "latin-1") if value.dtype.kind == "S" else value).squeeze()


def _flatten_list(items: list[Any], name: str) -> Iterator[tuple[str, Any]]:
    """Flatten a list.

    Cells of names or single numbers become one array, and so does each field of a list of such structs.
    """
    if len(items) == 1:
        yield from _flatten(items[0], name)
    elif not items:
        return
    elif all(isinstance(item, str) for item in items):
        yield name, np.array([clean_name(item) for item in items], dtype=str)
    elif all(map(_is_single, items)) and not any(isinstance(item, str) for item in items):
        yield name, np.array([np.nan if item is None else item.item() for item in items], dtype=float)
    elif all(isinstance(i, dict) and i.keys() == items[0].keys() and all(map(_is_single, i.values())) for i in items):
        yield from _flatten({field: [item[field] for item in items] for field in items[0]}, name)
    else:
        for number, item in enumerate(items, 1):
            yield from _flatten(item, f"{name}({number})")


def _is_single(item: Any) -> bool:
    return (
        item is None or isinstance(item, str) or (isinstance(item, np.ndarray) and item.size == 1 and is_numeric(item))
    )
