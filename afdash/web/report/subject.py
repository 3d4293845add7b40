"""What a report is about, whether it comes from the dashboard or from the command line."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from afdash.analysis.settings import Settings
from afdash.recording import Recording
from afdash.web.display import Display


@dataclass(frozen=True, eq=False)
class Subject:
    title: str
    recording: Recording
    settings: Settings
    files: Sequence[Mapping[str, str]] = ()  # the name and sha256 of each, the one to open first
    read_options: Mapping[str, Any] = field(default_factory=dict)
    anatomy: Mapping[str, Any] = field(default_factory=dict)  # "atria", "torso" and "transfer", where there are any
    anatomy_files: Mapping[str, Mapping[str, str]] = field(default_factory=dict)  # by the same roles, where known
    lead: str | None = None  # the user's lead, which is added to the key leads
    display: Display = field(default_factory=lambda: Display({}))
    warnings: Sequence[str] = ()
    other: "Subject | None" = None  # to compare with; for another window, `recording` is the same object
