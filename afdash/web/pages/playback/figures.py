"""A film in the form that `playback.js` plays. It is sent once."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from afdash.analysis.ecgi.film import AtrialFilm
from afdash.analysis.playback import Film
from afdash.geometry import Mesh
from afdash.recording import Truth
from afdash.signals import AtrialSignals
from afdash.simulation.anatomy import builtin_anatomy
from afdash.web.figures.scene import mesh_arrays
from afdash.web.figures.theme import SHARE_COLOURS, SIGNED_COLOURS, Theme
from afdash.web.pages.playback.words import imaged_notes

WAVE_COLOURS = ["#4a5694", "#8c3f96", "#de4968", "#fe9f6d", "#fdf3b0"]  # from rest to excited
CYCLE_COLOURS = ["#b3243c", "#ee8a3c", "#f3e37c", "#5fc08b", "#2f8fc4", "#4b3f9e", "#7c2468", "#b3243c"]
IMAGED_VIEWS = {"potentials": "Potentials", "phase": "Phase", "activation": "Activation", "density": "Singularities"}


def _surface(mesh: Mesh, known: np.ndarray, marks_mm: np.ndarray, colours: Sequence[str]) -> dict[str, Any]:
    return {**mesh_arrays(mesh), "known": known, "marks": marks_mm, "colours": colours}


def _colour_limit_mv(film: Film) -> float:
    """Return the colour scale's limit: the 99th percentile of the magnitude, to two significant figures."""
    live = film.signals_mv[film.signals_mv.any(axis=1)]
    limit_mv = np.quantile(np.abs(live), 0.99) if live.size else 0
    return float(f"{limit_mv:.2g}") or 1.0


def film_data(film: Film, atrial: AtrialSignals, truth: Truth | None, theme: Theme) -> dict[str, Any]:
    data: dict[str, Any] = {
        "names": atrial.lead_names,
        "problems": atrial.lead_problems,
        "signals": film.signals_mv.T,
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
            "painted": skin.painted,
            "weights": skin.weights,
            "flat": skin.flat,
        }
    if truth and film.wave is not None:
        atria = builtin_anatomy().atria
        data["atria"] = _surface(atria, 0.6 * (truth.rate_hz > 0), truth.driver_xyz_mm, WAVE_COLOURS)
        data["atria"] |= {"wave": film.wave.T, "fs": film.wave_fs_hz, "start": film.wave_start_s}
        x, y, _ = truth.driver_xyz_mm - atria.vertices_mm.mean(axis=0)
        data["yaw"] = float(np.arctan2(x, -y))  # open facing the driver
    return data


def imaged_data(film: AtrialFilm) -> dict[str, Any]:
    """Each view has colours, labels for the ends of its scale, a note, and its values if they are constant in time."""
    waves, result = film.waves, film.result
    assert result.geometry.atria
    sampled_mv = waves.patterns @ waves.potentials_mv[:, ::7]  # every 7th instant is enough for a colour limit
    limit_mv = float(f"{np.quantile(np.abs(sampled_mv), 0.99):.2g}") or 1.0
    cyclic = {"colours": CYCLE_COLOURS, "cyclic": True}
    views: dict[str, dict[str, Any]] = {
        "potentials": {"colours": SIGNED_COLOURS, "ends": [f"−{limit_mv:g} mV", f"+{limit_mv:g} mV"]},
        "phase": {**cyclic, "ends": ["−π", "+π"]},
        "activation": {
            **cyclic,
            "ends": ["0 ms", f"{1000 / waves.hz:.0f} ms"],
            "values": waves.activation,
            "known": film.follows.astype(float),
        },
        "density": {
            "colours": SHARE_COLOURS,
            "ends": ["Never", "Always"],
            "values": waves.density,
        },
    }
    notes, nowhere = imaged_notes(film), np.full(3, np.nan)
    true_mm = result.true_site_mm
    sites_mm = [result.driver.xyz_mm if result.driver else nowhere, nowhere if true_mm is None else true_mm]
    return {
        "mesh": _surface(result.geometry.atria, np.ones(len(waves.density)), np.array(sites_mm), []),
        "views": {name: {**views[name], "note": notes[name]} for name in IMAGED_VIEWS},
        "weights": waves.patterns,
        "potentials": waves.potentials_mv.T / limit_mv,
        "real": waves.analytic_mv.real.T,
        "imaginary": waves.analytic_mv.imag.T,
        "fs": waves.fs_hz,
        "start": film.start_s,
    }
