"""What a user has corrected in one recording. The recording itself stays as it was read."""

import math
import re
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any, Literal, get_args

import numpy as np

from afdash.errors import InputError
from afdash.geometry import Layout
from afdash.metadata.kinds import parse_kinds, with_kinds, with_placed_leads
from afdash.recording import MV_PER_UNIT, LeadKind, Recording

SAME_BEAT_S = 0.12  # two marks closer than this are one beat
# Stored recordings keep their warnings as text, so these are known by their words.
_UNIT_WARNING = re.compile("The file states no unit|The unit can be changed")
_BAD_LEAD_WARNING = re.compile("so marked bad: ")

EditedRhythm = Literal["fibrillation", "flutter", "other"]


@dataclass(frozen=True)
class EpisodeEdit:
    """The rhythm that the user gave to a stretch. It names times, not episodes, so it holds after a new analysis.

    "other" dismisses what was found there; with no length, it splits an episode at that instant.
    """

    rhythm: EditedRhythm
    start_s: float
    end_s: float
    moved_from_s: tuple[float, float] | None = None  # this stretch is dismissed first

    def __post_init__(self) -> None:
        if self.rhythm not in get_args(EditedRhythm):
            raise InputError(f"The rhythm must be one of {', '.join(get_args(EditedRhythm))}, not {self.rhythm!r:.40}.")
        for start_s, end_s in filter(None, [(self.start_s, self.end_s), self.moved_from_s]):
            if not 0 <= start_s <= end_s < math.inf or (start_s == end_s and self.rhythm != "other"):
                raise InputError("An episode must end after it starts.")

    def spans(self) -> list[tuple[float, float, EditedRhythm]]:
        """Return the stretches that it changes, in order, each with its new rhythm."""
        vacated: list[tuple[float, float, EditedRhythm]] = [(*self.moved_from_s, "other")] if self.moved_from_s else []
        return [*vacated, (self.start_s, self.end_s, self.rhythm)]

    def scaled(self, factor: float) -> "EpisodeEdit":
        moved_s = self.moved_from_s and (self.moved_from_s[0] * factor, self.moved_from_s[1] * factor)
        return EpisodeEdit(self.rhythm, self.start_s * factor, self.end_s * factor, moved_s)


@dataclass(frozen=True, eq=False)
class Edits:
    """A user's corrections. A field left at its default keeps what the file and the detectors said.

    Times count from the start of the file.
    """

    fs_hz: float | None = None
    unit: str | None = None  # what the file's numbers really are
    lead_names: tuple[str, ...] | None = None  # all leads, in the file's order
    layout: Layout | None = None  # one row per lead
    excluded: tuple[str, ...] = ()
    restored: tuple[str, ...] = ()  # used although marked bad, or not a surface lead
    beats_added_s: tuple[float, ...] = ()
    beats_removed_s: tuple[float, ...] = ()
    episodes: tuple[EpisodeEdit, ...] = ()  # in the order made; a later one overrides an earlier
    kinds: Mapping[str, LeadKind] = field(default_factory=dict)  # by the channels' corrected names

    def describe(self, recording: Recording) -> Recording:
        """Return `recording` with the corrected rate, names, kinds and layout. Its samples are not read or scaled."""
        names = self.lead_names or recording.lead_names
        renamed = dict(zip(recording.lead_names, names, strict=False))
        bad_leads = tuple(renamed.get(name, name) for name in recording.bad_leads)
        layout = self.layout or recording.layout
        described = replace(
            recording,
            fs_hz=recording.fs_hz if self.fs_hz is None else self.fs_hz,
            lead_names=names,
            layout=layout if layout and layout.placed.any() else None,
            bad_leads=bad_leads,
            warnings=self._warnings_still_true(recording.warnings, bad_leads),
        )
        return with_kinds(with_placed_leads(described), {n: kind for n, kind in self.kinds.items() if n in names})

    def _warnings_still_true(self, warnings: tuple[str, ...], bad_leads: tuple[str, ...]) -> tuple[str, ...]:
        """Drop the reader's warnings about what the user has since put right."""
        if self.unit:
            warnings = tuple(text for text in warnings if not _UNIT_WARNING.search(text))
        if (still_bad := [name for name in bad_leads if name not in self.restored]) != list(bad_leads):
            warnings = tuple(text for text in warnings if not _BAD_LEAD_WARNING.search(text))
            if still_bad:
                warnings = (*warnings, f"Unusable, so marked bad: {', '.join(still_bad)}.")
        return warnings

    def gain(self, recording: Recording) -> float:
        """Return the factor that turns the recording's samples into true mV."""
        return MV_PER_UNIT[self.unit or recording.unit] / MV_PER_UNIT[recording.unit]

    def with_lead(self, name: str, used: bool) -> "Edits":
        """Leave a lead out, or use it. One that the user had left out is then judged as it was before."""
        excluded, restored = (tuple(n for n in names if n != name) for names in (self.excluded, self.restored))
        if used:
            return replace(self, excluded=excluded, restored=restored if name in self.excluded else (*restored, name))
        return replace(self, excluded=(*excluded, name), restored=restored)

    def with_rate(self, fs_hz: float, recording: Recording) -> "Edits":
        """Correct the sampling rate of `recording`. Corrected beats and episodes stay on their samples."""
        factor = (self.fs_hz or recording.fs_hz) / replace(recording, fs_hz=fs_hz).fs_hz
        added, removed = (tuple(t * factor for t in times) for times in (self.beats_added_s, self.beats_removed_s))
        episodes = tuple(edit.scaled(factor) for edit in self.episodes)
        return replace(self, fs_hz=fs_hz, beats_added_s=added, beats_removed_s=removed, episodes=episodes)

    def with_name(self, row: int, name: str, recording: Recording) -> "Edits":
        """Rename a channel of `recording`. Its other corrections follow it."""
        names = list(self.lead_names or recording.lead_names)
        old, names[row] = names[row], name
        if not name or names.count(name) > 1:
            raise InputError(f"Another lead is named {name} already." if name else "A lead needs a name.")
        excluded, restored = (tuple(name if n == old else n for n in group) for group in (self.excluded, self.restored))
        kinds = {name if n == old else n: kind for n, kind in self.kinds.items()}
        return replace(self, lead_names=tuple(names), excluded=excluded, restored=restored, kinds=kinds)

    def with_kind(self, name: str, kind: LeadKind) -> "Edits":
        """Give a channel another kind. It is then used, or left out, as other channels of that kind are."""
        excluded, restored = (tuple(n for n in names if n != name) for names in (self.excluded, self.restored))
        return replace(self, kinds={**self.kinds, **parse_kinds({name: kind})}, excluded=excluded, restored=restored)

    def with_beat(self, time_s: float, present: bool) -> "Edits":
        added, removed = (
            tuple(t for t in times if abs(t - time_s) >= SAME_BEAT_S)
            for times in (self.beats_added_s, self.beats_removed_s)
        )
        if present:
            return replace(self, beats_added_s=(*added, time_s), beats_removed_s=removed)
        return replace(self, beats_added_s=added, beats_removed_s=(*removed, time_s))

    def beats(self, detected_s: np.ndarray, start_s: float, duration_s: float) -> np.ndarray:
        """Apply the user's changes to the beats of a stretch. `detected_s` and the result count from `start_s`."""
        kept = detected_s
        for time_s in self.beats_removed_s:
            kept = kept[abs(kept + start_s - time_s) >= SAME_BEAT_S]
        for time_s in np.subtract(self.beats_added_s, start_s):
            if 0 <= time_s < duration_s and not np.any(abs(kept - time_s) < SAME_BEAT_S):
                kept = np.append(kept, time_s)
        return np.sort(kept)

    def to_json(self) -> dict[str, Any]:
        """Return the fields that are set."""
        document = {name: value for name, value in asdict(self).items() if value}
        if self.layout:
            rows = self.layout.positions_mm.tolist()
            document["layout"]["positions_mm"] = [[x if math.isfinite(x) else None for x in row] for row in rows]
        return document

    @classmethod
    def from_json(cls, document: Mapping[str, Any]) -> "Edits":
        readers: dict[str, Any] = {
            "fs_hz": float,
            "unit": {unit: unit for unit in MV_PER_UNIT}.__getitem__,
            "layout": _layout,
            "kinds": parse_kinds,
            "episodes": lambda entries: tuple(map(_episode, entries)),
            **dict.fromkeys(("lead_names", "excluded", "restored"), text_list),
            **dict.fromkeys(("beats_added_s", "beats_removed_s"), _times),
        }
        if not isinstance(document, Mapping):
            raise InputError("The edits must be a JSON object.")
        values = {}
        for name, value in document.items():
            if name not in readers:
                raise InputError(f"Unknown edit {name!r}; there are: {', '.join(readers)}.")
            try:
                values[name] = readers[name](value)
            except (KeyError, OverflowError, TypeError, ValueError) as error:
                cause = f" {error}" if isinstance(error, InputError) else ""
                raise InputError(f"The edit {name!r} has an unusable value: {str(value)[:80]}.{cause}") from error
        return cls(**values)


def text_list(values: object) -> tuple[str, ...]:
    if not isinstance(values, list | tuple):
        raise InputError(f"Expected a list, not {values!r}.")
    return tuple(map(str, values))


def _times(values: object) -> tuple[float, ...]:
    times_s = tuple(map(float, text_list(values)))
    if not all(map(math.isfinite, times_s)):
        raise ValueError("finite times")
    return times_s


def _episode(entry: Mapping[str, Any]) -> EpisodeEdit:
    edit = {**entry, "start_s": float(entry["start_s"]), "end_s": float(entry["end_s"])}
    if edit.get("moved_from_s") is not None:
        start_s, end_s = _times(edit["moved_from_s"])
        edit["moved_from_s"] = start_s, end_s
    return EpisodeEdit(**edit)


def _layout(document: Mapping[str, Any]) -> Layout:
    names, positions = text_list(document["names"]), np.array(document["positions_mm"], dtype=float)
    if positions.shape not in ((len(names), 2), (len(names), 3)):
        raise ValueError("one row of 2 or 3 coordinates per name")
    return Layout(
        names,
        positions,
        bool(document.get("generic")),
        str(document.get("label", "")),
        text_list(document.get("warnings", ())),
    )
