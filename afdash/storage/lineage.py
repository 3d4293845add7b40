"""Which stored recordings the present request or job has opened, so that what it caches can be deleted with them.

A workspace notes each recording as it is opened, so no page has to. A new thread starts with no notes: hand it
`contextvars.copy_context()`.
"""

import contextlib
from collections.abc import Iterable, Iterator
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path

from afdash.storage import removal


@dataclass
class _Notes:
    """This object is changed in place, because Dash runs each callback in a copy of its request's context."""

    folders: frozenset[Path]


_notes: ContextVar[_Notes | None] = ContextVar("lineage", default=None)


@contextlib.contextmanager
def following(folders: Iterable[Path] = ()) -> Iterator[None]:
    """Start a new record of the recordings that are opened. At first it holds those in `folders`."""
    token = _notes.set(_Notes(frozenset(folders)))
    try:
        yield
    finally:
        _notes.reset(token)


def note(folder: Path) -> None:
    if (notes := _notes.get()) and folder not in notes.folders:
        notes.folders |= {folder}


def opened() -> frozenset[Path]:
    """Return the folders of the recordings opened so far. A folder's name is its recording's id."""
    notes = _notes.get()
    return notes.folders if notes else frozenset()


def any_deleted(folders: Iterable[Path]) -> bool:
    return not all(map(removal.is_present, folders))
