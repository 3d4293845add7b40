"""What every picture of the atria shares: the regions' names, and the marks of a driver."""

import numpy as np

from afdash.geometry import Anatomy
from afdash.web.figures.scene import Marks, Regions

# As on an ablation map. Any other region gets its name, with the atrium abbreviated.
_ABBREVIATIONS = {
    "cavotricuspid isthmus": "CTI",
    "interatrial septum": "Septum",
    "left atrial appendage": "LAA",
    "right atrial appendage": "RAA",
    "left superior pulmonary vein": "LSPV",
    "left inferior pulmonary vein": "LIPV",
    "right superior pulmonary vein": "RSPV",
    "right inferior pulmonary vein": "RIPV",
    "superior vena cava": "SVC",
    "inferior vena cava": "IVC",
    "mitral valve": "Mitral valve",
    "tricuspid valve": "Tricuspid valve",
}
INK = "#111111"


def regions_of(anatomy: Anatomy | None) -> Regions | None:
    if anatomy is None or anatomy.regions is None:
        return None
    short = [name.replace("left atrial", "LA").replace("right atrial", "RA") for name in anatomy.region_names]
    labels = [_ABBREVIATIONS.get(name, other) for name, other in zip(anatomy.region_names, short, strict=True)]
    return Regions(anatomy.regions, [name.capitalize() for name in anatomy.region_names], labels)


def found_driver(xyz_mm: np.ndarray) -> Marks:
    return Marks(xyz_mm[None], ["Driver"], INK, 7, "Driver", symbol="diamond", edge="#ffffff")


def true_driver(xyz_mm: np.ndarray) -> Marks:
    return Marks(xyz_mm[None], ["True driver"], "#ff7a1a", 4.5, "True driver", symbol="square", edge=INK)
