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
        raise TypeError(f"A {described['type']} needs Dash to run it, so it belongs in a layout or in `Answer.props`.")
    tag, properties = described["type"].lower(), described["props"]
    attributes = "".join(
        f' {_RENAMED.get(name, name)}="{_attribute(value)}"'
        for name, value in properties.items()
        if name != "children" and value is not None and value is not False
    )
    inside = markup(properties.get("children"))
    return f"<{tag}{attributes}>" if tag in _WITHOUT_END else f"<{tag}{attributes}>{inside}</{tag}>"


def _attribute(value: Any) -> str:
    return "" if value is True else escape(str(value))
