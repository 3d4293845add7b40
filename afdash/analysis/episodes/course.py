"""The course of the rhythm: the detector's timeline as consecutive stretches, with the user's corrections laid over."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from afdash.metadata.edits import EpisodeEdit
from afdash.rhythm.timeline import State

STATES = {"fibrillation": State.FIBRILLATION, "flutter": State.FLUTTER, "other": State.OTHER}
FIBRILLATORY = (State.FIBRILLATION, State.FLUTTER)


@dataclass(frozen=True, eq=False)
class Course:
    """Consecutive stretches, each in one state. Neighbouring stretches differ in state, unless the user split them."""

    edges_s: np.ndarray  # (n + 1,) rising from 0
    state: np.ndarray  # (n,) a `State` each
    splits_s: np.ndarray  # where the user split an episode

    @classmethod
    def of(cls, seconds: np.ndarray, end_s: float, edits: Sequence[EpisodeEdit] = ()) -> "Course":
        """Build the course from one state for each second, of which the last lasts to `end_s`.

        No correction makes an unreadable stretch readable.
        """
        seconds = seconds if len(seconds) else np.array([State.UNREADABLE], np.uint8)
        spans = [span for edit in edits for span in edit.spans()]
        changes_s = np.flatnonzero(seconds[1:] != seconds[:-1]) + 1.0
        edited_s = [time_s for span in spans for time_s in span[:2]]
        edges_s = np.unique(np.concatenate([[0, end_s], changes_s, edited_s]).clip(0, end_s))
        starts_s = edges_s[:-1]
        state = seconds[np.minimum(starts_s.astype(int), len(seconds) - 1)]
        readable, split = state != State.UNREADABLE, np.zeros(len(state), bool)
        for edit in edits:
            for from_s, to_s, rhythm in edit.spans():
                state[readable & (starts_s >= from_s) & (starts_s < to_s)] = STATES[rhythm]
            if edit.start_s == edit.end_s:
                split |= starts_s == edit.start_s
            elif edit.moved_from_s:
                split = _with_moved_splits(split, starts_s, edit)
            else:
                split &= ~((starts_s > edit.start_s) & (starts_s < edit.end_s))
        kept = np.r_[True, state[1:] != state[:-1]] | (split & np.isin(state, FIBRILLATORY))
        return cls(np.append(starts_s[kept], end_s), state[kept], starts_s[split])

    @property
    def lengths_s(self) -> np.ndarray:
        return np.diff(self.edges_s)

    def at(self, times_s: np.ndarray | float) -> np.ndarray:
        return self.state[(np.searchsorted(self.edges_s, times_s, "right") - 1).clip(0, len(self.state) - 1)]

    def spans(self, state: State) -> np.ndarray:
        """Return the start and the end of each stretch in that state, as (n, 2)."""
        return np.column_stack([self.edges_s[:-1], self.edges_s[1:]])[self.state == state]

    def readable_s(self, start_s: float, end_s: float) -> float:
        return float(np.diff(self.edges_s.clip(start_s, end_s))[self.state != State.UNREADABLE].sum())


def _with_moved_splits(split: np.ndarray, starts_s: np.ndarray, edit: EpisodeEdit) -> np.ndarray:
    """A split that an edge is moved from, or past, goes with that edge."""
    for old_s, new_s in zip(edit.moved_from_s or (), (edit.start_s, edit.end_s), strict=False):
        passed = split & (starts_s >= min(old_s, new_s)) & (starts_s <= max(old_s, new_s))
        if passed.any():
            split = (split & ~passed) | (starts_s == new_s)
    return split
