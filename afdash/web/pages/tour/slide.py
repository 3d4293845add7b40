"""What a step of the tour is."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from afdash.analysis.cache import Cache
from afdash.web.figures.pictures import Picture
from afdash.web.figures.theme import Theme
from afdash.web.parts.answer import Stat


@dataclass(frozen=True)
class Slide:
    """All that is measured. It comes from the demo cases with fixed settings, whatever the presenter has changed."""

    stats: Sequence[Stat]
    pictures: Sequence[Picture] = ()  # one, or two side by side


@dataclass(frozen=True)
class Step:
    title: str
    source: str
    text: str
    limit: str  # what the audience must not conclude
    make: Callable[[Cache, Theme], Slide]
    path: str  # the page that shows more
    demo: str  # the recording with which that page opens
    options: Mapping[str, str] = field(default_factory=dict)  # and its options
