"""Generic electrode layouts on the built-in torso: vests of 16 to 567 leads, and the 12-lead ECG.

A vest is numbered column by column, each from top to bottom. The first column is just in front of the right
mid-axillary line; the following ones cross the chest to the patient's left and return across the back.
"""

import numpy as np

from afdash.errors import InputError
from afdash.geometry import Layout, Mesh
from afdash.simulation.anatomy import builtin_anatomy

# Columns and rows. Where that is one too many, the top electrode under the left arm is left out.
_VESTS = {
    567: (27, 21),
    256: (32, 8),
    184: (23, 8),
    128: (16, 8),
    127: (16, 8),
    67: (17, 4),
    64: (16, 4),
    32: (8, 4),
    16: (8, 2),
}
TWELVE_LEAD = "12-lead"
GENERIC_LAYOUTS = {
    str(count): f"{count}-lead vest, {columns} columns of {rows}" + (", less one" if columns * rows > count else "")
    for count, (columns, rows) in _VESTS.items()
} | {TWELVE_LEAD: "Standard 12-lead ECG"}

# The vests' heights were chosen by hand to cover the built-in torso.
_TOP_MM, _ARMPIT_MM, _BOTTOM_MM = 115.0, 0.0, -175.0
_SPACING_HEIGHT_MM = -60  # the columns are evenly spaced at this height
_UNDER_ARM_SINES = (0.75, 0.95)  # between these sines of its angle, a column's top comes down to the armpit

# Degrees from the sternum towards the patient's left, and height in mm. The limb electrodes are on the trunk.
ECG_SITES = {
    "RA": (-66, 105),
    "LA": (66, 105),
    "LL": (48, -245),
    "V1": (-12, -8),
    "V2": (12, -8),
    "V3": (25, -28),
    "V4": (39, -48),
    "V5": (63, -48),
    "V6": (90, -48),
}
TWELVE_LEADS = ("I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6")


def _outline(torso: Mesh, height_mm: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the torso's outline at one height: angles from the sternum in rising order, and the points there."""
    start, end = torso.vertices_mm[torso.faces], torso.vertices_mm[np.roll(torso.faces, 1, axis=1)]
    crossing = (start[..., 2] < height_mm) & (end[..., 2] >= height_mm)
    start, end = start[crossing], end[crossing]
    points = start + (end - start) * (height_mm - start[:, 2:]) / (end - start)[:, 2:]
    angles = np.degrees(np.arctan2(points[:, 0], -points[:, 1]))
    return np.sort(angles), points[np.argsort(angles)]


def _on_skin(torso: Mesh, angle_deg: float, height_mm: float) -> list[float]:
    angles, points = _outline(torso, height_mm)
    return [np.interp(angle_deg, angles, axis, period=360) for axis in points.T]


def _vest(count: int) -> np.ndarray:
    torso = builtin_anatomy().torso
    n_columns, n_rows = _VESTS[count]
    # Columns are equally far apart along the skin, which is not at equal angles.
    angles = np.linspace(-90, 270, 181)
    known_angles, outline = _outline(torso, _SPACING_HEIGHT_MM)
    ring = np.array([np.interp(angles, known_angles, axis, period=360) for axis in outline.T])
    along = np.r_[0, np.linalg.norm(np.diff(ring), axis=0).cumsum()]
    columns = np.interp((np.arange(n_columns) + 0.5) / n_columns, along / along[-1], angles)
    positions = []
    for angle in columns:
        top = np.interp(abs(np.sin(np.radians(angle))), _UNDER_ARM_SINES, (_TOP_MM, _ARMPIT_MM))
        heights = top + (_BOTTOM_MM - top) * (np.arange(n_rows) + 0.5) / n_rows
        positions += [_on_skin(torso, angle, height) for height in heights]
    if len(positions) > count:
        del positions[n_rows * np.abs(columns - 90).argmin()]
    return np.array(positions)


def ecg_electrodes() -> Layout:
    """Return where the nine electrodes of a 12-lead ECG are: RA, LA, LL and V1 to V6."""
    torso = builtin_anatomy().torso
    positions = np.array([_on_skin(torso, *site) for site in ECG_SITES.values()])
    return Layout(tuple(ECG_SITES), positions, generic=True, label="Electrodes of the 12-lead ECG")


def twelve_leads(potentials: np.ndarray) -> np.ndarray:
    """Compute the leads of `TWELVE_LEADS` from the potentials at `ecg_electrodes`."""
    right, left, foot = potentials[:3]
    central = potentials[:3].mean(axis=0)
    return np.vstack(
        [left - right, foot - right, foot - left, 1.5 * (potentials[:3] - central), potentials[3:] - central]
    )


def generic_layout(key: str) -> Layout:
    """Return one of `GENERIC_LAYOUTS`.

    The six limb leads of the 12-lead ECG are differences, so they have no position.
    """
    if key not in GENERIC_LAYOUTS:
        raise InputError(f"There is no generic layout {key!r}; there are: {', '.join(GENERIC_LAYOUTS)}.")
    if key == TWELVE_LEAD:
        positions = np.vstack([np.full((6, 3), np.nan), ecg_electrodes().positions_mm[3:]])
        return Layout(TWELVE_LEADS, positions, generic=True, label=GENERIC_LAYOUTS[key])
    names = tuple(f"E{number}" for number in range(1, int(key) + 1))
    return Layout(names, _vest(int(key)), generic=True, label=GENERIC_LAYOUTS[key])
