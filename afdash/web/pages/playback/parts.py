"""The pieces that the cards of the Playback page share."""

from dash import html
from dash.development.base_component import Component

from afdash.web.parts import ui


def stage(id: str, label: str) -> Component:
    canvas = html.Canvas(id=id, tabIndex=0, role="img", **ui.aria(label=f"{label}. The arrow keys turn it."))
    return html.Div([canvas, html.Span(className="playback-side")], className="playback-stage")


def snapshot(name: str) -> Component:
    return ui.button("PNG", title="Save this instant as PNG", **ui.data(snapshot=name))
