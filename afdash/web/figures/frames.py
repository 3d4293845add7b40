"""Encodes an answer as a JSON header followed by its arrays, which the browser reads without copying."""

import dataclasses
import json
import math
from collections.abc import Callable, Collection, Mapping
from typing import Any, Generic, TypeVar

import numpy as np

T = TypeVar("T")
_ALIGNMENT = 8
_FLOAT32_IS_FINE_BELOW = 4096  # beyond this, times in a long recording would lose their milliseconds


@dataclasses.dataclass(frozen=True)
class Held(Generic[T]):
    """Something large that seldom changes, such as a mesh. The browser keeps it, so it is made and sent only once."""

    key: str  # a hash of its content
    make: Callable[[], T]


def compact(array: np.ndarray) -> np.ndarray:
    """Convert to the smallest little-endian type that is precise enough for drawing."""
    if array.dtype.kind == "f":
        return array.astype("<f8" if np.any(abs(array) > _FLOAT32_IS_FINE_BELOW) else "<f4", copy=False)
    low, high = array.min(initial=0), array.max(initial=0)
    return array.astype("<i4" if low < 0 or high >= 2**16 else "u1" if high < 2**8 else "<u2", copy=False)


def encode(answer: object, held: Collection[str] = ()) -> bytes:
    """Dataclasses become objects, and NaN outside arrays becomes null. `held` has the keys that the browser keeps."""
    body, new = bytearray(), dict[str, Any]()

    def plain(value: Any) -> Any:
        if value is None or type(value) in (str, int, bool):
            return value
        if isinstance(value, float):
            return value if math.isfinite(value) else None
        if isinstance(value, np.ndarray) and value.dtype.kind in "biuf":
            array, start = compact(value), len(body)
            body.extend(array.tobytes() + bytes(-array.nbytes % _ALIGNMENT))
            return {"$array": [array.dtype.str[1:], start, array.size]}
        if isinstance(value, np.ndarray | np.generic):
            return plain(value.tolist())
        if isinstance(value, Held):
            if value.key not in held and value.key not in new:
                new[value.key] = plain(value.make())
            return {"$held": value.key}
        if isinstance(value, bytes):
            return plain(np.frombuffer(value, np.uint8))
        if hasattr(value, "to_plotly_json"):  # one of Dash's components
            return plain(value.to_plotly_json())
        if dataclasses.is_dataclass(value):
            return {field.name: plain(getattr(value, field.name)) for field in dataclasses.fields(value)}
        if isinstance(value, Mapping):
            return {key: plain(item) for key, item in value.items()}
        return [plain(item) for item in value]

    header = json.dumps({"answer": plain(answer), "held": new}, separators=(",", ":")).encode()
    header = header.ljust(len(header) + -(len(header) + 4) % _ALIGNMENT)
    return len(header).to_bytes(4, "little") + header + body
