"""MAT files of version 7.3, which are HDF5, as the same tree that `matlab` gives for older versions."""

from pathlib import Path
from typing import Any

import h5py
import numpy as np

from afdash import limits
from afdash.errors import InputError
from afdash.io.checks import library_errors
from afdash.io.containers.matlab import Budget, text_rows


def load(path: Path) -> dict[str, Any]:
    with library_errors("a MAT file"), h5py.File(path, "r", locking=False) as file:
        budget = Budget(path.stat().st_size)
        return {name: _value(node, budget, 1) for name, node in _children(file).items()}


def _children(group: h5py.Group) -> dict[str, Any]:
    names = [name for name in group if not name.startswith("#")]
    if not all(isinstance(group.get(name, getlink=True), h5py.HardLink) for name in names):
        raise _outside()
    return {name: group[name] for name in names}


def _outside() -> InputError:
    return InputError("The file links to data kept elsewhere. Only data inside the file are read.")


def _value(node: Any, budget: Budget, depth: int) -> Any:
    budget.spend(n_items=1, depth=depth)
    if isinstance(node, h5py.Group):
        return None if "MATLAB_sparse" in node.attrs else _structs(node, budget, depth)
    if not isinstance(node, h5py.Dataset) or not node.size or "MATLAB_object_decode" in node.attrs:
        return None
    if node.external or node.is_virtual:
        raise _outside()
    is_text = node.attrs.get("MATLAB_class") in (b"char", "char")
    if node.attrs.get("MATLAB_empty"):
        return "" if is_text else None
    if node.size > limits.MAX_VALUES:
        raise InputError(f"An array in the file is larger than the limit of {limits.MAX_VALUES:,} values.")
    budget.spend(n_bytes=max(node.nbytes, int(np.prod(node.chunks or 0)) * node.dtype.itemsize))
    if h5py.check_ref_dtype(node.dtype):
        return [_value(node.file[reference], budget, depth + 1) for reference in node[()].flat]
    if node.dtype.kind not in "fiub":
        return None
    values = np.asarray(node[()]).T  # HDF5 lists MATLAB's dimensions in reverse
    return text_rows(values) if is_text else values


def _structs(group: h5py.Group, budget: Budget, depth: int) -> list[dict[str, Any]]:
    """An array of structs is stored as one struct whose fields are references without a class."""
    children = _children(group)
    fields = {name: _value(node, budget, depth + 1) for name, node in children.items()}
    if fields and all(isinstance(fields[n], list) and not children[n].attrs.get("MATLAB_class") for n in fields):
        return [dict(zip(fields, row, strict=True)) for row in zip(*fields.values(), strict=True)]
    return [fields]
