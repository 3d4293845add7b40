"""The corrections of one recording as a list of steps, each of which can be undone and redone by itself.

A step holds the facts that it changed, and the corrections in force are the facts of all steps that are not undone.
A fact names a lead by its number and a time by its sample, so it keeps its meaning when another step renames the lead
or corrects the sampling rate.
"""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any

from afdash.errors import InputError
from afdash.metadata.edits import Edits
from afdash.recording import Recording

# By keys such as "fs_hz", "use 3" or "beat 1280.0". A fact's entry "is" holds its state. None removes the fact.
Facts = dict[str, dict[str, Any] | None]

_EPISODE_NAMES = {"fibrillation": "AF", "flutter": "Flutter"}
_KIND_NAMES = {"surface": "a skin lead", "intracardiac": "a catheter", "other": "no ECG"}
_USES = {"excluded": "is left out", "restored": "is used although it seems bad"}


@dataclass(frozen=True)
class Step:
    facts: Facts
    tab: str = ""  # the browser's tab that made it, whose Undo button takes it back
    undone: bool = False


@dataclass(frozen=True)
class History:
    steps: tuple[Step, ...] = ()  # oldest first. None is ever removed, so a step's place names it

    @classmethod
    def of(cls, edits: Edits, recording: Recording) -> "History":
        """Make a step of each correction that was stored without a history."""
        return cls(tuple(Step({key: fact}) for key, fact in _facts(edits, recording).items()))

    def edits(self, recording: Recording) -> Edits:
        """Return the corrections that are in force."""
        facts: Facts = {}
        for step in self.steps:
            for key, fact in () if step.undone else step.facts.items():
                facts.pop(key, None)  # so that the facts stay in the order in which they were made
                facts[key] = fact
        return _edits({key: fact for key, fact in facts.items() if fact}, recording)

    def leading_to(self, edits: Edits, recording: Recording, tab: str = "") -> "History":
        """Add the step that turns the corrections in force into `edits`, unless they are the same."""
        before, after = _facts(self.edits(recording), recording), _facts(edits, recording)
        changed: Facts = {key: None for key in before if key not in after}
        changed |= {key: fact for key, fact in after.items() if key not in before or before[key]["is"] != fact["is"]}
        return History((*self.steps, Step(changed, tab))) if changed else self

    def with_undone(self, place: int, undone: bool) -> "History":
        if place not in range(len(self.steps)):
            raise InputError("This recording has no such correction. Reload the page.")
        return History((*self.steps[:place], replace(self.steps[place], undone=undone), *self.steps[place + 1 :]))

    def to_undo(self, tab: str) -> int | None:
        """Return the place of this tab's last step that is in force."""
        return max((i for i, step in enumerate(self.steps) if step.tab == tab and not step.undone), default=None)

    def to_redo(self, tab: str) -> int | None:
        """Return the place of this tab's first step after that one."""
        last = self.to_undo(tab)
        return next((i for i, step in enumerate(self.steps) if step.tab == tab and (last is None or i > last)), None)

    def to_json(self) -> list[dict[str, Any]]:
        return [asdict(step) for step in self.steps]

    @classmethod
    def from_json(cls, steps: list[Mapping[str, Any]]) -> "History":
        return cls(tuple(Step(**step) for step in steps))


def _facts(edits: Edits, recording: Recording) -> dict[str, dict[str, Any]]:
    document, fs_hz = edits.to_json(), edits.fs_hz or recording.fs_hz
    facts: dict[str, dict[str, Any]] = {
        name: {"is": document[name]} for name in ("fs_hz", "unit", "layout") if name in document
    }
    uses = {**dict.fromkeys(edits.excluded, "excluded"), **dict.fromkeys(edits.restored, "restored")}
    for row, (own, name) in enumerate(zip(recording.lead_names, edits.lead_names or recording.lead_names, strict=True)):
        states = {"name": name if name != own else None, "use": uses.get(name), "kind": edits.kinds.get(name)}
        facts |= {f"{what} {row}": {"is": state} for what, state in states.items() if state}
    for present, times_s in ((False, edits.beats_removed_s), (True, edits.beats_added_s)):
        facts |= {f"beat {at_s * fs_hz:.2f}": {"is": present, "at_s": at_s, "fs_hz": fs_hz} for at_s in times_s}
    for place, edit in enumerate(edits.episodes):
        samples = " ".join(f"{at_s * fs_hz:.2f}" for at_s in (edit.start_s, edit.end_s, *(edit.moved_from_s or ())))
        facts.pop(key := f"episode {edit.rhythm} {samples}", None)
        facts[key] = {"is": place, "edit": asdict(edit), "fs_hz": fs_hz}
    return facts


def _edits(facts: Mapping[str, Mapping[str, Any]], recording: Recording) -> Edits:
    def of_kind(what: str) -> list[Mapping[str, Any]]:
        return [fact for key, fact in facts.items() if key.startswith(f"{what} ")]

    def by_row(what: str) -> dict[int, str]:
        return {row: facts[f"{what} {row}"]["is"] for row in range(recording.n_leads) if f"{what} {row}" in facts}

    whole = Edits.from_json({name: facts[name]["is"] for name in ("fs_hz", "unit", "layout") if name in facts})
    fs_hz, renamed = whole.fs_hz or recording.fs_hz, by_row("name")
    names = tuple(renamed.get(row, name) for row, name in enumerate(recording.lead_names))
    uses = {names[row]: use for row, use in by_row("use").items()}
    beats = {fact["at_s"] * (fact["fs_hz"] / fs_hz): fact["is"] for fact in of_kind("beat")}
    episodes = Edits.from_json({"episodes": [fact["edit"] for fact in of_kind("episode")]}).episodes
    return replace(
        whole,
        lead_names=names if renamed else None,
        excluded=tuple(name for name, use in uses.items() if use == "excluded"),
        restored=tuple(name for name, use in uses.items() if use == "restored"),
        kinds=Edits.from_json({"kinds": {names[row]: kind for row, kind in by_row("kind").items()}}).kinds,
        beats_added_s=tuple(at_s for at_s, present in beats.items() if present),
        beats_removed_s=tuple(at_s for at_s, present in beats.items() if not present),
        episodes=tuple(e.scaled(fact["fs_hz"] / fs_hz) for e, fact in zip(episodes, of_kind("episode"), strict=True)),
    )


def step_text(step: Step, recording: Recording) -> str:
    """Say what a step did, with the names and times of the corrected `recording`. Its last fact speaks for it."""
    key, fact = max(reversed(step.facts.items()), key=lambda item: item[1] is not None)
    what, _, which = key.partition(" ")
    state = fact["is"] if fact else None
    if what in ("name", "use", "kind"):
        name = recording.lead_names[int(which)]
        if what == "name":
            return f"Channel {int(which) + 1} is named {state or 'as in the file'}"
        if what == "kind":
            return f"{name} is {_KIND_NAMES[state] if state else 'of the kind that was found'}"
        return f"{name} {_USES[state] if state else 'is used as usual again'}"
    if not fact:
        return {"fs_hz": "The sampling rate is the file's", "layout": "The electrodes are the file's"}.get(
            what, f"A correction of the {what} is taken back"
        )
    if what == "beat":
        at_s = fact["at_s"] * fact["fs_hz"] / recording.fs_hz
        return f"A beat is {'added' if state else 'removed'} at {at_s:.2f} s"
    if what == "episode":
        return _episode_text(fact, recording)
    if what == "layout":
        return "The electrode positions are changed"
    return f"The sampling rate is {state:g} Hz" if what == "fs_hz" else f"The file's unit is {state}"


def _episode_text(fact: Mapping[str, Any], recording: Recording) -> str:
    edit = fact["edit"]
    start, end = (recording.clock.text(edit[name] * fact["fs_hz"] / recording.fs_hz) for name in ("start_s", "end_s"))
    if edit["rhythm"] != "other":
        done = "moved to" if edit["moved_from_s"] else "added from"
        return f"{_EPISODE_NAMES[edit['rhythm']]} is {done} {start} to {end}"
    return f"The episode is split at {start}" if edit["start_s"] == edit["end_s"] else f"{start} to {end} is dismissed"
