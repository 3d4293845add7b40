"""The tour. Every step is in the page from the start, and `assets/pages/tour/tour.js` fills them all and shows one."""

import json

from dash import html
from dash.development.base_component import Component

from afdash.errors import InputError
from afdash.web.live.answer import Answer, Asked
from afdash.web.page import Page
from afdash.web.pages.tour import steps_leads, steps_vest
from afdash.web.pages.tour.slide import Step
from afdash.web.parts import ui
from afdash.web.services import View

STEPS = (
    *(steps_leads.PAPER, steps_leads.BREAKS, steps_leads.TERMINATION),
    *(steps_vest.TORSO, steps_vest.LAMBDAS, steps_vest.DRIVER),
)


def _step(number: int, step: Step) -> Component:
    places = [html.Div(id=f"tour-{number}-{index}", className="picture", **ui.data(fills="")) for index in range(2)]
    source = html.P([html.Span(step.source), ui.badge("Simulated")], className="tour-source")
    words = html.Div([html.P(step.text), html.P(step.limit, className="tour-limit")], className="tour-words")
    parts = [
        html.Div([source, html.H2(step.title)]),
        html.Div(places, className="tour-stage"),
        html.Div([words, html.Div(id=f"tour-{number}-stats", className="stats")], className="tour-said"),
    ]
    explored = {"path": step.path, "rec": step.demo, "options": dict(step.options)}
    return html.Section(parts, className="tour-step", **ui.data(explore=json.dumps(explored)))


def layout(_view: View) -> Component:
    numbers = [
        html.Button(str(number), title=step.title, **ui.data(to=number), **ui.aria(label=f"Step {number}"))
        for number, step in enumerate(STEPS, start=1)
    ]
    back, on = (
        html.Button(arrow, **ui.data(by=by), **ui.aria(label=f"{word} step"))
        for arrow, by, word in (("←", -1, "Previous"), ("→", 1, "Next"))
    )
    ways_out = [
        html.Button("Explore this case", id="tour-explore"),
        html.Button("Full screen", id="tour-screen", title="Or press F"),
        html.Button("Leave", id="tour-leave", title="Or press Escape"),
    ]
    bar = [
        html.Div([back, *numbers, on], role="group", **ui.aria(label="Steps")),
        html.P("afdash is research software, not a medical device."),
        html.Div(ways_out),
        html.Span(id="tour-status", className="visually-hidden", role="status"),
    ]
    steps = [_step(number, step) for number, step in enumerate(STEPS, start=1)]
    return html.Div([*steps, html.Div(bar, className="tour-bar")], id="tour", className="card")


def _answer(view: View, asked: Asked) -> Answer:
    if not (isinstance(number := asked.args.get("step"), int) and 1 <= number <= len(STEPS)):
        raise InputError(f"Ask for a step from 1 to {len(STEPS)}.")
    slide = STEPS[number - 1].make(view.services.cache, view.theme)
    pictures = {f"tour-{number}-{index}": picture for index, picture in enumerate(slide.pictures)}
    return Answer({f"tour-{number}-stats": [ui.stat(*stat) for stat in slide.stats]}, pictures=pictures)


PAGE = Page("/tour", "Tour", layout, {"tour": _answer}, bar="none")
