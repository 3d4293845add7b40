"""MATLAB's objects. A variable holds only their numbers; their content is in one store for the whole file.

MathWorks does not publish the store's layout. Of its classes only `string` is read, and any surprise leaves it unread.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

_REFERENCE_MARK = 0xDD000000
_MISSING = 2**64 - 1
_FIRST_VALUE_CELL = 2
_OBJECT_WORDS = 6  # of which the fourth says where a string's one property is described
_MAX_STRINGS = 1 << 16


@dataclass(frozen=True)
class Unread:
    """Stands for a variable that afdash cannot use, so that it can be mentioned."""

    what: str  # such as "table" or "sparse"
    content: Any = None


def with_strings(tree: dict[str, Any], load_store: Callable[[], Any]) -> dict[str, Any]:
    """Return `tree` with text in place of its `string` objects.

    `load_store` gives the store's cells, and is called only if needed.
    """
    store = cache(load_store)

    def resolved(value: Any) -> Any:
        if isinstance(value, dict):
            return {name: resolved(item) for name, item in value.items()}
        if isinstance(value, list):
            return [resolved(item) for item in value]
        if isinstance(value, Unread) and value.what == "string":
            try:
                return _strings(_packed(value.content.ravel().tolist(), store()))
            except (AttributeError, LookupError, OverflowError, TypeError, ValueError):
                return value
        return value

    return resolved(tree)


def _packed(reference: list[int], cells: list[Any]) -> np.ndarray:
    """Return the value of the only property of the object that `reference` names."""
    if reference[0] != _REFERENCE_MARK:
        raise ValueError
    number = reference[2 + reference[1]]
    index = cells[0].ravel().tobytes()
    words = np.frombuffer(index, "<u4", len(index) // 4)
    properties, objects = (words[3:5] // 4).tolist()
    # Each description is a count and three words a property, filled to an even length. The first is empty.
    at = properties
    for _ in range(min(int(words[objects + _OBJECT_WORDS * number + 3]), len(words))):
        length = 1 + 3 * int(words[at])
        at += length + length % 2
    return cells[_FIRST_VALUE_CELL + int(words[at + 3])].ravel()


def _strings(packed: np.ndarray) -> str | list[str]:
    """Unpack a version, the dimensions, the length of each string, and then all the strings in UTF-16."""
    version, n_dimensions = packed[:2].tolist()
    count = math.prod(packed[2 : 2 + min(n_dimensions, 32)].tolist())
    first = 2 + n_dimensions
    if version != 1 or packed.dtype.itemsize != 8 or count > min(_MAX_STRINGS, len(packed) - first):
        raise ValueError
    sizes = [0 if length == _MISSING else 2 * length for length in packed[first : first + count].tolist()]
    text, at, strings = packed[first + count :].astype("<u8").tobytes(), 0, []
    for size in sizes:
        strings.append(text[at : at + size].decode("utf-16-le", errors="replace"))
        at += size
    return strings[0] if count == 1 else strings
