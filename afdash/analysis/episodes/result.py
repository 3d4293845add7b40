"""What `analyse_episodes` found."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from afdash.analysis.episodes.course import Course
from afdash.analysis.episodes.pulse import Pulse
from afdash.analysis.episodes.rates import RateWindow, Sampler, with_rate
from afdash.analysis.episodes.runs import Episode
from afdash.analysis.jsonable import number
from afdash.metadata.clock import Clock
from afdash.rhythm.timeline import State
from afdash.support.wording import count_text, duration_text, summary_repr


@dataclass(frozen=True, eq=False)
class EpisodesResult:
    """The episodes of a whole recording. Times count from its start, and a missing value is NaN.

    Attributes:
        episodes: Each `Episode`, in order of time.
        brief_runs: The runs that are shorter than `shortest_s`, and no part of the burden.
        burden: The share of `analysable_s` that is in episodes, from 0 to 1.
        duration_s, analysable_s: The recording's length in s, and what is left without gaps, lead-off and noise.
        warnings: Every repair, guess and doubt.
    """

    duration_s: float
    analysable_s: float
    shortest_s: float
    episodes: tuple[Episode, ...]
    brief_runs: tuple[Episode, ...]
    rates: tuple[RateWindow, ...]  # the windows in which the atrial rate was measured
    warnings: tuple[str, ...]
    # The rest is for figures and exports.
    fs_hz: float
    clock: Clock
    simulated: bool
    labels: Sequence[tuple[float, float, str]]  # the recording's own: start, end and code
    course: Course  # it ends early while the recording is still being read
    pulse: Pulse
    sampler: Sampler

    def __repr__(self) -> str:
        found = f"{count_text(len(self.episodes), 'episode')}, {count_text(len(self.brief_runs), 'brief run')}"
        burden = "no burden" if math.isnan(self.burden) else f"burden {self.burden:.1%}"
        return summary_repr(self, f"{found}, {burden} of {duration_text(self.analysable_s)}", self.warnings)

    @property
    def burden(self) -> float:
        """The share of `analysable_s` in episodes. AF in a recording too short for an episode gives none, not 0."""
        if not self.analysable_s or self.too_short:
            return math.nan
        return min(sum(episode.readable_s for episode in self.episodes) / self.analysable_s, 1.0)

    @property
    def longest(self) -> Episode | None:
        return max(self.episodes, key=lambda episode: episode.duration_s, default=None)

    @property
    def too_short(self) -> bool:
        """Whether there is AF or flutter, but too little signal for it ever to count as an episode."""
        return bool(self.brief_runs) and self.analysable_s < self.shortest_s

    @property
    def runs(self) -> list[Episode]:
        """The episodes and the brief runs together, in order of time."""
        return sorted((*self.episodes, *self.brief_runs), key=lambda run: run.start_s)

    @property
    def main_runs(self) -> Sequence[Episode]:
        """Where the atrial rate is measured unasked: the episodes, or without any the longest brief run."""
        return self.episodes or sorted(self.brief_runs, key=lambda run: -run.readable_s)[:1]

    def with_rates(self, rates: Sequence[RateWindow]) -> "EpisodesResult":
        episodes, brief_runs = (tuple(with_rate(r, rates) for r in runs) for runs in (self.episodes, self.brief_runs))
        return replace(self, episodes=episodes, brief_runs=brief_runs, rates=tuple(rates))

    def to_json(self) -> dict[str, Any]:
        """Return the document that `afdash episodes --json` prints."""
        return {
            "duration_s": number(self.duration_s),
            "analysable_s": number(self.analysable_s),
            "burden": number(self.burden, 6),
            "shortest_s": self.shortest_s,
            "time_of_day_s": number(self.clock.start_s),
            "heart_rate_bpm": number(self.pulse.mean_bpm, 1),
            "warnings": list(self.warnings),
            "episodes": [episode.to_json() for episode in self.episodes],
            "brief_runs": [run.to_json() for run in self.brief_runs],
            "unreadable": [
                {"start_s": number(start_s), "end_s": number(end_s)}
                for start_s, end_s in self.course.spans(State.UNREADABLE)
            ],
            "rates": [
                {name: number(getattr(rate, name)) for name in ("start_s", "duration_s", "df_hz", "quality")}
                for rate in self.rates
            ],
        }
