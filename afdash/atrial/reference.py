"""Re-referencing, as weights: the reference potential is `weights @ signals`."""

import re

import numpy as np

LIMB_ELECTRODES = (("ra", "r"), ("la", "l"), ("ll", "f"))
DERIVED_LEAD = re.compile(r"(ml)?i{1,3}|av[rlf]")
MIN_TORSO_LEADS = 16
LIMB_DEPTH = 0.25  # the limbs join the torso about this share of the way from its front to its back


def _plain(name: str) -> str:
    return re.sub(r"^(ecg|lead)|[^a-z0-9]", "", name.lower())


def reference_weights(
    kind: str, lead_names: tuple[str, ...], usable: np.ndarray, positions_mm: np.ndarray | None
) -> tuple[np.ndarray, str | None]:
    """Return the weights of a reference of this kind, and a warning or None.

    They are all zero if it cannot be formed.
    """
    weights = np.zeros(len(lead_names))
    if kind == "recorded":
        return weights, None
    names = [_plain(name) if good else "" for name, good in zip(lead_names, usable, strict=True)]
    if any(DERIVED_LEAD.fullmatch(name) for name in names):
        return weights, "Standard ECG leads have their own references, so they were not re-referenced."
    if usable.sum() < 3:
        return weights, "Re-referencing needs at least three good leads, so the recorded reference was kept."
    if kind == "average":
        return usable / usable.sum(), None
    limbs = [next((i for i, name in enumerate(names) if name in spellings), -1) for spellings in LIMB_ELECTRODES]
    if min(limbs) >= 0:
        weights[limbs] = 1 / 3
        return weights, None
    corners = _torso_corners(usable, positions_mm)
    if corners is None:
        return weights, (
            "Wilson's central terminal needs leads named RA, LA and LL, or 3D positions on the torso; "
            "the recorded reference was kept."
        )
    np.add.at(weights, corners, 1 / 3)
    stand_ins = ", ".join(lead_names[i] for i in corners)
    return weights, f"Wilson's central terminal was formed from the electrodes nearest the limbs: {stand_ins}."


def _torso_corners(usable: np.ndarray, positions_mm: np.ndarray | None) -> np.ndarray | None:
    """Return the electrodes nearest the front of the right shoulder, the left shoulder and the left hip."""
    if positions_mm is None or positions_mm.shape[1] != 3:
        return None
    rows = np.flatnonzero(usable & np.isfinite(positions_mm).all(axis=1))
    if len(rows) < MIN_TORSO_LEADS:
        return None
    (right, front, bottom), (left, back, top) = positions_mm[rows].min(axis=0), positions_mm[rows].max(axis=0)
    depth = (1 - LIMB_DEPTH) * front + LIMB_DEPTH * back
    corners = np.array([[right, depth, top], [left, depth, top], [left, depth, bottom]])
    return rows[np.linalg.norm(positions_mm[rows] - corners[:, None], axis=2).argmin(axis=1)]
