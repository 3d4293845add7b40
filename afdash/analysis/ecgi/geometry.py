"""Which anatomy ECGI uses for a recording: the user's meshes, their transfer matrix, or the built-in one."""

from dataclasses import dataclass, replace

import numpy as np

from afdash.analysis.cache import Cache
from afdash.analysis.location import can_locate, fitted_torso, location_in, location_of, shift_text
from afdash.analysis.prepare import Prepared
from afdash.analysis.settings import Settings
from afdash.errors import InputError
from afdash.forward import placement
from afdash.forward.bem import transfer_matrix
from afdash.forward.surface import middle_mm, project
from afdash.geometry import Anatomy, Mesh
from afdash.locating.search import Location
from afdash.locating.torso import depth_mm
from afdash.recording import Recording
from afdash.simulation.anatomy import builtin_anatomy
from afdash.simulation.layouts import GENERIC_LAYOUTS
from afdash.support.progress import Progress
from afdash.support.wording import count_text

MIN_LEADS = 24
_AXES = "taking +x as the patient's left, +y as posterior and +z as up. Check that they sit where they were."
_LEAST_DEPTH_MM = 3.0  # the atria must be at least this far below the skin
_DISAGREES = 1.25  # a mesh is doubted if it is this many radii from the located place, which a right one rarely is


@dataclass(frozen=True, eq=False)
class Geometry:
    """What links the leads to the atria. With the user's transfer matrix, meshes and electrodes may be missing."""

    lead_names: tuple[str, ...]  # the leads that have an electrode, or a row of the matrix
    atria: Mesh | None
    torso: Mesh | None
    electrodes_mm: np.ndarray | None  # (n_leads, 3)
    transfer: np.ndarray | None = None  # the user's
    builtin: Anatomy | None = None  # set when the anatomy is the built-in one
    warnings: tuple[str, ...] = ()
    location: Location | None = None  # where the signals put the atria
    moved: bool = False  # whether `atria` are there

    @property
    def n_nodes(self) -> int:
        return len(self.atria.vertices_mm) if self.atria else np.asarray(self.transfer).shape[1]

    @property
    def label(self) -> str:
        if self.builtin:
            return "built-in anatomy, not the patient's"
        return "given meshes" if self.transfer is None else "given transfer matrix"

    @property
    def location_text(self) -> str:
        """What the signals say of the atria's place, in a sentence; empty if they say nothing."""
        if not self.location or self.location.problem:
            return ""
        start = "their typical place" if self.builtin else "where the mesh has them"
        shift = f"{shift_text(self.location.shift_mm)} from {start}, give or take {self.location.radius_mm:.0f} mm"
        return f"The signals put the atria {shift}. They {'were' if self.moved else 'were not'} moved there."


def require_leads(count: int, which: str) -> None:
    if count < MIN_LEADS:
        raise InputError(
            f"ECGI needs at least {MIN_LEADS} leads spread around the torso, and this recording has "
            f"{count_text(count, which)}. "
            "Fewer see too few independent patterns to say where on the atria a rate comes from. "
            "The atrial rate itself can still be measured."
        )


def arrange(
    recording: Recording,
    atria: Mesh | None = None,
    torso: Mesh | None = None,
    transfer: np.ndarray | None = None,
    cache: Cache | None = None,
) -> Geometry:
    """The geometry for a recording. It is not yet checked for alignment, so that a wrong one can still be drawn."""
    surface = [row for row, kind in enumerate(recording.lead_kinds) if kind == "surface"]
    require_leads(len(surface), "surface lead")
    if transfer is not None:
        return _with_matrix(recording, surface, atria, torso, np.asarray(transfer, dtype=float))
    if (atria is None) != (torso is None):
        have, lack = ("atria", "torso") if torso is None else ("torso", "atria")
        raise InputError(
            f"There is a mesh of the {have} but none of the {lack}. Give both in the same coordinates, "
            "or a transfer matrix, or neither to use the built-in anatomy."
        )
    layout = recording.layout
    if layout is None or not layout.is_3d:
        problem = "these leads have none" if layout is None else "this layout is a flat chart"
        generic = f", choose the layout generic:{len(surface)}" if str(len(surface)) in GENERIC_LAYOUTS else ""
        raise InputError(
            f"ECGI needs each electrode's position in 3D, and {problem}. "
            f"Give an electrode file with x, y and z{generic}, or give a transfer matrix."
        )
    names = tuple(name for name, placed in zip(recording.lead_names, layout.placed, strict=True) if placed)
    require_leads(len(names), "with a position")
    electrodes_mm, cache = layout.positions_mm[layout.placed], cache or Cache()
    doubts: tuple[str, ...] = ()
    if layout.generic and not recording.truth:
        doubts = ("The electrode positions are generic, not measured on this patient.",)
    if atria is None or torso is None:
        return _in_builtin_body(names, electrodes_mm, doubts, recording, cache)
    warnings = [*atria.warnings, *torso.warnings, *doubts]
    if layout.generic:
        inputs = electrodes_mm, torso, float(atria.vertices_mm[:, 2].mean() - placement.VEST_BELOW_ATRIA_MM)
        fitted = cache.stage("ecgi-placement", inputs, lambda: _fitted(*inputs))
        if fitted is not None:
            electrodes_mm = fitted
            warnings.append(f"The electrodes were scaled and moved onto the torso, {_AXES}")
    return Geometry(names, atria, torso, electrodes_mm, None, None, tuple(warnings))


def _in_builtin_body(
    names: tuple[str, ...], electrodes_mm: np.ndarray, warnings: tuple[str, ...], recording: Recording, cache: Cache
) -> Geometry:
    """Fit the built-in anatomy to the electrodes, in their coordinates, with the atria where they typically are."""
    body, builtin = fitted_torso(electrodes_mm, cache), builtin_anatomy()
    if not recording.truth:
        warnings = (
            "The anatomy is the built-in one, not the patient's: places on the atria are approximate, "
            "and a small fast region is more easily missed.",
            *warnings,
        )
    if body.changed:
        warnings += (f"The built-in torso was fitted to the electrodes, {_AXES}",)
        electrodes_mm = project(body.torso, electrodes_mm)[0] @ body.torso.vertices_mm
        atria = _shifted(builtin.atria, body.atria_centre_mm - middle_mm(builtin.atria))
        builtin = replace(builtin, atria=atria, torso=body.torso)
    return Geometry(names, builtin.atria, builtin.torso, electrodes_mm, None, builtin, warnings)


def _shifted(mesh: Mesh, shift_mm: np.ndarray) -> Mesh:
    return replace(mesh, vertices_mm=mesh.vertices_mm + shift_mm)


def located(geometry: Geometry, prepared: Prepared, settings: Settings, cache: Cache) -> Geometry:
    """Move the atria to where the signals put them: built-in ones always, and the user's if the settings ask for it."""
    location = _location(geometry, prepared, settings, cache)
    if not (location and geometry.atria and geometry.torso):
        return geometry
    wanted, atria = (
        bool(geometry.builtin) or settings.group("ecgi").move_atria,
        _shifted(geometry.atria, location.shift_mm),
    )
    if not location.problem and _least_depth_mm(geometry.torso, atria, cache) < _LEAST_DEPTH_MM:
        location = Location.unsettled(middle_mm(geometry.atria), "the signals put them partly outside the torso")
    warnings = geometry.warnings
    if location.problem and wanted:
        where = "in a typical place, which is often 2 to 3 cm off" if geometry.builtin else "where the mesh has them"
        warnings += (f"The atria could not be located, as {location.problem}. They are left {where}.",)
    elif not wanted and np.linalg.norm(location.shift_mm) > _DISAGREES * location.radius_mm:
        warnings += (
            f"The signals put the atria {shift_text(location.shift_mm)} from where the mesh has them, give or take "
            f"{location.radius_mm:.0f} mm. Check the registration, or move them there "
            "(on the command line: --set ecgi.move_atria=true).",
        )
    if location.problem or not wanted:
        return replace(geometry, location=location, warnings=warnings)
    builtin = geometry.builtin and replace(geometry.builtin, atria=atria)
    return replace(geometry, atria=atria, builtin=builtin, location=location, moved=True)


def _least_depth_mm(torso: Mesh, atria: Mesh, cache: Cache) -> float:
    return cache.stage("ecgi-depth", (torso, atria.vertices_mm), lambda: depth_mm(torso, atria.vertices_mm).min())


def _location(geometry: Geometry, prepared: Prepared, settings: Settings, cache: Cache) -> Location | None:
    if geometry.builtin:
        return location_of(prepared, settings, cache)
    atria, torso, known_mm = geometry.atria, geometry.torso, geometry.electrodes_mm
    if not (atria and torso and can_locate(prepared)) or known_mm is None or geometry.transfer is not None:
        return None
    places = dict(zip(geometry.lead_names, known_mm, strict=True))
    electrodes_mm = np.array([places.get(name, np.full(3, np.nan)) for name in prepared.atrial.lead_names])
    try:
        return location_in(torso, electrodes_mm, middle_mm(atria), prepared, settings, cache)
    except InputError:  # the forward model says what is wrong with the meshes
        return None


def _fitted(electrodes_mm: np.ndarray, torso: Mesh, level_mm: float) -> np.ndarray | None:
    return None if placement.is_on(torso, electrodes_mm) else placement.fit_to_torso(electrodes_mm, torso, level_mm)


def _with_matrix(
    recording: Recording, surface: list[int], atria: Mesh | None, torso: Mesh | None, matrix: np.ndarray
) -> Geometry:
    """Use the given matrix. It may be either way round, with a row for each surface lead or for each channel."""
    ways = [(way, rows) for way in (matrix, matrix.T) for rows in (surface, list(range(recording.n_leads)))]
    for way, rows in ways:
        if way.ndim == 2 and len(way) == len(rows) and (atria is None or way.shape[1] == len(atria.vertices_mm)):
            names = tuple(recording.lead_names[row] for row in rows)
            geometry = Geometry(names, atria, torso, None, way, None, atria.warnings if atria else ())
            if atria is None:
                warning = "With no mesh of the atria, nothing is smoothed and regions are found by their DF alone."
                return replace(geometry, warnings=(warning,))
            layout = recording.layout
            measured = layout and layout.is_3d and not layout.generic
            return replace(geometry, electrodes_mm=layout.positions_mm[rows]) if layout and measured else geometry
    nodes = f" and the atria have {len(atria.vertices_mm)} nodes" if atria else ""
    shape = " x ".join(map(str, matrix.shape))
    raise InputError(f"The transfer matrix is {shape}, but the recording has {len(surface)} surface leads{nodes}.")


def matrix_for(geometry: Geometry, cache: Cache, progress: Progress) -> np.ndarray:
    """Return the transfer matrix, with a row for each of `geometry.lead_names` and a column for each node."""
    if geometry.transfer is not None:
        return geometry.transfer
    atria, torso, electrodes_mm = geometry.atria, geometry.torso, geometry.electrodes_mm
    assert atria and torso and electrodes_mm is not None
    inputs = atria, torso, electrodes_mm
    return cache.stage("ecgi-transfer", inputs, lambda: transfer_matrix(*inputs, progress))
