"""The part of the maps page that follows the rate through a long recording."""

from dataclasses import replace
from functools import partial

from dash import html
from dash.development.base_component import Component

from afdash.analysis.bounds import is_large
from afdash.analysis.df.trend import WINDOW_S, df_trend
from afdash.frequency.registry import estimator
from afdash.support import limits
from afdash.web.figures.base import message_figure
from afdash.web.live.answer import Answer, Asked
from afdash.web.pages.maps.figures_trend import trend_figure
from afdash.web.parts import controls, ui
from afdash.web.services import View

_NOTE = f"One point per {WINDOW_S:g} s; a gap is a stretch with no trustworthy rate. Click a point to go there."


def _is_wanted(view: View) -> bool:
    """A Holter's trend takes long enough to hold back every control on this page, so it waits to be asked for."""
    large = is_large(view.recording) or view.recording.duration_s > limits.MAX_SELECTION_S
    return not large or "whole_trend" in view.options


def layout(view: View, after: str) -> list[Component]:
    if view.recording.duration_s < 2 * WINDOW_S:
        return []
    content = ui.result("trend", after), ui.picture("trend", "Atrial rate over time", 240)
    start = html.Div(controls.whole_recording_button("whole_trend"), id="trend-start", hidden=_is_wanted(view))
    return [ui.card("Atrial rate over time", *content, note=html.Span(id="trend-note"), tools=start)]


def answer(view: View, asked: Asked) -> Answer:
    hidden, recording = {"trend-start": _is_wanted(view)}, view.recording
    quick = tuple(name for name in view.settings.methods if not estimator(name).slow)
    whole = replace(view.settings, methods=quick or view.settings.methods[:1], start_s=0, duration_s=None)
    work = partial(df_trend, recording, whole)
    trend = asked.watch("trend", (view.stored.id, whole), work, wait_s=0) if _is_wanted(view) else None
    if trend is None:
        message = "" if _is_wanted(view) else "Only the viewed window has been analysed so far."
        return Answer({"trend-note": ""}, hidden, {"trend": message_figure(message, view.theme)})
    viewed_s = view.settings.start_s, view.settings.duration_s or 0
    sampled = f" Evenly spaced stretches cover {trend.covered:.0%} of the recording." if trend.covered < 1 else ""
    figure = trend_figure(trend, recording.duration_s, viewed_s, view.theme)
    return Answer({"trend-note": _NOTE + sampled}, hidden, {"trend": figure})
