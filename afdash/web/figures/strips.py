"""Rows of signals on one time axis, as `assets/common/pictures/strips.js` draws them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from afdash.web.figures.base import decimated
from afdash.web.figures.scene import Limits, Scale
from afdash.web.figures.theme import Theme

_MOST_SAMPLES = 600_000  # of one line: ten minutes at 1000 Hz


@dataclass(frozen=True, eq=False)
class Series:
    """A line, or a `symbol` at each point. Without `x`, its times run from `start` in even steps."""

    name: str  # a series without a name has no hover text and is not exported
    y: np.ndarray
    colour: str
    x: np.ndarray | None = None  # rising
    start: float = 0.0
    step: float = 0.0
    symbol: Literal["circle", "triangle"] | None = None
    radius: float = 2.5
    dashed: bool = False
    action: str | None = None  # the page's action that a click runs
    hint: str = ""  # tells the user what a click does


@dataclass(frozen=True, eq=False)
class Image:
    """A heat map that fills its row, lowest values of y first. `veils` are the x and y of pale shapes over it."""

    values: np.ndarray
    columns: int
    span: Limits
    scale: Scale
    veils: Sequence[tuple[np.ndarray, np.ndarray]] = ()


@dataclass(frozen=True, eq=False)
class Row:
    title: str
    detail: str
    unit: str
    limits: Limits
    series: Sequence[Series]
    image: Image | None = None
    ticks: Sequence[tuple[float, str]] | None = None


@dataclass(frozen=True, eq=False)
class Strips:
    rows: Sequence[Row]
    span: Limits
    theme: Theme
    axis: tuple[str, str] = ("Time", "s")  # the horizontal axis's title and unit
    kind: str = "strips"


def signal(name: str, values: np.ndarray, start_s: float, fs_hz: float, colour: str) -> Series:
    if len(values) <= _MOST_SAMPLES:
        return Series(name, values, colour, start=start_s, step=1 / fs_hz)
    times_s, kept = decimated(start_s + np.arange(len(values)) / fs_hz, values, _MOST_SAMPLES)
    return Series(name, kept, colour, times_s)


def limits_around(*values: np.ndarray) -> Limits:
    known = np.concatenate([array[np.isfinite(array)] for array in values])
    low, high = (float(known.min()), float(known.max())) if len(known) else (0.0, 0.0)
    room = 0.08 * (high - low) or 0.1 * abs(high) or 1.0
    return low - room, high + room
