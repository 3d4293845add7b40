"""Write a surface with values at its nodes as a legacy VTK file."""

from collections.abc import Mapping

import numpy as np

from afdash.geometry import Mesh

MISSING = -1  # VTK's text reader stops at "nan"


def vtk_text(mesh: Mesh, point_data: Mapping[str, np.ndarray], title: str) -> str:
    """Return the file's text. Names must be single words; a missing value is written as `MISSING`."""
    n_nodes, n_faces = len(mesh.vertices_mm), len(mesh.faces)
    lines = ["# vtk DataFile Version 3.0", f"{title}; {MISSING} is no value", "ASCII", "DATASET POLYDATA"]
    lines += [f"POINTS {n_nodes} float", *(f"{x:.7g} {y:.7g} {z:.7g}" for x, y, z in mesh.vertices_mm)]
    lines += [f"POLYGONS {n_faces} {4 * n_faces}", *(f"3 {i} {j} {k}" for i, j, k in mesh.faces)]
    lines += [f"POINT_DATA {n_nodes}", f"FIELD maps {len(point_data)}"]
    for name, values in point_data.items():
        lines += [f"{name} 1 {n_nodes} float", *(f"{v:.6g}" for v in np.nan_to_num(values.astype(float), nan=MISSING))]
    return "\n".join(lines) + "\n"
