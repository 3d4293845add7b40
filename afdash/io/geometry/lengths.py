"""Whether coordinates are in m, cm, mm or µm. Geometry files seldom say, but bodies come in few sizes."""

from typing import Literal

import numpy as np

from afdash.errors import InputError

Role = Literal["atria", "torso"]

MM_PER_UNIT = {"mm": 1.0, "cm": 10.0, "m": 1000.0, "um": 0.001}
# The least that the longest side can measure, in mm. Without a role, a torso in cm and atria in mm overlap.
_SMALLEST_MM = {"atria": 25.0, "torso": 120.0, None: 45.0}
LARGEST_MM = 5000.0
_SMALLEST_CM = 2.0  # no body is 2 m across, and no heart as small as 2 cm


def length_unit(text: str) -> str | None:
    """Return the key of `MM_PER_UNIT` that `text` spells, if any."""
    unit = text.strip().casefold().replace("μ", "u")
    return unit if unit in MM_PER_UNIT else None


def to_mm(points: np.ndarray, role: Role | None, unit: str | None, warnings: list[str]) -> np.ndarray:
    """Convert `points` to mm, by the stated `unit` or else by their size. NaN rows are ignored."""
    extent = float((np.fmax.reduce(points) - np.fmin.reduce(points)).max())
    if unit is None:
        least = {"um": _SMALLEST_MM[role] / MM_PER_UNIT["um"], "mm": _SMALLEST_MM[role], "cm": _SMALLEST_CM}
        unit = next((each for each in least if extent >= least[each]), "m")
        if unit != "mm":
            warnings.append(
                f"The coordinates span {extent:.3g}, so they were taken to be in {unit.replace('u', 'µ')} "
                "and converted to mm."
            )
    if not 1 <= extent * MM_PER_UNIT[unit] <= LARGEST_MM:
        raise InputError(f"The coordinates span {extent:.3g}, which is not the size of a body in m, cm, mm or µm.")
    return points * MM_PER_UNIT[unit]
