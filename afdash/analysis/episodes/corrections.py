"""What a user can do to an episode, each as one checked `EpisodeEdit`."""

from afdash.analysis.episodes.result import EpisodesResult
from afdash.analysis.episodes.runs import Episode, Kind
from afdash.errors import InputError
from afdash.metadata.edits import EpisodeEdit


def added(result: EpisodesResult, kind: Kind, start_s: float, end_s: float) -> EpisodeEdit:
    if any(run.kind == kind and run.start_s <= start_s and end_s <= run.end_s for run in result.runs):
        raise InputError("All of that stretch lies in an episode of that rhythm already.")
    return _readable(result, EpisodeEdit(kind, start_s, end_s))


def moved(result: EpisodesResult, run: Episode, kind: Kind, start_s: float, end_s: float) -> EpisodeEdit:
    """Give an episode other times or another kind. It joins one of its kind that it meets, unless they were split."""
    return _readable(result, EpisodeEdit(kind, start_s, end_s, (run.start_s, run.end_s)))


def dismissed(run: Episode) -> EpisodeEdit:
    return EpisodeEdit("other", run.start_s, run.end_s)


def split(result: EpisodesResult, run: Episode, time_s: float) -> EpisodeEdit:
    if not run.start_s < time_s < run.end_s:
        span = f"{result.clock.text(run.start_s)} and {result.clock.text(run.end_s)}"
        raise InputError(f"To split this episode, give a time between {span}.")
    return EpisodeEdit("other", time_s, time_s)


def _readable(result: EpisodesResult, edit: EpisodeEdit) -> EpisodeEdit:
    if not result.course.readable_s(edit.start_s, edit.end_s):
        raise InputError("All of that stretch is unreadable, and unreadable signal is never counted as AF.")
    return edit
