"""The building blocks of every page, so that all share one visual language."""

import json
from collections.abc import Iterable, Sequence
from typing import Any, Literal

from dash import html
from dash.development.base_component import Component

from afdash.web.figures.base import CONFIG
from afdash.web.parts.answer import Tone


def data(**values: object) -> dict[str, Any]:
    """Give `data-*` attributes, for the scripts in `assets/`."""
    return {f"data-{name.replace('_', '-')}": str(value) for name, value in values.items()}


def aria(**values: object) -> dict[str, Any]:
    return {f"aria-{name}": str(value) for name, value in values.items()}


def card(title: Any, *children: Any, note: Any = None, tools: Any = None, wide: bool = False) -> Component:
    """Make a titled panel. `note` says in a line how to read it; `tools` sit at the right of the title."""
    head = html.Div([html.H2(title), html.Div(tools, className="tools")], className="card-head")
    body = [head, *children, html.P(note, className="note") if note is not None else None]
    return html.Section(body, className="card wide" if wide else "card")


def grid(*cards: Any) -> Component:
    """Put cards in two columns, or one on a narrow screen. A `wide` card spans the row."""
    return html.Div(list(cards), className="grid")


def page(results: Sequence[Any], side: Sequence[Any] = ()) -> Component:
    """Put results beside their controls. They are hidden while the page shows an error, so none is left stale."""
    main = html.Div(list(results), className="results stack")
    if not side:
        return main
    dock = button("Controls", title="Keep the controls in view", **data(dock=""), **aria(pressed="false"))
    controls = html.Aside(list(side), className="side stack", **aria(label="Controls"))
    return html.Div([main, controls, dock], className="split")


def result(name: str, after: str | None = None, follows: Literal["view", "form", "edits"] = "view") -> Component:
    """Make the page ask for the answer `name` when it opens and at every change. Its job shows its progress here.

    With `after`, it is asked only once the controls have rested, and gets the `drawn` of that other result. With
    `follows="form"`, a change of a `controls.field` counts too. With `follows="edits"`, only a correction counts.
    """
    return html.Div(className="job-slot", **data(result=name, after=after or "", follows=follows))


def picture(id: str, name: str, height: int = 320) -> Component:
    """Make the place of a figure, a scene or strips. `height` is for a Plotly figure; the others choose their own.

    `name` is read out by screen readers, and names the exported files.
    """
    place = html.Div(id=id, className="picture", **data(height=height, config=json.dumps(CONFIG)))
    exports = [
        html.Button(kind.upper(), title=f"Save {what} as {kind.upper()}", **data(export=kind))
        for kind, what in (("svg", "the figure"), ("png", "the figure"), ("csv", "its numbers"))
    ]
    return html.Figure([place, html.Div(exports, className="exports")], className="graph", **aria(label=name))


def headline(text: Any, detail: Any = None, stats: Sequence[Component] = (), tone: Tone = "info") -> Component:
    """Show the page's answer in plain words, with its few key numbers."""
    words = html.Div([html.H2(text), html.P(detail) if detail is not None else None], className="headline-words")
    return html.Section([words, html.Div(list(stats), className="stats")], className=f"card headline {tone}")


def stat(label: str, value: str, detail: str = "", explain: str = "") -> Component:
    parts = [html.Span(label, className="stat-label"), html.Strong(value), html.Span(detail, className="stat-detail")]
    return html.Div(parts, className="stat", title=explain or None)


def notice(text: Any, tone: Tone = "info") -> Component:
    return html.Div(text, className=f"notice {tone}", role="alert" if tone == "bad" else "note")


def warnings(messages: Iterable[str]) -> Component | None:
    items = [html.Li(message) for message in messages]
    return notice(html.Ul(items), "warn") if items else None


def badge(text: str, tone: Tone = "info") -> Component:
    return html.Span(text, className=f"badge {tone}")


def empty(title: str, advice: Any, *actions: Any) -> Component:
    """Say, in place of results, what is missing and what to do next."""
    return html.Section([html.H2(title), html.P(advice), row(*actions)], className="card empty")


def row(*children: Any) -> Component:
    return html.Div(list(children), className="row")


def field(label: str, control: Any, help: str = "") -> Component:
    """Label a control. `assets/common/dash.js` gives the label to the inputs inside, for screen readers."""
    return html.Div([html.Span(label, className="field-label"), control], className="field", title=help or None)


def slider(label: str, limits: tuple[float, float], step: float, *values: float, **attributes: Any) -> Component:
    """Make a slider for one value or a range. It is the browser's own, run by `assets/common/slider.js`."""
    described = {"label": label, "min": limits[0], "max": limits[1], "step": step, "values": values}
    return html.Div(className="slider", **data(slider=json.dumps(described)), **attributes)


def button(label: Any, primary: bool = False, **attributes: Any) -> Component:
    return html.Button(label, className="button primary" if primary else "button", **attributes)


def go(**changes: object) -> dict[str, Any]:
    """Give the attributes with which a click changes the shared state, without asking the server.

    A change is `path`, `rec`, `lead`, `start_s`, `duration_s`, `methods`, `parameters` or `options`. `with_options`,
    `with_parameters` and `with_form` change only those that they name, and None removes one. `edited=True` asks for
    the results again after something was stored, and `redraw=True` builds the page anew.
    """
    return data(go=json.dumps(changes))


def link_button(label: str, primary: bool = False, **changes: object) -> Component:
    return button(label, primary, **go(**changes))


def act(name: str, **args: object) -> dict[str, Any]:
    """Give the attributes with which a click asks once for the answer `name`. Such an answer is called an action."""
    return data(act=name, args=json.dumps(args))


def download_button(label: str, kind: str, primary: bool = False, **attributes: Any) -> Component:
    """Make a button that saves one of the files of `routes/downloads.py`."""
    return button(label, primary, **act("download", kind=kind), **data(download=kind), **attributes)


def segmented(label: str, buttons: Sequence[Component], **attributes: Any) -> Component:
    return html.Div(list(buttons), className="segmented", role="group", **aria(label=label), **attributes)


def folded(summary: str, *children: Any) -> Component:
    return html.Details([html.Summary(summary), html.Div(list(children), className="stack")], className="card folded")


def table(header: Sequence[Any], rows: Iterable[Sequence[Any]]) -> Component:
    head = html.Thead(html.Tr([html.Th(title, scope="col") for title in header]))
    body = html.Tbody([html.Tr([html.Td(cell) for cell in cells]) for cells in rows])
    return html.Div(html.Table([head, body]), className="table", tabIndex=0)
