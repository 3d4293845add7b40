"""DF maps on a torso that turns, and beside them a simulation's true rates on its atria."""

from collections.abc import Sequence

import numpy as np

from afdash.analysis.df.maps import MethodMap
from afdash.analysis.df.torso_shape import TorsoShape
from afdash.frequency.torso_map import TorsoGrid
from afdash.geometry import Mesh
from afdash.recording import Truth
from afdash.simulation.anatomy import builtin_anatomy
from afdash.web.figures.atria import regions_of, true_driver
from afdash.web.figures.df_style import df_scale
from afdash.web.figures.scene import BODY_VIEWS, Limits, Outline, Panel, Scene, held_mesh, on_mesh
from afdash.web.figures.theme import Theme
from afdash.web.pages.maps.figures_unwrapped import electrodes, ringed_region, trusted_map


def true_atria(truth: Truth | None) -> Mesh | None:
    """Return the built-in atria if a simulation's true rates belong to them."""
    atria = builtin_anatomy().atria
    return atria if truth and len(truth.rate_hz) == len(atria.vertices_mm) else None


def torso_scene(
    methods: Sequence[MethodMap],
    grid: TorsoGrid,
    shape: TorsoShape,
    names: Sequence[str],
    truth: Truth | None,
    limits: Limits,
    theme: Theme,
    lead: str | None = None,
) -> Scene:
    panels = [torso_panel(method, grid, shape, names, limits, theme) for method in methods]
    if truth and (atria := true_atria(truth)):
        rate_hz = np.where(truth.rate_hz > 0, truth.rate_hz, np.nan)  # valves and scar must not look like slow tissue
        panels.append(
            Panel(
                "Truth: the atria, enlarged",
                name="True rate (Hz)",
                scale=df_scale(limits),
                **on_mesh(atria, rate_hz),
                blank="No activation",
                regions=regions_of(builtin_anatomy()),
                marks=[true_driver(truth.driver_xyz_mm)],
            )
        )
    return Scene(panels, theme, tallest=400, views=BODY_VIEWS, camera=(23, 7), selected=lead)


def torso_panel(
    method: MethodMap, grid: TorsoGrid, shape: TorsoShape, names: Sequence[str], limits: Limits, theme: Theme
) -> Panel:
    (df_hz, known), outlines = shape.sample(grid, trusted_map(method, grid)), []
    if ringed := ringed_region(method, grid):
        level = shape.sample(grid, np.where(ringed[0], 1.0, np.nan))[1]
        outlines.append(Outline(f"{method.label} HDF region", level, theme.mark, 2))
    return Panel(
        method.label,
        name=f"{method.label} DF (Hz)",
        scale=df_scale(limits),
        values=np.where(known > 0.5, df_hz, np.nan),
        filled=np.nan_to_num(df_hz),
        known=known,
        blank="Not trustworthy, or far from any electrode",
        mesh=held_mesh(shape.mesh),
        outlines=outlines,
        marks=[electrodes(method, shape.electrodes_mm, names)],
    )
