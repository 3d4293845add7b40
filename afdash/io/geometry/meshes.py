"""Read a surface mesh in any supported format."""

from pathlib import Path

import numpy as np

from afdash.errors import InputError
from afdash.geometry import Mesh
from afdash.io.checks import choose, reading, refuse_foreign
from afdash.io.containers import variables as var
from afdash.io.geometry import mesh_text, mesh_vtk
from afdash.io.geometry.lengths import Role, to_mm

SUFFIXES = (".ply", ".stl", ".obj", ".vtk", ".tri", ".pts", ".fac")


def read_mesh(path: Path | str, role: Role | None = None, variable: str | None = None) -> Mesh:
    """Read a closed surface: the atria or a torso.

    Args:
        path: A PLY, STL, OBJ, VTK, `.tri`, `.pts`, MAT or NPZ file.
        role: "atria" or "torso". It settles the unit (40 across is a torso in cm, or a small heart in mm), and picks
            among the meshes of a MAT or NPZ file.
        variable: Picks one of those by name.

    Returns:
        A `Mesh` in mm with outward normals, the file's nodes in the file's order, and each repair among its `warnings`.

    Raises:
        InputError: If the file cannot be read, or needs a `role` or `variable`.
    """
    from afdash.io.geometry.mesh_repair import repair

    path = Path(path)
    with reading(path):
        refuse_foreign(path, "a mesh")
        name = path.stem
        if path.suffix.lower() in var.SUFFIXES:
            inner, (nodes, faces) = _from_variables(var.load(path), role, variable)
            role = role or _role_of(inner)
        else:
            nodes, faces = _from_mesh_file(path)
        mesh_text.check_counts(len(nodes), len(faces))
        if len(nodes) < 4 or not len(faces):
            raise InputError(f"The file holds {len(nodes)} nodes and {len(faces)} triangles, which is not a surface.")
        if not np.isfinite(nodes).all():
            raise InputError("Some of the mesh's coordinates are not finite numbers.")
        warnings: list[str] = []
        faces = _from_zero(faces, len(nodes), path, warnings)
        nodes_mm = to_mm(np.array(nodes, dtype=float, order="C"), role or _role_of(name), None, warnings)
        return Mesh(nodes_mm, repair(nodes_mm, faces, warnings), tuple(warnings))


def _from_mesh_file(path: Path) -> mesh_text.Surface:
    suffix = path.suffix.lower()
    if suffix not in SUFFIXES:
        raise InputError(
            f"The file is not a mesh in a format that afdash reads ({', '.join(SUFFIXES + var.SUFFIXES)})."
        )
    if path.stat().st_size > mesh_text.MAX_MESH_BYTES:
        raise InputError(f"The file is too large for a mesh; the limit is {mesh_text.MAX_MESH_BYTES >> 20} MB.")
    if suffix in (".ply", ".stl"):
        from afdash.io.geometry import mesh_scans

        return mesh_scans.read_ply(path) if suffix == ".ply" else mesh_scans.read_stl(path)
    readers = {".obj": mesh_text.read_obj, ".vtk": mesh_vtk.read, ".tri": mesh_text.read_tri}
    return readers.get(suffix, mesh_text.read_pair)(path)


def _from_variables(variables: var.Variables, role: Role | None, chosen: str | None) -> tuple[str, mesh_text.Surface]:
    found = var.meshes(variables)
    if not found:
        raise InputError("The file holds no mesh: arrays named node and face, or pts and fac, each N x 3 or 3 x N.")
    fitting = [name for name in found if role and not chosen and _role_of(name) == role]
    name = choose(fitting or list(found), chosen, "mesh")
    nodes, faces = (var.as_triples(variables[part]) for part in found[name])
    return name, (nodes, faces)


def _role_of(name: str) -> Role | None:
    torso, heart = (bool(pattern.search(name.lower())) for pattern in (var.TORSO, var.HEART))
    return None if torso == heart else "torso" if torso else "atria"


def _from_zero(faces: np.ndarray, n_nodes: int, path: Path, warnings: list[str]) -> np.ndarray:
    if not var.is_whole(faces):
        raise InputError("The mesh's triangles must be whole node numbers.")
    faces = np.array(faces, dtype=np.int64, order="C")
    low, high = int(faces.min()), int(faces.max())
    first = 0
    if path.suffix.lower() not in (".ply", ".stl", ".obj", ".vtk") and low > 0:
        first = int(high == n_nodes or not var.counts_from_zero(path))
        if high < n_nodes:
            warnings.append(f"The triangles were taken to count the nodes from {first}.")
    if low < 0 or high - first >= n_nodes:
        raise InputError(f"The triangles refer to nodes {low} to {high}, but the mesh has {n_nodes} nodes.")
    return faces - first
