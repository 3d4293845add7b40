"""A recording as a film: its potentials frame by frame, the surface to paint them on, and a simulation's wave."""

from dataclasses import dataclass

import numpy as np

from afdash.analysis.cache import Cache
from afdash.analysis.df.maps import display, torso_grid
from afdash.analysis.df.torso_shape import torso_shape
from afdash.analysis.prepare import Prepared
from afdash.frequency.torso_map import TorsoGrid
from afdash.geometry import Mesh
from afdash.recording import Recording
from afdash.simulation.anatomy import builtin_anatomy

_MOST_VALUES = 1_600_000  # leads x frames in one film
_LONGEST_S = 30.0
# A browser paints the skin where `Skin.known` is above 0.5.
_COVERED = 0.55  # `known` on a flat chart: just above that, so that the paint ends close to the covered nodes
_NEARLY_KNOWN = 0.45  # a face with a corner above this may be painted in part


@dataclass(frozen=True, eq=False)
class Skin:
    """A surface whose `painted` nodes have the potentials `weights @ leads`."""

    mesh: Mesh
    known: np.ndarray  # per node: above 0.5 where electrodes are near enough
    painted: np.ndarray  # those nodes and their neighbours
    weights: np.ndarray  # (n_painted, n_leads)
    electrodes_mm: np.ndarray  # (n_leads, 3), NaN without a position
    flat: bool  # a chart rather than a body


@dataclass(frozen=True, eq=False)
class Film:
    signals_mv: np.ndarray  # (n_leads, n_frames)
    fs_hz: float
    start_s: float
    cut_short: bool  # the selection goes on after the film ends
    skin: Skin | None  # None where the electrodes are too few to support a surface
    wave: np.ndarray | None  # (n_nodes, n_wave_frames) uint8 on the built-in atria
    wave_fs_hz: float
    wave_start_s: float


def film_duration_s(prepared: Prepared) -> float:
    """Return the duration of the longest film of these leads that a browser can load at once."""
    return min(_MOST_VALUES // len(prepared.atrial.signals_mv) / prepared.atrial.fs_hz, _LONGEST_S)


def film(whole: Recording, prepared: Prepared, own_torso: Mesh | None, cache: Cache, *, atrial_only: bool) -> Film:
    """Make a film of the start of the selection."""
    source = prepared.atrial if atrial_only else prepared.conditioned
    n_frames = round(film_duration_s(prepared) * source.fs_hz)
    signals = source.signals_mv[:, :n_frames]
    skin = None
    if display(prepared) == "surface":
        positions = np.asarray(source.positions_mm)
        skin = cache.stage(
            "skin",
            (positions, source.usable, own_torso),
            lambda: _skin(torso_grid(prepared, cache), positions, own_torso, cache),
        )
    wave, wave_fs_hz, first = None, 1.0, 0
    if (whole_wave := wave_of(whole)) is not None:
        wave_fs_hz = whole_wave.shape[1] / whole.duration_s  # follows a corrected sampling rate
        first = int(prepared.start_s * wave_fs_hz)
        wave = whole_wave[:, first : first + int(signals.shape[1] / source.fs_hz * wave_fs_hz) + 2]
    cut_short = n_frames < source.signals_mv.shape[1]
    return Film(signals, source.fs_hz, prepared.start_s, cut_short, skin, wave, wave_fs_hz, first / wave_fs_hz)


def wave_of(recording: Recording) -> np.ndarray | None:
    """Return a simulation's wave, if it has one on the built-in atria."""
    wave = recording.truth.wave if recording.truth else None
    return wave if wave is not None and wave.size and len(wave) == len(builtin_anatomy().atria.vertices_mm) else None


def _skin(grid: TorsoGrid, positions: np.ndarray, own_torso: Mesh | None, cache: Cache) -> Skin:
    each_lead = grid.interpolate_signals(np.eye(len(positions)))
    if grid.periodic:
        shape = torso_shape(positions, own_torso, cache)
        mesh, electrodes = shape.mesh, shape.electrodes_mm
        known = shape.sample(grid, each_lead[..., 0])[1]
        weights = np.column_stack([shape.sample(grid, lead)[0] for lead in np.moveaxis(each_lead, 2, 0)])
    else:
        mesh, electrodes = _chart(grid), np.insert(grid.lead_xy, 1, 0, axis=1)
        known, weights = _COVERED * grid.covered.ravel(), each_lead.reshape(-1, len(positions))
    painted = np.unique(mesh.faces[(known[mesh.faces] > _NEARLY_KNOWN).any(axis=1)])
    return Skin(
        mesh, known, painted, np.nan_to_num(weights[painted]).astype(np.float32), electrodes, flat=not grid.periodic
    )


def _chart(grid: TorsoGrid) -> Mesh:
    """Return the map's grid as an upright sheet that faces the front."""
    x, z = np.meshgrid(grid.x, grid.y)
    node = np.arange(x.size).reshape(x.shape)
    a, b, c, d = (corner.ravel() for corner in (node[:-1, :-1], node[:-1, 1:], node[1:, 1:], node[1:, :-1]))
    return Mesh(np.column_stack([x.ravel(), np.zeros(x.size), z.ravel()]), np.hstack([[a, b, c], [a, c, d]]).T)
