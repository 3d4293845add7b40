"""What a step of the tour is."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from afdash.analysis.cache import Cache
from afdash.web.figures.paper import Sheet
from afdash.web.figures.scene import Scene
from afdash.web.figures.strips import Strips
from afdash.web.figures.theme import Theme
from afdash.web.parts.answer import Stat


@dataclass(frozen=True)
class Slide:
    """All that is measured. It comes from the demo cases with fixed settings, whatever the presenter has changed."""

    stats: Sequence[Stat]
    pictures: Sequence[Scene | Strips] = ()  # one, or two side by side
    paper: Sheet | None = None


@dataclass(frozen=True)
class Step:
    title: str
    source: str
    text: str
    limit: str  # what the audience must not conclude
    make: Callable[[Cache, Theme], Slide]
    path: str  # the page that shows more, and...
    demo: str  # ...its recording
