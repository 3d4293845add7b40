"""Reading a whole recording in the background, and what is known of its episodes meanwhile."""

import math
import time
from dataclasses import dataclass, replace
from functools import cached_property, partial

from afdash.analysis.cache import MISSING, Cache
from afdash.analysis.cache.keys import content_key
from afdash.analysis.episodes.analyse import best_of, episodes_of, read_timeline, scan_settings
from afdash.analysis.episodes.rates import WINDOW_S, RateWindow, Window, measure, within
from afdash.analysis.episodes.result import EpisodesResult
from afdash.analysis.episodes.runs import Episode
from afdash.rhythm.timeline import Timeline
from afdash.support.progress import Progress
from afdash.web.live.answer import Asked
from afdash.web.services import View

_SCAN = "episodes"
POLL_S = 0.6  # a poll waits this long on the server, which spaces the redraws
_WINDOWS_IN_VIEW = 64
_WINDOWS_IN_A_CHOSEN_RUN = 12


@dataclass(frozen=True)
class Reading:
    """What is known of the viewed recording's episodes right now. It starts no long work."""

    view: View

    @cached_property
    def key(self) -> str:
        """The hash of all that the timeline depends on."""
        return content_key(self.view.stored.id, scan_settings(self.view.settings))

    @cached_property
    def final(self) -> Timeline | None:
        return self.view.services.jobs.result(_SCAN, self.key)

    @cached_property
    def timeline(self) -> Timeline | None:
        jobs = self.view.services.jobs  # the job may end, and take what it shared, between the first two looks
        return self.final or jobs.shared(_SCAN, self.key) or jobs.result(_SCAN, self.key)

    @cached_property
    def found(self) -> EpisodesResult | None:
        """The episodes found so far, without their atrial rates."""
        return episodes_of(self.timeline, self.view.stored.recording, self.view.settings) if self.timeline else None

    @cached_property
    def result(self) -> EpisodesResult | None:
        """The episodes with the rates measured so far. In the end it equals the result of `afdash episodes`."""
        return self.found and self.found.with_rates(self.known(self.sample))

    @cached_property
    def sample(self) -> list[Window]:
        return self.found.sampler.sample(self.found.main_runs) if self.found and self.final else []

    @cached_property
    def wanted(self) -> list[Window]:
        """The windows to measure: the usual sample, and more where the user has zoomed or clicked."""
        if not (self.found and self.final):
            return []
        sampler, more = self.found.sampler, []
        if self.zoom_s != (0, self.found.duration_s):
            more += sampler.closer(self.found.episodes, *self.zoom_s, _WINDOWS_IN_VIEW)
        if run := chosen_run(self.found, self.window):
            more += sampler.closer([run], run.start_s, run.end_s, _WINDOWS_IN_A_CHOSEN_RUN)
            if self.window.duration_s == WINDOW_S and is_inside(self.window, run):
                more.append(self.window)
        return list(dict.fromkeys([*self.sample, *more]))

    @property
    def window(self) -> Window:
        return Window(float(self.view.settings.start_s), float(self.view.settings.duration_s or 0))

    @cached_property
    def zoom_s(self) -> tuple[float, float]:
        return self.view.span_option("zoom") or (0, self.view.recording.duration_s)

    @cached_property
    def rate_key(self) -> str:
        return content_key(self.key, self.view.settings.group("auto"))

    def known(self, windows: list[Window]) -> list[RateWindow]:
        found = (self.view.services.cache.get(Cache.key("episodes-rate", (self.rate_key, w))) for w in windows)
        return [rate for rate in found if rate is not MISSING]

    def measured(self, window: Window) -> RateWindow:
        recording, settings, cache = self.view.stored.recording, self.view.settings, self.view.services.cache
        return cache.stage(
            "episodes-rate", (self.rate_key, window), lambda: measure(recording, settings, window, cache)
        )

    def remember(self, rates: list[RateWindow]) -> None:
        """Put back what a finished job measured, in case the cache has dropped some of it since."""
        for rate in rates:
            window = Window(rate.start_s, rate.duration_s)
            self.view.services.cache.stage("episodes-rate", (self.rate_key, window), partial(replace, rate))

    def best_window(self, run: Episode) -> Window:
        """Give the window where the run's rate was measured best, or else where the detector found it clearest."""
        assert self.found
        rates = [rate for rate in within(run, self.known(self.sample)) if rate.trust != "none"]
        return best_of(rates) or self.found.sampler.clearest([run], 1)[0]

    def change_to(self, window: Window) -> dict[str, float]:
        """Give the change of state that views `window`, shortened if it is too long to analyse at once."""
        return {"start_s": window.start_s, "duration_s": min(window.duration_s, self.view.longest_window_s)}

    def scan(self, progress: Progress) -> Timeline:
        services, shared_at = self.view.services, -math.inf

        def share(timeline: Timeline) -> None:
            nonlocal shared_at
            if time.monotonic() - shared_at >= POLL_S / 2:
                services.jobs.share(_SCAN, self.key, timeline)
                shared_at = time.monotonic()

        return read_timeline(self.view.stored.recording, self.view.settings, services.cache, progress, share)


def is_inside(window: Window, run: Episode) -> bool:
    return run.start_s <= window.start_s and window.start_s + window.duration_s <= run.end_s


def chosen_run(result: EpisodesResult, window: Window) -> Episode | None:
    """Give the run at the middle of the window, or else the one that fills most of it."""
    end_s, middle_s = window.start_s + window.duration_s, window.start_s + window.duration_s / 2

    def claim(run: Episode) -> tuple[bool, float]:
        return run.start_s <= middle_s < run.end_s, min(run.end_s, end_s) - max(run.start_s, window.start_s)

    return max((run for run in result.runs if claim(run)[1] > 0), key=claim, default=None)


def scanned(view: View, asked: Asked) -> Reading:
    """Start or follow the job that reads the whole recording, and give what is known after that."""
    before = Reading(view)
    asked.watch(_SCAN, before.key, before.scan, wait_s=POLL_S if asked.polling else 0.3)
    return Reading(view)
