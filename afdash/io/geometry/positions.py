"""From coordinates or node numbers, however they were stored, to a `Layout`."""

from collections.abc import Sequence

import numpy as np

from afdash.errors import InputError
from afdash.geometry import Layout, Mesh
from afdash.io.checks import listing
from afdash.io.containers.variables import is_whole
from afdash.io.geometry.lengths import MM_PER_UNIT, to_mm
from afdash.metadata.leads import unique_names
from afdash.support import limits

_NEAR_SHARE = 0.1  # of the torso's size: electrodes farther away are in another frame; chosen by hand


def from_points(
    points: np.ndarray, names: Sequence[str], unit: str | None, torso: Mesh | None, warnings: list[str]
) -> Layout:
    """Make a layout of electrodes in space, converted to mm, or on a flat chart, whose scale does not matter."""
    if len(points) > limits.MAX_LEADS:
        raise InputError(f"The file lists {len(points)} electrodes; the limit is {limits.MAX_LEADS}.")
    points = np.array(points, dtype=float)
    placed = (np.abs(points) < 1e12).all(axis=1)
    points[~placed] = np.nan
    if not placed.any():
        raise InputError("The file holds no electrode positions.")
    if points.shape[1] == 3:
        if unit is None and torso is not None:
            unit = min(MM_PER_UNIT, key=lambda each: _misfit_mm(points[placed] * MM_PER_UNIT[each], torso))
            if unit != "mm":
                warnings.append(f"The electrodes fit the torso best in {unit}, and were converted to mm.")
        points = to_mm(points, "torso", unit, warnings)
    elif unit:
        points *= MM_PER_UNIT[unit]
    given = list(names) or [""] * len(points)
    unique = unique_names(name.strip() or str(number) for number, name in enumerate(given, 1))
    if len(set(filter(None, given))) < len(list(filter(None, given))):
        warnings.append("Several electrodes share a name; the later ones were given a number.")
    if not placed.all():
        warnings.append(f"No position is given for {listing(unique[row] for row in np.flatnonzero(~placed))}.")
    return Layout(unique, points, warnings=tuple(warnings))


def node_rows(numbers: np.ndarray, n_nodes: int, first: int | None, warnings: list[str]) -> np.ndarray:
    """Turn node numbers into rows that count from 0.

    `first` is the number of the first node, if the format fixes it.
    """
    if not numbers.size or not is_whole(numbers):
        raise InputError("Node numbers must be whole numbers.")
    rows = numbers.astype(int)
    if rows.min() == 0 or rows.max() == n_nodes:
        first = min(1, int(rows.min()))
    elif first is None:
        first = 1
        warnings.append("The node numbers were taken to count from 1. If they count from 0, add 1 to each.")
    if rows.min() < 0 or rows.max() - first >= n_nodes:
        raise InputError(f"The node numbers run from {rows.min()} to {rows.max()}, but the mesh has {n_nodes} nodes.")
    return rows - first


def _misfit_mm(points_mm: np.ndarray, torso: Mesh) -> float:
    """Measure how far the electrodes are from the torso, or from its size, since they may be given in another frame."""
    some = points_mm[:: 1 + len(points_mm) // 32]
    distance = float(np.median(np.linalg.norm(some[:, None] - torso.vertices_mm, axis=2).min(axis=1)))
    extent, size = np.ptp(points_mm, axis=0).max(), np.ptp(torso.vertices_mm, axis=0).max()
    near_mm = _NEAR_SHARE * size
    return min(distance if extent > near_mm else np.inf, near_mm * (1 + abs(np.log(extent / size + 1e-12))))
