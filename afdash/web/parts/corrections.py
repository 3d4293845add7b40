"""The line above every page that says what the user has corrected, with Undo, Redo and the list of all steps.

A step is one change by the user, such as leaving out a lead. Its `place` is its index in the history, oldest first.
"""

from collections.abc import Callable

from dash import html
from dash.development.base_component import Component

from afdash.metadata.edits import Edits
from afdash.metadata.history import History, step_text
from afdash.support.wording import count_text
from afdash.web.live.answer import Answer, Asked
from afdash.web.parts import ui
from afdash.web.services import View

# The whole page is built again when one of these changes: the sampling rate, the unit, the electrode positions, or a
# lead's name or kind. Each is the start of a key in `Step.facts`.
_REDRAW_KEYS = ("fs_hz", "unit", "layout", "name", "kind")


def correct(view: View, change: Callable[[Edits], Edits]) -> None:
    """Store a correction of the viewed recording as one step, made by this browser tab.

    `change` takes the current corrections and returns the new ones.
    """
    view.workspace.edit(view.stored.id, change, view.tab)


def _button(place: int, undo: bool, **attributes: str) -> Component:
    return ui.button("Undo" if undo else "Redo", **ui.act("correction-undo", place=place, undo=undo), **attributes)  # type: ignore[arg-type]


def _line(view: View, history: History) -> list[Component] | None:
    if not history.steps:
        return None
    texts = [step_text(step, view.recording) for step in history.steps]
    in_force = [text for text, step in zip(texts, history.steps, strict=True) if not step.undone]
    summary = f"{count_text(len(in_force), 'correction')}. Last: {in_force[-1]}." if in_force else "No corrections."
    rows = [
        html.Li([html.S(texts[place]) if step.undone else texts[place], _button(place, not step.undone)])
        for place, step in reversed(list(enumerate(history.steps)))
    ]
    # The two main buttons act only on the steps that this browser tab made.
    places = {"undo": history.to_undo(view.tab), "redo": history.to_redo(view.tab)}
    buttons = [
        _button(place, name == "undo", id=f"corrections-{name}", title=texts[place])
        for name, place in places.items()
        if place is not None
    ]
    return [html.Details([html.Summary(summary), html.Ol(rows)], id="corrections-list"), *buttons]


def layout(view: View) -> Component:
    line = html.Div(_line(view, view.workspace.history(view.stored.id)), id="corrections", className="corrections")
    return html.Div([ui.result("corrections", follows="edits"), line])


def answer(view: View, _asked: Asked) -> Answer:
    """Refresh the line. The browser asks for this after each correction."""
    return Answer({"corrections": _line(view, view.workspace.history(view.stored.id))})


def undo(view: View, asked: Asked) -> Answer:
    """Handle a click on an Undo or a Redo button."""
    place, undone = asked.argument("place", int), asked.argument("undo", bool)
    step = view.workspace.revise(view.stored.id, lambda history: history.with_undone(place, undone)).steps[place]
    change = {"edited": True, "redraw": any(key.startswith(_REDRAW_KEYS) for key in step.facts)}
    return Answer(
        change=change, toast=(f"{'Undone' if undone else 'Redone'}: {step_text(step, view.recording)}.", "info")
    )
