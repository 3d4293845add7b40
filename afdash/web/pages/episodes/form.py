"""The controls that move, split, add or dismiss an episode, and that take corrections back."""

from dataclasses import replace
from typing import Any

from dash import Dash, Input, Output, State, ctx, dcc, html
from dash.development.base_component import Component

from afdash.analysis.episodes import corrections
from afdash.analysis.episodes.result import EpisodesResult
from afdash.analysis.episodes.runs import Episode, Kind
from afdash.analysis.episodes.words import KINDS
from afdash.errors import InputError
from afdash.metadata.edits import EpisodeEdit
from afdash.support.wording import count_text
from afdash.web.pages.episodes.reading import Reading, chosen_run, is_inside
from afdash.web.parts import controls, state, ui
from afdash.web.parts.callbacks import Updates, callback
from afdash.web.services import Services

CHOSEN = "episodes-chosen"  # what the form is about
_TIMES = {"from": "Starts", "to": "Ends", "at": "Split at"}
_ACTIONS = {"move": "Move", "split": "Split", "dismiss": "Dismiss", "add": "Add as an episode"}
_DONE = {"move": "The episode is changed.", "split": "The episode is split.", "dismiss": "The episode is dismissed."}
_HELP = "Type the times, or click a strip to take one from it. Corrections stay with the recording."


def layout(writable: bool) -> Component:
    if not writable:
        return ui.card("Corrections", note="This server shows the demo cases only, and stores no corrections.")
    fields = [ui.field(label, dcc.Input(id=f"episodes-{name}", type="text")) for name, label in _TIMES.items()]
    fields.insert(2, ui.field("Rhythm", controls.dropdown("episodes-kind", KINDS, "fibrillation")))
    buttons = [ui.button(label, id=f"episodes-{name}", disabled=True) for name, label in _ACTIONS.items()]
    question = "Remove all corrections of this recording's episodes?"
    taking_back = [
        html.Span(id="episodes-count", className="note grow"),
        ui.button("Undo", id="episodes-undo", disabled=True),
        dcc.ConfirmDialogProvider(ui.button("Undo all"), id="episodes-clear", message=question),
    ]
    return ui.card(
        "Corrections",
        ui.row(*fields),
        ui.row(*buttons),
        html.Div(taking_back, id="episodes-taking-back", className="row centred", hidden=True),
        note=_HELP,
    )


def chosen(reading: Reading, result: EpisodesResult, run: Episode | None) -> dict[str, Any]:
    """Without a run, the form offers a new episode that starts with the window and is long enough to count."""
    window = reading.window
    end_s = min(window.start_s + max(window.duration_s, result.shortest_s), result.duration_s)
    times_s = [run.start_s, run.end_s] if run else [window.start_s, end_s]
    return {
        "times_s": dict(zip(_TIMES, [*times_s, window.start_s + window.duration_s / 2], strict=True)),
        "kind": run.kind if run else None,
        "time_of_day_s": result.clock.start_s,
        "final": bool(reading.final),
        "corrections": len(reading.view.settings.edits.episodes),
    }


def _edit(action: str, result: EpisodesResult, shown: dict[str, Any], typed: dict[str, str], kind: Kind) -> EpisodeEdit:
    def time_s(name: str) -> float:
        """A time that was left as shown keeps the digits that the field has no room for."""
        before_s, text = float(shown["times_s"][name]), str(typed[name] or "")
        return before_s if text == result.clock.text(before_s, 1, day=False) else result.clock.parse(text, before_s)

    if action == "add":
        return corrections.added(result, kind, time_s("from"), time_s("to"))
    span_s = shown["times_s"]["from"], shown["times_s"]["to"]
    run = next((run for run in result.runs if (run.start_s, run.end_s) == span_s), None)
    if run is None:
        raise InputError("This episode has changed meanwhile. Choose it again.")
    if action == "move":
        return corrections.moved(result, run, kind, time_s("from"), time_s("to"))
    return corrections.split(result, run, time_s("at")) if action == "split" else corrections.dismissed(run)


def _following(reading: Reading, edit: EpisodeEdit) -> dict[str, float]:
    """The window moves into an episode that was added or moved, unless it is there already."""
    if edit.rhythm == "other" or not reading.found:
        return {}
    run = chosen_run(reading.found, reading.window._replace(start_s=edit.start_s, duration_s=edit.end_s - edit.start_s))
    return reading.affordable(reading.best_window(run)) if run and not is_inside(reading.window, run) else {}


def register(app: Dash, services: Services) -> None:
    @callback(
        app,
        outputs={
            **{name: Output(f"episodes-{name}", "value") for name in (*_TIMES, "kind")},
            **{name: Output(f"episodes-{name}", "disabled") for name in (*_ACTIONS, "undo")},
            "count": Output("episodes-count", "children"),
            "nothing_to_undo": Output("episodes-taking-back", "hidden"),
        },
        inputs={"shown": Input(CHOSEN, "data"), "data": state.VIEW_STATE},
    )
    def fill(shown: dict[str, Any] | None, data: state.ViewData) -> Updates:
        if not shown:
            return dict.fromkeys(_ACTIONS, True)
        clock, count = services.view(data).recording.clock, shown["corrections"]
        return {
            **{name: clock.text(time_s, 1, day=False) for name, time_s in shown["times_s"].items()},
            **{name: not (shown["final"] and (shown["kind"] or name == "add")) for name in _ACTIONS},
            "kind": shown["kind"] or "fibrillation",
            "count": f"This recording has {count_text(count, 'correction')}.",
            **dict.fromkeys(("undo", "nothing_to_undo"), not count),
        }

    @callback(
        app,
        inputs={
            "data": state.VIEW_STATE,
            "shown": State(CHOSEN, "data"),
            "kind": State("episodes-kind", "value"),
            **{name: State(f"episodes-{name}", "value") for name in _TIMES},
        },
        triggers=[Input(f"episodes-{name}", "n_clicks") for name in _ACTIONS],
        initial=False,
    )
    def correct(data: state.ViewData, shown: dict[str, Any], kind: Kind, **typed: str) -> None:
        reading, action = Reading(services.view(data)), ctx.triggered_id.removeprefix("episodes-")
        if not (reading.final and reading.found):
            raise InputError("Episodes can be corrected once the whole recording is read.")
        edit, view = _edit(action, reading.found, shown, typed, kind), reading.view
        view.workspace.edit(view.stored.id, lambda edits: replace(edits, episodes=(*edits.episodes, edit)))
        window = _following(Reading(services.view(data)), edit)
        state.change(edited=True, toast=(_DONE.get(action, "The episode is added."), "good"), **window)

    @callback(
        app,
        inputs={"data": state.VIEW_STATE},
        triggers=[Input("episodes-undo", "n_clicks"), Input("episodes-clear", "submit_n_clicks")],
        initial=False,
    )
    def take_back(data: state.ViewData) -> None:
        view, kept = services.view(data), slice(-1 if ctx.triggered_id == "episodes-undo" else 0)
        view.workspace.edit(view.stored.id, lambda edits: replace(edits, episodes=edits.episodes[kept]))
        state.change(edited=True)
