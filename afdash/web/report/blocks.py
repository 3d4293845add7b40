"""What a report is made of. Each block has its macro in `report.html`, which escapes every text."""

from collections.abc import Sequence
from dataclasses import dataclass

from afdash.web.figures.pictures import Picture
from afdash.web.parts.answer import Headline


@dataclass(frozen=True)
class Warnings:
    items: Sequence[str]


@dataclass(frozen=True)
class Plot:
    """A figure of any kind, drawn by the dashboard's own scripts."""

    title: str
    picture: Picture
    note: str = ""
    csv: bytes | None = None  # replaces the numbers that the picture itself would export
    half: bool = False  # half of the page's width
    height: int = 320  # of a Plotly figure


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
    """Command lines, with the settings file that they need."""

    lines: Sequence[str]
    note: str
    filename: str
    content: bytes


Block = Headline | Warnings | Plot | Table | Facts | Commands


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]
    groups: Sequence[str] = ()  # the parameter groups that decided it
    citations: Sequence[str] = ()
    commands: Sequence[Sequence[str]] = ()  # each a subcommand, and its options beyond the file and the settings
