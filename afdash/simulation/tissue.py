"""The substrate of an episode: where the tissue conducts, how fast it recovers, and how the first wave lies.

Every number here was chosen by hand, so that the driver lasts and the waves around it break up as they do in AF.
None was fitted to patients.
"""

from dataclasses import dataclass, replace

import numpy as np

from afdash.simulation.anatomy import builtin_anatomy
from afdash.simulation.params import SITES, EpisodeParams
from afdash.simulation.sheet import Sheet, atrial_sheet, node_normals

CORE_MM = 4.5  # the scar that a rotor turns around, or the patch that fires
FOCUS_CYCLE_MS = 170.0
_DIFFUSION, _CORE_DIFFUSION = 0.9, 0.35  # mm²/ms
_CORE_CLOSING_MS, _REMODELLED_CLOSING_MS = 35.0, 42.0
_FLUTTER_CLOSING_MS = 110.0
_BLOCKING_CLOSING_MS = 105.0  # too slow for every wave of the driver, and quick enough for every other
_FIBROTIC_STRENGTH = 0.1
_FIBROSIS_FADES_MM = (35.0, 15.0)  # beyond the remodelled region, from none to full
_WANDER_PERIODS_MS = (4000.0, 11000.0)  # the core moves a millimetre or two in one turn
# Each pair gives the two distances between which something changes gradually.
_BORDER_MM = (-4, 8)  # from the edge of the remodelled region: the tissue becomes ordinary
_DRIVER_NEEDS_MM = (11, 23)  # from the core: the tissue may stop being remodelled
_CORE_CLOSING_ENDS_MM = (8, 20)  # from the core: recovery slows
_CORE_DIFFUSION_ENDS_MM = (9, 30)  # from the core: conduction speeds up
_CIRCUIT_MM = (CORE_MM + 2, CORE_MM + 5)  # the ring of nodes on which the driver's rate is counted
_FIRST_WAVE_MM, _SPIRAL_PITCH_MM = 45, 90  # the radius of the first spiral wave, and the distance between its turns
# At full disorganisation, outside the remodelled region:
_ADDED_CLOSING_MS, _PATCHY_CLOSING_MS = 36, 16  # recovery is slower by the first, give or take the second
_CLOSING_SWING = 0.2  # recovery changes slowly by this share
_DIFFUSION_LOSS, _PATCHY_DIFFUSION_LOSS = 0.4, 0.2  # diffusion is lower by the first share, give or take the second
_N_PATCH_WAVES = 48  # plane waves that are summed to make a random field
_BLOCK_HALF_WIDTH_MM = 1.6  # of flutter's line of block
_ISTHMUS_LOSS = 0.5  # the share by which diffusion is lower in flutter's isthmus


@dataclass(frozen=True, eq=False)
class DriftingCore:
    """A patch that cannot be excited and drifts about a site, taking the rotor with it."""

    nodes: np.ndarray  # all the nodes that it can cover
    nodes_mm: np.ndarray
    may_centre: np.ndarray  # (len(nodes),) bool: where its centre may be
    site_mm: np.ndarray
    swings_mm: np.ndarray  # (n_swings, 3)
    periods_ms: np.ndarray

    def centre_mm(self, time_ms: float) -> np.ndarray:
        aim = self.site_mm + np.sin(2 * np.pi * time_ms / self.periods_ms) @ self.swings_mm
        allowed = self.nodes_mm[self.may_centre]
        return allowed[np.linalg.norm(allowed - aim, axis=1).argmin()]

    def covered(self, time_ms: float) -> np.ndarray:
        return self.nodes[np.linalg.norm(self.nodes_mm - self.centre_mm(time_ms), axis=1) < CORE_MM]


@dataclass(frozen=True, eq=False)
class Tissue:
    """The tissue's properties at each node of the sheet.

    Times are in model ms, which `propagate` stretches to give the driver its rate.
    """

    diffusion: np.ndarray  # mm²/ms; 0 in valves and scars
    closing_ms: np.ndarray  # sets the duration of the action potential
    swings: np.ndarray  # (n_patterns, n_nodes): relative changes of `closing_ms` that come and go
    phase: np.ndarray  # the share of a cycle since each node fired, at the start; NaN at rest
    paced: np.ndarray  # the nodes of a focus
    circuit: np.ndarray  # the nodes next to the driver; for re-entry, in order around it
    centre_mm: np.ndarray
    region: str
    core: DriftingCore | None = None
    strength: np.ndarray | float = 1.0  # of the currents that reach the body, against healthy tissue


def _patches(points_mm: np.ndarray, size_mm: float, rng: np.random.Generator) -> np.ndarray:
    """Return a smooth random field between -1 and 1, in patches about this wide."""
    waves = rng.normal(size=(3, _N_PATCH_WAVES)) * 2 / size_mm
    phases = rng.uniform(0, 2 * np.pi, _N_PATCH_WAVES)
    return np.tanh(np.cos(points_mm @ waves + phases).sum(axis=1) / np.sqrt(_N_PATCH_WAVES / 2))


def _turns(points_mm: np.ndarray, centre_mm: np.ndarray, axis: np.ndarray) -> np.ndarray:
    """Return the angle about an axis, from 0 to 1, anticlockwise as seen from its tip."""
    first = np.cross(axis, np.eye(3)[np.abs(axis).argmin()])
    second = np.cross(axis / np.linalg.norm(axis), first)
    return np.arctan2((points_mm - centre_mm) @ second, (points_mm - centre_mm) @ first) / (2 * np.pi) % 1


def _in_order(nodes: np.ndarray, turns: np.ndarray) -> np.ndarray:
    return np.flatnonzero(nodes)[np.argsort(turns[nodes])]


def _ramp(values: np.ndarray, start: float, stop: float) -> np.ndarray:
    return np.clip((values - start) / (stop - start), 0, 1)


def _nodes_of(region: str) -> np.ndarray:
    anatomy = builtin_anatomy()
    return np.flatnonzero(anatomy.regions == anatomy.region_names.index(region))


def _fibrillation(
    params: EpisodeParams, sheet: Sheet, muscle: np.ndarray, rng: np.random.Generator, attempt: int
) -> Tissue:
    points = sheet.mesh.vertices_mm
    region, near_mm = SITES[params.site]
    candidates = _nodes_of(region)
    centre = candidates[np.linalg.norm(points[candidates] - near_mm, axis=1).argmin()]
    distance = sheet.distance_mm(centre)
    wander_mm = params.wander_mm if params.mechanism == "rotor" else 0.0
    from_core = distance - wander_mm

    border_mm = [params.remodelled_mm + offset_mm for offset_mm in _BORDER_MM]
    outside = _ramp(distance, *border_mm)
    if params.off_centre_mm:
        middle = rng.choice(np.flatnonzero(muscle & (np.abs(distance - params.off_centre_mm) < 2)))
        outside = _ramp(sheet.distance_mm(middle), *border_mm)
    if params.off_centre_mm or wander_mm:  # the driver keeps the tissue that it needs
        outside = np.minimum(outside, _ramp(from_core, *_DRIVER_NEEDS_MM))
    closing = np.interp(
        from_core, _CORE_CLOSING_ENDS_MM, (_CORE_CLOSING_MS - 3 * attempt, _REMODELLED_CLOSING_MS + attempt)
    )
    diffusion = np.interp(from_core, _CORE_DIFFUSION_ENDS_MM, (_CORE_DIFFUSION, _DIFFUSION)) * muscle
    beyond_mm = sheet.distance_mm(np.flatnonzero(outside < 0.5))
    strength = _FIBROTIC_STRENGTH ** (params.fibrosis * _ramp(beyond_mm, *_FIBROSIS_FADES_MM))
    diffusion += params.fibrosis * (1 - outside) * (_CORE_DIFFUSION * muscle - diffusion)
    if params.regular_block:
        closing += outside * (_BLOCKING_CLOSING_MS * (1 + 0.05 * _patches(points, 20, rng)) - closing)
        swings = np.zeros((0, len(points)))
    else:
        outside *= params.disorganisation
        closing += outside * (_ADDED_CLOSING_MS + _PATCHY_CLOSING_MS * _patches(points, 20, rng))
        swings = _CLOSING_SWING * outside * np.array([_patches(points, 18, rng) for _ in range(4)])
        diffusion *= 1 - np.minimum(outside / 0.5, 1) * (
            _DIFFUSION_LOSS + _PATCHY_DIFFUSION_LOSS * _patches(points, 12, rng)
        )

    core, normal = distance < CORE_MM, node_normals(sheet.mesh)[distance < 8].sum(axis=0)
    turns = _turns(points, points[centre], rng.choice((-1, 1)) * normal)
    circuit = _in_order((from_core > _CIRCUIT_MM[0]) & (from_core < _CIRCUIT_MM[1]) & muscle, turns)
    phase = np.where(distance < _FIRST_WAVE_MM, -(turns + distance / _SPIRAL_PITCH_MM) % 1, np.nan)
    rotor = Tissue(
        diffusion, closing, swings, phase, np.zeros(0, np.int64), circuit, points[centre], region, strength=strength
    )
    if params.mechanism == "focus":
        return replace(rotor, phase=turns * np.nan, paced=np.flatnonzero(core))
    if not wander_mm:
        return replace(rotor, diffusion=diffusion * ~core)
    near = np.flatnonzero(from_core < CORE_MM + 2)
    ways = np.cross(normal, rng.normal(size=(4, 3)))
    ways *= 0.55 * wander_mm / np.linalg.norm(ways, axis=1, keepdims=True)
    periods_ms = rng.uniform(*_WANDER_PERIODS_MS, len(ways))
    drifting = DriftingCore(near, points[near], from_core[near] <= 0, points[centre], ways, periods_ms)
    return replace(rotor, core=drifting)


def _flutter(sheet: Sheet, muscle: np.ndarray, rng: np.random.Generator) -> Tissue:
    """Make the tissue of typical flutter.

    A line of block between the venae cavae leaves the way around the tricuspid valve.
    """
    points = sheet.mesh.vertices_mm
    valve = _nodes_of("tricuspid valve")
    centre = points[valve].mean(axis=0)
    crest = points[sheet.nearest(SITES["ra-posterior"][1])]
    # The line is where the upright plane through the valve and the back wall cuts the back of the atrium.
    backward = (crest - centre) * (1, 1, 0) / np.linalg.norm((crest - centre)[:2])
    right_side = sheet.distance_mm(sheet.nearest(crest)) < 75
    block = (np.abs((points - crest) @ np.cross(backward, (0, 0, 1))) < _BLOCK_HALF_WIDTH_MM) & (
        (points - crest) @ backward > -22
    )
    block &= right_side & (points[:, 0] < -25) & (points[:, 1] < 2)  # keeps the line in the right atrium

    isthmus = _ramp(sheet.distance_mm(_nodes_of("cavotricuspid isthmus")), 8, 0)
    diffusion = _DIFFUSION * (1 - _ISTHMUS_LOSS * isthmus) * (muscle & ~block)
    closing = _FLUTTER_CLOSING_MS * (1 + 0.08 * _patches(points, 22, rng))
    turns = _turns(points, centre, centre - crest)
    from_valve = sheet.distance_mm(valve)
    circuit = _in_order((from_valve > 3) & (from_valve < 6), turns)
    steady = np.zeros((0, len(points)))
    return Tissue(diffusion, closing, steady, -turns % 1, np.zeros(0, np.int64), circuit, centre, "tricuspid valve")


def make_tissue(params: EpisodeParams, rng: np.random.Generator, attempt: int = 0) -> Tissue:
    """Draw the tissue of an episode.

    Each later `attempt` makes the driver's core recover sooner, and the tissue around it later.
    """
    sheet, _, muscle = atrial_sheet()
    if params.mechanism == "flutter":
        return _flutter(sheet, muscle, rng)
    return _fibrillation(params, sheet, muscle, rng, attempt)
