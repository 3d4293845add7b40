"""Read electrode positions in any supported format."""

from dataclasses import replace
from pathlib import Path

from afdash.errors import InputError
from afdash.geometry import Layout, Mesh
from afdash.io.checks import first_bytes, reading, refuse_foreign, sibling
from afdash.io.containers import variables
from afdash.io.geometry import array_layouts, electrode_table, mesh_text, positions, slicer
from afdash.io.geometry.lengths import to_mm
from afdash.io.geometry.matching import match_layout
from afdash.io.recordings import formats, native
from afdash.io.recordings.options import NO_OPTIONS, ReadOptions
from afdash.metadata.leads import clean_name

__all__ = ["match_layout", "read_layout"]


def read_layout(path: Path | str, torso: Mesh | None = None, options: ReadOptions = NO_OPTIONS) -> Layout:
    """Read named electrode positions in mm, in the order of the file.

    Node numbers refer to `torso`, or else to a `.pts` file of the same name. Of `options`, `variable` and
    `decimal` apply.
    """
    path = Path(path)
    with reading(path):
        refuse_foreign(path, "a file of electrode positions")
        found = formats.identify(path)
        if found is formats.NATIVE:
            layout = native.read(path, NO_OPTIONS).layout
        elif found is formats.JSON and slicer.is_markups(first_bytes(path)):
            warnings: list[str] = []
            names, points_mm = slicer.read_markups(path, warnings)
            layout = positions.from_points(points_mm, names, "mm", None, warnings)
        elif found in (formats.MATLAB, formats.NUMPY, formats.JSON):
            layout = array_layouts.read(variables.load(path), variables.counts_from_zero(path), torso, options.variable)
        elif found in (formats.TABLE, formats.WORKBOOK):
            layout = _from_table(path, torso, options)
        else:
            layout = None
        if layout is None:
            raise InputError(f"The file is {found.kind} without electrode positions.")
        return replace(layout, label=layout.label or clean_name(path.name))


def _from_table(path: Path, torso: Mesh | None, options: ReadOptions) -> Layout:
    warnings: list[str] = []
    suffix = path.suffix.lower()
    if suffix == ".pts":
        return positions.from_points(mesh_text.read_points(path), (), None, torso, warnings)
    if suffix == ".leadlinks":
        table = electrode_table.ElectrodeTable(*mesh_text.read_leadlinks(path), None)
    else:
        table = electrode_table.read(path, options.variable, options.decimal, warnings)
    if table.values.shape[1] > 1:
        return positions.from_points(table.values, table.names, table.unit, torso, warnings)
    if torso is not None:
        nodes_mm = torso.vertices_mm
    elif points := sibling(path, f"{path.stem}.pts"):
        with reading(points):
            nodes_mm = to_mm(mesh_text.read_points(points), "torso", None, warnings)
    else:
        raise InputError("The file gives the electrodes as node numbers, so the torso mesh is needed as well.")
    rows = positions.node_rows(table.values[:, 0], len(nodes_mm), 1 if suffix == ".leadlinks" else None, warnings)
    return positions.from_points(nodes_mm[rows], table.names, "mm", None, warnings)
