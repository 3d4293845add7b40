"""The dashboard's main figure for a result, as a Plotly figure for scripts and notebooks. Dash is not imported."""

import base64
from typing import Any

import numpy as np
import plotly.graph_objects as go
import plotly.io as pio

from afdash.analysis.df.analyse import DfResult
from afdash.analysis.ecgi.result import EcgiResult
from afdash.analysis.episodes.result import EpisodesResult
from afdash.analysis.termination.analyse import TerminationResult
from afdash.web.figures.as_plotly import scene_figure
from afdash.web.figures.base import CONFIG
from afdash.web.figures.scene import Scene
from afdash.web.figures.theme import LIGHT
from afdash.web.pages.ecgi.figures_atria import atria_scene
from afdash.web.pages.episodes.figures_timeline import timeline_figure
from afdash.web.pages.maps.figures_result import df_picture
from afdash.web.pages.termination.figures_groups import rate_figure

_SIMULATED = {
    "text": "Simulated",
    **{"x": 0.995, "xanchor": "right", "y": 0.99, "yanchor": "top"},
    "font": {"size": 12, "color": LIGHT.muted},
}


class LocalFigure(go.Figure):
    """A Plotly figure that is shown and saved without Plotly's button for uploading it to a cloud."""

    def show(self, *args: Any, **options: Any) -> Any:
        return super().show(*args, **_local(options))

    def to_html(self, config: dict[str, Any] | None = None, *args: Any, **options: Any) -> str:
        return super().to_html(_local({"config": config})["config"], *args, **options)

    def write_html(self, file: Any, config: dict[str, Any] | None = None, *args: Any, **options: Any) -> None:
        super().write_html(file, _local({"config": config})["config"], *args, **options)

    def _repr_mimebundle_(self, *args: Any, **options: Any) -> Any:
        return super()._repr_mimebundle_(*args, **_local(options))

    def _ipython_display_(self) -> None:
        if pio.renderers.render_on_display and pio.renderers.default:
            self.show()
        else:
            super()._ipython_display_()


def plot(result: DfResult | EpisodesResult | EcgiResult | TerminationResult) -> LocalFigure:
    """Return the figure that the dashboard shows first for this result.

    Args:
        result: What `analyse_df`, `analyse_episodes`, `analyse_ecgi` or `analyse_termination` returned.

    Returns:
        A `plotly.graph_objects.Figure`, to `show()`, restyle or save with `write_html(path)`. For DF it has each
        method's rates in Hz: as a map of the unwrapped torso, at the standard leads, or lead by lead, whichever the
        electrodes support. For episodes it has the timeline, for ECGI the maps on the atria, and for termination the
        probability of stopping against the atrial rate. A simulation is labelled so. Where there is nothing to draw,
        the figure says why.
    """
    if isinstance(result, DfResult):
        drawn = df_picture(result, LIGHT)
    elif isinstance(result, EpisodesResult):
        drawn = timeline_figure(result, LIGHT)
    elif isinstance(result, EcgiResult):
        drawn = atria_scene(result, LIGHT)
    elif isinstance(result, TerminationResult):
        drawn = rate_figure(result, LIGHT)
    else:
        raise TypeError(f"plot takes what an analyse_... function returns, not a {type(result).__name__}.")
    figure = LocalFigure(_unpacked(scene_figure(drawn) if isinstance(drawn, Scene) else drawn))
    if result.simulated:
        figure.update_layout(title=_SIMULATED)
    return figure


def _local(options: dict[str, Any]) -> dict[str, Any]:
    return {**options, "config": {"showSendToCloud": CONFIG["showSendToCloud"], **(options.get("config") or {})}}


def _unpacked(value: Any) -> Any:
    """Convert the typed arrays inside `value` back to NumPy arrays."""
    if isinstance(value, dict) and "bdata" in value:
        shape = [int(size) for size in value.get("shape", "-1").split(",")]
        return np.frombuffer(base64.b64decode(value["bdata"]), f"<{value['dtype']}").reshape(shape)
    if isinstance(value, dict):
        return {key: _unpacked(item) for key, item in value.items()}
    return [_unpacked(item) for item in value] if isinstance(value, list) else value
