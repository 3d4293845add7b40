"""The built-in torso and atria, modelled from simple solids at adult size. The atria are centred on z = 0."""

import numpy as np
from scipy.interpolate import PchipInterpolator

from afdash.geometry import Anatomy, Mesh
from tools.solids import Point, Solid, blend, cut, ellipsoid, surface, tube, unit

ATRIA_CENTRE_MM = np.array([0.0, -12.0, 0.0])  # everything atrial below is relative to this

LEFT_BODY = ellipsoid((13, 11, 7), (34, 23, 26))
RIGHT_BODY = ellipsoid((-28, -15, -8), (24, 26, 31))
APPENDAGES = {
    "left atrial appendage": tube((33, 2, 17, 10), (46, -11, 23, 8.5), (48, -24, 19, 7), (42, -35, 12, 4.5)),
    "right atrial appendage": tube((-30, -26, 6, 15), (-22, -39, 20, 9.5), (-9, -44, 27, 5)),
}
# From inside the chamber to the cut end, and the radius.
VEINS: dict[str, tuple[Point, Point, float]] = {
    "left superior pulmonary vein": ((30, 19, 19), (58, 29, 36), 7.5),
    "left inferior pulmonary vein": ((30, 20, 1), (57, 38, -6), 7),
    "right superior pulmonary vein": ((0, 18, 19), (-31, 28, 35), 7.5),
    "right inferior pulmonary vein": ((0, 21, 2), (-25, 42, -4), 7),
    "superior vena cava": ((-33, -11, 5), (-31, -6, 52), 10),
    "inferior vena cava": ((-32, -8, -20), (-30, 3, -55), 11.5),
}
# The centre of the orifice, the direction of flow, and the radius.
VALVES: dict[str, tuple[Point, Point, float]] = {
    "mitral valve": ((27, -3, -11), (0.45, -0.58, -0.68), 15),
    "tricuspid valve": ((-14, -35, -19), (0.6, -0.72, -0.35), 16),
}
# Each wall is the part of its chamber nearest to these points.
LEFT_WALLS = {
    "left atrial posterior wall": (15, 34, 11),
    "left atrial roof": (14, 12, 35),
    "left atrial anterior wall": (12, -10, 14),
    "left atrial inferior wall": (12, 20, -18),
    "left atrial lateral wall": (48, 10, -2),
}
RIGHT_WALLS = {
    "right atrial free wall": (-50, -26, -8),
    "right atrial posterior wall": (-42, 8, -6),
    "cavotricuspid isthmus": (-22, -20, -44),
    "right atrial medial wall": (-8, -22, 6),
}
SEPTUM = "interatrial septum"

# The trunk's cross-sections: height, half-width, front and back.
TRUNK_MM = np.array(
    [
        (-340, 160, -102, 104),
        (-290, 150, -103, 94),
        (-225, 139, -104, 86),
        (-150, 147, -109, 96),
        (-70, 160, -115, 110),
        (0, 167, -112, 118),
        (60, 168, -96, 120),
        (110, 160, -66, 112),
        (140, 138, -40, 98),
        (165, 85, -18, 82),
        (190, 30, 10, 60),
    ]
)


def _vein(start: Point, end: Point, radius: float) -> Solid:
    return cut(tube((*start, radius + 1.5), (*end, radius)), end, np.subtract(end, start), 3)


def _chamber(body: Solid, valve: str) -> Solid:
    centre, flow, radius = VALVES[valve]
    vestibule = tube((*(centre - 14 * unit(flow)), radius + 2), (*centre, radius + 2))
    return cut(blend(5, body, vestibule), centre, flow, 3)


def _atrial_regions(points: np.ndarray, left: Solid, right: Solid) -> tuple[np.ndarray, np.ndarray]:
    """Return each point's region by name, and whether it is muscle rather than a valve or the open end of a vein."""
    to_left, to_right = left(points), right(points)
    names = np.empty(len(points), object)
    for walls, side in ((LEFT_WALLS, to_left < to_right), (RIGHT_WALLS, to_left >= to_right)):
        distances = np.linalg.norm(points[side, None] - np.array(list(walls.values())), axis=2)
        names[side] = np.array(list(walls))[distances.argmin(axis=1)]
    names[np.maximum(to_left, to_right) < 7] = SEPTUM
    to_body = np.minimum(to_left, to_right)
    for name, part in (APPENDAGES | {name: _vein(*vein) for name, vein in VEINS.items()}).items():
        names[(part(points) < to_body) & (part(points) < 2)] = name
    muscle = np.ones(len(points), bool)
    for name, (start, end, _) in VEINS.items():
        muscle[(names == name) & ((points - end) @ unit(np.subtract(end, start)) > -4)] = False
    for name, (centre, flow, radius) in VALVES.items():
        orifice = (np.linalg.norm(points - centre, axis=1) < radius) & ((points - centre) @ unit(flow) > -2)
        names[orifice], muscle[orifice] = name, False
    return names, muscle


def _trunk(points: np.ndarray) -> np.ndarray:
    x, y, z = points.T
    height = np.clip(z, TRUNK_MM[0, 0], TRUNK_MM[-1, 0])
    half_width, front, back = PchipInterpolator(TRUNK_MM[:, 0], TRUNK_MM[:, 1:])(height).T
    half_depth = (back - front) / 2
    level = (np.abs(x / half_width) ** 2.5 + np.abs((y - front - half_depth) / half_depth) ** 2.5) ** 0.4
    spine = 7 * np.exp(-((x / 24) ** 2)) * np.clip(y / 80, 0, 1)
    return (level - 1) * half_depth + spine + np.abs(z - height)


def _torso() -> Mesh:
    arm = cut(tube((168, 24, 100, 48), (200, 26, 52, 45), (214, 28, 10, 42)), (204, 26, 40), (0.5, 0, -1), 22)
    shoulder = tube((30, 42, 160, 30), (160, 28, 116, 32))
    chest = ellipsoid((66, -70, 24), (78, 40, 66))
    neck = tube((0, 26, 130, 60), (0, 14, 240, 52))
    half = blend(16, blend(26, _trunk, shoulder, neck), chest, arm)
    half = cut(cut(half, (0, 0, -280), (0, 0, -1), 24), (0, 14, 218), (0, -0.25, 1), 20)
    return surface(
        lambda points: half(np.column_stack([np.hypot(points[:, 0], 6), points[:, 1:]])),
        (-275, -145, -300),
        (275, 150, 260),
        4,
        1500,
    )


def model_anatomy() -> tuple[Anatomy, np.ndarray]:
    """Return the anatomy, and which atrial nodes are muscle."""
    left, right = _chamber(LEFT_BODY, "mitral valve"), _chamber(RIGHT_BODY, "tricuspid valve")
    solid = blend(5, blend(11, left, right), *APPENDAGES.values(), *(_vein(*vein) for vein in VEINS.values()))
    atria = surface(solid, (-66, -62, -68), (72, 56, 62), 0.9, 2000)
    names, muscle = _atrial_regions(atria.vertices_mm, left, right)
    region_names = (*LEFT_WALLS, *RIGHT_WALLS, SEPTUM, *APPENDAGES, *VEINS, *VALVES)
    regions = np.array([region_names.index(name) for name in names])
    return Anatomy(Mesh(atria.vertices_mm + ATRIA_CENTRE_MM, atria.faces), _torso(), region_names, regions), muscle
