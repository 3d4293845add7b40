"""The forward model: potentials on closed atria to potentials at electrodes on an insulated, homogeneous torso.

Green's identity is collocated at the nodes of both surfaces with linear elements. The unknowns are the torso's
potentials and the current through the atrial surface.
"""

from collections.abc import Iterator

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.csgraph import dijkstra

from afdash.errors import InputError
from afdash.forward.integrals import Layers
from afdash.forward.surface import edge_graph, edges, face_vectors_mm2, node_areas_mm2, project
from afdash.geometry import Mesh
from afdash.support import limits
from afdash.support.progress import Progress, checkpoint, silent

MAX_ELECTRODE_GAP_MM = 40.0  # further from the torso than this, an electrode belongs to other coordinates
MAX_UNKNOWNS = 2500  # per surface; a finer mesh is solved on this many smooth patches, which bounds the memory
_MAX_OPEN_SHARE = 0.02  # of the edges; chosen by hand to allow a few missing faces
_INSIDE_SOLID_ANGLE = 3 * np.pi  # of a possible 4 pi, which allows for those missing faces
_OWN_PATCH_WEIGHT = 3  # when patches are smoothed, a node's own patch counts as this many neighbours
_ROWS_AT_ONCE = 128


def transfer_matrix(atria: Mesh, torso: Mesh, electrodes_mm: np.ndarray, progress: Progress = silent) -> np.ndarray:
    """Return the (n_electrodes, n_atrial_nodes) matrix A with electrode potentials = A @ atrial potentials.

    Electrodes are dropped onto the nearest point of the torso. The matrix has no reference: its rows sum to 1.
    """
    atria, torso = _closed(atria, "atrial"), _closed(torso, "torso")
    on_atria, on_torso = Layers(atria), Layers(torso)
    _check_inside(atria, torso, on_torso)
    at_electrodes = _interpolation(torso, electrodes_mm)

    points = np.vstack([torso.vertices_mm, atria.vertices_mm])
    n_torso, n_atria = len(torso.vertices_mm), len(atria.vertices_mm)
    basis = sparse.block_diag([_basis(torso), _basis(atria)], format="csr")
    averages = _averages(np.concatenate([node_areas_mm2(torso), node_areas_mm2(atria)]), basis)
    system, sources = np.zeros((basis.shape[1],) * 2), np.zeros((basis.shape[1], n_atria))
    for rows in _chunks(len(points)):
        checkpoint()
        progress(0.8 * rows[0] / len(points), "Building the forward model")
        atrial_angles, currents = on_atria.at(points[rows])
        angles = np.hstack([on_torso.at(points[rows])[0], -atrial_angles])
        angles[np.arange(len(rows)), rows] -= angles.sum(axis=1)  # a constant potential drives no current
        touched = np.unique(averages[rows].indices)
        average = averages[rows][:, touched].T
        system[touched] += average @ (np.hstack([angles[:, :n_torso], currents]) @ basis)
        sources[touched] += average @ angles[:, n_torso:]

    progress(0.8, "Solving the forward model")
    # Solving the transposed system costs one right-hand side per electrode instead of one per atrial node.
    factors = linalg.lu_factor(system.T, overwrite_a=True, check_finite=False)
    matrix = -linalg.lu_solve(factors, (at_electrodes @ basis[:n_torso]).toarray().T, check_finite=False).T @ sources
    if not np.isfinite(matrix).all():
        raise InputError("The meshes give no forward model: look for repeated nodes or surfaces that cross.")
    return matrix


def skin_gain(torso: Mesh, electrodes_mm: np.ndarray) -> np.ndarray:
    """Return the (n_electrodes, n_torso_nodes) matrix that adds the effect of the air around the body.

    Its input is the potential that inner sources would cause at the torso's nodes in an infinite medium. Its output is
    their potential at the electrodes of the insulated body, up to a common reference.
    """
    torso = _closed(torso, "torso")
    at_electrodes, on_torso, basis = _interpolation(torso, electrodes_mm), Layers(torso), _basis(torso)
    averages = _averages(node_areas_mm2(torso), basis)
    system = np.full((basis.shape[1],) * 2, 1 / basis.shape[1])  # fixes the potentials' mean, which is free
    for rows in _chunks(len(torso.vertices_mm)):
        checkpoint()
        angles = -on_torso.at(torso.vertices_mm[rows])[0]
        angles[np.arange(len(rows)), rows] -= angles.sum(axis=1)
        touched = np.unique(averages[rows].indices)
        system[touched] += averages[rows][:, touched].T @ (angles @ basis)
    factors = linalg.lu_factor(system.T, overwrite_a=True, check_finite=False)
    return 4 * np.pi * (averages @ linalg.lu_solve(factors, (at_electrodes @ basis).toarray().T, check_finite=False)).T


def _averages(areas_mm2: np.ndarray, basis: sparse.csr_array) -> sparse.csr_array:
    """Return the (n_nodes, n_unknowns) weights that average over the area of each basis function."""
    weighted = sparse.diags_array(areas_mm2) @ basis
    return (weighted @ sparse.diags_array(1 / weighted.sum(axis=0))).tocsr()


def _chunks(count: int) -> Iterator[np.ndarray]:
    for start in range(0, count, _ROWS_AT_ONCE):
        yield np.arange(start, min(start + _ROWS_AT_ONCE, count))


def _closed(mesh: Mesh, name: str) -> Mesh:
    """Return the mesh with outward normals and no empty faces. Refuse one that is open or too large."""
    if len(mesh.vertices_mm) > limits.MAX_MESH_NODES:
        raise InputError(f"The {name} mesh has {len(mesh.vertices_mm)} nodes; the limit is {limits.MAX_MESH_NODES}.")
    mesh = Mesh(np.asarray(mesh.vertices_mm, dtype=float), np.asarray(mesh.faces, dtype=np.int64))
    shared_by = edges(mesh)[1]
    n_open = np.count_nonzero(shared_by == 1)
    if len(mesh.faces) < 4 or n_open > _MAX_OPEN_SHARE * len(shared_by):
        raise InputError(
            f"The {name} mesh is not closed: {n_open} of its {len(shared_by)} edges border a hole. Close the holes."
        )
    vectors = face_vectors_mm2(mesh)
    inward = np.sum(vectors * (mesh.vertices_mm[mesh.faces[:, 0]] - mesh.vertices_mm.mean(axis=0))) < 0
    faces = mesh.faces[np.linalg.norm(vectors, axis=1) > 1e-9]
    return Mesh(mesh.vertices_mm, faces[:, ::-1] if inward else faces)


def _extent(points_mm: np.ndarray) -> str:
    spans = zip("xyz", points_mm.min(axis=0), points_mm.max(axis=0), strict=True)
    return ", ".join(f"{axis} {low:.0f} to {high:.0f}" for axis, low, high in spans) + " mm"


def _check_inside(atria: Mesh, torso: Mesh, on_torso: Layers) -> None:
    """Refuse atria that reach outside the torso.

    From inside, a closed surface fills a solid angle of 4 pi; from outside, none.
    """
    nodes = atria.vertices_mm
    n_outside = sum(
        np.sum(on_torso.at(nodes[rows])[0].sum(axis=1) < _INSIDE_SOLID_ANGLE) for rows in _chunks(len(nodes))
    )
    if n_outside:
        raise InputError(
            f"{n_outside} of {len(nodes)} atrial nodes are outside the torso. The atria span {_extent(nodes)} and "
            f"the torso {_extent(torso.vertices_mm)}: both must be in the same coordinates."
        )


def _interpolation(torso: Mesh, electrodes_mm: np.ndarray) -> sparse.csr_array:
    electrodes = np.asarray(electrodes_mm, dtype=float)
    if electrodes.ndim != 2 or electrodes.shape[1] != 3 or not len(electrodes) or not np.isfinite(electrodes).all():
        raise InputError("The forward model needs x, y and z for every electrode.")
    weights, gaps_mm = project(torso, electrodes)
    n_far = np.count_nonzero(gaps_mm > MAX_ELECTRODE_GAP_MM)
    if n_far:
        raise InputError(
            f"{n_far} of {len(electrodes)} electrodes are more than {MAX_ELECTRODE_GAP_MM:g} mm from the torso, the "
            f"furthest {gaps_mm.max():.0f} mm. The electrodes span {_extent(electrodes)} and the torso "
            f"{_extent(torso.vertices_mm)}: both must be in the same coordinates."
        )
    return weights


def _basis(mesh: Mesh) -> sparse.csr_array:
    """Return (n_nodes, n_unknowns) basis functions that sum to 1.

    There is one per node, or on a fine mesh one per evenly spread patch.
    """
    n_nodes, used = len(mesh.vertices_mm), np.unique(mesh.faces)
    if len(used) <= MAX_UNKNOWNS:
        return sparse.eye_array(n_nodes, format="csc")[:, used].tocsr()
    graph = edge_graph(mesh)
    distance, patch = np.full(n_nodes, -1.0), np.zeros(n_nodes, dtype=int)
    distance[used] = np.inf
    for index in range(MAX_UNKNOWNS):
        seed = np.argmax(distance)
        from_seed = dijkstra(graph, indices=seed, limit=distance[seed])
        closer = from_seed < distance
        distance[closer], patch[closer] = from_seed[closer], index
    member = sparse.csr_array((np.ones(len(used)), (used, patch[used])), shape=(n_nodes, MAX_UNKNOWNS))
    blurred = (graph > 0).astype(float) @ member + _OWN_PATCH_WEIGHT * member
    return (sparse.diags_array(1 / np.maximum(blurred.sum(axis=1), 1)) @ blurred).tocsr()
