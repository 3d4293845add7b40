"""Make a triangle surface closed, manifold and oriented outward, without adding, moving or removing a node."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from afdash.errors import InputError

# These limits were chosen by hand. A mesh beyond them needs a mesh editor, and not a repair.
MAX_OPEN_EDGES = 2000
_MOST_OPEN_SHARE, _FEW_EDGES = 0.25, 16  # of the edges may be open, and always so many
_MOST_REMOVED_SHARE, _FEW_TRIANGLES = 0.1, 8  # of the triangles may be removed, and always so many
_FLAT_SHARE = 1e-6  # of the cube around a mesh; a flat one encloses less


def repair(nodes: np.ndarray, faces: np.ndarray, warnings: list[str]) -> np.ndarray:
    """Return the repaired faces. Those of a mesh without faults are returned as they are."""
    faces = _drop_degenerate(_weld(nodes, faces, warnings), warnings)
    faces = _drop_non_manifold(faces, warnings)
    if len(faces) < 4:
        raise InputError("The mesh has too few sound triangles to form a surface.")
    flipped, parts = _consistent_flips(faces)
    faces = np.where(flipped[:, None], faces[:, ::-1], faces)
    n_given = len(faces)
    faces = _close_holes(nodes, faces, warnings)
    parts = _consistent_flips(faces)[1] if len(faces) > n_given else parts
    corners = nodes[faces] - nodes.mean(axis=0)
    volumes = np.bincount(parts, np.linalg.det(corners) / 6)
    if not np.abs(volumes).sum() > _FLAT_SHARE * np.ptp(nodes, axis=0).max() ** 3:
        raise InputError("The mesh is flat: it encloses no volume.")
    inward = volumes[parts] < 0
    if n_turned := np.count_nonzero(inward[:n_given] ^ flipped):
        warnings.append(f"{n_turned} of {n_given} triangles faced inward and were turned outward.")
    if (n_parts := len(np.unique(parts))) > 1:
        warnings.append(f"The mesh consists of {n_parts} separate surfaces.")
    if n_unused := len(nodes) - len(np.unique(faces)):
        warnings.append(f"{n_unused} node(s) belong to no triangle.")
    return np.where(inward[:, None], faces[:, ::-1], faces)


def _edges(faces: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return each face's three directed edges, the undirected edge that each one is, and how many faces share that."""
    directed = faces[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)
    keys = directed.min(axis=1) * (faces.max(initial=0) + 1) + directed.max(axis=1)
    _, edge, counts = np.unique(keys, return_inverse=True, return_counts=True)
    return directed, edge, counts[edge]


def _weld(nodes: np.ndarray, faces: np.ndarray, warnings: list[str]) -> np.ndarray:
    """Close seams, where open edges end in different nodes at one position."""
    directed, _, shared = _edges(faces)
    rim = np.unique(directed[shared == 1])
    _, first, group = np.unique(nodes[rim] + 0.0, axis=0, return_index=True, return_inverse=True)
    if len(first) == len(rim):
        return faces
    warnings.append(f"{len(rim) - len(first)} node(s) repeat another's position; the seams there were joined.")
    target = np.arange(len(nodes))
    target[rim] = rim[first[group.ravel()]]
    return target[faces]


def _drop_degenerate(faces: np.ndarray, warnings: list[str]) -> np.ndarray:
    ordered = np.sort(faces, axis=1)
    first = np.sort(np.unique(ordered, axis=0, return_index=True)[1])
    keep = first[(np.diff(ordered[first], axis=1) > 0).all(axis=1)]
    if len(keep) < len(faces):
        warnings.append(f"{len(faces) - len(keep)} repeated or collapsed triangle(s) were removed.")
    return faces[keep]


def _drop_non_manifold(faces: np.ndarray, warnings: list[str]) -> np.ndarray:
    """At edges of three or more triangles, remove loose flaps first and then, if need be, all of them."""
    n_given = len(faces)
    for only_flaps in (True, True, True, False):
        shared = _edges(faces)[2].reshape(-1, 3)
        crowded = (shared > 2).any(axis=1)
        if only_flaps:
            crowded &= (shared == 1).any(axis=1) | (shared > 2).all(axis=1)
        faces = faces[~crowded]
    if n_given - len(faces) > max(_FEW_TRIANGLES, _MOST_REMOVED_SHARE * n_given):
        raise InputError("The mesh is not a surface: many of its edges are shared by more than two triangles.")
    if len(faces) < n_given:
        warnings.append(f"{n_given - len(faces)} triangle(s) at non-manifold edges were removed.")
    return faces


def _consistent_flips(faces: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Find the faces to flip so that neighbours agree, and each face's connected part.

    Every face is two graph nodes, as it is and flipped. An orientable part then forms two separate components.
    """
    n = len(faces)
    directed, edge, shared = _edges(faces)
    inner = np.flatnonzero(shared == 2)
    one, other = inner[np.argsort(edge[inner], kind="stable")].reshape(-1, 2).T
    disagree = directed[one, 0] == directed[other, 0]
    across = np.where(disagree, n, 0)  # faces that disagree are joined to each other's flipped node
    starts, ends = np.r_[one // 3, one // 3 + n], np.r_[other // 3 + across, other // 3 + n - across]
    labels = connected_components(coo_array((np.ones(len(starts)), (starts, ends)), (2 * n, 2 * n)), directed=False)[1]
    if (labels[:n] == labels[n:]).any():
        raise InputError("The mesh is twisted: it has no inside and outside. Repair it in a mesh editor.")
    return labels[:n] > labels[n:], np.minimum(labels[:n], labels[n:])


def _close_holes(nodes: np.ndarray, faces: np.ndarray, warnings: list[str]) -> np.ndarray:
    directed, _, shared = _edges(faces)
    rim = directed[shared == 1]
    if not len(rim):
        return faces
    if len(rim) > min(MAX_OPEN_EDGES, max(_FEW_EDGES, _MOST_OPEN_SHARE * len(directed))):
        raise InputError(f"The mesh has {len(rim)} open edges, too many to close. It must be a closed surface.")
    taken = {frozenset(edge) for edge in directed[np.isin(directed, rim).all(axis=1)].tolist()}
    loops = list(_loops(rim[:, ::-1]))
    faces = np.vstack([faces, *(list(_fill(nodes, loop, taken)) for loop in loops)])
    if (_edges(faces)[2] != 2).any():
        raise InputError("The mesh has holes that cannot be closed automatically. Repair it in a mesh editor.")
    warnings.append(f"{len(loops)} hole(s), with {len(rim)} open edges, were closed.")
    return faces


def _loops(edges: np.ndarray) -> Iterator[list[int]]:
    """Yield the rim of each hole.

    As many rim edges enter a node as leave it, so a walk can only end where it has been.
    """
    leaving = defaultdict(list)
    for start, end in edges.tolist():
        leaving[start].append(end)
    for start in list(leaving):
        walk = [start]
        while leaving[walk[-1]]:
            node = leaving[walk[-1]].pop()
            if node in walk:
                at = walk.index(node)
                yield walk[at:]
                del walk[at:]
            walk.append(node)


def _fill(nodes: np.ndarray, loop: list[int], taken: set[frozenset[int]]) -> Iterator[list[int]]:
    """Cut off the sharpest corner again and again, never along an edge that the mesh already has."""
    centred = nodes[loop] - nodes[loop].mean(axis=0)
    normal = np.cross(centred, np.roll(centred, -1, axis=0)).sum(axis=0)
    while len(loop) > 3:
        points = nodes[loop]
        back, ahead = np.roll(points, 1, axis=0) - points, np.roll(points, -1, axis=0) - points
        turn = np.cross(ahead, back)
        angles = np.arctan2(np.linalg.norm(turn, axis=1), (ahead * back).sum(axis=1))
        order = np.argsort(np.where(turn @ normal < 0, 2 * np.pi - angles, angles))
        ears = ([loop[at - 1], loop[at], loop[(at + 1) % len(loop)]] for at in order)
        ear = next((ear for ear in ears if frozenset(ear[::2]) not in taken), loop[:3])
        taken.add(frozenset(ear[::2]))
        loop.remove(ear[1])
        yield ear
    yield loop
