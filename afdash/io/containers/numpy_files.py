"""NPY and NPZ files as named arrays. Nothing is ever unpickled."""

import math
from pathlib import Path
from typing import IO

import numpy as np

from afdash import limits
from afdash.errors import InputError
from afdash.io.checks import first_bytes, library_errors
from afdash.io.containers.archive import open_zip

NPY_MARK = b"\x93NUMPY"


def load(path: Path) -> dict[str, np.ndarray]:
    if first_bytes(path).startswith(NPY_MARK):
        with path.open("rb") as file:
            return {"array": _array(file, path.stat().st_size)}
    arrays = {}
    with open_zip(path, "a NumPy file") as archive, library_errors("a NumPy file"):
        for member in archive.infolist():
            if member.filename.endswith(".npy"):
                with archive.open(member) as stream:
                    arrays[member.filename.removesuffix(".npy")] = _array(stream, member.file_size)
    return arrays


def _array(stream: IO[bytes], size_bytes: int) -> np.ndarray:
    npy = np.lib.format
    with library_errors("a NumPy file"):
        read_header = npy.read_array_header_1_0 if npy.read_magic(stream) == (1, 0) else npy.read_array_header_2_0
        shape, _, dtype = read_header(stream)
        if dtype.hasobject:
            raise InputError("The file holds pickled Python objects, which are unsafe to open. Save plain arrays.")
        count = math.prod(shape)
        if math.prod(max(1, side) for side in shape) > limits.MAX_VALUES:
            raise InputError(f"An array in the file is larger than the limit of {limits.MAX_VALUES:,} values.")
        if count * max(1, dtype.itemsize) > size_bytes - stream.tell():
            raise InputError(f"The file is cut short: it holds fewer than the {count:,} values that it announces.")
        stream.seek(0)
        return npy.read_array(stream, allow_pickle=False)
