"""What a page is."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from dash import Dash
from dash.development.base_component import Component

from afdash.storage.demos import FIRST_DEMO
from afdash.web.services import Services, View


@dataclass(frozen=True)
class Page:
    path: str
    title: str
    layout: Callable[[View], Component]  # built anew for each visit and each recording; leave slow work to callbacks
    register: Callable[[Dash, Services], None]  # adds the page's callbacks, once
    bar: Literal["window", "recording", "none"] = "window"  # which shared controls stand above it
    demo: str = FIRST_DEMO  # offered when the page cannot serve the recording
