"""The controls that move, split, add or dismiss an episode."""

from dataclasses import replace

from dash import dcc, html
from dash.development.base_component import Component

from afdash.analysis.episodes import corrections
from afdash.analysis.episodes.result import EpisodesResult
from afdash.analysis.episodes.runs import Episode, Kind
from afdash.analysis.episodes.words import KINDS
from afdash.errors import InputError
from afdash.metadata.edits import EpisodeEdit
from afdash.web.live.answer import Answer, Asked
from afdash.web.pages.episodes.reading import Reading, chosen_run, is_inside
from afdash.web.parts import controls, ui
from afdash.web.parts.corrections import correct
from afdash.web.services import View

_TIMES = {"from": "Starts", "to": "Ends", "at": "Split at"}
_ACTIONS = {"move": "Move", "split": "Split", "dismiss": "Dismiss", "add": "Add as an episode"}
_DONE = {"move": "The episode is changed.", "split": "The episode is split.", "dismiss": "The episode is dismissed."}
_HELP = "Type the times, or click a strip to take one from it. Undo is at the top of the page."


def layout(view: View) -> Component:
    if not view.workspace.writable:
        return ui.card("Corrections", note="This server shows the demo cases only, and stores no corrections.")
    boxes = {
        name: dcc.Input(view.form.get(f"episodes-{name}"), id=controls.field(f"episodes-{name}")) for name in _TIMES
    }
    fields = [ui.field(label, html.Div(boxes[name], id=f"episodes-{name}")) for name, label in _TIMES.items()]
    kind = controls.dropdown(controls.field("episodes-kind"), KINDS, view.form.get("episodes-kind", "fibrillation"))
    fields.insert(2, ui.field("Rhythm", kind))
    buttons = [
        ui.button(label, id=f"episodes-{name}", disabled=True, **ui.act("episodes-correct", how=name))
        for name, label in _ACTIONS.items()
    ]
    return ui.card(
        "Corrections",
        ui.row(*fields),
        ui.row(*buttons),
        note=_HELP,
    )


def _offered_s(reading: Reading, result: EpisodesResult, run: Episode | None) -> dict[str, float]:
    """Without a run, the form offers a new episode that starts with the window and is long enough to count."""
    window = reading.window
    end_s = min(window.start_s + max(window.duration_s, result.shortest_s), result.duration_s)
    times_s = [run.start_s, run.end_s] if run else [window.start_s, end_s]
    return dict(zip(_TIMES, [*times_s, window.start_s + window.duration_s / 2], strict=True))


def answer(reading: Reading, result: EpisodesResult) -> Answer:
    run = chosen_run(result, reading.window)
    offered_s = _offered_s(reading, result, run)
    fields = {f"episodes-{name}": result.clock.text(time_s, 1, day=False) for name, time_s in offered_s.items()}
    return Answer(
        drawn={"offered_s": offered_s, "time_of_day_s": result.clock.start_s},
        props={f"episodes-{name}": {"disabled": not (reading.final and (run or name == "add"))} for name in _ACTIONS},
        change={"with_form": {**fields, "episodes-kind": run.kind if run else "fibrillation"}},
    )


def _edit(reading: Reading, result: EpisodesResult, asked: Asked) -> EpisodeEdit:
    run, form, how = chosen_run(result, reading.window), reading.view.form, asked.args.get("how")
    offered_s = _offered_s(reading, result, run)
    if offered_s != asked.drawn.get("offered_s"):
        raise InputError("The page showed another episode than the one that is chosen now. Look at it, and try again.")

    def time_s(name: str) -> float:
        """A time that was left as shown keeps the digits that the field has no room for."""
        before_s, text = offered_s[name], str(form.get(f"episodes-{name}") or "")
        return before_s if text == result.clock.text(before_s, 1, day=False) else result.clock.parse(text, before_s)

    kind: Kind = "flutter" if form.get("episodes-kind") == "flutter" else "fibrillation"
    if how == "add":
        return corrections.added(result, kind, time_s("from"), time_s("to"))
    if run is None:
        raise InputError("Choose an episode first.")
    if how == "move":
        return corrections.moved(result, run, kind, time_s("from"), time_s("to"))
    return corrections.split(result, run, time_s("at")) if how == "split" else corrections.dismissed(run)


def _following(reading: Reading, edit: EpisodeEdit) -> dict[str, float]:
    """The window moves into an episode that was added or moved, unless it is there already."""
    if edit.rhythm == "other" or not reading.found:
        return {}
    run = chosen_run(reading.found, reading.window._replace(start_s=edit.start_s, duration_s=edit.end_s - edit.start_s))
    return reading.change_to(reading.best_window(run)) if run and not is_inside(reading.window, run) else {}


def store(view: View, asked: Asked) -> Answer:
    reading = Reading(view)
    if not (reading.final and reading.found):
        raise InputError("Episodes can be corrected once the whole recording is read.")
    edit = _edit(reading, reading.found, asked)
    correct(view, lambda edits: replace(edits, episodes=(*edits.episodes, edit)))
    change = {"edited": True, **_following(Reading(view.with_data()), edit)}
    return Answer(change=change, toast=(_DONE.get(asked.argument("how", str), "The episode is added."), "good"))
