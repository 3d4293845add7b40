"""DF on the unwrapped torso: a grid of 30 heights by 65 angles, with the left side at the centre."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from afdash.errors import InputError
from afdash.frequency.estimate import SAME_RATE_HZ, Estimate, Estimator
from afdash.frequency.pooling import plain_maximum
from afdash.params import Params, param
from afdash.signals import AtrialSignals

SHAPE = (30, 65)
MIN_MAP_LEADS = 14  # more than a standard ECG has, and a 16-lead vest may lose two

# These were chosen by hand, for adult torsos and the usual vests.
_MAX_RADIUS_MM = 200.0
_TYPICAL_RADIUS_MM = 150.0
_FLAT_RATIO = 0.02  # electrodes whose depth is under this share of their width lie in a plane
_LINE_RATIO = 0.01  # electrodes that are this narrow on the chart lie on a line
_WIDEST_GAP_DEG = 120  # electrodes that leave no wider gap surround the torso
_NEIGHBOURS = 4  # an electrode's spacing is the distance to the farthest of this many nearest neighbours
_REACH_SPACINGS = 0.85  # the map is shown up to this many spacings from an electrode
_MAX_REACH_MM = 110.0  # the most that this distance may be, on a torso of typical size
_VALUES_AT_ONCE = 20_000_000  # of interpolated signal


@dataclass(frozen=True)
class MapParams(Params):
    order: str = param(
        "estimate-first",
        "Order",
        "Estimate at the electrodes and interpolate the DFs, or interpolate the signals and estimate at every "
        "point of the map, as Marques et al. do. The second is slower.",
        choices={"estimate-first": "Estimate at the electrodes", "interpolate-first": "Interpolate, then estimate"},
    )
    hdf_rule: str = param(
        "trusted",
        "HDF rule",
        "Marques et al. do not say how they read the highest DF. Take the highest that several trusted leads share, "
        "or the plain maximum of the map, which can show a smaller driver but follows any one noisy lead.",
        choices={"trusted": "Shared by trusted leads", "maximum": "Highest on the map"},
    )
    segment: str = param(
        "selection",
        "Segment",
        "Analyse all that is selected, or 4 s in its longest RR pause, as Marques et al. do after adenosine.",
        choices={"selection": "All that is selected", "longest-pause": "4 s in the longest RR pause"},
    )


def unwrap(positions_mm: np.ndarray, electrodes_mm: np.ndarray | None = None) -> np.ndarray:
    """Return (n, 2) coordinates on the unwrapped torso. Rows of NaN stay NaN, and a flat layout stays as it is.

    In space, x is the angle in degrees (right side 0, front 90, left side 180, back 270) and y the height in mm.
    To put other points, such as a torso's nodes, on the chart of a layout, give that layout as `electrodes_mm`.
    """
    positions = np.array(positions_mm, dtype=float)
    positions[~np.isfinite(positions).all(axis=1)] = np.nan
    if positions.shape[1] == 2:
        return positions
    axis = _axis(positions if electrodes_mm is None else electrodes_mm)
    return np.column_stack([_degrees(positions[:, :2] - axis), positions[:, 2]])


def _degrees(offsets: np.ndarray) -> np.ndarray:
    return np.degrees(np.arctan2(-offsets[:, 1], -offsets[:, 0])) % 360


def _axis(positions_mm: np.ndarray) -> np.ndarray:
    """Return the x and y of the torso's vertical axis.

    If the electrodes do not surround it, it is found from their curvature.
    """
    points = positions_mm[np.isfinite(positions_mm).all(axis=1), :2]
    if len(points) == 0:
        return np.zeros(2)
    middle = points.mean(axis=0)
    offsets = points - middle
    squares = (offsets**2).sum(axis=1)
    to_centre, _, rank, _ = np.linalg.lstsq(2 * offsets, squares - squares.mean(), rcond=_FLAT_RATIO)
    if rank < 2:  # a plane has no curvature: take it for the front
        return middle + np.array([0, _TYPICAL_RADIUS_MM])
    angles = np.sort(_degrees(offsets - to_centre))
    if np.diff(angles, append=angles[0] + 360).max() < _WIDEST_GAP_DEG:
        return (points.min(axis=0) + points.max(axis=0)) / 2
    return middle + to_centre * min(1, _MAX_RADIUS_MM / math.sqrt(to_centre @ to_centre + squares.mean()))


@dataclass(frozen=True, eq=False)
class TorsoGrid:
    """The map's points and how they relate to the electrodes. Row 0 is the lowest."""

    x: np.ndarray  # (65,) if periodic, 0 to 360 degrees, so the last column repeats the first
    y: np.ndarray  # (30,)
    periodic: bool
    lead_xy: np.ndarray  # (n_leads, 2), NaN for a lead with no position
    covered: np.ndarray  # (30, 65) bool: near enough to an electrode to be shown
    _used: np.ndarray  # indices of the leads that are usable and placed
    _lead_points: np.ndarray  # where those leads are, on a cylinder or in the plane
    _cell_points: np.ndarray  # where the grid's points are, in the same space
    _corners: np.ndarray  # (30 * 65, 3) the leads around each point
    _weights: np.ndarray  # (30 * 65, 3)

    @classmethod
    def from_positions(cls, positions_mm: np.ndarray, usable: np.ndarray | None = None) -> "TorsoGrid":
        from scipy.spatial.distance import cdist

        lead_xy, periodic = unwrap(positions_mm), positions_mm.shape[1] == 3
        placed = np.isfinite(lead_xy).all(axis=1)
        used = np.flatnonzero(placed if usable is None else placed & usable)
        if (count := len(np.unique(lead_xy[used], axis=0))) < MIN_MAP_LEADS:
            raise InputError(f"A torso map needs at least {MIN_MAP_LEADS} usable leads with a position, not {count}.")
        low, high = lead_xy[placed].min(axis=0), lead_xy[placed].max(axis=0)
        x = np.linspace(0, 360, SHAPE[1]) if periodic else np.linspace(low[0], high[0], SHAPE[1])
        y = np.linspace(low[1], high[1], SHAPE[0])
        leads, cells = lead_xy[used], np.stack(np.meshgrid(x % 360 if periodic else x, y), axis=-1).reshape(-1, 2)
        radius, period, max_reach = 0.0, 0.0, math.inf
        if periodic:
            radius = float(np.linalg.norm(positions_mm[placed, :2] - _axis(positions_mm), axis=1).mean())
            period, max_reach = 2 * np.pi * radius, _MAX_REACH_MM * max(1, radius / _TYPICAL_RADIUS_MM)
            leads, cells = leads * [period / 360, 1], cells * [period / 360, 1]
        lead_points, cell_points = (_rolled(points, radius) if periodic else points for points in (leads, cells))

        # An electrode's value is shown about as far as its neighbours are, and never on the other side of the body.
        distances = cdist(cell_points, lead_points)
        spacing = np.partition(cdist(lead_points, lead_points), _NEIGHBOURS, axis=1)[:, _NEIGHBOURS]
        even_spacing = math.sqrt(np.ptp(leads, axis=0).prod() / placed.sum())
        reach = np.minimum(_REACH_SPACINGS * np.clip(spacing, even_spacing, 2 * even_spacing), max_reach)
        covered = (distances <= reach).any(axis=1).reshape(SHAPE)
        corners, weights = _triangles(leads, cells, period, distances.argmin(axis=1))
        return cls(x, y, periodic, lead_xy, covered, used, lead_points, cell_points, used[corners], weights)

    @property
    def radius_mm(self) -> float:
        """Return the radius of the cylinder that the electrodes were unwrapped from, or 0 for a flat layout."""
        return float(np.hypot(*self._lead_points[0, :2])) if self.periodic else 0.0

    def interpolate(self, values: np.ndarray) -> np.ndarray:
        """Interpolate one value per lead linearly on the (30, 65) grid.

        A point is NaN if it is not covered, or if leads without a value have most of its weight.
        """
        around = np.asarray(values, dtype=float)[self._corners]
        weights = self._weights * np.isfinite(around)
        known = weights.sum(axis=1)
        mixed = (weights * np.where(weights > 0, around, 0)).sum(axis=1) / np.maximum(known, 0.5)
        return np.where(self.covered & (known >= 0.5).reshape(SHAPE), mixed.reshape(SHAPE), np.nan)

    def interpolate_signals(self, signals: np.ndarray, cells: np.ndarray | None = None) -> np.ndarray:
        """Interpolate the signals by a cubic spline.

        The result is (30, 65, n_samples), with NaN where the grid is not covered. With the flat indices `cells`, it is
        (len(cells), n_samples).
        """
        leads = signals[self._used].astype(np.float32, copy=False)
        if cells is not None:
            return self._spline[cells] @ leads
        return np.where(self.covered[..., None], (self._spline @ leads).reshape(*SHAPE, -1), np.nan)

    @cached_property
    def _spline(self) -> np.ndarray:
        """Return the cubic polyharmonic spline through the electrodes, as a (30 * 65, n_used) matrix."""
        from scipy.interpolate import RBFInterpolator

        size = np.ptp(self._lead_points, axis=0).max()
        spline = RBFInterpolator(  # a tiny smoothing allows two leads at one position
            self._lead_points / size, np.eye(len(self._used)), kernel="cubic", smoothing=1e-9
        )
        return spline(self._cell_points / size).astype(np.float32)


def _rolled(points: np.ndarray, radius: float) -> np.ndarray:
    """Wrap the flat chart back on to a cylinder, so that distances across its seam are right."""
    angle = points[:, 0] / radius
    return np.column_stack([-radius * np.cos(angle), -radius * np.sin(angle), points[:, 1]])


def _triangles(
    leads: np.ndarray, cells: np.ndarray, period: float, nearest: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the three leads around each cell and their barycentric weights.

    A cell outside all triangles gets only its nearest lead.
    """
    from scipy.spatial import Delaunay

    if np.linalg.matrix_rank(leads - leads.mean(axis=0), rtol=_LINE_RATIO) < 2:
        raise InputError("The electrodes lie on one line, so they give no surface to map.")
    copies = np.vstack([leads + np.array([shift, 0]) for shift in ((-period, 0, period) if period else (0,))])
    mesh = Delaunay(copies)
    triangle = mesh.find_simplex(cells)
    transform = mesh.transform[triangle]
    first_two = np.einsum("cij,cj->ci", transform[:, :2], cells - transform[:, 2])
    weights = np.clip(np.column_stack([first_two, 1 - first_two.sum(axis=1)]), 0, 1)
    outside = (triangle < 0)[:, None]
    return np.where(outside, nearest[:, None], mesh.simplices[triangle] % len(leads)), np.where(outside, 1 / 3, weights)


@dataclass(frozen=True, eq=False)
class DfMap:
    """One method's DFs on the grid."""

    df_hz: np.ndarray  # (30, 65), NaN where there is none
    trusted: np.ndarray  # (30, 65) bool: good enough to colour
    hdf_region: np.ndarray  # (30, 65) bool
    hdf_hz: float  # of this map: with interpolated signals it can differ a little from that of the leads
    grid: TorsoGrid


def df_map(
    estimator: Estimator,
    params: Params,
    atrial: AtrialSignals,
    estimate: Estimate,
    map_params: MapParams,
    grid: TorsoGrid | None = None,
) -> DfMap:
    """Map `estimate`, which `estimator` made from `atrial` with `params`. Give `grid` if it is already known."""
    if atrial.positions_mm is None:
        raise InputError("A torso map needs the positions of the electrodes.")
    grid = grid or TorsoGrid.from_positions(atrial.positions_mm, atrial.usable)
    if map_params.order == "interpolate-first" and estimate.lead_trusted.any():
        mapped = _estimate_on_grid(estimator, params, atrial, grid)
        if map_params.hdf_rule == "trusted":
            return _checked_hdf(mapped, estimate)
        hdf_hz, region = plain_maximum(mapped.df_hz)
        return replace(mapped, hdf_hz=hdf_hz, hdf_region=region)
    clear_hz = grid.interpolate(np.where(estimate.lead_trusted, estimate.lead_df_hz, np.nan))
    trusted = np.isfinite(clear_hz)  # a doubtful lead must not tint its trusted neighbours
    df_hz = np.where(trusted, clear_hz, grid.interpolate(estimate.lead_df_hz))
    return DfMap(df_hz, trusted, grid.interpolate(estimate.hdf_leads) >= 0.5, estimate.hdf_hz, grid)


def _estimate_on_grid(estimator: Estimator, params: Params, atrial: AtrialSignals, grid: TorsoGrid) -> DfMap:
    """Estimate the DF at every point of the grid, from interpolated signals.

    Long signals go in several passes, each an even sample of the whole torso.
    """
    distinct = grid.covered.copy()
    distinct[:, -1] &= not grid.periodic
    cells, residue = np.flatnonzero(distinct), grid.interpolate(atrial.residue).ravel()
    passes = min(len(cells), math.ceil(len(cells) * atrial.signals_mv.shape[1] / _VALUES_AT_ONCE))
    df_hz, trusted, region, highest = np.full(SHAPE, np.nan), np.zeros(SHAPE, bool), np.zeros(SHAPE, bool), []
    for part in (cells[first::passes] for first in range(passes)):
        virtual = AtrialSignals(
            signals_mv=grid.interpolate_signals(atrial.signals_mv, part),
            fs_hz=atrial.fs_hz,
            lead_names=tuple(map(str, part)),
            lead_problems=(None,) * len(part),
            beats_s=atrial.beats_s,
            residue=residue[part],
            clean_weight=atrial.clean_weight,
            positions_mm=grid._cell_points[part],
        )
        found = estimator.estimate(virtual, params)
        df_hz.flat[part], trusted.flat[part], region.flat[part] = found.lead_df_hz, found.lead_trusted, found.hdf_leads
        highest += [found.hdf_hz] if math.isfinite(found.hdf_hz) else []
    if grid.periodic:
        for values in (df_hz, trusted, region):
            values[:, -1] = values[:, 0]
    return DfMap(df_hz, trusted, region, float(np.median(highest)) if highest else math.nan, grid)


def _checked_hdf(mapped: DfMap, estimate: Estimate) -> DfMap:
    """Replace the map's HDF by that of the leads if its faster region is smaller than the area of two leads.

    One noisy lead fills many points of the map.
    """
    two_leads = 2 * mapped.grid.covered.sum() / len(mapped.grid._used)
    if mapped.hdf_hz > estimate.hdf_hz + SAME_RATE_HZ and mapped.hdf_region.sum() < two_leads:
        region = mapped.trusted & (np.abs(mapped.df_hz - estimate.hdf_hz) <= SAME_RATE_HZ)
        return replace(mapped, hdf_region=region, hdf_hz=estimate.hdf_hz)
    return mapped
