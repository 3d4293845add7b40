"""Callbacks that take and return named values."""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from functools import wraps
from typing import Any

from dash import Dash, Input, Output, State, no_update

# Values for a callback's outputs, by name. An output that is left out stays as it is.
Updates = dict[str, Any]
# A hash of each thing that a page shows, kept in a store.
Drawn = dict[str, Any]


def callback(
    app: Dash,
    *,
    outputs: Mapping[str, Output] | Output | None = None,
    inputs: Mapping[str, Input | State],
    triggers: Sequence[Input | State] = (),
    initial: bool = True,
) -> Callable[[Callable[..., Any]], None]:
    """Register a function that takes `inputs` as keywords, and returns `Updates` or the value of its only output.

    `triggers` run it too, but their values are not passed. Without `initial`, it does not run when the page appears.
    """

    def register(function: Callable[..., Any]) -> None:
        @wraps(function)
        def call(named: dict[str, Any], **_triggers: object) -> Any:
            result = function(**named)
            return dict.fromkeys(outputs, no_update) | result if isinstance(outputs, Mapping) else result

        output: Any = dict(outputs) if isinstance(outputs, Mapping) else outputs or []
        given = {"named": dict(inputs), "triggers": list(triggers)}
        app.callback(output=output, inputs=given, prevent_initial_call=not initial)(call)

    return register


def unless_shown(drawn: Drawn | None, **updates: Any) -> Updates:
    """Those `updates` that the page does not show already, and as "drawn" what to keep for the next time."""
    marks = {name: hashlib.sha256(repr(value).encode()).hexdigest()[:12] for name, value in updates.items()}
    return {
        **{name: value for name, value in updates.items() if marks[name] != (drawn or {}).get(name)},
        "drawn": marks,
    }
