"""From the course of the rhythm to runs of AF or flutter."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from afdash.analysis.df.summary import Trust
from afdash.analysis.episodes.course import FIBRILLATORY, STATES, Course
from afdash.analysis.episodes.pulse import Pulse
from afdash.analysis.jsonable import number
from afdash.metadata.edits import EpisodeEdit
from afdash.rhythm.timeline import State, Timeline

# Conventions, not fitted values. An unreadable stretch that is shorter than the usual shortest episode does not
# divide a run; fibrillation and flutter are two episodes only where each lasts a minute.
BRIDGED_S = 30.0
OWN_KIND_S = 60.0
_UNNOTICED_S = 5.0  # an onset or end behind so little unreadable signal still counts as seen

Kind = Literal["fibrillation", "flutter"]
# What lies beyond an episode's start or end: another rhythm, the recording's edge, unreadable signal, or an episode.
Boundary = Literal["seen", "edge", "unreadable", "adjoining"]


@dataclass(frozen=True)
class Episode:
    """A run of AF or flutter. Times count from the start of the recording, and a missing value is NaN.

    Attributes:
        start_s, end_s, duration_s: In s.
        kind: "fibrillation" or "flutter", whichever holds for most of its time.
        df_hz, df_trust: The atrial rate in Hz, and "high", "moderate", "low" or "none".
        heart_rate_bpm: The mean rate of its ventricular beats.
    """

    start_s: float
    end_s: float
    kind: Kind
    readable_s: float  # what it adds to the burden
    heart_rate_bpm: float
    probability: float  # the detector's mean chance of AF or flutter in it
    onset: Boundary
    end: Boundary
    corrected: bool  # the user added it or changed it
    df_hz: float = math.nan
    df_trust: Trust = "none"

    @property
    def duration_s(self) -> float:
        return self.end_s - self.start_s

    def to_json(self) -> dict[str, Any]:
        return {
            "start_s": number(self.start_s),
            "end_s": number(self.end_s),
            "kind": self.kind,
            "df_hz": number(self.df_hz),
            "df_trust": self.df_trust,
            "heart_rate_bpm": number(self.heart_rate_bpm, 1),
            "readable_s": number(self.readable_s),
            "probability": number(self.probability),
            "onset": self.onset,
            "end": self.end,
            "corrected": self.corrected,
        }


def find_runs(
    course: Course, timeline: Timeline, pulse: Pulse, shortest_s: float, edits: Sequence[EpisodeEdit] = ()
) -> list[Episode]:
    """Find every run, however brief, in order of time and without its atrial rate."""
    runs, lengths_s = [], course.lengths_s
    edited_s = [span for edit in edits for span in ((edit.start_s, edit.end_s), edit.moved_from_s) if span]
    chosen_s = [time_s for edit in edits if edit.rhythm != "other" for time_s in (edit.start_s, edit.end_s)]
    for joined in _joined(course):
        for members in _by_kind(joined, course, max(shortest_s, OWN_KIND_S), chosen_s):
            start_s, end_s = float(course.edges_s[members[0]]), float(course.edges_s[members[-1] + 1])
            readable_s = float(lengths_s[members].sum())
            flutter_s = lengths_s[members][course.state[members] == STATES["flutter"]].sum()
            chances = timeline.probability[int(start_s) : math.ceil(end_s)]
            chances = chances[np.isfinite(chances)]
            run = Episode(
                start_s=start_s,
                end_s=end_s,
                kind="flutter" if flutter_s > readable_s / 2 else "fibrillation",
                readable_s=readable_s,
                heart_rate_bpm=pulse.between(start_s, end_s).mean_bpm,
                probability=float(chances.mean()) if len(chances) else math.nan,
                onset=_beyond(course.state, lengths_s, members[0], -1),
                end=_beyond(course.state, lengths_s, members[-1], 1),
                corrected=any(from_s <= end_s and start_s <= to_s for from_s, to_s in edited_s),
            )
            runs.append(run)
    return runs


def _joined(course: Course) -> Iterator[list[int]]:
    """Return the indices of the fibrillatory stretches that make up each unbroken run."""
    members: list[int] = []
    for index in np.flatnonzero(np.isin(course.state, FIBRILLATORY)).tolist():
        if members and _divided(course, members[-1], index):
            yield members
            members = []
        members.append(index)
    if members:
        yield members


def _divided(course: Course, earlier: int, later: int) -> bool:
    from_s, to_s = course.edges_s[earlier + 1], course.edges_s[later]
    other_rhythm = (course.state[earlier + 1 : later] == State.OTHER).any()
    split = ((from_s <= course.splits_s) & (course.splits_s <= to_s)).any()
    return bool(other_rhythm or split or to_s - from_s >= BRIDGED_S)


def _by_kind(members: list[int], course: Course, least_s: float, chosen_s: Sequence[float]) -> list[np.ndarray]:
    """Divide a run wherever one kind takes over from the other and lasts `least_s`, or where the user said so."""
    kinds = course.state[members]
    firsts = np.flatnonzero(np.r_[True, kinds[1:] != kinds[:-1]])
    lasting = firsts[np.add.reduceat(course.lengths_s[members], firsts) >= least_s]
    chosen = firsts[1:][np.isin(course.edges_s[members][firsts[1:]], chosen_s)]
    return np.split(np.array(members), np.union1d(lasting[1:][kinds[lasting[1:]] != kinds[lasting[:-1]]], chosen))


def _beyond(state: np.ndarray, lengths_s: np.ndarray, index: int, step: int) -> Boundary:
    index += step
    if 0 <= index < len(state) and state[index] == State.UNREADABLE:
        if lengths_s[index] > _UNNOTICED_S:
            return "unreadable"
        index += step
    if not 0 <= index < len(state):
        return "edge"
    return "seen" if state[index] == State.OTHER else "adjoining"
