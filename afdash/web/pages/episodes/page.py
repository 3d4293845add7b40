"""Episodes: the whole recording as a timeline, its episodes as a table, and the chosen one as strips."""

from typing import Any

from dash import Dash, Input, Output, State, dcc, html, no_update
from dash.development.base_component import Component

from afdash.analysis.episodes.rates import RateWindow
from afdash.storage.demos import HOLTER
from afdash.support.progress import Progress
from afdash.support.wording import duration_text
from afdash.web.figures.base import message_figure
from afdash.web.page import Page
from afdash.web.pages.episodes import detail, form, table, words
from afdash.web.pages.episodes import reading as scanning
from afdash.web.pages.episodes.figures_timeline import timeline_figure
from afdash.web.pages.episodes.reading import POLL_S, SCANNED, Reading, chosen_run
from afdash.web.parts import controls, headline, offers, state, ui
from afdash.web.parts.callbacks import Drawn, Updates, callback, unless_shown
from afdash.web.parts.job_slot import JobSlot
from afdash.web.services import Services, View

RATES = JobSlot("episodes-rates")
_ZOOMS = {"earlier": "←", "later": "→", "in": "+", "out": "−", "whole": "Whole recording"}
_ZOOM_NAMES = {"earlier": "Earlier", "later": "Later", "in": "Zoom in", "out": "Zoom out", "whole": "Whole recording"}
_NOTE = (
    "Drag to zoom. Click an episode, or below the band for any moment: that sets the window of the other pages. "
    "Dots or bars show the beat-to-beat spread of the heart rate. Open circles are atrial rates of low trust."
)


def layout(view: View) -> Component:
    zooms = [
        html.Button(label, title=_ZOOM_NAMES[name], **ui.data(zoom=name), **ui.aria(label=_ZOOM_NAMES[name]))
        for name, label in _ZOOMS.items()
    ]
    timeline = ui.card(
        "Timeline",
        ui.graph("episodes-timeline", "Rhythm, heart rate and atrial rate over time", 380),
        note=_NOTE,
        tools=[
            scanning.component(),
            RATES.component(),
            html.Div(zooms, className="segmented", role="group", **ui.aria(label="Zoom")),
        ],
    )
    exports = [
        ui.button("CSV", title="Save the episodes as a table", **ui.data(download="episodes-csv")),
        ui.button("WFDB", title="Save the episodes as WFDB annotations", **ui.data(download="episodes-wfdb")),
    ]
    listing = ui.card(
        "Episodes and brief runs",
        html.Div(table.grid(view.recording.clock.counts_days), id="episodes-table-box", style=table.box_style(0)),
        html.P(id="episodes-table-note", className="note"),
        controls.parameter(view.settings, "episodes", "shortest_s"),
        tools=exports,
    )
    parameters = controls.parameter_panel(["preprocessing", "auto"])
    left = html.Div([listing, form.layout(view.workspace.writable), parameters], className="stack episodes-left")
    results = [
        html.Div(ui.headline("Reading the recording…"), id="episodes-headline"),
        None if view.is_long else _invitation(view),
        timeline,
        html.Div(id="episodes-warnings"),
        html.Div([left, detail.layout()], className="grid episodes-columns"),
    ]
    stores = [dcc.Store(id=id) for id in ("episodes-drawn", detail.MEASURED, form.CHOSEN)]
    return html.Div([ui.page(results), *stores], className="episodes")


def _invitation(view: View) -> Component:
    reason = f"This page is made for hours of ECG, and the recording lasts {duration_text(view.recording.duration_s)}."
    return offers.notice(reason + " Drop a Holter file here." * view.workspace.writable, offers.demo(HOLTER, view))


def _overview(reading: Reading) -> Updates:
    theme = reading.view.theme
    if not (result := reading.result):
        waiting = {"headline": ui.headline("Nothing is read yet"), "timeline": message_figure("", theme)}
        return {**waiting, "warnings": None, "rows": [], "box": table.box_style(0), "note": ""}
    chosen, count = chosen_run(result, reading.window), len(result.runs)
    note = "Click a heading to sort, and a row to see it (or use the arrow keys and Enter)."
    return {
        "headline": headline.shown(words.answer(result)),
        "timeline": timeline_figure(
            result, theme, reading.zoom_s, reading.known(reading.wanted), reading.window, chosen
        ),
        "warnings": ui.warnings(result.warnings) if reading.final else None,
        "rows": table.rows(result, chosen),
        "box": table.box_style(count),
        "note": note if count else "There are none." if reading.final else "None so far.",
    }


def register(app: Dash, services: Services) -> None:
    scanning.register(app, services)
    detail.register(app, services)
    controls.in_browser(app, "timelineZoomed", Input("episodes-timeline", "relayoutData"))

    @callback(
        app,
        outputs=Output(detail.MEASURED, "data"),
        inputs={"data": state.VIEW, "options": state.OPTIONS, "before": State(detail.MEASURED, "data")},
        triggers=[Input(SCANNED, "data"), *RATES.inputs],
    )
    def follow_rates(data: state.ViewData, options: dict[str, str], before: Any) -> Any:
        reading = Reading(services.view(data, None, options))
        windows = reading.wanted

        def measure_all(progress: Progress) -> list[RateWindow]:
            rates = []
            for done, window in enumerate(windows):
                progress(done / len(windows), "Measuring the atrial rate")
                rates.append(reading.measured(window))
            return rates

        if len(reading.known(windows)) == len(windows):
            RATES.clear()
        elif rates := RATES.watch(
            services.jobs, (reading.rate_key, windows), measure_all, wait_s=POLL_S if RATES.polling else 0
        ):
            reading.remember(rates)
        now = [reading.rate_key, len(windows), len(reading.known(windows))]
        return no_update if now == before else now

    @callback(
        app,
        outputs={
            "headline": Output("episodes-headline", "children"),
            "timeline": Output("episodes-timeline", "figure"),
            "warnings": Output("episodes-warnings", "children"),
            "rows": Output(table.ID, "rowData"),
            "box": Output("episodes-table-box", "style"),
            "note": Output("episodes-table-note", "children"),
            "drawn": Output("episodes-drawn", "data"),
        },
        inputs={"data": state.VIEW, "options": state.OPTIONS, "drawn": State("episodes-drawn", "data")},
        triggers=[Input(SCANNED, "data"), Input(detail.MEASURED, "data")],
    )
    def show(data: state.ViewData, options: dict[str, str], drawn: Drawn | None) -> Updates:
        return unless_shown(drawn, **_overview(Reading(services.view(data, None, options))))


PAGE = Page("/episodes", "Episodes", layout, register, bar="recording", demo=HOLTER)
