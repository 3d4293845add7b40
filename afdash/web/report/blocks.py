"""What a report is made of. Each block has its macro in `report.html`, which escapes every text."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from afdash.web.figures.base import Figure
from afdash.web.figures.paper import Sheet
from afdash.web.figures.scene import Scene
from afdash.web.parts.answer import Headline


@dataclass(frozen=True)
class Warnings:
    items: Sequence[str]


@dataclass(frozen=True)
class Plot:
    title: str
    figure: Figure
    height: int
    note: str = ""
    csv: bytes | None = None  # its numbers, where they are not those of its traces
    half: bool = False  # two stand side by side


@dataclass(frozen=True)
class Picture:
    """A scene, drawn by the dashboard's own scripts."""

    title: str
    scene: Scene
    note: str = ""
    csv: bytes | None = None  # its numbers, where they are not those of its panels


@dataclass(frozen=True)
class Paper:
    """A sheet of ECG paper. `settings` are those of `assets/common/paper/viewer.js`."""

    title: str
    sheet: Sheet
    settings: Mapping[str, str]
    note: str = ""
    compact: bool = True  # it has calipers, and no other controls
    half: bool = False


@dataclass(frozen=True)
class Table:
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    title: str = ""
    note: str = ""


@dataclass(frozen=True)
class Facts:
    """Labelled lines of text, or of `code`."""

    title: str
    items: Sequence[tuple[str, str]]
    code: bool = False


@dataclass(frozen=True)
class Commands:
    """What to type, with the settings file that it needs."""

    lines: Sequence[str]
    note: str
    filename: str
    content: bytes


Block = Headline | Warnings | Plot | Picture | Paper | Table | Facts | Commands


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]
    groups: Sequence[str] = ()  # the parameter groups that decided it
    citations: Sequence[str] = ()
    commands: Sequence[Sequence[str]] = ()  # each a subcommand, and its options beyond the file and the settings
