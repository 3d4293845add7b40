"""Controls, and what each is bound to. `assets/common/controls.js` keeps the two in step, in both directions."""

import json
import re
from collections.abc import Mapping, Sequence
from typing import Any

from dash import ALL, ClientsideFunction, Dash, Input, State, dcc, html
from dash.development.base_component import Component

from afdash.analysis.settings import GROUPS, PRESETS, Settings
from afdash.errors import InputError
from afdash.frequency.registry import ESTIMATORS
from afdash.params import Params, Spec
from afdash.web.live.answer import Answer, Asked
from afdash.web.parts import ui
from afdash.web.services import View

Binding = dict[str, Any]  # the id of a control, which says what its value sets

_GROUP_LABELS = {
    "preprocessing": "Filters and QRST cancellation",
    "map": "Maps",
    "ecgi": "ECGI",
    "termination": "Termination",
    "episodes": "Episodes",
    **{name: method.label for name, method in ESTIMATORS.items()},
}
_LONGEST_UNSEARCHED_LIST = 12


def with_labels(message: str) -> str:
    """Some messages start with the command line's name of a method or a group. Give it the page's name instead."""
    return re.sub(r"^[\w-]+(?=: | needs )", lambda name: _GROUP_LABELS.get(name[0], name[0]), message)


def _binding(kind: str, name: str, default: object = None) -> Binding:
    return {"bind": kind, "name": name, "default": json.dumps(default)}


def shared(name: str, default: object = None) -> Binding:
    """Bind a control to `rec`, `duration_s`, `methods` or `lead` of the shared state."""
    return _binding("shared", name, default)


def analysis(group: str, name: str) -> Binding:
    """Bind a control to a parameter of the analysis."""
    return _binding("parameter", f"{group}.{name}", GROUPS[group].specs()[name].default)


def option(name: str, default: str | None = None) -> Binding:
    """Bind a control to `view.options[name]`, which the address keeps. It says how to draw, not what to compute."""
    return _binding("option", name, default)


def field(name: str) -> Binding:
    """Bind a control to `view.form[name]`, which the browser's tab keeps for an action to read."""
    return _binding("field", name)


def action(name: str) -> Binding:
    """Make a control run the action `name`, with its new value as `asked.args["value"]`."""
    return _binding("action", name)


def key(binding: Binding) -> str:
    """Give the name under which `Answer.props` reaches a bound control."""
    return json.dumps(binding)


def dropdown(binding: Binding, options: Any, value: Any, id: str | None = None, **attributes: Any) -> Component:
    """Make a choice that always has a value. A long list can be searched."""
    attributes = {"clearable": False, "searchable": len(options) > _LONGEST_UNSEARCHED_LIST, **attributes}
    choice = dcc.Dropdown(options, value, id=binding, **attributes)
    return html.Div(choice, id=id) if id else choice


def number_box(binding: Binding, value: object, placeholder: str = "auto") -> Component:
    """Make a box for a number that may be left empty. It sends its text, which the server checks."""
    shown = None if value in (None, "NaN") else str(value)
    return dcc.Input(
        shown,
        id=binding,
        inputMode="numeric",
        placeholder=placeholder,
        debounce=0.4 if binding["bind"] == "option" else False,
    )


def label_of(spec: Spec) -> str:
    return f"{spec.label} ({spec.unit})" if spec.unit else spec.label


def control(binding: Binding, spec: Spec, value: Any) -> Component:
    """Make the labelled switch, choice or slider that suits a parameter."""
    label = label_of(spec)
    if isinstance(spec.default, bool):
        switch = dcc.Checklist(id=binding, options={"on": label}, value=["on"] if value else [])
        return html.Div(switch, className="field", title=spec.help)
    if isinstance(spec.default, str):
        return ui.field(label, dropdown(binding, spec.labelled_choices, value), spec.help)
    if binding["name"].endswith("seed"):  # its range is too long for a slider, and its order means nothing
        return ui.field(label, number_box(binding, value, str(spec.default)), spec.help)
    hundredth_of_range = float(f"1e{len(str(int(spec.high - spec.low))) - 3}")
    step = spec.step or (1 if isinstance(spec.default, int) else hundredth_of_range)
    return ui.field(label, ui.slider(label, (spec.low, spec.high), step, value, **ui.data(**binding)), spec.help)


def parameter(settings: Settings, group: str, name: str) -> Component:
    return control(analysis(group, name), GROUPS[group].specs()[name], getattr(settings.group(group), name))


def entered(view: View, prefix: str, params: type[Params]) -> dict[str, Any]:
    """Give the values of a form whose fields are named `prefix` and a parameter. An untouched one has its default."""
    values = {name: view.form.get(prefix + name, spec.default) for name, spec in params.specs().items()}
    return {name: bool(value) if isinstance(value, list) else value for name, value in values.items()}


def method_options() -> Any:
    return [
        {"label": method.label, "value": name, "title": f"{method.summary} On the command line: {name}."}
        for name, method in ESTIMATORS.items()
    ]


def method_picker(settings: Settings) -> Component:
    """Make the card that chooses the methods to compare, for every page."""
    picker = dcc.Checklist(method_options(), list(settings.methods), id=shared("methods", settings.methods))
    return ui.card("Methods", html.Div(picker, id="methods"))


def whole_recording_button(name: str) -> Component:
    """Make the button that starts long work on a large recording. It sets the option `name`."""
    return ui.link_button("Analyse the whole recording", with_options={name: "yes"})


def preset_button(label: str, parameters: Mapping[str, Any], **attributes: Any) -> Component:
    return ui.button(label, **ui.go(parameters=parameters), **attributes)


def parameter_panel(view: View, groups: Sequence[str]) -> Component:
    """Make the folded card with every parameter of `groups`, the papers' presets and the settings file."""
    presets = [preset_button(paper.capitalize(), PRESETS[paper], title="Use this paper's values") for paper in PRESETS]
    labels = {group: _GROUP_LABELS[group] for group in groups}
    files = [
        ui.download_button("Save", "settings", title="For `afdash df --settings`"),
        ui.button("Load", **ui.data(upload="settings")),
    ]
    return ui.folded(
        "Parameters",
        ui.field("Stage", dropdown(action("parameter-group"), labels, groups[0], "parameter-group")),
        html.Div(_group_controls(view, groups[0]), id="parameter-controls"),
        ui.field("Presets", ui.row(preset_button("Defaults", {}), *presets)),
        ui.field("Settings file", ui.row(*files)),
    )


def _group_controls(view: View, group: str) -> Component:
    settings = view.method_settings
    summary = html.P(ESTIMATORS[group].summary, className="note") if group in ESTIMATORS else None
    shown = [parameter(settings, group, name) for name in GROUPS[group].specs()]
    return html.Div([summary, *shown], id=f"parameters-of-{group}", className="stack")


def show_group(view: View, asked: Asked) -> Answer:
    if (group := str(asked.args.get("value"))) not in _GROUP_LABELS:
        raise InputError("Choose a stage from the list.")
    return Answer(props={"parameter-controls": {"children": _group_controls(view, group)}})


def register(app: Dash) -> None:
    bound = dict.fromkeys(_binding("", ""), ALL)
    changed = ClientsideFunction("afdash", "controlChanged")
    app.clientside_callback(changed, Input(bound, "value"), State(bound, "id"), prevent_initial_call=True)
