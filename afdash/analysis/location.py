"""Where the atria are in a recording's body: found once, from stretches that do not depend on the selection."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from afdash.analysis.cache import Cache
from afdash.analysis.jsonable import number, numbers
from afdash.analysis.prepare import Prepared, prepare
from afdash.analysis.settings import Settings
from afdash.errors import InputError
from afdash.forward.placement import is_on
from afdash.forward.surface import middle_mm
from afdash.geometry import Mesh
from afdash.locating.search import Location, locate
from afdash.locating.sphere import MIN_LEADS
from afdash.locating.torso import FittedTorso, fit_torso
from afdash.simulation.anatomy import builtin_anatomy

_STRETCH_S = 10.0
_MOST_STRETCHES = 4
_WAYS = (("to the right", "to the left"), ("forward", "back"), ("down", "up"))


def can_locate(prepared: Prepared) -> bool:
    layout = prepared.recording.layout
    placed = int(layout.placed.sum()) if layout and layout.is_3d else 0
    return prepared.whole is not None and prepared.rhythm.fibrillatory and placed >= MIN_LEADS


def fitted_torso(electrodes_mm: np.ndarray, cache: Cache) -> FittedTorso:
    """The built-in torso, fitted to these electrodes unless they are on it already."""

    def fit() -> FittedTorso:
        builtin = builtin_anatomy()
        if is_on(builtin.torso, electrodes_mm):
            return FittedTorso(builtin.torso, middle_mm(builtin.atria), changed=False)
        return fit_torso(builtin.torso, middle_mm(builtin.atria), electrodes_mm)

    return cache.stage("fitted-torso", electrodes_mm, fit)


def location_of(prepared: Prepared, settings: Settings, cache: Cache) -> Location | None:
    """Locate the atria in the fitted built-in torso. Return None unless a vest surrounds fibrillating atria."""
    layout = can_locate(prepared) and prepared.whole and settings.edits.describe(prepared.whole).layout
    if not layout:
        return None
    try:
        body = fitted_torso(layout.positions_mm[layout.placed], cache)
    except InputError:
        return None
    electrodes_mm = np.asarray(prepared.atrial.positions_mm)
    return location_in(body.torso, electrodes_mm, body.atria_centre_mm, prepared, settings, cache)


def location_in(
    torso: Mesh, electrodes_mm: np.ndarray, guess_mm: np.ndarray, prepared: Prepared, settings: Settings, cache: Cache
) -> Location:
    """Locate the atria from the first stretch that settles their place. `electrodes_mm` has a row for each lead."""
    for stretch in _stretches(prepared, settings, cache):
        found = _in_stretch(stretch, torso, electrodes_mm, guess_mm, cache)
        if not found.problem:
            break
    return found


def _in_stretch(
    stretch: Prepared, torso: Mesh, electrodes_mm: np.ndarray, guess_mm: np.ndarray, cache: Cache
) -> Location:
    inputs = torso, electrodes_mm, guess_mm
    return cache.stage("location", (stretch.key, inputs), lambda: locate(stretch.atrial, *inputs))


def _stretches(prepared: Prepared, settings: Settings, cache: Cache) -> Iterator[Prepared]:
    """Yield a few evenly spread stretches, if they fibrillate, and then the selection, which may be a brief episode."""
    if whole := prepared.whole:
        total_s = settings.edits.describe(whole).duration_s
        count = int(np.clip(total_s // _STRETCH_S, 1, _MOST_STRETCHES))
        for start_s in np.floor(np.arange(count) * total_s / count).tolist():
            length_s = min(_STRETCH_S, total_s - start_s)
            same = np.allclose(
                (start_s, length_s), (prepared.start_s, prepared.recording.duration_s), rtol=0, atol=1e-6
            )
            try:
                stretch = (
                    prepared if same else prepare(whole, replace(settings, start_s=start_s, duration_s=length_s), cache)
                )
            except InputError:  # a gap leaves too little of it
                continue
            if stretch.rhythm.fibrillatory:
                yield stretch
    yield prepared


def shift_text(shift_mm: np.ndarray) -> str:
    """Describe a shift from the patient's view, such as "12 mm to the left, 3 mm back and 20 mm up"."""
    x, y, z = (f"{abs(mm):.0f} mm {ways[int(mm > 0)]}" for mm, ways in zip(shift_mm, _WAYS, strict=True))
    return f"{x}, {y} and {z}"


def location_json(location: Location | None, moved: bool) -> dict[str, Any] | None:
    if location is None:
        return None
    return {
        "centre_mm": numbers(location.centre_mm),
        "shift_mm": numbers(location.shift_mm),
        "radius_mm": number(location.radius_mm),
        "problem": location.problem,
        "moved": moved,
    }
