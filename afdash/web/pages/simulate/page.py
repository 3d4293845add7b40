"""Simulate: a form that makes a recording with a known truth, stores it and opens it."""

from dataclasses import asdict
from typing import Any

from dash import html
from dash.development.base_component import Component

from afdash.analysis.simulate import run_simulation
from afdash.errors import InputError
from afdash.params import Params
from afdash.simulation.demos import DEMOS
from afdash.simulation.layouts import GENERIC_LAYOUTS
from afdash.simulation.params import SITES, Acquisition, EpisodeParams, SimulationParams
from afdash.support.progress import Progress
from afdash.web.figures.base import message_figure
from afdash.web.live.answer import Answer, Asked
from afdash.web.page import Page
from afdash.web.pages.simulate.figures import substrate_scene
from afdash.web.parts import controls, ui
from afdash.web.services import View

_PREFIX = "simulate-"
_OPTIONS = {
    "mechanism": {"rotor": "Rotor", "focus": "Focus", "flutter": "Flutter"},
    "site": {key: region.capitalize() for key, (region, _) in SITES.items()},
    "layout": GENERIC_LAYOUTS,
}
_STARTS = {"defaults": "The defaults"} | {key: demo.title for key, demo in DEMOS.items()}


def _control(name: str, value: Any) -> Component:
    spec, binding = SimulationParams.specs()[name], controls.field(_PREFIX + name)
    if name in _OPTIONS:
        options = [{"value": key, "label": label} for key, label in _OPTIONS[name].items()]
        return ui.field(spec.label, controls.dropdown(binding, options, value), spec.help)
    return controls.control(binding, spec, value)


def _form(view: View, title: str, group: type[Params]) -> Component:
    fields = [_control(name, value) for name, value in controls.entered(view, _PREFIX, group).items()]
    return ui.card(title, html.Div(fields, className="simulate-fields"))


def _start_values(key: str) -> dict[str, Any]:
    return asdict(DEMOS[key].params if key in DEMOS else SimulationParams())


def _starts(view: View) -> Component:
    """Make the choice of cases. It names the one that the form holds now, if any."""
    entered = controls.entered(view, _PREFIX, SimulationParams)
    held = next((key for key in _STARTS if _start_values(key) == entered), None)
    binding = controls.action("simulate-start")
    return controls.dropdown(binding, _STARTS, held, "simulate-start", placeholder="Your own values")


def layout(view: View) -> Component:
    if not view.workspace.writable:
        return ui.empty(
            "This server shows the demo cases only",
            "The simulator made them all. Install afdash on your own computer to simulate others.",
            *(ui.link_button(demo.title, path="/playback", rec=key) for key, demo in DEMOS.items()),
        )
    headline = ui.headline(
        "Simulate a recording whose truth is known",
        "Waves spread over the built-in atria and are recorded on the torso. The result joins your recordings, "
        "and every page then shows the truth beside its estimates.",
        [
            ui.field("Start from", _starts(view)),
            ui.button("Simulate", True, id="simulate-run", **ui.act("simulate-run")),
        ],
    )
    forms = [_form(view, "In the atria", EpisodeParams), _form(view, "The recording", Acquisition)]
    tissue = ui.card(
        "The tissue",
        ui.result("simulate", follows="form"),
        ui.picture("simulate-tissue", "The simulated tissue", 480),
        note="Pale tissue recovers fast enough to follow the driver. Grey does not conduct.",
    )
    body = ui.grid(html.Div(forms, className="stack"), tissue)
    return ui.page([html.Div(headline, id="simulate-head"), body])


def _tissue(view: View, _asked: Asked) -> Answer:
    try:
        params = EpisodeParams.from_values(controls.entered(view, _PREFIX, EpisodeParams))
        return Answer(pictures={"simulate-tissue": substrate_scene(params, view.theme)})
    except InputError as error:  # the form must stay, so that the value can be corrected
        return Answer(pictures={"simulate-tissue": message_figure(str(error), view.theme)})


def _start_from(_view: View, asked: Asked) -> Answer:
    values = _start_values(asked.argument("value", str))
    return Answer(change={"with_form": {_PREFIX + name: value for name, value in values.items()}})


def _run(view: View, asked: Asked) -> Answer:
    """The job itself stores the recording, so that it is not lost if the user leaves."""
    if not view.workspace.writable:
        raise InputError("This server shows the demo cases only, and simulates no others.")
    params = SimulationParams.from_values(controls.entered(view, _PREFIX, SimulationParams))

    def work(progress: Progress) -> dict[str, dict[str, str]]:
        recording = run_simulation(params, cache=view.services.cache, progress=progress).recording
        return {"link": {"path": "/playback", "rec": view.workspace.add(recording)}}

    if not (done := asked.watch_listed("Simulation", {"path": "/simulate"}, "simulate", asked.click, work)):
        return Answer()
    return Answer(change=done["link"], toast=("The simulation is saved to your recordings.", "good"))


_ANSWERS = {"simulate": _tissue, "simulate-start": _start_from, "simulate-run": _run}
PAGE = Page("/simulate", "Simulate", layout, _ANSWERS, bar="none")
