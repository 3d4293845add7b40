"""The background of a flat map: a schematic torso, cut along its right side and unwrapped."""

from typing import Any

import numpy as np
from scipy.interpolate import make_interp_spline
from scipy.ndimage import distance_transform_edt, gaussian_filter

from afdash.analysis.cache.keys import content_key
from afdash.frequency.torso_map import TorsoGrid
from afdash.simulation.layouts import ECG_SITES
from afdash.web.figures.frames import Held
from afdash.web.figures.scene import Ground

_FRONT, _BACK = 90.0, 270.0
_SIDES = ((0.0, "Right"), (_FRONT, "Front"), (180.0, "Left"), (_BACK, "Back"), (360.0, "Right"))
_ROUNDING_CELLS = 0.8

# Half of the built-in torso, as degrees from the sternum or the spine, and heights in mm.
_NECK_MM, _WAIST_MM = 208.0, -192.0
_NECK_TO_ARMPIT = (
    *((14, _NECK_MM), (15, 188), (26, 171), (48, 159), (66, 147), (75, 122)),
    *((78, 85), (81, 60), (86, 50), (90, 48)),
)
_COLLARBONE = ((5, 134), (18, 139), (34, 137), (58, 146))
_RIB_ARCH = ((0, -62), (10, -76), (24, -118), (42, -146), (62, -156))
_SHOULDER_BLADE = ((22, 112), (40, 118), (55, 104), (46, 56), (33, 12), (24, 30), (20, 80), (22, 112))
_STERNUM = ((0, 130), (4.5, 128), (3, 96), (3.5, 0), (2.5, -42), (0, -62))
_VEST_MIDDLE_MM, _VEST_RADIUS_MM, _TALLEST_VEST_MM = -33.0, 139.0, 300.0


def blurred(grid: TorsoGrid, values: np.ndarray, cells: float = _ROUNDING_CELLS) -> np.ndarray:
    if not grid.periodic:
        return gaussian_filter(values.astype(float), cells, mode="nearest")
    around = gaussian_filter(values[:, :-1].astype(float), cells, mode=("nearest", "wrap"))
    return np.column_stack([around, around[:, 0]])


def softened(grid: TorsoGrid, inside: np.ndarray) -> np.ndarray:
    """Turn a mask into values that are above 0.5 exactly inside it, and have a smooth contour at 0.5."""
    around = blurred(grid, inside)
    return np.where(inside, np.maximum(around, 0.55), np.minimum(around, 0.45))


def on_grid(grid: TorsoGrid, values: np.ndarray) -> dict[str, Any]:
    """Return `Panel`'s `ground`, `values`, `filled` and `known`."""
    values = np.where(grid.covered, values, np.nan)
    known = np.isfinite(values)
    nearest = distance_transform_edt(~known, return_distances=False, return_indices=True)
    ground = Held(content_key(grid.x, grid.y, grid.covered, grid.radius_mm), lambda: _ground(grid))
    filled = np.nan_to_num(values[tuple(nearest)])
    return {"ground": ground, "values": values, "filled": filled, "known": softened(grid, known)}


def _curve(points: tuple[tuple[float, float], ...]) -> np.ndarray:
    return make_interp_spline(np.arange(len(points)), points, k=2)(np.linspace(0, len(points) - 1, 6 * len(points)))


def _ground(grid: TorsoGrid) -> Ground:
    """Scale the body to the electrodes' circumference, and centre its chest on them."""
    (left, right), (bottom, top), covered = grid.x[[0, -1]], grid.y[[0, -1]], softened(grid, grid.covered)
    if not grid.periodic:  # a flat chart says nothing of the body
        dx, dy = 1.5 * (grid.x[1] - left), 1.5 * (grid.y[1] - bottom)
        aspect = float(np.clip((right - left) / (top - bottom), 0.8, 3))
        return Ground(grid.x, grid.y, False, covered, (left - dx, right + dx, bottom - dy, top + dy), aspect)
    size = max(grid.radius_mm / _VEST_RADIUS_MM, (top - bottom) / _TALLEST_VEST_MM)

    def placed(points: Any, centre: float, side: int = 1) -> np.ndarray:
        return (np.array(points) - [0, _VEST_MIDDLE_MM]) * [side, size] + [centre, (bottom + top) / 2]

    shoulder = _curve(_NECK_TO_ARMPIT)
    tops = [placed(shoulder, centre, side)[::side] for centre in (_FRONT, _BACK) for side in (-1, 1)]
    body = np.vstack([*tops, placed([(360, _WAIST_MM), (0, _WAIST_MM)], 0)])
    parts = [(_COLLARBONE, _FRONT), (_RIB_ARCH, _FRONT), (_STERNUM, _FRONT), (_SHOULDER_BLADE, _BACK)]
    guides = [placed(_curve(points), centre, side) for points, centre in parts for side in (-1, 1)]
    guides.append(placed([(0, _NECK_MM - 12), (0, _WAIST_MM + 8)], _BACK))
    chest = [(x, y, name) for name in ("V1", "V2", "V4", "V6") for x, y in [placed(ECG_SITES[name], _FRONT)]]
    frame = (0.0, 360.0, body[:, 1].min() - 2 * size, body[:, 1].max() + 2 * size)
    aspect = 2 * np.pi * _VEST_RADIUS_MM / (_NECK_MM - _WAIST_MM)
    return Ground(grid.x, grid.y, True, covered, frame, aspect, body, guides, chest, _SIDES)
