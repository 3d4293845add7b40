"""The part of the maps page that follows the rate through a long recording."""

from dataclasses import replace

from dash import Dash, Input, Output, html
from dash.development.base_component import Component

from afdash.analysis.bounds import is_large
from afdash.analysis.df.trend import WINDOW_S, df_trend
from afdash.frequency.registry import estimator
from afdash.support import limits
from afdash.web.figures.base import message_figure
from afdash.web.pages.maps.figures_trend import trend_figure
from afdash.web.parts import controls, state, ui
from afdash.web.parts.callbacks import Updates, callback
from afdash.web.parts.job_slot import JobSlot
from afdash.web.services import Services, View

SLOT = JobSlot("trend")
_NOTE = f"One point per {WINDOW_S:g} s; a gap is a stretch with no trustworthy rate. Click a point to go there."


def layout(view: View) -> list[Component]:
    if view.recording.duration_s < 2 * WINDOW_S:
        return []
    # A Holter's trend takes long enough to hold back every control on this page, so it too waits to be asked for.
    large = is_large(view.recording) or view.recording.duration_s > limits.MAX_SELECTION_S
    start = controls.whole_recording_button("trend-start", large)
    graph = ui.graph("trend", "Atrial rate over time", 240)
    return [ui.card("Atrial rate over time", SLOT.component(), graph, note=html.Span(id="trend-note"), tools=start)]


def register(app: Dash, services: Services) -> None:
    controls.in_browser(app, "timeClicked", Input("trend", "clickData"))

    @callback(
        app,
        outputs={"figure": Output("trend", "figure"), "note": Output("trend-note", "children")},
        inputs={"data": state.VIEW, "wanted": Input("trend-start", "n_clicks")},
        triggers=SLOT.inputs,
    )
    def show(data: state.ViewData, wanted: int) -> Updates:
        view = services.view(data)
        if not wanted:
            return {
                "figure": message_figure("Only the viewed window has been analysed so far.", view.theme),
                "note": "",
            }
        quick = tuple(name for name in view.settings.methods if not estimator(name).slow)
        whole = replace(view.settings, methods=quick or view.settings.methods[:1], start_s=0, duration_s=None)
        recording = view.recording
        trend = SLOT.watch(
            services.jobs, (view.stored.id, whole), lambda progress: df_trend(recording, whole, progress), wait_s=0
        )
        if trend is None:
            return {} if SLOT.polling else {"figure": message_figure("", view.theme), "note": ""}
        viewed_s = view.settings.start_s, view.settings.duration_s or 0
        sampled = f" Evenly spaced stretches cover {trend.covered:.0%} of the recording." * (trend.covered < 1)
        return {"figure": trend_figure(trend, recording.duration_s, viewed_s, view.theme), "note": _NOTE + sampled}
