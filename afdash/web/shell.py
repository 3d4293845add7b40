"""The frame around every page: the navigation, the controls above a page, and the reason why one cannot be shown."""

import contextlib
from collections.abc import Sequence
from typing import Any

from dash import html
from dash.development.base_component import Component

from afdash.analysis.catheters import are_alone
from afdash.analysis.settings import Settings
from afdash.errors import AfdashError
from afdash.version import __version__
from afdash.web.config import Config
from afdash.web.live.answer import Answer, Asked
from afdash.web.page import Page
from afdash.web.parts import corrections, job_list, offers, ui
from afdash.web.parts.bar import recording_bar
from afdash.web.services import View

_FIRST_VIEW: dict[str, Any] = {
    **dict.fromkeys(("duration_s", "lead", "methods")),
    **{"start_s": 0, "parameters": {}, "options": {}},
}


def _navigation(main: Sequence[Page], research: Sequence[Page]) -> Component:
    """Make the links. `assets/common/navigation.js` opens the menus, and names the current page on their buttons."""

    def links(pages: Sequence[Page]) -> list[Component]:
        return [html.A(page.title, href=page.path, **ui.go(path=page.path)) for page in pages]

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
    brand = html.A([html.Img(src="/assets/icon.svg", alt=""), "afdash"], href="/", **ui.go(path="/"))
    theme = html.Button("◐", id="theme-switch", title="Light or dark", **ui.aria(label="Switch light and dark"))
    tour = html.A("Tour", id="tour-link", href="/tour", title="For a talk", className="button", **ui.go(path="/tour"))
    navigation = _navigation(main, research)
    sign_out = html.Form(ui.button("Sign out"), action="/logout", method="post") if config.login else None
    changed = html.Button(id="parameters-changed", className="badge warn", **ui.go(parameters={}))
    return html.Div(
        [
            html.A("Skip to the page", href="#main", className="skip"),
            html.Header(
                [html.Div(brand, className="brand"), navigation, changed, job_list.layout(), tour, sign_out, theme],
                className="top",
            ),
            html.Main([html.Div(id="page"), html.Div(id="tray")], id="main", tabIndex=-1),
            html.Footer(f"afdash {__version__} is research software, not a medical device.", className="foot"),
        ],
        id="shell",
        **ui.data(uploads=int(not config.demo)),
    )


def show_page(pages: Sequence[Page], view: View, asked: Asked) -> Answer:
    page = next((page for page in pages if page.path == asked.args.get("path")), None)
    if page is None:
        parts = [ui.empty("No such page", "Choose one above.", ui.link_button("Go to the maps", True, path="/"))]
    else:
        with contextlib.suppress(AfdashError):  # the page says why
            if asked.args.get("opened") and page.path == "/" and view.is_long:
                return Answer(change={"path": "/episodes"})
        parts = _page_parts(page, view)
    return Answer(props={"page": {"children": html.Div(parts, className="stack")}})


def _page_parts(page: Page, view: View) -> list[Any]:
    parts: list[Any] = [html.H1(page.title, className="visually-hidden")]
    demo = offers.demo(page.demo, view) if page.bar != "none" else None
    try:
        if page.bar != "none":
            parts += [recording_bar(view, page.bar == "window"), corrections.layout(view)]
            if page.path != "/" and are_alone(view.recording, Settings(edits=view.stored.edits)):
                way_on = ui.link_button("Show the catheters' rate", True, path="/")
                reason = "The recording has catheters alone."
                return [*parts, ui.empty("This needs a lead on the skin", reason, way_on, demo)]
        if page.bar == "window" and view.seeks_af:
            parts.append(ui.result("opening"))
        failure = html.Div(id="page-error", className="notice bad", role="alert")
        reset = ui.button("Use the default settings", id="page-defaults", **ui.go(parameters={}, options={}))
        parts += [failure, html.Div([reset, demo], className="when-failed row"), page.layout(view)]
    except AfdashError as error:
        ways_out = [
            ui.link_button("Go to recordings", True, path="/recordings"),
            ui.link_button("Reset the view", **_FIRST_VIEW, redraw=True),
            demo,
        ]
        parts.append(ui.empty("This cannot be shown", str(error), *ways_out))
    return parts
