"""Numbers as JSON wants them: plain, rounded, and `null` where there is no value."""

import math
from collections.abc import Iterable
from typing import SupportsFloat


def number(value: SupportsFloat | None, digits: int = 4) -> float | None:
    return round(float(value), digits) if value is not None and math.isfinite(value) else None


def numbers(values: Iterable[SupportsFloat] | None, digits: int = 4) -> list[float | None] | None:
    return None if values is None else [number(value, digits) for value in values]
