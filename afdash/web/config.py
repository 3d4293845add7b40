"""How one server is set up."""

from dataclasses import dataclass, field
from pathlib import Path

from afdash.home import state_folder


@dataclass(frozen=True)
class Config:
    home: Path = field(default_factory=state_folder)  # users' recordings
    demo: bool = False  # an audience without login: demo cases only, nothing stored, bounded work
