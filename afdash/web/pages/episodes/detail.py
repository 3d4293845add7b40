"""The card for the chosen episode: its numbers, its onset and end as strips, and the ways to the other pages."""

import json
from functools import partial
from typing import Any

from dash import Dash, Input, Output, State, ctx, dcc, html
from dash.development.base_component import Component

from afdash.analysis.episodes.analyse import best_of
from afdash.analysis.episodes.rates import WINDOW_S, Window, with_rate, within
from afdash.analysis.episodes.result import EpisodesResult
from afdash.analysis.episodes.runs import Episode
from afdash.analysis.episodes.words import KINDS, length_text, remarks
from afdash.analysis.termination.analyse import MINUTE_S
from afdash.rhythm.timeline import State as Rhythm
from afdash.web.pages.episodes import form, words
from afdash.web.pages.episodes.figures_strip import strip
from afdash.web.pages.episodes.reading import SCANNED, Reading, chosen_run
from afdash.web.parts import controls, state, ui
from afdash.web.parts.callbacks import Drawn, Updates, callback, unless_shown
from afdash.web.services import Services

MEASURED = "episodes-measured"  # changes whenever more atrial rates are known
_STRIPS = {"onset": "Onset", "end": "End", "window": "Window"}
_LAST_MINUTES_S = 600


def layout() -> Component:
    steps = [html.Button(label, id=f"episodes-{label.lower()}") for label in ("Previous", "Next")]
    card = ui.card(
        html.Span("Reading the recording…", id="episodes-title"),
        html.Div(id="episodes-facts", className="stack"),
        *map(_strip_box, _STRIPS),
        tools=html.Div(steps, className="segmented", role="group", **ui.aria(label="Go to another episode")),
    )
    stores = [dcc.Store(id=f"episodes-{name}") for name in ("picked", "detail-drawn")]
    return html.Div([card, *stores], id="episodes-detail", className="stack")


def _strip_box(name: str) -> Component:
    """`episodes.js` draws what the store holds, and hides the strip while it holds nothing."""
    parts = [html.H3(_STRIPS[name]), html.Div(id=f"episodes-{name}"), dcc.Store(id=f"episodes-{name}-sheet")]
    return html.Div(parts, id=f"episodes-{name}-strip", className="strip", hidden=True)


def _title(result: EpisodesResult, run: Episode | None, window: Window) -> str:
    if run is None:
        rhythm = result.course.at(window.start_s + window.duration_s / 2)
        what = "Unreadable" if rhythm == Rhythm.UNREADABLE else "No AF or flutter"
        what = what if window.start_s < result.course.edges_s[-1] else "Not read yet"
        return f"{what} at {result.clock.text(window.start_s)}"
    starts_s = [episode.start_s for episode in result.episodes]
    which = f"Episode {starts_s.index(run.start_s) + 1} of {len(starts_s)}" if run.start_s in starts_s else "Brief run"
    return f"{which}: {KINDS[run.kind]} for {length_text(run.duration_s)}"


def _facts(reading: Reading, result: EpisodesResult, run: Episode | None) -> list[Any]:
    links = [ui.link_button("Atrial rate in this window", run is not None, path="/")]
    if run is None:
        return [ui.row(*links)]
    own = [window for window in reading.wanted if run.start_s <= window.start_s + window.duration_s / 2 <= run.end_s]
    known = reading.known(own)
    run = run if within(run, result.rates) else with_rate(run, known)  # a brief run is measured once it is chosen
    stats = [ui.stat(*stat) for stat in words.run_stats(result, run, not reading.final or len(known) < len(own))]
    margin_s = max(run.duration_s / 5, 30)
    links.append(ui.button("Zoom to it", **ui.data(zoom=f"{run.start_s - margin_s},{run.end_s + margin_s}")))
    notes = [f"{remark[0].upper()}{remark[1:]}." for remark in remarks(run)]
    if run.end == "seen" and run.duration_s >= MINUTE_S:
        links.append(_termination_link(run))
    elif run.end == "seen":
        notes.append("A termination trend needs at least a minute of AF.")
    note = html.P(" ".join(notes), className="note") if notes else None
    return [html.Div(stats, className="stats"), ui.row(*links), note]


def _termination_link(run: Episode) -> Component:
    last_minutes = f"{max(run.start_s, run.end_s - _LAST_MINUTES_S):.1f}-{run.end_s:.1f}"
    target = {"start_s": round(run.end_s - MINUTE_S, 1), "duration_s": MINUTE_S, "trend": last_minutes}
    return ui.button("Termination trend of its last minutes", **ui.data(last_minutes=json.dumps(target)))


def _strips(reading: Reading, result: EpisodesResult, run: Episode | None) -> Updates:
    view = reading.view
    places: dict[str, float | Window | None] = {
        "onset": run.start_s if run and run.start_s > 0 else None,
        "end": run.end_s if run and run.end_s < result.course.edges_s[-1] else None,
        "window": reading.window,
    }
    draw = partial(strip, view.stored.recording, view.settings, result, view.theme, lead=view.wanted_lead)
    return {name: None if at is None else draw(at) for name, at in places.items()}


def _picked_window(reading: Reading, result: EpisodesResult, picked: dict[str, Any]) -> Window:
    """A click on the band stands for a whole run; one below it, for that moment or a rate measured beside it."""
    time_s, reach_s = float(picked["time_s"]), float(picked["reach_s"])

    def distance_s(run: Episode) -> float:
        return max(run.start_s - time_s, time_s - run.end_s, 0)

    run = min((run for run in result.runs if distance_s(run) <= reach_s), key=distance_s, default=None)
    if run and (picked["whole_run"] or run.duration_s <= max(WINDOW_S, 2 * reach_s)):
        return reading.best_window(run)
    if run:
        near = [rate for rate in within(run, reading.known(reading.wanted)) if abs(rate.middle_s - time_s) <= reach_s]
        return best_of(near) or Window(
            round(min(max(time_s - WINDOW_S / 2, run.start_s), run.end_s - WINDOW_S), 1), float(WINDOW_S)
        )
    length_s = min(WINDOW_S, result.duration_s)
    return Window(round(min(max(time_s - length_s / 2, 0), result.duration_s - length_s), 1), length_s)


def _neighbour(result: EpisodesResult, window: Window, step: int) -> Episode | None:
    """The next or the previous episode, round the ends. Without any, brief runs take their place."""
    runs, chosen = result.episodes or result.brief_runs, chosen_run(result, window)
    here_s = chosen.start_s if chosen else window.start_s
    beyond = [run for run in runs[::step] if (run.start_s - here_s) * step > 0]
    return next(iter(beyond or runs[::step]), None)


def register(app: Dash, services: Services) -> None:
    form.register(app, services)
    controls.in_browser(app, "episodeShown", Input("episodes-detail-drawn", "data"))
    for name in _STRIPS:
        controls.in_browser(app, "stripSent", Input(f"episodes-{name}-sheet", "data"), State(f"episodes-{name}", "id"))

    @callback(
        app,
        outputs={
            "title": Output("episodes-title", "children"),
            "facts": Output("episodes-facts", "children"),
            "chosen": Output(form.CHOSEN, "data"),
            "drawn": Output("episodes-detail-drawn", "data"),
            **{name: Output(f"episodes-{name}-sheet", "data") for name in _STRIPS},
        },
        inputs={
            "data": state.VIEW,
            "lead": state.LEAD,
            "options": state.OPTIONS_STATE,
            "drawn": State("episodes-detail-drawn", "data"),
        },
        triggers=[Input(SCANNED, "data"), Input(MEASURED, "data")],
    )
    def show(data: state.ViewData, lead: str | None, options: dict[str, str], drawn: Drawn | None) -> Updates:
        reading = Reading(services.view(data, lead, options))
        if not (result := reading.result):
            hidden = dict.fromkeys(_STRIPS)
            return unless_shown(drawn, title="Nothing is read yet", facts=None, chosen=None, **hidden)
        run = chosen_run(result, reading.window)
        return unless_shown(
            drawn,
            title=_title(result, run, reading.window),
            facts=_facts(reading, result, run),
            chosen=form.chosen(reading, result, run),
            **_strips(reading, result, run),
        )

    @callback(
        app,
        inputs={"picked": Input("episodes-picked", "data"), "data": state.VIEW_STATE, "options": state.OPTIONS_STATE},
        triggers=[Input("episodes-previous", "n_clicks"), Input("episodes-next", "n_clicks")],
        initial=False,
    )
    def pick(picked: dict[str, Any], data: state.ViewData, options: dict[str, str]) -> None:
        reading = Reading(services.view(data, None, options))
        if not (result := reading.result):
            return
        if ctx.triggered_id == "episodes-picked":
            state.change(**reading.affordable(_picked_window(reading, result, picked)))
        elif run := _neighbour(result, reading.window, 1 if ctx.triggered_id == "episodes-next" else -1):
            state.change(**reading.affordable(reading.best_window(run)))
        else:
            state.toast("This recording has no episode to go to.")
