"""Surfaces and electrode positions, in mm: +x is the patient's left, +y posterior, +z up."""

from dataclasses import dataclass

import numpy as np

from afdash.support.wording import count_text, summary_repr


@dataclass(frozen=True, eq=False)
class Mesh:
    """A triangulated surface. Nodes keep the order of the file they came from; normals point outward.

    Args:
        vertices_mm: (n_nodes, 3), in mm.
        faces: (n_faces, 3) node numbers, counted from 0.
    """

    vertices_mm: np.ndarray  # (n_nodes, 3) float
    faces: np.ndarray  # (n_faces, 3) int, 0-based
    warnings: tuple[str, ...] = ()  # repairs and guesses made while reading

    def __repr__(self) -> str:
        return summary_repr(self, f"{len(self.vertices_mm)} nodes, {len(self.faces)} triangles", self.warnings)


@dataclass(frozen=True, eq=False)
class Layout:
    """Named electrode positions. In a recording's layout there is one row per lead, NaN where a lead has no position.

    Args:
        names: The electrodes' names, by which they are paired with leads.
        positions_mm: In mm: (n, 3) in space, or (n, 2) for a flat chart of the torso (x to the right, y up).
    """

    names: tuple[str, ...]
    positions_mm: np.ndarray
    generic: bool = False  # typical positions, not measured on this patient
    label: str = ""
    warnings: tuple[str, ...] = ()

    def __repr__(self) -> str:
        count = count_text(len(self.names), "electrode")
        return summary_repr(self, f"{count}, generic" if self.generic else count, self.warnings)

    @property
    def is_3d(self) -> bool:
        return self.positions_mm.shape[1] == 3

    @property
    def placed(self) -> np.ndarray:
        """Mark the rows that have a position."""
        return np.isfinite(self.positions_mm).all(axis=1)


@dataclass(frozen=True, eq=False)
class Anatomy:
    """Closed atria inside a closed torso. Only the built-in anatomy has named regions."""

    atria: Mesh
    torso: Mesh
    region_names: tuple[str, ...] = ()
    regions: np.ndarray | None = None  # per atrial node, an index into `region_names`
