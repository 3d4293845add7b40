"""The built-in torso and atria. They are a model of a typical adult, not any patient's."""

from functools import cache
from pathlib import Path

import numpy as np

from afdash.errors import StorageError
from afdash.geometry import Anatomy, Mesh
from afdash.support.resources import DATA

ANATOMY_PATH = DATA / "anatomy.npz"
FORMAT_VERSION = 1


def write_anatomy(anatomy: Anatomy, muscle: np.ndarray, path: Path = ANATOMY_PATH) -> None:
    np.savez_compressed(
        path,
        format_version=FORMAT_VERSION,
        atria_mm=anatomy.atria.vertices_mm.astype(np.float32),
        atria_faces=anatomy.atria.faces.astype(np.uint16),
        torso_mm=anatomy.torso.vertices_mm.astype(np.float32),
        torso_faces=anatomy.torso.faces.astype(np.uint16),
        region_names=np.array(anatomy.region_names),
        regions=np.asarray(anatomy.regions, np.uint8),
        muscle=muscle,
    )


@cache
def _stored() -> dict[str, np.ndarray]:
    with np.load(ANATOMY_PATH) as file:
        if file["format_version"] != FORMAT_VERSION:
            raise StorageError(f"{ANATOMY_PATH} belongs to another version of afdash. Install afdash again.")
        return dict(file)


def builtin_anatomy() -> Anatomy:
    """Return closed atria with named regions, inside a closed torso. The caller gets its own copy."""
    stored = _stored()
    atria, torso = (
        Mesh(stored[f"{part}_mm"].astype(float), stored[f"{part}_faces"].astype(np.int64))
        for part in ("atria", "torso")
    )
    return Anatomy(atria, torso, tuple(stored["region_names"].tolist()), stored["regions"].astype(np.int64))


def atrial_muscle() -> np.ndarray:
    """Return which atrial nodes can be excited: all but those that close the valves and the ends of the veins."""
    return _stored()["muscle"].copy()
