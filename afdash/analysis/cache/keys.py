"""Cache keys made from content, never from `repr`, which NumPy abbreviates."""

import dataclasses
import functools
import hashlib
from collections.abc import Iterator, Mapping

import numpy as np

from afdash.support import resources

_LARGEST_COEFFICIENT_FILE = 500_000  # bytes; larger shipped files are recordings, which are keyed by their samples


def content_key(*parts: object) -> str:
    """Return a hash of arrays, dataclasses, mappings, sequences and scalars, nested in any way."""
    digest = hashlib.sha256()
    for chunk in _encode(parts):
        digest.update(chunk)
    return digest.hexdigest()


def _encode(value: object) -> Iterator[bytes | memoryview]:
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, np.ndarray) and value.dtype != object:
        yield f"array{value.dtype.str}{value.shape};".encode()
        yield np.ascontiguousarray(value).reshape(-1).view(np.uint8).data
    elif dataclasses.is_dataclass(value):
        yield type(value).__name__.encode()
        yield from _encode({field.name: getattr(value, field.name) for field in dataclasses.fields(value)})
    elif isinstance(value, Mapping):
        yield from _encode(["mapping", *sorted(value.items(), key=lambda item: item[0])])
    elif isinstance(value, list | tuple) and set(map(type, value)) == {str}:  # lead names, in one step
        yield repr(tuple(value)).encode(errors="backslashreplace")
    elif isinstance(value, list | tuple):
        yield f"sequence{len(value)};".encode()
        for item in value:
            yield from _encode(item)
    elif value is None or isinstance(value, bool | int | float | str | bytes):
        yield f"{value!r};".encode(errors="backslashreplace")
    else:
        raise TypeError(f"A {type(value).__name__} cannot be part of a cache key.")


@functools.cache
def code_version() -> str:
    """Return a hash of the source code and the coefficients. When either changes, no cached result is used again."""
    package = resources.PACKAGE
    sources = [path for path in package.rglob("*.py") if path.relative_to(package).parts[0] != "cli"]
    shipped = [path for path in resources.DATA.rglob("*.*") if path.stat().st_size <= _LARGEST_COEFFICIENT_FILE]
    digest = hashlib.sha256(np.__version__.encode())
    for path in sorted(sources) + sorted(shipped):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:16]
