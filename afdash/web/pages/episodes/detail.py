"""The card for the chosen episode: its numbers, its onset and end as strips, and the ways to the other pages."""

from functools import partial
from typing import Any

from dash import html
from dash.development.base_component import Component

from afdash.analysis.cache.keys import content_key
from afdash.analysis.episodes.analyse import best_of
from afdash.analysis.episodes.rates import WINDOW_S, Window, with_rate, within
from afdash.analysis.episodes.result import EpisodesResult
from afdash.analysis.episodes.runs import Episode
from afdash.analysis.episodes.words import KINDS, length_text, remarks
from afdash.analysis.termination.analyse import MINUTE_S
from afdash.rhythm.timeline import State as Rhythm
from afdash.web.figures.frames import Held
from afdash.web.figures.paper import Paper
from afdash.web.live.answer import Answer, Asked
from afdash.web.pages.episodes import words
from afdash.web.pages.episodes.figures_strip import strip
from afdash.web.pages.episodes.reading import Reading, chosen_run
from afdash.web.parts import ui
from afdash.web.services import View

_STRIPS = {"onset": "Onset", "end": "End", "window": "Window"}
_LAST_MINUTES_S = 600


def layout() -> Component:
    steps = [html.Button(label, **ui.act("episodes-step", by=by)) for label, by in (("Previous", -1), ("Next", 1))]
    strips = [
        html.Div([html.H3(title), html.Div(id=f"episodes-{name}")], id=f"episodes-{name}-strip", className="strip")
        for name, title in _STRIPS.items()
    ]
    facts, tools = html.Div(id="episodes-facts", className="stack"), ui.segmented("Go to another episode", steps)
    return html.Div(ui.card(html.Span(id="episodes-title"), facts, *strips, tools=tools), id="episodes-detail")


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
    window = {"start_s": round(run.end_s - MINUTE_S, 1), "duration_s": MINUTE_S}
    label = "Termination trend of its last minutes"
    return ui.link_button(label, False, path="/termination", with_options={"trend": last_minutes}, **window)


def _strips(reading: Reading, result: EpisodesResult, run: Episode | None) -> dict[str, Paper]:
    view = reading.view
    places: dict[str, float | Window | None] = {
        "onset": run.start_s if run and run.start_s > 0 else None,
        "end": run.end_s if run and run.end_s < result.course.edges_s[-1] else None,
        "window": reading.window,
    }
    draw = partial(strip, view.stored.recording, view.settings, result, view.theme, lead=view.wanted_lead)
    drawn = content_key(reading.key, view.settings.edits, result.course, view.theme, view.wanted_lead)
    return {
        f"episodes-{name}": Paper(Held(content_key(drawn, at), partial(draw, at)), f"ECG strip: {name}")
        for name, at in places.items()
        if at is not None
    }


def answer(reading: Reading, result: EpisodesResult) -> Answer:
    run = chosen_run(result, reading.window)
    texts = {"episodes-title": _title(result, run, reading.window), "episodes-facts": _facts(reading, result, run)}
    strips = _strips(reading, result, run)
    return Answer(texts, {f"episodes-{name}-strip": f"episodes-{name}" not in strips for name in _STRIPS}, strips)


def _picked_window(reading: Reading, result: EpisodesResult, asked: Asked) -> Window:
    """A click on the band chooses a whole run. One below it chooses that moment, or a rate measured beside it."""
    time_s, reach_s = asked.argument("time_s", float), asked.argument("reach_s", float)

    def distance_s(run: Episode) -> float:
        return max(run.start_s - time_s, time_s - run.end_s, 0)

    run = min((run for run in result.runs if distance_s(run) <= reach_s), key=distance_s, default=None)
    if run and (asked.args.get("whole_run") or run.duration_s <= max(WINDOW_S, 2 * reach_s)):
        return reading.best_window(run)
    if run:
        near = [rate for rate in within(run, reading.known(reading.wanted)) if abs(rate.middle_s - time_s) <= reach_s]
        return best_of(near) or Window(
            round(min(max(time_s - WINDOW_S / 2, run.start_s), run.end_s - WINDOW_S), 1), float(WINDOW_S)
        )
    length_s = min(WINDOW_S, result.duration_s)
    return Window(round(min(max(time_s - length_s / 2, 0), result.duration_s - length_s), 1), length_s)


def _neighbour(result: EpisodesResult, window: Window, step: int) -> Episode | None:
    """Give the next or previous episode; the first follows the last. Without any, brief runs take their place."""
    runs, chosen = result.episodes or result.brief_runs, chosen_run(result, window)
    here_s = chosen.start_s if chosen else window.start_s
    beyond = [run for run in runs[::step] if (run.start_s - here_s) * step > 0]
    return next(iter(beyond or runs[::step]), None)


def pick(view: View, asked: Asked) -> Answer:
    reading = Reading(view)
    return Answer(change=reading.change_to(_picked_window(reading, reading.result, asked)) if reading.result else {})


def step(view: View, asked: Asked) -> Answer:
    reading = Reading(view)
    if reading.result and (run := _neighbour(reading.result, reading.window, -1 if asked.args.get("by") == -1 else 1)):
        return Answer(change=reading.change_to(reading.best_window(run)))
    return Answer(toast=("This recording has no episode to go to.", "info"))
