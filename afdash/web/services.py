"""What pages are given: the cache, jobs, the user's workspace, and the browser's state made into checked objects."""

import re
import shutil
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import flask

from afdash.analysis.bounds import longest_selection_s
from afdash.analysis.cache import Cache
from afdash.analysis.df.lead import best_lead, quick_estimate
from afdash.analysis.df.maps import MethodMap
from afdash.analysis.df.segment import prepare_segment
from afdash.analysis.prepare import Prepared
from afdash.analysis.settings import Settings
from afdash.errors import InputError
from afdash.recording import Recording
from afdash.storage.demos import FIRST_DEMO
from afdash.storage.workspace import Entry, Stored, Workspace, deleted
from afdash.web.config import Config
from afdash.web.display import Display
from afdash.web.figures.theme import DARK, LIGHT, Theme
from afdash.web.jobs import Jobs

DEFAULT_METHODS = ("auto", "wavelet", "welch")
_OPEN_WHOLE_S = 60.5  # a longer recording, or one with more values, opens on a short window
_OPEN_WHOLE_VALUES = 3_000_000
_SHORT_WINDOW_S = 10.0
_TIMELINE_FROM_S = 180.0  # a recording as long as this opens on the Episodes page
_REQUEST_KINDS = {"lead": str, "options": dict, "form": dict}
_VIEW_KINDS = {"rec": str, "start_s": int | float, "duration_s": int | float, "methods": Sequence, "parameters": dict}


@dataclass(frozen=True)
class Services:
    config: Config
    cache: Cache
    jobs: Jobs

    def workspace(self) -> Workspace:
        """Give the recordings of the user behind the current request."""
        if self.config.demo:
            return Workspace(None)
        return Workspace(self.config.home / "workspaces" / (flask.g.owner if self.config.login else "local"))

    def forget_deleted(self) -> None:
        """Remove what was derived from deleted recordings. What cannot be removed now is left for the next call."""
        reminders = deleted(self.config.home)
        self.jobs.forget(reminders.keys())
        if self.cache.forget(reminders.keys()):
            for reminder in reminders.values():
                shutil.rmtree(reminder, ignore_errors=True)

    def view(self, data: Mapping[str, Any]) -> "View":
        return self.asked_view({"view": data})

    def asked_view(self, fields: Any) -> "View":
        """Give the view that the JSON body of a request describes."""
        if not (isinstance(fields, dict) and isinstance(fields.get("view"), dict) and _fits(fields, _REQUEST_KINDS)):
            raise InputError("Ask with a view, and perhaps a lead's name and options.")
        if not _fits(fields["view"], _VIEW_KINDS):
            raise InputError("The view needs a recording's id, a window in seconds, methods and parameters.")
        options = {name: str(value) for name, value in (fields.get("options") or {}).items()}
        return View(self, self.workspace(), fields["view"], fields.get("lead"), options, fields.get("form") or {})


def _fits(fields: Mapping[str, Any], kinds: Mapping[str, Any]) -> bool:
    return all(fields.get(name) is None or isinstance(fields[name], kind) for name, kind in kinds.items())


@dataclass(frozen=True)
class View:
    """One request's look at one recording. Everything is worked out when first asked for, and checked."""

    services: Services
    workspace: Workspace
    # `rec`, `start_s`, `duration_s`, `methods`, `parameters` and `theme`, from `assets/common/state.js`. `fresh` is
    # true from opening a recording until its window is chosen, and `narrow` is true on a phone.
    data: Mapping[str, Any]
    wanted_lead: str | None
    options: Mapping[str, str]  # how to draw, from the controls of `controls.option`
    form: Mapping[str, Any]  # what the user has entered in the controls of `controls.field`

    def with_data(self, **changes: Any) -> "View":
        """Give another view, such as that of another recording. It also sees what was stored since this one."""
        return replace(self, data={**self.data, **changes})

    @property
    def theme(self) -> Theme:
        return DARK if self.data.get("theme") == "dark" else LIGHT

    @property
    def tab(self) -> str:
        """The id that tells this tab of the browser from the user's others."""
        return str(self.data.get("tab"))[:40]

    @property
    def display(self) -> Display:
        return Display(self.options)

    @property
    def is_narrow(self) -> bool:
        """Whether the screen is a phone's, which has room for one map."""
        return bool(self.data.get("narrow"))

    @property
    def recording_id(self) -> str:
        return str(self.data.get("rec") or FIRST_DEMO)

    @cached_property
    def entries(self) -> list[Entry]:
        """The workspace's recordings. Listing them reads a file for each, so a page does it once."""
        return self.workspace.entries()

    @cached_property
    def stored(self) -> Stored:
        return self.workspace.open(self.recording_id)

    @cached_property
    def recording(self) -> Recording:
        """The whole recording with its corrected rate, names and layout. Take samples from `prepared`."""
        return self.stored.edits.describe(self.stored.recording)

    @property
    def is_long(self) -> bool:
        return self.recording.duration_s >= _TIMELINE_FROM_S and "surface" in self.recording.lead_kinds

    @property
    def seeks_af(self) -> bool:
        """Whether the recording was just opened and no window chosen yet, so that it should go to its clearest AF."""
        is_fresh = bool(self.data.get("fresh")) and "surface" in self.recording.lead_kinds
        return is_fresh and self.recording.duration_s > _OPEN_WHOLE_S

    def span_option(self, name: str) -> tuple[float, float] | None:
        """Read an option of the form `START-END`, in seconds, as a stretch of the recording, if it is one."""
        found = re.fullmatch(r"(\d{1,9}(?:\.\d+)?)-(\d{1,9}(?:\.\d+)?)", str(self.options.get(name)))
        start_s, end_s = (float(found[1]), min(float(found[2]), self.recording.duration_s)) if found else (0, 0)
        return (start_s, end_s) if start_s < end_s else None

    @cached_property
    def longest_window_s(self) -> float:
        return min(self.recording.duration_s, longest_selection_s(self.recording))

    @cached_property
    def method_settings(self) -> Settings:
        """The chosen methods and parameters, which hold for any recording."""
        return Settings(self.data.get("methods") or DEFAULT_METHODS, parameters=self.data.get("parameters") or {})

    @cached_property
    def settings(self) -> Settings:
        """The browser's choices and the recording's stored edits, with the window kept inside the recording."""
        asked = Settings(
            methods=self.data.get("methods") or (DEFAULT_METHODS[:1] if self.is_narrow else DEFAULT_METHODS),
            start_s=self.data.get("start_s") or 0.0,
            duration_s=self.data.get("duration_s"),
            parameters=self.data.get("parameters") or {},
        )
        total_s = self.recording.duration_s
        small = total_s <= _OPEN_WHOLE_S and self.recording.signals_mv.size <= _OPEN_WHOLE_VALUES
        duration_s = min(asked.duration_s or min(total_s if small else _SHORT_WINDOW_S, self.longest_window_s), total_s)
        if duration_s > self.longest_window_s:
            raise InputError(
                f"A window of {duration_s:g} s is more than the dashboard analyses at once for this recording. "
                f"Choose up to {self.longest_window_s:g} s."
            )
        start_s = min(asked.start_s, total_s - duration_s)
        return Settings(asked.methods, start_s, duration_s, parameters=asked.parameters, edits=self.stored.edits)

    @cached_property
    def prepared(self) -> Prepared:
        """The atrial signal of the viewed window."""
        return prepare_segment(self.recording, self.settings, self.services.cache)

    def lead_beside(self, methods: Sequence[MethodMap] = ()) -> int:
        """Give the selected lead's row in `prepared`. Without one, it is the lead that the first method rates best."""
        prepared, cache = self.prepared, self.services.cache
        if self.wanted_lead in prepared.atrial.lead_names:
            return prepared.atrial.lead_names.index(self.wanted_lead)
        found = methods[0].estimate if methods else quick_estimate(prepared, self.settings, cache)
        return best_lead(prepared, found, cache)
