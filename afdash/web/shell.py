"""The frame around every page: navigation, the shared stores, routing and error messages."""

import contextlib
import logging
from collections.abc import Sequence
from typing import Any

from dash import ClientsideFunction, Dash, Input, Output, ctx, dcc, html, remount
from dash.development.base_component import Component

from afdash.analysis.catheters import are_alone
from afdash.analysis.settings import Settings
from afdash.errors import AfdashError
from afdash.version import __version__
from afdash.web.config import Config
from afdash.web.live.route import unexpected
from afdash.web.page import Page
from afdash.web.pages.episodes import reading
from afdash.web.parts import offers, state, ui
from afdash.web.parts.bar import recording_bar
from afdash.web.parts.callbacks import callback
from afdash.web.services import Services, View

_log = logging.getLogger(__name__)
_STORES = ("route", "view", "lead", "options", "command", "parameters-replaced")


def _navigation(main: Sequence[Page], research: Sequence[Page]) -> Component:
    """`assets/common/navigation.js` opens the menus, and writes the current page's title into their buttons."""

    def links(pages: Sequence[Page]) -> list[Component]:
        return [html.A(page.title, href=page.path, **ui.data(go="", path=page.path)) for page in pages]

    def opener(id: str, menu: str, *label: Any) -> Component:
        return html.Button(list(label), id=id, **ui.aria(expanded="false", controls=menu))

    tools = [
        html.P("Research", className="nav-heading"),
        opener("nav-research", "nav-tools", "Research", html.Span(id="nav-tool")),
        html.Div(links(research), id="nav-tools"),
    ]
    on_phone = opener(
        "nav-all", "nav-pages", html.Span("Menu: ", className="visually-hidden"), html.Span(id="nav-current")
    )
    pages = html.Div([*links(main), html.Div(tools, className="nav-research")], id="nav-pages")
    return html.Nav([on_phone, pages], **ui.aria(label="Pages"))


def layout(main: Sequence[Page], research: Sequence[Page], config: Config) -> Component:
    brand = html.A([html.Img(src="/assets/icon.svg", alt=""), "afdash"], href="/", **ui.data(go="", path="/"))
    theme = html.Button("◐", id="theme-switch", title="Light or dark", **ui.aria(label="Switch light and dark"))
    tour = html.A(
        "Tour", id="tour-link", href="/tour", title="For a talk", className="button", **ui.data(go="", path="/tour")
    )
    navigation = _navigation(main, research)
    sign_out = html.Form(ui.button("Sign out"), action="/logout", method="post") if config.login else None
    changed = html.Button(id="parameters-changed", className="badge warn", **ui.data(preset="{}"))
    return html.Div(
        [
            html.A("Skip to the page", href="#main", className="skip"),
            html.Header(
                [html.Div(brand, className="brand"), navigation, changed, tour, sign_out, theme], className="top"
            ),
            html.Main(html.Div(id="page"), id="main", tabIndex=-1),
            html.Footer(f"afdash {__version__} is research software, not a medical device.", className="foot"),
            *(dcc.Store(id=name) for name in _STORES),
        ],
        id="shell",
        **ui.data(uploads=int(not config.demo)),
    )


def register(app: Dash, services: Services, pages: Sequence[Page]) -> None:
    app.clientside_callback(ClientsideFunction("afdash", "command"), Input("command", "data"))

    @callback(
        app,
        outputs=Output("page", "children"),
        inputs={
            "route": Input("route", "data"),
            "data": state.VIEW_STATE,
            "lead": state.LEAD_STATE,
            "options": state.OPTIONS_STATE,
        },
        initial=False,
    )
    def show_page(route: dict[str, Any], data: state.ViewData, lead: str | None, options: dict[str, Any]) -> Component:
        page = next((page for page in pages if page.path == route["path"]), None)
        if page is None:
            return ui.empty("No such page", "Choose one above.", ui.link_button("Go to the maps", True, path="/"))
        view = services.view(data, lead, options)
        with contextlib.suppress(AfdashError):  # the page says why
            if route.get("opened") and page.path == "/" and view.is_long:
                state.change(path="/episodes")
                return html.Div()
        return remount(html.Div(_page_parts(page, view), className="stack"))


def _page_parts(page: Page, view: View) -> list[Any]:
    parts: list[Any] = [html.H1(page.title, className="visually-hidden")]
    demo = offers.demo(page.demo, view) if page.bar != "none" else None
    try:
        if page.bar != "none":
            parts.append(recording_bar(view, page.bar == "window"))
            if page.path != "/" and are_alone(view.recording, Settings(edits=view.stored.edits)):
                way_on = ui.link_button("Show the catheters' rate", True, path="/")
                reason = "The recording has catheters alone."
                return [*parts, ui.empty("This needs a lead on the skin", reason, way_on, demo)]
        if page.bar == "window" and view.seeks_af:
            parts.append(reading.component(only_to_open=True))
        failure = html.Div(id="page-error", className="notice bad", role="alert")
        reset = ui.button("Use the default parameters", **ui.data(preset="{}"))
        parts += [failure, html.Div([reset, demo], className="when-failed row"), page.layout(view)]
    except AfdashError as error:
        ways_out = [
            ui.link_button("Go to recordings", True, path="/recordings"),
            ui.button("Reset the view", **ui.data(reset="")),
            demo,
        ]
        parts.append(ui.empty("This cannot be shown", str(error), *ways_out))
    return parts


def show_error(error: Exception) -> None:
    """A failed view hides the page's results behind the reason; a failed action only shows a passing message."""
    message = str(error)
    if not isinstance(error, AfdashError):
        _log.error("A callback failed", exc_info=error)
        message = unexpected(error)
    view = ctx.inputs.get("view.data")
    if isinstance(view, dict):
        state.change(error=message, serial=view.get("serial"))
    else:
        state.toast(message, "bad")
