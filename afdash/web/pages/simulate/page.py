"""Simulate: a form that makes a recording with a known truth, stores it and opens it."""

from dataclasses import asdict
from typing import Any

from dash import ALL, Dash, Input, Output, State, dcc, html, remount
from dash.development.base_component import Component

from afdash.analysis.simulate import run_simulation
from afdash.errors import InputError
from afdash.params import Params
from afdash.simulation.demos import DEMOS
from afdash.simulation.layouts import GENERIC_LAYOUTS
from afdash.simulation.params import SITES, Acquisition, EpisodeParams, SimulationParams
from afdash.web.figures.base import message_figure
from afdash.web.live import route as live
from afdash.web.live.route import Answer, Asked
from afdash.web.page import Page
from afdash.web.pages.simulate.figures import substrate_scene
from afdash.web.parts import controls, state, ui
from afdash.web.parts.callbacks import Updates, callback
from afdash.web.parts.job_slot import JobSlot
from afdash.web.services import Services, View

SLOT = JobSlot("simulate")
_OPTIONS = {
    "mechanism": {"rotor": "Rotor", "focus": "Focus", "flutter": "Flutter"},
    "site": {key: region.capitalize() for key, (region, _) in SITES.items()},
    "layout": GENERIC_LAYOUTS,
}
_STARTS = {"defaults": "The defaults"} | {key: demo.title for key, demo in DEMOS.items()}
_GROUPS: dict[str, type[Params]] = {"atria": EpisodeParams, "recording": Acquisition}


def _id(group: object, name: object) -> dict[str, Any]:
    return {"simulate": group, "name": name}


def _control(group: str, name: str, params: SimulationParams) -> Component:
    spec, value, id = params.specs()[name], getattr(params, name), _id(group, name)
    if name in _OPTIONS:
        options = [{"value": key, "label": label} for key, label in _OPTIONS[name].items()]
        return ui.field(spec.label, controls.dropdown(id, options, value), spec.help)
    if name.endswith("seed"):
        return ui.field(spec.label, dcc.Input(value, "number", id=id, min=spec.low, max=spec.high, step=1), spec.help)
    return controls.control(id, spec, value)


def _fields(group: str, params: SimulationParams) -> Component:
    return html.Div([_control(group, name, params) for name in _GROUPS[group].specs()], className="simulate-fields")


def _values(group: str, entered: list[Any]) -> dict[str, Any]:
    """A switch's value is a list, empty when it is off."""
    named = zip(_GROUPS[group].specs(), entered, strict=False)
    return {name: bool(value) if isinstance(value, list) else value for name, value in named}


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
            ui.field("Start from", controls.dropdown("simulate-start", _STARTS, "defaults")),
            ui.button("Simulate", True, id="simulate-run"),
        ],
    )
    forms = [
        ui.card(title, html.Div(_fields(group, SimulationParams()), id=f"simulate-{group}"))
        for group, title in (("atria", "In the atria"), ("recording", "The recording"))
    ]
    tissue = ui.card(
        "The tissue",
        live.component("simulate"),
        ui.picture("simulate-tissue", "The simulated tissue", 480),
        note="Pale tissue recovers fast enough to follow the driver. Grey does not conduct.",
    )
    body = ui.grid(html.Div(forms, className="stack"), tissue)
    return ui.page([html.Div(headline, id="simulate-head"), SLOT.component(), body, dcc.Store("simulate-asked")])


def _tissue(view: View, asked: Asked) -> Answer:
    try:
        params = EpisodeParams.from_values(_values("atria", asked.fields.get("entered") or []))
        return Answer(pictures={"simulate-tissue": substrate_scene(params, view.theme)})
    except InputError as error:  # the form must stay, so that the value can be corrected
        return Answer(pictures={"simulate-tissue": message_figure(str(error), view.theme)})


def register(app: Dash, services: Services) -> None:
    @callback(
        app,
        outputs={group: Output(f"simulate-{group}", "children") for group in _GROUPS},
        inputs={"key": Input("simulate-start", "value")},
        initial=False,
    )
    def start_from(key: str) -> Updates:
        params = DEMOS[key].params if key in DEMOS else SimulationParams()
        return {group: remount(_fields(group, params)) for group in _GROUPS}

    controls.in_browser(app, "tissueChanged", Input(_id("atria", ALL), "value"))
    live.serve(app, services, "simulate", _tissue)

    @callback(
        app,
        outputs=Output("simulate-asked", "data"),
        inputs={"atria": State(_id("atria", ALL), "value"), "recording": State(_id("recording", ALL), "value")},
        triggers=[Input("simulate-run", "n_clicks")],
        initial=False,
    )
    def ask(atria: list[Any], recording: list[Any]) -> dict[str, Any]:
        return asdict(SimulationParams.from_values(_values("atria", atria) | _values("recording", recording)))

    @callback(
        app,
        inputs={"asked": Input("simulate-asked", "data")},
        triggers=SLOT.inputs,
        initial=False,
    )
    def run(asked: dict[str, Any] | None) -> None:
        workspace = services.workspace()
        if not (asked and workspace.writable):
            return
        params = SimulationParams.from_values(asked)
        recording = SLOT.watch(
            services.jobs,
            params,
            lambda progress: run_simulation(params, cache=services.cache, progress=progress).recording,
        )
        if recording:
            state.change(path="/playback", rec=workspace.add(recording), toast=("Saved to your recordings.", "good"))


PAGE = Page("/simulate", "Simulate", layout, register, bar="none")
