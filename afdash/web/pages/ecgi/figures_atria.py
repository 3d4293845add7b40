"""The scenes of ECGI: the maps on the atria, and the geometry they rest on."""

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from afdash.analysis.ecgi.geometry import Geometry
from afdash.analysis.ecgi.result import EcgiResult
from afdash.ecgi.maps import DfMap, Solution
from afdash.ecgi.rates import SAME_RATE_HZ
from afdash.geometry import Mesh
from afdash.support.wording import hz_text
from afdash.web.figures import atria as look
from afdash.web.figures.base import Figure, message_figure
from afdash.web.figures.df_style import colour_limits, df_scale
from afdash.web.figures.scene import (
    BODY_VIEWS,
    HEART_VIEWS,
    Camera,
    Limits,
    Marks,
    Outline,
    Panel,
    Scale,
    Scene,
    best_view,
    held_mesh,
    on_mesh,
    rounded,
)
from afdash.web.figures.theme import SHARE_COLOURS, Theme

FADING_CHANCES = (0.3, 0.8)  # a node is grey up to the first, and in full colour from the second


def df_limits(solution: Solution, truth: DfMap | None) -> Limits:
    """Take the limits from the automatic lambda range, so that the slider does not change the colour scale."""
    maps = [solution.df_hz[solution.automatic.span], solution.sweep.df_hz[solution.sweep.corner]]
    known = [df_hz[np.isfinite(df_hz)] for df_hz in [*maps, *([truth.df_hz] if truth else [])]]
    return colour_limits([], [hz for df_hz in known if df_hz.size for hz in np.percentile(df_hz, [2, 98])])


def middle_node(result: EcgiResult) -> int:
    """Return the node in the middle of the HDF region."""
    nodes = np.flatnonzero(result.maps.lr.hdf_mask) if result.maps else np.empty(0, dtype=int)
    if not (len(nodes) and result.geometry.atria):
        return int(nodes[0]) if len(nodes) else 0
    positions_mm = result.geometry.atria.vertices_mm[nodes]
    return int(nodes[np.linalg.norm(positions_mm - positions_mm.mean(axis=0), axis=1).argmin()])


def atria_scene(
    result: EcgiResult, theme: Theme, node: int | None = None, as_published: bool = False, camera: Camera | None = None
) -> Scene | Figure:
    """Draw the map over the lambda range (LR) large, beside its certainty, the L-curve's map (LC) and any truth.

    LR fades where it is unlikely to be right, or with `as_published` where the paper's probability is low.
    If there are no maps, the figure says why.
    """
    atria, solution, maps, truth = result.geometry.atria, result.solution, result.maps, result.truth
    if not (solution and maps) or result.chance_right is None:
        return message_figure(result.rhythm.reason, theme)
    if not atria:
        return message_figure("Add a mesh of the atria to see the maps. They can be exported as CSV without.", theme)
    scale, hedge = df_scale(df_limits(solution, truth)), result.agreement.hedge if result.agreement else ""

    def painted(title: str, name: str, found: DfMap, shown: np.ndarray | bool = True, bound: str = "") -> Panel:
        hdf = bound + hz_text(found.hdf_hz)
        ring = Outline(f"{name} HDF region", _hdf_level(atria, found), theme.mark, 2.2, f"Fastest: {hdf}")
        values = on_mesh(atria, found.df_hz, shown)
        blank = "No activation" if found is truth else "No DF"
        return Panel(title, f"highest {hdf}", f"{name} DF (Hz)", scale, **values, blank=blank, outlines=[ring])

    if as_published:
        name, certainty = "Probability", maps.probability
        over_range = painted("λ range (LR)", "LR", maps.lr, certainty > result.params.min_probability, hedge)
    else:
        name, certainty = "Chance right", result.chance_right
        vivid = np.interp(np.nan_to_num(certainty), FADING_CHANCES, (0, 1))
        over_range = replace(painted("λ range (LR)", "LR", maps.lr, bound=hedge), vivid=vivid)
    share = Scale(name, SHARE_COLOURS, (0, 1))
    panels = [
        _with_sites(over_range, result, atria),
        painted(result.single_label, "LC", maps.lc),
        *([_with_sites(painted("Truth", "True", truth), result, atria)] if truth else []),
        Panel(name, "of the LR estimate", name, share, **on_mesh(atria, np.nan_to_num(certainty))),
    ]
    chosen = [] if node is None else [Marks(atria.vertices_mm[[node]], [""], "#ffffff", 3.5, edge=look.INK)]
    regions = look.regions_of(result.geometry.builtin)
    panels = [replace(panel, regions=regions, picks=True, marks=[*chosen, *panel.marks]) for panel in panels]
    return Scene(panels, theme, leading=True, tallest=540, views=HEART_VIEWS, camera=camera or opening_camera(result))


def opening_camera(result: EcgiResult) -> Camera:
    """Choose the named view that faces the driver, or else the side that shows most of the fastest rate."""
    atria, solution = result.geometry.atria, result.solution
    if not (atria and solution):
        return HEART_VIEWS["AP"]
    if result.driver:
        return best_view(atria, result.driver.node, HEART_VIEWS.values())
    fastest_hz = max(solution.rates.hz, default=np.inf)
    weights = np.mean(np.abs(solution.df_hz[solution.automatic.span] - fastest_hz) <= SAME_RATE_HZ, axis=0)
    depth_mm = atria.vertices_mm[:, 1]
    return HEART_VIEWS["PA" if weights @ (depth_mm - depth_mm.mean()) > 0 else "AP"]


def _with_sites(panel: Panel, result: EcgiResult, atria: Mesh) -> Panel:
    """Mark the driver, its radius of uncertainty, and a simulation's true site."""
    marks = [] if result.true_node is None else [look.true_driver(atria.vertices_mm[result.true_node])]
    if not (driver := result.driver):
        return replace(panel, marks=marks)
    inside = 0.5 + driver.radius_mm - np.linalg.norm(atria.vertices_mm - driver.xyz_mm, axis=1)
    outlines = [*panel.outlines, Outline("Driver's radius", inside, look.INK, 1.4)]
    return replace(panel, outlines=outlines, marks=[*marks, look.found_driver(atria.vertices_mm[driver.node])])


def _hdf_level(atria: Mesh, found: DfMap) -> np.ndarray:
    """Return values above 0.5 in the HDF region. Nodes without a DF copy their nearest neighbour, to avoid holes."""
    known, inside = np.isfinite(found.df_hz), found.hdf_mask
    if known.any() and not known.all():
        inside = inside.copy()
        inside[~known] = inside[known][KDTree(atria.vertices_mm[known]).query(atria.vertices_mm[~known])[1]]
    return rounded(atria, inside)


def geometry_scene(geometry: Geometry, used: tuple[str, ...] | None, theme: Theme) -> Scene:
    """Draw the atria inside a transparent torso, with the electrodes. `used` names the good leads."""
    marks = []
    if (points_mm := geometry.electrodes_mm) is not None:
        names, good = np.array(geometry.lead_names), np.isin(geometry.lead_names, used or geometry.lead_names)
        left_out = [f"{name}, left out" for name in names[~good]]
        marks = [
            Marks(points_mm[good], names[good].tolist(), theme.accent, 2.2, "Electrodes"),
            Marks(points_mm[~good], left_out, theme.series[1], 4.5, "Left out", symbol="diamond"),
        ]
    atria, torso = (held_mesh(mesh) if mesh else None for mesh in (geometry.atria, geometry.torso))
    return Scene(
        [Panel("", mesh=atria, shell=torso, marks=marks)], theme, tallest=380, views=BODY_VIEWS, camera=(19, 7)
    )
