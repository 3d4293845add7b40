"""Controls that are bound to the shared state: analysis parameters, and drawing options."""

import json
from collections.abc import Sequence
from typing import Any

from dash import ALL, ClientsideFunction, Dash, Input, Output, State, dcc, html, remount
from dash.development.base_component import Component

from afdash.analysis.settings import GROUPS, PRESETS, Settings
from afdash.frequency.registry import ESTIMATORS
from afdash.params import Spec, Value
from afdash.web.parts import ui
from afdash.web.parts.callbacks import callback
from afdash.web.parts.state import VIEW_STATE, ViewData

_GROUP_LABELS = {
    "preprocessing": "Filters and QRST cancellation",
    "ecgi": "ECGI",
    "termination": "Termination",
    "episodes": "Episodes",
    **{name: method.label for name, method in ESTIMATORS.items()},
}


def _label(spec: Spec) -> str:
    return f"{spec.label} ({spec.unit})" if spec.unit else spec.label


def _step(spec: Spec) -> float:
    return spec.step or (1 if isinstance(spec.default, int) else float(f"1e{len(str(int(spec.high - spec.low))) - 3}"))


def control(id: str | dict[str, Any], spec: Spec, value: Value) -> Component:
    """The labelled control for one parameter of a form. A switch's value is a list, empty when it is off."""
    label = _label(spec)
    if isinstance(spec.default, bool):
        switch = dcc.Checklist(id=id, options={"on": label}, value=["on"] * bool(value))
        return html.Div(switch, className="field", title=spec.help)
    if isinstance(value, str):
        return ui.field(label, dropdown(id, spec.labelled_choices, value), spec.help)
    return ui.field(label, dcc.Slider(spec.low, spec.high, _step(spec), id=id, value=value, marks=None), spec.help)


def live_slider(spec: Spec, value: float, **attributes: Any) -> Component:
    slider = ui.slider(_label(spec), (spec.low, spec.high), _step(spec), value, **attributes)
    return ui.field(_label(spec), slider, spec.help)


def dropdown(id: str | dict[str, Any], options: Any, value: Any, **attributes: Any) -> Component:
    """A choice that always has a value. Long lists can be searched."""
    return dcc.Dropdown(options, value, id=id, clearable=False, searchable=len(options) > 12, **attributes)


def parameter(settings: Settings, group: str, name: str) -> Component:
    """A control that sets one analysis parameter in the shared state. Show each parameter once on a page."""
    spec, value = GROUPS[group].specs()[name], getattr(settings.group(group), name)
    bound = {"group": group, "name": name, "default": json.dumps(spec.default)}
    if isinstance(value, bool | str):
        return control({"bind": "parameter", **bound}, spec, value)
    return live_slider(spec, value, **ui.data(**bound))


def option(name: str) -> dict[str, str]:
    """The id that binds any control's `value` to `state.OPTIONS[name]`, and so to the URL."""
    return {"bind": "option", "name": name}


def method_options() -> Any:
    return [
        {"label": method.label, "value": name, "title": f"{method.summary} On the command line: {name}."}
        for name, method in ESTIMATORS.items()
    ]


def method_picker(settings: Settings) -> Component:
    """Chooses the methods to compare, for every page. One per page."""
    return ui.card("Methods", dcc.Checklist(method_options(), list(settings.methods), id="methods"))


def whole_recording_button(id: str, large: bool) -> Component:
    """For a small recording it is hidden, and counts as clicked."""
    return ui.button("Analyse the whole recording", id=id, hidden=not large, n_clicks=int(not large))


def in_browser(app: Dash, function: str, *dependencies: Input | Output | State) -> None:
    """A callback that runs `dash_clientside.afdash[function]` from `assets/`, on changes only."""
    app.clientside_callback(ClientsideFunction("afdash", function), *dependencies, prevent_initial_call=True)


def parameter_panel(groups: Sequence[str]) -> Component:
    """Every parameter of `groups`, folded away, with the papers' presets and the settings file. One per page."""
    presets = [
        ui.button(paper.capitalize(), title="Use this paper's values", **ui.data(preset=json.dumps(values)))
        for paper, values in PRESETS.items()
    ]
    return ui.folded(
        "Parameters",
        ui.field("Stage", dropdown("parameter-group", {group: _GROUP_LABELS[group] for group in groups}, groups[0])),
        html.Div(id="parameter-controls", className="stack"),
        ui.field("Presets", ui.row(ui.button("Defaults", **ui.data(preset="{}")), *presets)),
        ui.field(
            "Settings file",
            ui.row(
                ui.button("Save", title="For `afdash df --settings`", **ui.data(download="settings")),
                dcc.Upload(ui.button("Load"), id="settings-file", accept=".json", max_size=5_000_000),
            ),
        ),
    )


def register(app: Dash) -> None:
    @callback(
        app,
        outputs=Output("parameter-controls", "children"),
        inputs={"group": Input("parameter-group", "value"), "view": VIEW_STATE},
        triggers=[Input("parameters-replaced", "data")],
    )
    def show_group(group: str, view: ViewData) -> list[Component]:
        settings = Settings(parameters=view["parameters"])
        shown = [parameter(settings, group, name) for name in settings.group(group).specs()]
        if group in ESTIMATORS:
            shown.insert(0, html.P(ESTIMATORS[group].summary, className="note"))
        return [remount(html.Div(shown, className="stack"))]

    for kind, keys in (("parameter", ("group", "name", "default")), ("option", ("name",))):
        bound = {"bind": kind, **dict.fromkeys(keys, ALL)}
        in_browser(app, f"{kind}Changed", Input(bound, "value"), State(bound, "id"))
    in_browser(app, "methodsPicked", Input("methods", "value"))
