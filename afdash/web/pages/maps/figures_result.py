"""The maps page's main picture, from a `DfResult` alone."""

from dataclasses import replace

import numpy as np

from afdash.analysis.df.analyse import DfResult
from afdash.analysis.df.maps import MethodMap, display_for
from afdash.analysis.settings import Settings
from afdash.frequency.registry import estimator
from afdash.frequency.torso_map import TorsoGrid, df_map
from afdash.signals import AtrialSignals
from afdash.web.figures.base import Figure, message_figure
from afdash.web.figures.df_style import colour_limits
from afdash.web.figures.scene import Scene
from afdash.web.figures.theme import Theme
from afdash.web.pages.maps.figures_few_leads import per_lead_figure, standard_figure
from afdash.web.pages.maps.figures_unwrapped import unwrapped_scene


def df_picture(result: DfResult, theme: Theme) -> Scene | Figure:
    if not result.rhythm.fibrillatory:
        return message_figure(result.rhythm.reason, theme)
    names, (settings, atrial, true_hz) = result.lead_names, result.drawing
    methods = [MethodMap(name, estimator(name).label, found, None) for name, found in result.methods.items()]
    limits = colour_limits(methods, [true_hz] if true_hz else [])
    if atrial and atrial.positions_mm is not None:
        n_placed = np.sum(np.isfinite(atrial.positions_mm).all(axis=1) & atrial.usable)
        if display_for(names, int(n_placed)) == "surface":
            grid = TorsoGrid.from_positions(atrial.positions_mm, atrial.usable)
            mapped = [_with_map(method, atrial, settings, grid) for method in methods]
            return unwrapped_scene(mapped, grid, names, None, limits, theme)
    if display_for(names, 0) == "standard":
        return standard_figure(methods, names, None, limits, theme)
    return per_lead_figure(methods, names, None, true_hz, theme)


def _with_map(method: MethodMap, atrial: AtrialSignals, settings: Settings, grid: TorsoGrid) -> MethodMap:
    params, map_params = settings.group(method.name), settings.group("map")
    return replace(method, map=df_map(estimator(method.name), params, atrial, method.estimate, map_params, grid))
