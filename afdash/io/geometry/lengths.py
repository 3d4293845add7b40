"""Whether coordinates are in m, cm or mm. Geometry files seldom say, but bodies come in few sizes."""

from typing import Literal

import numpy as np

from afdash.errors import InputError

Role = Literal["atria", "torso"]

MM_PER_UNIT = {"mm": 1.0, "cm": 10.0, "m": 1000.0}
# The least that the longest side can measure, in mm. Without a role, a torso in cm and atria in mm overlap.
_SMALLEST_MM = {"atria": 25.0, "torso": 120.0, None: 45.0}
_LARGEST_MM = 5000.0


def to_mm(points: np.ndarray, role: Role | None, unit: str | None, warnings: list[str]) -> np.ndarray:
    """`points` in mm, by the stated `unit` or else by their size. NaN rows are ignored."""
    extent = float((np.fmax.reduce(points) - np.fmin.reduce(points)).max())
    if unit is None:
        unit = "mm" if extent >= _SMALLEST_MM[role] else "cm" if extent >= 2.0 else "m"
        if unit != "mm":
            warnings.append(
                f"The coordinates span {extent:.3g}, so they were taken to be in {unit} and converted to mm."
            )
    if not 1 <= extent * MM_PER_UNIT[unit] <= _LARGEST_MM:
        raise InputError(f"The coordinates span {extent:.3g}, which is not the size of a body in m, cm or mm.")
    return points * MM_PER_UNIT[unit]
