"""PLY and STL surfaces, through trimesh's parsers."""

import re
from io import BytesIO
from pathlib import Path

import numpy as np
from trimesh.exchange.ply import load_ply
from trimesh.exchange.stl import load_stl

from afdash.errors import InputError
from afdash.io.checks import library_errors
from afdash.io.containers.text import encoding_of, read_text
from afdash.io.geometry.mesh_text import MAX_MESH_BYTES, Surface, check_counts, triangles


def read_ply(path: Path) -> Surface:
    data = path.read_bytes()
    if b"format binary" not in data[:1024] and encoding_of(data[:1024]):
        lines = read_text(path, "a PLY file", MAX_MESH_BYTES).split("\n")
        data = "".join(f"{line.strip()}\n" for line in lines if line.strip()).encode()
    header = data[: data.find(b"end_header")]
    if not data.lower().startswith(b"ply") or b"end_header" not in data:
        raise InputError("The file is not a PLY file: it has no PLY header.")
    data = re.sub(rb"(?m)^(?:comment|obj_info).*\n", b"", header) + data[len(header) :]  # in any encoding
    counts = {name: int(count) for name, count in re.findall(rb"element\s+(\w+)\s+(\d{1,30})", header)}
    n_nodes, n_faces = counts.get(b"vertex", 0), counts.get(b"face", 0)
    check_counts(n_nodes, n_faces)
    with library_errors("a PLY file"):
        if sum(counts.values()) > len(data):
            raise EOFError
        parsed = load_ply(BytesIO(data), fix_texture=False, skip_materials=True)
        nodes = np.array(parsed["vertices"], dtype=float).reshape(n_nodes, 3)
        polygons = parsed["faces"] if n_faces else []
        if len(polygons) < n_faces:
            raise EOFError
        return nodes, triangles(polygons)


def read_stl(path: Path) -> Surface:
    """Read an STL file. It repeats each node in every triangle, so equal nodes are merged, in order of appearance."""
    data = path.read_bytes()
    if len(data) != 84 + 50 * int.from_bytes(data[80:84], "little"):
        if not encoding_of(data[:1024]):
            raise InputError("The file is not an STL file, or is cut short: its size does not match its header.")
        data = read_text(path, "an STL file", MAX_MESH_BYTES).encode("ascii", errors="replace")
        if b"endsolid" not in data.lower():
            raise InputError("The file is not an STL file, or is cut short: it has no `endsolid`.")
    with library_errors("an STL file"):
        parsed = load_stl(BytesIO(data))
        solids = parsed["geometry"].values() if "geometry" in parsed else [parsed]
        corners = np.concatenate([np.reshape(solid["vertices"], (-1, 3)) for solid in solids]).astype(float)
    check_counts(0, len(corners) // 3)
    _, first, node_of = np.unique(corners + 0.0, axis=0, return_index=True, return_inverse=True)
    return corners[np.sort(first)], np.argsort(np.argsort(first))[node_of.ravel()].reshape(-1, 3)
