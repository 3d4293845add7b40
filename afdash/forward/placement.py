"""Putting electrodes that were measured on one body onto the torso of another."""

import numpy as np

from afdash.errors import InputError
from afdash.forward.surface import project
from afdash.geometry import Mesh

_ON_TORSO_MM = 5.0
_MOST_MEDIAN_GAP_MM = 25.0
_LEAST_DEPTH = 0.4  # of the width; a shallower set covers one side of the body only
_EDGE_PERCENT = (2, 98)


def is_on(torso: Mesh, electrodes_mm: np.ndarray) -> bool:
    return bool(np.percentile(project(torso, electrodes_mm)[1], 90) <= _ON_TORSO_MM)


def fit_to_torso(electrodes_mm: np.ndarray, torso: Mesh, level_mm: float) -> np.ndarray:
    """Scale and shift a vest to the torso's width and depth, centre it at the height `level_mm`, and drop it on.

    Nothing is rotated: +x must be the patient's left, +y posterior and +z up.
    """
    low, high = np.percentile(electrodes_mm, _EDGE_PERCENT, axis=0)
    size = high - low
    nodes = torso.vertices_mm
    chest = nodes[np.argsort(np.abs(nodes[:, 2] - level_mm))[: len(nodes) // 5], :2]
    chest_low, chest_high = np.percentile(chest, _EDGE_PERCENT, axis=0)
    if size[:2].min() > _LEAST_DEPTH * size[:2].max():
        scale = (chest_high - chest_low) / size[:2]
        moved = (electrodes_mm - (low + high) / 2) * [*scale, scale.mean()] + [*(chest_low + chest_high) / 2, level_mm]
        weights, gaps_mm = project(torso, moved)
        if np.median(gaps_mm) <= _MOST_MEDIAN_GAP_MM:
            return weights @ nodes
    raise InputError(
        f"The electrodes span {size[0]:.0f} x {size[1]:.0f} x {size[2]:.0f} mm in x, y and z and do not form a vest "
        "around an upright chest (+x left, +y posterior, +z up), so they cannot be fitted to another torso. "
        "Give the patient's own atria and torso, or a transfer matrix."
    )
