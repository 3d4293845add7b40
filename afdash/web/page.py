"""What a page is."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Literal

from dash.development.base_component import Component

from afdash.storage.demos import FIRST_DEMO
from afdash.web.live.answer import Respond
from afdash.web.services import View


@dataclass(frozen=True)
class Page:
    path: str
    title: str
    layout: Callable[[View], Component]  # built anew for each visit and each recording, so it must be quick
    answers: Mapping[str, Respond]  # by the names that `ui.result` and `ui.act` use
    bar: Literal["window", "recording", "none"] = "window"  # which shared controls stand above it
    demo: str = FIRST_DEMO  # offered when the page cannot serve the recording
