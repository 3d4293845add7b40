"""Components of `dash.html` as HTML text, so that live answers are built from the same parts as layouts."""

from html import escape
from typing import Any

from dash.development.base_component import Component

_RENAMED = {"className": "class", "htmlFor": "for"}
_WITHOUT_END = ("br", "hr", "img")


def markup(content: Any) -> str:
    """Every text is escaped, so users' names stay text."""
    if content is None:
        return ""
    if isinstance(content, list | tuple):
        return "".join(map(markup, content))
    if not isinstance(content, Component):
        return escape(str(content))
    described = content.to_plotly_json()
    if described["namespace"] != "dash_html_components":
        raise TypeError(f"A {described['type']} needs Dash to run it, so it cannot be part of a live answer.")
    tag, properties = described["type"].lower(), described["props"]
    attributes = "".join(
        f' {_RENAMED.get(name, name)}="{"" if value is True else escape(str(value))}"'
        for name, value in properties.items()
        if name != "children" and value is not None and value is not False
    )
    inside = markup(properties.get("children"))
    return f"<{tag}{attributes}>" + f"{inside}</{tag}>" * (tag not in _WITHOUT_END)
