"""The state that every page shares. It lives in the browser (`assets/common/shell.js`), mirrored in the URL.

It holds ids and settings only, and reaches callbacks through the stores below.
"""

import time
from typing import Any

from dash import Input, State, set_props

from afdash.web.parts.ui import Tone

# {rec, start_s, duration_s, methods, parameters, theme, serial}: fires when any of them, or an edit, changes.
# It also has `fresh`, which is true from opening a recording until its window is chosen, and `narrow`,
# which is true on a phone.
VIEW = Input("view", "data")
VIEW_STATE = State("view", "data")
# The selected lead's name, or None.
LEAD = Input("lead", "data")
LEAD_STATE = State("lead", "data")
# How pages are drawn, as {name: text}; set by the controls from `controls.option`.
OPTIONS = Input("options", "data")
OPTIONS_STATE = State("options", "data")

ViewData = dict[str, Any]


def change(**changes: Any) -> None:
    """From a callback: set `path`, `rec`, `lead`, `start_s`, `duration_s`, `methods` or `parameters`.

    `edited=True` recomputes the page after a stored change, and `redraw=True` builds it anew.
    `toast=(text, tone)` shows a passing message. `opening={rec, start_s, duration_s}` sets a window, unless the user
    has chosen one since opening that recording.
    """
    set_props("command", {"data": {**changes, "nonce": time.time()}})


def toast(text: str, tone: Tone = "info") -> None:
    change(toast=(text, tone))
