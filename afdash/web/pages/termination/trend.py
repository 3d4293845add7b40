"""The part of the termination page that follows the probability through a long recording."""

from dataclasses import replace
from functools import partial

from dash import html
from dash.development.base_component import Component

from afdash.analysis.bounds import check_minute, is_large
from afdash.analysis.termination.analyse import MINUTE_S, selection_span, widened_to_minute
from afdash.analysis.termination.trend import STEPS_S, automatic_step_s, termination_trend
from afdash.support.wording import duration_text
from afdash.web.figures.base import Figure, message_figure
from afdash.web.live.answer import Answer, Asked
from afdash.web.pages.termination.figures import trend_figure
from afdash.web.parts import controls, ui
from afdash.web.services import View

_STEPS_IN_A_STRETCH = 30


def _steps_s(duration_s: float) -> list[float]:
    """List the usual step, then the finer ones, down to the step that leaves no minute out."""
    usual_s = automatic_step_s(duration_s)
    return [usual_s, *(step for step in STEPS_S[::-1] if MINUTE_S <= step < usual_s)]


def _step_s(view: View) -> float:
    steps_s = _steps_s(view.recording.duration_s)
    return next((step for step in steps_s if f"{step:g}" == view.options.get("step")), steps_s[0])


def _stretch_s(view: View) -> tuple[float, float] | None:
    """Give the last minutes of an episode, if the Episodes page asked for them in place of the whole recording."""
    span_s = view.span_option("trend")
    return span_s if span_s and round(span_s[1] - span_s[0], 3) >= MINUTE_S else None


def layout(view: View) -> list[Component]:
    if view.recording.duration_s < MINUTE_S + STEPS_S[0]:
        return []
    steps = [{"label": f"Every {duration_text(s)}", "value": f"{s:g}"} for s in _steps_s(view.recording.duration_s)]
    picker = ui.field(
        "Minutes", controls.dropdown(controls.option("step", steps[0]["value"]), steps, f"{_step_s(view):g}")
    )
    if stretch_s := _stretch_s(view):
        shown = " to ".join(map(view.recording.clock.text, stretch_s))
        choices = {view.options["trend"]: shown, "all": "The whole recording"}
        stretch = ui.field("Stretch", controls.dropdown(controls.option("trend"), choices, view.options["trend"]))
    return [
        ui.card(
            "Probability of stopping over time",
            ui.result("termination-trend", after="termination"),
            ui.picture("termination-trend", "Probability of termination over sliding minutes", 240),
            note="Each point is one minute, judged on its own, assuming even odds beforehand. Points in the grey band "
            "get no verdict. The marked minute is shown; click another to go there.",
            tools=[
                html.Div(stretch, className="termination-stretch") if stretch_s else None,
                html.Div(picker, className="termination-step") if len(steps) > 1 else None,
                html.Div(controls.whole_recording_button("whole_minutes"), id="termination-trend-start", hidden=True),
            ],
        )
    ]


def answer(view: View, asked: Asked) -> Answer:
    stretch_s = _stretch_s(view)
    wanted = bool(stretch_s or "whole_minutes" in view.options or not is_large(view.recording))
    waiting = message_figure("" if wanted else "Only the viewed minute has been analysed so far.", view.theme)
    figure = (_figure(view, asked, stretch_s) if wanted else None) or waiting
    return Answer(hidden={"termination-trend-start": wanted}, pictures={"termination-trend": figure})


def _figure(view: View, asked: Asked, stretch_s: tuple[float, float] | None) -> Figure | None:
    check_minute(view.recording)
    recording, settings, step_s = view.recording, view.settings, _step_s(view)
    preprocessing = {"preprocessing": settings.parameters.get("preprocessing", {})}
    whole = replace(settings, methods=("auto",), start_s=0, duration_s=None, parameters=preprocessing)
    if stretch_s:
        length_s = stretch_s[1] - stretch_s[0]
        whole = replace(whole, start_s=stretch_s[0], duration_s=length_s)
        step_s = next((step for step in STEPS_S if length_s / step <= _STEPS_IN_A_STRETCH), STEPS_S[-1])
    work = partial(termination_trend, recording, whole, step_s)
    if (points := asked.watch("termination-trend", (view.stored.id, whole, step_s), work, wait_s=0)) is None:
        return None
    viewed_end_s = selection_span(recording, widened_to_minute(recording, settings))[1]
    return trend_figure(points, recording.duration_s, viewed_end_s, view.theme, stretch_s)
