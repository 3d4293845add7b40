"""The ways on that a page offers when it cannot serve the recording: above all, a demo that it can serve."""

from dash import html
from dash.development.base_component import Component

from afdash.storage.demos import DEMOS
from afdash.web.parts import ui
from afdash.web.services import View


def demo(id: str, view: View, primary: bool = False) -> Component | None:
    """Make a button that opens a demo on the same page, unless that demo is already open."""
    if id == view.recording_id:
        return None
    return ui.link_button(f"Open the demo “{DEMOS[id].title}”", primary, rec=id)


def notice(reason: str, *actions: Component | None) -> Component:
    return ui.notice(html.Div([html.Span(reason, className="reason"), *actions], className="row centred offer"))


def without_af(view: View, demo_id: str, *others: Component) -> Component:
    """Make the offer for a window with no AF or flutter. A longer recording may have some elsewhere."""
    if view.recording.duration_s > (view.settings.duration_s or 0):
        find = ui.link_button("Find its episodes", True, path="/episodes")
        reason = "This page needs AF or flutter. Another part of the recording may have some."
        return notice(reason, find, demo(demo_id, view), *others)
    return notice("This page needs AF or flutter.", demo(demo_id, view, True), *others)
