"""Electrode positions in a MAT, NPY or NPZ file."""

import re

import numpy as np

from afdash.errors import InputError
from afdash.geometry import Layout, Mesh
from afdash.io.checks import choose
from afdash.io.containers import variables as var
from afdash.io.geometry import axes, positions
from afdash.io.geometry.lengths import length_unit, to_mm
from afdash.support import limits

_HOLDER = r"(?:electrodes?|elecs?|leads?|chans?|channels?|sensors?|layout|geom|geometry)"
_PLACE = r"(?:pos|positions?|xyz|xy|coords?|coordinates|locs?|locations?|pts|points|nodes?|pnt)(?:mm|cm|m)?"
_POSITIONS = re.compile(rf"{_HOLDER}?{_PLACE}|electrodes?|elec|layout")
_NODE_NUMBERS = re.compile(r"leadlinks|(?:electrodes?|elecs?|leads?)\w*(?:nodes?|idx|index|indices)|electrodes")
_NAMES = re.compile(rf"{_HOLDER}?(?:names?|labels?)")


def layout_variables(variables: var.Variables) -> set[str]:
    """Return the names of the arrays that hold electrode positions or node numbers."""
    names = {name for group in _coordinates(variables).values() for name in group}
    return names | set(_node_numbers(variables))


def read(variables: var.Variables, from_zero: bool, torso: Mesh | None, variable: str | None) -> Layout:
    sources = _sources(variables)
    if not sources and len(variables) == 1:
        sources = [name for name, values in variables.items() if _is_points(values) or _is_numbers(values)]
    if not sources:
        raise InputError(
            "The file holds no electrode positions: an array or struct named like `electrodes`, "
            "with x, y, z for each, or their node numbers on the torso."
        )
    return _layout(variables, choose(sources, variable, "set of electrodes"), from_zero, torso)


def embedded_layout(variables: var.Variables, n_leads: int, from_zero: bool) -> Layout | None:
    """Return the only set of positions beside the signals that has one for each lead."""
    fitting = []
    for source in _sources(variables)[:16]:
        try:
            layout = _layout(variables, source, from_zero, None)
        except InputError:
            continue
        if len(layout.names) == n_leads or layout.names[0] != "1":
            fitting.append(layout)
    return fitting[0] if len(fitting) == 1 else None


def _sources(variables: var.Variables) -> list[str]:
    """Return the variables that hold electrodes, or else the nodes of each surface that is not a heart."""
    return [*_coordinates(variables), *_node_numbers(variables)] or _body_surfaces(variables)


def _body_surfaces(variables: var.Variables) -> list[str]:
    return [nodes for name, (nodes, _) in var.meshes(variables).items() if not var.HEART.search(name.lower())]


def _is_points(values: np.ndarray) -> bool:
    shape = values.shape
    return var.is_numeric(values) and len(shape) == 2 and min(shape) in (2, 3) and max(shape) <= limits.MAX_LEADS


def _is_numbers(values: np.ndarray) -> bool:
    return values.ndim == 1 and len(values) <= limits.MAX_LEADS and var.is_whole(values)


def _node_numbers(variables: var.Variables) -> list[str]:
    return [
        name for name, values in variables.items() if _NODE_NUMBERS.fullmatch(var.leaf(name)) and _is_numbers(values)
    ]


def _coordinates(variables: var.Variables) -> dict[str, list[str]]:
    """Return each set of coordinates: one array, or the x, y and z fields of a struct."""
    nodes = {name for name, _ in var.meshes(variables).values()}
    found: dict[str, list[str]] = {}
    for name, values in variables.items():
        if _is_points(values) and name not in nodes and _POSITIONS.fullmatch(var.leaf(name)):
            if not var.HEART.search(name.lower()):
                found[name] = [name]
        elif var.leaf(name) == "x" and re.search(_HOLDER, var.scope(name).lower()) and values.ndim == 1:
            columns = [var.scope(name) + axis for axis in ("xyz" if name[-1] == "x" else "XYZ")]
            columns = [each for each in columns if each in variables and variables[each].shape == values.shape]
            if len(columns) > 1 and all(var.is_numeric(variables[each]) for each in columns):
                found[name] = columns
    return found


def _layout(variables: var.Variables, source: str, from_zero: bool, torso: Mesh | None) -> Layout:
    warnings: list[str] = []
    beside = {var.leaf(name): item for name, item in variables.items() if var.scope(name) == var.scope(source)}
    unit, code = length_unit(var.text_beside(variables, source, "unit")), var.text_beside(variables, source, "coordsys")
    columns, points = _coordinates(variables).get(source, []), variables[source]
    if len(columns) > 1:
        points = np.column_stack([variables[column] for column in columns])
    elif points.ndim == 1:
        nodes_mm = _torso_nodes_mm(variables, torso, warnings)
        points, unit = nodes_mm[positions.node_rows(points, len(nodes_mm), 0 if from_zero else 1, warnings)], "mm"
    elif points.shape[1] > 3:
        points = points.T
    is_on_given_torso = torso is not None and not columns and variables[source].ndim == 1
    if axes.is_code(code) and not is_on_given_torso:
        points = axes.to_own_axes(points, code, warnings)
    texts = [item for key, item in beside.items() if _NAMES.fullmatch(key) and item.dtype.kind == "U"]
    names: list[str] = next((item.tolist() for item in texts if item.shape == (len(points),)), [])
    return positions.from_points(points, names, unit, torso, warnings)


def _torso_nodes_mm(variables: var.Variables, torso: Mesh | None, warnings: list[str]) -> np.ndarray:
    if torso is not None:
        return torso.vertices_mm
    surfaces = _body_surfaces(variables)
    if len(surfaces) != 1:
        raise InputError("The file gives the electrodes as node numbers, so the torso mesh is needed as well.")
    return to_mm(var.as_triples(variables[surfaces[0]]).astype(float), "torso", None, warnings)
