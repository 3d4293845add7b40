"""The flat maps: each method's DF on the unwrapped torso, and the maps that compare them."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from afdash.analysis.df.maps import MethodMap, agreement
from afdash.analysis.df.summary import hdf_text
from afdash.ecgi.regions import WHOLE_SHARE
from afdash.frequency.torso_map import TorsoGrid
from afdash.web.figures.df_style import df_scale, highest_text, lead_lines, method_detail
from afdash.web.figures.scene import Limits, Marks, Outline, Panel, Scale, Scene
from afdash.web.figures.theme import SHARE_COLOURS, SIGNED_COLOURS, Theme
from afdash.web.figures.torso import blurred, on_grid, softened

NOTE = (
    "The torso is cut at its right side and laid flat; its landmarks are schematic. The pink line rings the fastest "
    "region, which lightens in steps towards where its source is strongest. Grey is not trustworthy."
)
_BLUR_CELLS = 1.2  # the SD of the Gaussian that smooths a source's strength


def trusted_map(method: MethodMap, grid: TorsoGrid) -> np.ndarray:
    if method.map is None:
        return np.full(grid.covered.shape, np.nan)
    return np.where(method.map.trusted & grid.covered, method.map.df_hz, np.nan)


def unwrapped_scene(
    methods: Sequence[MethodMap], grid: TorsoGrid, names: Sequence[str], lead: int | None, limits: Limits, theme: Theme
) -> Scene:
    panels = [df_panel(method, grid, names, limits, theme) for method in methods]
    return Scene(panels, theme, leading=True, tallest=480, selected=None if lead is None else names[lead])


def df_panel(method: MethodMap, grid: TorsoGrid, names: Sequence[str], limits: Limits, theme: Theme) -> Panel:
    return Panel(
        method.label,
        method_detail(method),
        f"{method.label} DF (Hz)",
        df_scale(limits),
        **on_grid(grid, trusted_map(method, grid)),
        blank="Not trustworthy",
        outlines=_fastest(method, grid, theme),
        marks=[electrodes(method, grid.lead_xy, names)],
    )


def electrodes(method: MethodMap, points: np.ndarray, names: Sequence[str]) -> Marks:
    """Only trusted DFs are exported."""
    found, radius = method.estimate, 1.0 if len(names) > 200 else 1.5
    values = np.where(found.lead_trusted, found.lead_df_hz, np.nan)
    texts, name = lead_lines(names, found), f"{method.label} leads"
    return Marks(points, texts, "#ffffffd0", radius, name, names, values, doubted=~found.lead_trusted)


def ringed_region(method: MethodMap, grid: TorsoGrid) -> tuple[np.ndarray, np.ndarray | None] | None:
    """Return the fastest region and its source's strength, if that is known, or None if no map should ring it."""
    if method.map is None or not (region := method.map.hdf_region & grid.covered).any():
        return None
    if (strength := method.estimate.driver_strength) is not None and not method.estimate.plain_hdf:
        strong = np.nan_to_num(grid.interpolate(strength))
        strong = blurred(grid, strong, _BLUR_CELLS) / np.maximum(blurred(grid, grid.covered, _BLUR_CELLS), 1e-9)
        if np.ptp(strong[region]) > 0:
            return region, strong / strong[region].max()
    # An outline around nearly the whole map would seem to mark the few places outside it.
    return (region, None) if region.sum() <= WHOLE_SHARE * (method.map.trusted & grid.covered).sum() else None


def _fastest(method: MethodMap, grid: TorsoGrid, theme: Theme) -> list[Outline]:
    """Outline the HDF region. The label goes above the patch with the strongest source, or else the widest."""
    if not (ringed := ringed_region(method, grid)):
        return []
    region, glow = ringed
    height = ndimage.distance_transform_edt(np.pad(region, 1))[1:-1, 1:-1] if glow is None else glow
    row, column = np.unravel_index(np.argmax(height * region), height.shape)
    patches = ndimage.label(region)[0]
    row = np.flatnonzero((patches == patches[row, column]).any(axis=1))[-1]
    name, label = f"{method.label} HDF region (above 0.5)", f"Fastest: {highest_text(method)}"
    return [
        Outline(name, softened(grid, region), theme.mark, 1.8, label, np.array([grid.x[column], grid.y[row]]), glow)
    ]


def difference_scale(difference_hz: np.ndarray) -> Scale:
    reach_hz = max(math.ceil(np.nanmax(abs(difference_hz), initial=0)), 1)
    return Scale("Difference (Hz)", SIGNED_COLOURS, (-reach_hz, reach_hz))


def comparison_scene(
    methods: Sequence[MethodMap],
    pair: tuple[MethodMap, MethodMap] | None,
    grid: TorsoGrid,
    names: Sequence[str],
    organisation: np.ndarray,
    theme: Theme,
) -> Scene:
    """Map the difference of `pair`, the methods' agreement, the signal's organisation, and where the HDF is seen."""
    dots = [Marks(grid.lead_xy, names, "#808080b0", 1.0, names=names)]

    def panel(title: str, detail: str, values: np.ndarray, scale: Scale | str) -> Panel:
        scale = Scale(scale, SHARE_COLOURS, (0, 1)) if isinstance(scale, str) else scale
        return Panel(title, detail, f"{title}, {detail}", scale, **on_grid(grid, values), blank="No value", marks=dots)

    panels = []
    if pair:
        difference = trusted_map(pair[0], grid) - trusted_map(pair[1], grid)
        panels.append(
            panel("Difference", f"{pair[0].label} − {pair[1].label}", difference, difference_scale(difference))
        )
        agreed = agreement([trusted_map(method, grid) for method in methods])
        panels.append(panel("Agreement", "within 1 Hz", agreed, "Share of pairs"))
    panels.append(panel("Quality", "organisation", grid.interpolate(organisation), "Share of power"))
    for found in (method.estimate for method in methods):
        if found.driver_strength is not None and np.isfinite(found.hdf_hz):
            panels.append(panel("Fastest source", hdf_text(found), grid.interpolate(found.driver_strength), "Strength"))
    return Scene(panels, theme, tallest=260)
