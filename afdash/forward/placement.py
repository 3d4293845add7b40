"""Putting electrodes that were measured on one body onto the torso of another."""

import numpy as np

from afdash.errors import InputError
from afdash.forward.surface import project
from afdash.geometry import Mesh

# These were chosen by hand.
VEST_BELOW_ATRIA_MM = 30.0  # how far the middle of a vest typically is below the middle of the atria
_ON_TORSO_MM, _ON_TORSO_PERCENT = 5.0, 90  # a vest is on a torso if this share of its electrodes is this near to it
_MOST_MEDIAN_GAP_MM = 25.0
_LEAST_DEPTH = 0.4  # of the width; a shallower set covers one side of the body only
_EDGE_PERCENT = (2, 98)  # the edges of a set of points, without its outliers
_CHEST_PARTS = 5  # the chest is the fifth of the torso's nodes that are nearest to the vest's height


def is_on(torso: Mesh, electrodes_mm: np.ndarray) -> bool:
    return bool(np.percentile(project(torso, electrodes_mm)[1], _ON_TORSO_PERCENT) <= _ON_TORSO_MM)


def match_boxes(electrodes_mm: np.ndarray, torso: Mesh, level_mm: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Compare a vest with the chest at the height `level_mm`.

    Return the middle of the vest, the middle of the chest, and the ratios of their widths and of their depths.
    """
    low, high = np.percentile(electrodes_mm, _EDGE_PERCENT, axis=0)
    size, nodes = (high - low)[:2], torso.vertices_mm
    if size.min() <= _LEAST_DEPTH * size.max():
        raise _no_vest(electrodes_mm)
    chest = nodes[np.argsort(np.abs(nodes[:, 2] - level_mm))[: len(nodes) // _CHEST_PARTS], :2]
    chest_low, chest_high = np.percentile(chest, _EDGE_PERCENT, axis=0)
    return (low + high) / 2, np.r_[(chest_low + chest_high) / 2, level_mm], size / (chest_high - chest_low)


def require_vest(electrodes_mm: np.ndarray, gaps_mm: np.ndarray) -> None:
    """Refuse electrodes that do not fit the torso.

    `gaps_mm` are the distances from the skin that are left after fitting.
    """
    if np.median(np.abs(gaps_mm)) > _MOST_MEDIAN_GAP_MM:
        raise _no_vest(electrodes_mm)


def _no_vest(electrodes_mm: np.ndarray) -> InputError:
    size = np.ptp(np.percentile(electrodes_mm, _EDGE_PERCENT, axis=0), axis=0)
    return InputError(
        f"The electrodes span {size[0]:.0f} x {size[1]:.0f} x {size[2]:.0f} mm in x, y and z and do not form a vest "
        "around an upright chest (+x left, +y posterior, +z up), so they cannot be fitted to another torso. "
        "Give the patient's own atria and torso, or a transfer matrix."
    )


def fit_to_torso(electrodes_mm: np.ndarray, torso: Mesh, level_mm: float) -> np.ndarray:
    """Scale and shift a vest to the torso's width and depth, centre it at the height `level_mm`, and drop it on.

    Nothing is rotated: +x must be the patient's left, +y posterior and +z up.
    """
    vest_mm, chest_mm, ratio = match_boxes(electrodes_mm, torso, level_mm)
    weights, gaps_mm = project(torso, (electrodes_mm - vest_mm) * np.r_[1 / ratio, np.mean(1 / ratio)] + chest_mm)
    require_vest(electrodes_mm, gaps_mm)
    return weights @ torso.vertices_mm
