"""The markups of 3D Slicer as electrodes: `.mrk.json`, and the comments that describe the columns of a `.fcsv`."""

import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from afdash.errors import InputError
from afdash.io.containers import json_tree
from afdash.io.geometry import axes
from afdash.io.geometry.lengths import MM_PER_UNIT, length_unit

_FCSV_TITLE = re.compile(r"(?i)\W*(?:markups fiducial|fiducial list) file")
_FCSV_COLUMNS = re.compile(r"(?i)^\W*?#\s*columns\s*=\s*")
_FCSV_AXES = re.compile(r"(?i)\W*CoordinateSystem\s*=\W*(\w+)")
_NUMBERED_AXES = {"0": "RAS", "1": "LPS"}  # before Slicer 4.11. Number 2 means the voxels of an image
_USUAL_COLUMNS = "id,x,y,z,ow,ox,oy,oz,vis,sel,lock,label"


def is_fcsv(path: Path, lines: Sequence[str]) -> bool:
    return path.suffix.lower() == ".fcsv" or any(_FCSV_TITLE.match(line[:100]) for line in lines[:5])


def fcsv_as_table(lines: Sequence[str]) -> tuple[list[str], str]:
    """Return the lines with the comment on the columns as a plain heading, and the axes, which are RAS if unstated."""
    code = next((found[1] for line in lines if (found := _FCSV_AXES.match(line[:100]))), "RAS")
    table = [_FCSV_COLUMNS.sub("", line) for line in lines]
    if table == list(lines) and table and _FCSV_TITLE.match(table[0][:100]):
        table[0] = _USUAL_COLUMNS
    return table, _NUMBERED_AXES.get(code, code)


def is_markups(start: bytes) -> bool:
    """Tell whether a JSON file that begins with these bytes holds markups."""
    return re.search(rb'markups-schema|"markups"|"controlPoints"', start.replace(b"\0", b"")) is not None


def read_markups(path: Path, warnings: list[str]) -> tuple[list[str], np.ndarray]:
    """Return the names and positions in mm of all point lists. Curves and lines count only if there is no list."""
    document = json_tree.parse(path)
    markups = [each for each in _objects(document, "markups") if _objects(each, "controlPoints")]
    markups = [each for each in markups if each.get("type") == "Fiducial"] or markups
    if not markups:
        raise InputError("The JSON file holds no control points of 3D Slicer's markups.")
    names: list[str] = []
    parts = []
    for markup in markups:
        points = _objects(markup, "controlPoints")
        names += [str(point.get("label") or "") for point in points]
        positions_mm = np.array([_position(point) for point in points]) * _mm_per_unit(markup)
        parts.append(axes.to_own_axes(positions_mm, str(markup.get("coordinateSystem", axes.OWN)), warnings))
    return names, np.concatenate(parts)


def _objects(holder: Any, key: str) -> list[dict[str, Any]]:
    items = holder.get(key) if isinstance(holder, dict) else None
    return [item for item in items if isinstance(item, dict)] if isinstance(items, list) else []


def _position(point: dict[str, Any]) -> list[float]:
    """A point that was named but never placed has no position, whatever numbers the file gives it."""
    position = point.get("position")
    if point.get("positionStatus", "defined") != "defined" or not position:
        return [math.nan] * 3
    if not (isinstance(position, list) and len(position) == 3 and all(type(x) in (int, float) for x in position)):
        raise InputError("The markups are damaged: a position is not three numbers.")
    return [float(x) for x in position]


def _mm_per_unit(markup: dict[str, Any]) -> float:
    """The unit is a word, or a list of its code, the code's scheme and its meaning."""
    stated = markup.get("coordinateUnits") or "mm"
    unit = length_unit(str(stated[0] if isinstance(stated, list) else stated))
    if unit is None:
        raise InputError("The markups are in a unit other than m, cm, mm or µm.")
    return MM_PER_UNIT[unit]
