"""Episodes: the whole recording as a timeline, its episodes as a table, and the chosen one as strips."""

from dash import html
from dash.development.base_component import Component

from afdash.analysis.episodes.rates import RateWindow
from afdash.analysis.episodes.result import EpisodesResult
from afdash.storage.demos import HOLTER
from afdash.support.progress import Progress
from afdash.support.wording import duration_text
from afdash.web.figures.base import message_figure, with_height
from afdash.web.live.answer import Answer, Asked
from afdash.web.page import Page
from afdash.web.pages.episodes import detail, form, opening, table, words
from afdash.web.pages.episodes.figures_timeline import timeline_figure
from afdash.web.pages.episodes.reading import POLL_S, Reading, chosen_run, scanned
from afdash.web.parts import controls, headline, offers, ui
from afdash.web.services import View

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
        ui.picture("episodes-timeline", "Rhythm, heart rate and atrial rate over time", 380),
        note=_NOTE,
        tools=[ui.result("episodes"), ui.segmented("Zoom", zooms)],
    )
    exports = [
        ui.download_button("CSV", "episodes-csv", title="Save the episodes as a table"),
        ui.download_button("WFDB", "episodes-wfdb", title="Save the episodes as WFDB annotations"),
    ]
    listing = ui.card(
        "Episodes and brief runs",
        html.Div(table.grid(view.recording.clock.counts_days), id="episodes-table-box", style=table.box_style(0)),
        html.P(id="episodes-table-note", className="note"),
        controls.parameter(view.settings, "episodes", "shortest_s"),
        tools=exports,
    )
    parameters = controls.parameter_panel(view, ["preprocessing", "auto"])
    left = html.Div([listing, form.layout(view), parameters], className="stack episodes-left")
    results = [
        html.Div(ui.headline("Reading the recording…"), id="episodes-headline"),
        None if view.is_long else _invitation(view),
        timeline,
        html.Div(id="episodes-warnings"),
        html.Div([left, html.Div(detail.layout(), id="episodes-read", hidden=True)], className="grid episodes-columns"),
    ]
    return html.Div(ui.page(results), className="episodes")


def _invitation(view: View) -> Component:
    reason = f"This page is made for hours of ECG, and the recording lasts {duration_text(view.recording.duration_s)}."
    if view.workspace.writable:
        reason += " Drop a Holter file here."
    return offers.notice(reason, offers.demo(HOLTER, view))


def _follow_rates(reading: Reading, asked: Asked) -> None:
    """Measure the atrial rate in the windows that the page shows, as a job."""
    windows = reading.wanted

    def measure_all(progress: Progress) -> list[RateWindow]:
        rates = []
        for done, window in enumerate(windows):
            progress(done / len(windows), "Measuring the atrial rate")
            rates.append(reading.measured(window))
        return rates

    if len(reading.known(windows)) < len(windows):
        wait_s = POLL_S if asked.polling else 0
        reading.remember(asked.watch("episodes-rates", (reading.rate_key, windows), measure_all, wait_s=wait_s) or [])


def _overview(reading: Reading, result: EpisodesResult) -> Answer:
    view, chosen, count = reading.view, chosen_run(result, reading.window), len(result.runs)
    note = "Click a heading to sort, and a row to see it (or use the arrow keys and Enter)."
    texts = {
        "episodes-headline": headline.shown(words.answer(result)),
        "episodes-warnings": ui.warnings(result.warnings) if reading.final else None,
        "episodes-table-note": note if count else "There are none." if reading.final else "None so far.",
    }
    rates = reading.known(reading.wanted)
    timeline = timeline_figure(
        result, view.theme, reading.zoom_s, rates, reading.window, chosen, view.settings.edits.episodes
    )
    return Answer(
        texts,
        pictures={"episodes-timeline": with_height(timeline, 460) if view.is_narrow else timeline},
        drawn={"read_s": result.course.edges_s[-1], "rates": len(rates)},
        props={
            table.ID: {"rowData": table.rows(result, chosen)},
            "episodes-table-box": {"style": table.box_style(count)},
        },
    )


def _main(view: View, asked: Asked) -> Answer:
    reading, change = scanned(view, asked), None
    if reading.final and view.seeks_af:
        change = opening.watch_clearest(view, asked)
    elif reading.final:
        _follow_rates(reading, asked)
    if not (result := reading.result):
        texts = {"episodes-headline": ui.headline("Nothing is read yet"), "episodes-warnings": None}
        blank = Answer(texts, {"episodes-read": True}, {"episodes-timeline": message_figure("", view.theme)})
        return blank | Answer(props={"episodes-table-box": {"style": table.box_style(0)}})
    shown = _overview(reading, result) | detail.answer(reading, result) | form.answer(reading, result)
    return shown | Answer(hidden={"episodes-read": False}, change=change or {})


_ANSWERS = {
    "episodes": _main,
    "opening": opening.answer,
    "episodes-pick": detail.pick,
    "episodes-step": detail.step,
    "episodes-correct": form.store,
}
PAGE = Page("/episodes", "Episodes", layout, _ANSWERS, bar="recording", demo=HOLTER)
