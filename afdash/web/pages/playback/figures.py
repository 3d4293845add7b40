"""A film in the form that `playback.js` plays: sent once, with its numbers as base64 typed arrays."""

import base64
from typing import Any

import numpy as np

from afdash.analysis.playback import Film
from afdash.geometry import Mesh
from afdash.recording import Truth
from afdash.signals import AtrialSignals
from afdash.simulation.anatomy import builtin_anatomy
from afdash.simulation.sheet import node_normals
from afdash.web.figures.theme import SIGNED_SCALE, Theme

SIGNED_COLOURS = [str(colour) for _, colour in SIGNED_SCALE]
WAVE_COLOURS = ["#4a5694", "#8c3f96", "#de4968", "#fe9f6d", "#fdf3b0"]  # from rest to excited


def _typed(values: np.ndarray, dtype: str, scale: float = 1.0) -> dict[str, Any]:
    data = base64.b64encode(np.ascontiguousarray(values, f"<{dtype}").tobytes()).decode()
    return {"dtype": dtype, "data": data, "scale": scale}


def _in_16_bits(values: np.ndarray) -> dict[str, Any]:
    scale = float(np.abs(values).max(initial=0)) / 32767 or 1.0
    return _typed(np.rint(values / scale), "i2", scale)


def _surface(mesh: Mesh, known: np.ndarray, marks_mm: np.ndarray, colours: list[str]) -> dict[str, Any]:
    return {
        "vertices": _typed(mesh.vertices_mm, "f4"),
        "normals": _in_16_bits(np.nan_to_num(node_normals(mesh))),
        "faces": _typed(mesh.faces, "u2"),
        "known": _in_16_bits(known),
        "marks": _typed(marks_mm, "f4"),
        "colours": colours,
    }


def _colour_limit_mv(film: Film) -> float:
    """The potential at the ends of the colour scale, to two figures. A few samples go beyond it."""
    live = film.signals_mv[film.signals_mv.any(axis=1)]
    limit_mv = np.quantile(np.abs(live), 0.99) if live.size else 0
    return float(f"{limit_mv:.2g}") or 1.0


def film_data(film: Film, atrial: AtrialSignals, truth: Truth | None, theme: Theme) -> dict[str, Any]:
    data: dict[str, Any] = {
        "names": atrial.lead_names,
        "problems": atrial.lead_problems,
        "signals": _in_16_bits(film.signals_mv.T),
        "fs": film.fs_hz,
        "start": film.start_s,
        "limit": _colour_limit_mv(film),
        "theme": vars(theme),
        "yaw": 0.0,
    }
    if skin := film.skin:
        electrodes = np.where(atrial.usable[:, None], skin.electrodes_mm, np.nan)
        data["torso"] = _surface(skin.mesh, skin.known, electrodes, SIGNED_COLOURS)
        data["torso"] |= {
            "painted": _typed(skin.painted, "u2"),
            "weights": _in_16_bits(skin.weights),
            "flat": skin.flat,
        }
    if truth and film.wave is not None:
        atria = builtin_anatomy().atria
        data["atria"] = _surface(atria, 0.6 * (truth.rate_hz > 0), truth.driver_xyz_mm, WAVE_COLOURS)
        data["atria"] |= {"wave": _typed(film.wave.T, "u1", 1 / 255), "fs": film.wave_fs_hz, "start": film.wave_start_s}
        x, y, _ = truth.driver_xyz_mm - atria.vertices_mm.mean(axis=0)
        data["yaw"] = float(np.arctan2(x, -y))  # open facing the driver
    return data
