"""NPY and NPZ files as named arrays. Nothing is ever unpickled."""

import math
from pathlib import Path
from typing import IO

import numpy as np

from afdash.errors import InputError
from afdash.io.checks import check_count, first_bytes, library_errors
from afdash.io.containers.archive import open_zip

NPY_MARK = b"\x93NUMPY"
_MAPPED_BYTES = 16 << 20


def load(path: Path, lazy: bool = False) -> dict[str, np.ndarray]:
    """Read the arrays. With `lazy`, a large NPY file is mapped, so that only the parts that are used are read."""
    if first_bytes(path).startswith(NPY_MARK):
        size = path.stat().st_size
        with path.open("rb") as file:
            return {"array": _array(file, size, path if lazy and size > _MAPPED_BYTES else None)}
    arrays = {}
    with open_zip(path, "a NumPy file") as archive, library_errors("a NumPy file"):
        for member in archive.infolist():
            if member.filename.endswith(".npy"):
                with archive.open(member) as stream:
                    arrays[member.filename.removesuffix(".npy")] = _array(stream, member.file_size)
    return arrays


def _array(stream: IO[bytes], size_bytes: int, mapped: Path | None = None) -> np.ndarray:
    npy = np.lib.format
    with library_errors("a NumPy file"):
        read_header = npy.read_array_header_1_0 if npy.read_magic(stream) == (1, 0) else npy.read_array_header_2_0
        shape, _, dtype = read_header(stream)
        if dtype.hasobject:
            raise InputError("The file holds pickled Python objects, which are unsafe to open. Save plain arrays.")
        count = math.prod(shape)
        if not (mapped and count):
            check_count(math.prod(max(1, side) for side in shape))
        if count * max(1, dtype.itemsize) > size_bytes - stream.tell():
            raise InputError(f"The file is cut short: it holds fewer than the {count:,} values that it announces.")
        if mapped and count:
            return np.load(mapped, mmap_mode="r")
        stream.seek(0)
        return npy.read_array(stream, allow_pickle=False)
