"""Read a surface mesh in any supported format."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from afdash.errors import InputError
from afdash.geometry import Mesh
from afdash.io.checks import choose, first_bytes, reading, refuse_foreign
from afdash.io.containers import variables as var
from afdash.io.containers.text import encoding_of
from afdash.io.containers.xml_tree import root_name
from afdash.io.geometry import axes, mesh_text, mesh_vtk
from afdash.io.geometry.lengths import LARGEST_MM, Role, length_unit, to_mm

SUFFIXES = (".ply", ".stl", ".obj", ".vtk", ".vtp", ".vtu", ".mesh", ".tri", ".pts", *mesh_text.FACE_SUFFIXES)
_COMMENT_BYTES = 4096  # a statement of the axes is looked for in this much of a file's start


class _Found(NamedTuple):
    """A surface as its file has it, with what the file or its format states about it."""

    surface: mesh_text.Surface
    from_zero: bool  # the format counts the nodes from 0; otherwise the numbers must tell
    axes: str | None = None
    unit: str | None = None


def read_mesh(path: Path | str, role: Role | None = None, variable: str | None = None) -> Mesh:
    """Read a closed surface: the atria or a torso.

    Args:
        path: A PLY, STL, OBJ, VTK, VTP, VTU, CARTO `.mesh`, `.tri`, `.pts`, `.elem`, MAT or NPZ file.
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
        is_vtk_xml = root_name(path) == "VTKFile" or b"<VTKFile" in first_bytes(path)
        if not is_vtk_xml:
            refuse_foreign(path, "a mesh")
        warnings: list[str] = []
        if path.suffix.lower() in var.SUFFIXES:
            inner, found = _from_variables(var.load(path), role, variable)
            role = role or _role_of(inner)
        else:
            found = _from_mesh_file(path, is_vtk_xml, warnings)
        nodes, faces = found.surface
        mesh_text.check_counts(len(nodes), len(faces))
        if len(nodes) < 4 or not len(faces):
            raise InputError(f"The file holds {len(nodes)} nodes and {len(faces)} triangles, which is not a surface.")
        if not np.isfinite(nodes).all():
            raise InputError("Some of the mesh's coordinates are not finite numbers.")
        faces = _from_zero(faces, len(nodes), found.from_zero, path, warnings)
        nodes = axes.to_own_axes(np.array(nodes, dtype=float, order="C"), found.axes, warnings)
        nodes_mm = to_mm(nodes, role or _role_of(path.stem), found.unit, warnings)
        return Mesh(nodes_mm, repair(nodes_mm, faces, warnings), tuple(warnings))


def _from_mesh_file(path: Path, is_vtk_xml: bool, warnings: list[str]) -> _Found:
    suffix = path.suffix.lower()
    if suffix not in SUFFIXES and not is_vtk_xml:
        raise InputError(
            f"The file is not a mesh in a format that afdash reads ({', '.join(SUFFIXES + var.SUFFIXES)})."
        )
    if path.stat().st_size > mesh_text.MAX_MESH_BYTES:
        raise InputError(f"The file is too large for a mesh; the limit is {mesh_text.MAX_MESH_BYTES >> 20} MB.")
    if is_vtk_xml or suffix in (".vtp", ".vtu"):
        from afdash.io.geometry import mesh_vtk_xml

        surface, code = mesh_vtk_xml.read(path)
        return _Found(surface, True, code)
    if suffix == ".mesh":
        from afdash.io.geometry import mesh_carto

        return _Found(mesh_carto.read(path, warnings), True, unit="mm")
    start = first_bytes(path, _COMMENT_BYTES)
    code = axes.stated_in(start.decode(encoding_of(start) or "latin-1", errors="replace"))
    if suffix in (".ply", ".stl"):
        from afdash.io.geometry import mesh_scans

        return _Found(mesh_scans.read_ply(path) if suffix == ".ply" else mesh_scans.read_stl(path), True, code)
    if suffix in (".obj", ".vtk"):
        return _Found(mesh_text.read_obj(path) if suffix == ".obj" else mesh_vtk.read(path), True, code)
    if suffix == ".tri":
        return _Found(mesh_text.read_tri(path), False, code)
    surface, faces = mesh_text.read_pair(path), mesh_text.faces_file(path)
    is_carp = faces is not None and faces.suffix.lower() != ".fac"
    # openCARP works in µm, but other programs write its format in mm.
    return _Found(surface, is_carp, code, "um" if is_carp and np.ptp(surface[0], axis=0).max() > LARGEST_MM else None)


def _from_variables(variables: var.Variables, role: Role | None, chosen: str | None) -> tuple[str, _Found]:
    found = var.meshes(variables)
    if not found:
        raise InputError("The file holds no mesh: arrays named node and face, or pts and fac, each N x 3 or 3 x N.")
    fitting = [name for name in found if role and not chosen and _role_of(name) == role]
    name = choose(fitting or list(found), chosen, "mesh")
    nodes, faces = (var.as_triples(variables[part]) for part in found[name])
    code, unit = (var.text_beside(variables, found[name][0], key) for key in ("coordsys", "unit"))
    return name, _Found((nodes, faces), False, code if axes.is_code(code) else None, length_unit(unit))


def _role_of(name: str) -> Role | None:
    torso, heart = (bool(pattern.search(name.lower())) for pattern in (var.TORSO, var.HEART))
    return None if torso == heart else "torso" if torso else "atria"


def _from_zero(faces: np.ndarray, n_nodes: int, is_certain: bool, path: Path, warnings: list[str]) -> np.ndarray:
    if not var.is_whole(faces):
        raise InputError("The mesh's triangles must be whole node numbers.")
    faces = np.array(faces, dtype=np.int64, order="C")
    low, high = int(faces.min()), int(faces.max())
    first = 0
    if not is_certain and low > 0:
        first = int(high == n_nodes or not var.counts_from_zero(path))
        if high < n_nodes:
            warnings.append(f"The triangles were taken to count the nodes from {first}.")
    if low < 0 or high - first >= n_nodes:
        raise InputError(f"The triangles refer to nodes {low} to {high}, but the mesh has {n_nodes} nodes.")
    return faces - first
