"""The episodes of a whole recording: scan it, lay the corrections over, and measure the atrial rate in each."""

import math
from collections.abc import Callable, Sequence
from dataclasses import asdict, replace

import numpy as np

from afdash.analysis.cache import Cache
from afdash.analysis.episodes.course import Course
from afdash.analysis.episodes.pulse import Pulse
from afdash.analysis.episodes.rates import RateWindow, Sampler, Window, measure
from afdash.analysis.episodes.result import EpisodesResult
from afdash.analysis.episodes.runs import find_runs
from afdash.analysis.episodes.scan import scan
from afdash.analysis.episodes.words import length_text
from afdash.analysis.settings import Settings
from afdash.recording import Recording
from afdash.rhythm.timeline import State, Timeline
from afdash.signals import CLOSE_CALL
from afdash.support.blas import limit_blas_threads
from afdash.support.progress import Progress, part, silent
from afdash.support.wording import count_text

_SCAN_SHARE = 0.8  # of the work, for the progress
_NOTABLY_UNREADABLE = 0.1
_OPENING_CANDIDATES = 4


def analyse_episodes(
    recording: Recording, settings: Settings | None = None, *, cache: Cache | None = None, progress: Progress = silent
) -> EpisodesResult:
    """Find the episodes of AF and flutter in a whole recording, with their heart rate and atrial rate.

    Args:
        recording: An ECG of any length. It is read piece by piece, so a day needs little memory beyond its samples.
        settings: The leads and parameters, among them `episodes.shortest_s`. Its stretch and methods are not used.
        cache: Keeps each piece's result for later calls. Without one, nothing is kept.
        progress: Called now and then with the share done, from 0 to 1, and a few words. To cancel, raise from it.

    Returns:
        An `EpisodesResult`, with the `episodes` and the `burden`. Times are in s from the start of the recording.

    Raises:
        InputError: If the settings do not fit the recording.
    """
    settings, cache = settings or Settings(), cache or Cache()
    with limit_blas_threads():
        result = find_episodes(recording, settings, cache, part(progress, 0, _SCAN_SHARE))
        windows, rates = result.sampler.sample(result.main_runs), []
        for done, window in enumerate(windows):
            part(progress, _SCAN_SHARE, 1)(done / len(windows), "Measuring the atrial rate")
            rates.append(measure(recording, settings, window, cache))
    progress(1, "Done")
    return result.with_rates(rates)


def find_episodes(
    recording: Recording, settings: Settings, cache: Cache, progress: Progress = silent
) -> EpisodesResult:
    """Return the episodes without their atrial rates."""
    return episodes_of(read_timeline(recording, settings, cache, progress), recording, settings)


def scan_settings(settings: Settings) -> Settings:
    """Keep only the settings that decide the timeline, so that changing any other does not scan the recording again."""
    preprocessing = {"preprocessing": asdict(replace(settings.group("preprocessing"), rhythm="auto"))}
    return Settings(leads=settings.leads, parameters=preprocessing, edits=replace(settings.edits, episodes=()))


def read_timeline(
    recording: Recording,
    settings: Settings,
    cache: Cache,
    progress: Progress = silent,
    so_far: Callable[[Timeline], None] | None = None,
) -> Timeline:
    """Scan to the end. `so_far` gets the timeline as it grows."""
    total_s = settings.edits.describe(recording).duration_s
    for timeline in scan(recording, scan_settings(settings), cache):
        if so_far:
            so_far(timeline)
        read_s = min(len(timeline.state), total_s)
        progress(read_s / total_s, f"Read {length_text(read_s)} of {length_text(total_s)}")
    return timeline


def episodes_of(timeline: Timeline, recording: Recording, settings: Settings) -> EpisodesResult:
    """Turn a timeline, whole or still growing, into its episodes. This step is quick."""
    whole, edits = settings.edits.describe(recording), settings.edits.episodes
    shortest_s = settings.group("episodes").shortest_s
    read_s = whole.duration_s if len(timeline.state) + 1 >= whole.duration_s else len(timeline.state)
    course, pulse = Course.of(timeline.state, read_s, edits), Pulse.of(timeline)
    runs = find_runs(course, timeline, pulse, shortest_s, edits)
    counted = [round(run.readable_s, 6) >= shortest_s for run in runs]
    result = EpisodesResult(
        duration_s=whole.duration_s,
        analysable_s=course.readable_s(0, read_s),
        shortest_s=shortest_s,
        episodes=tuple(run for run, counts in zip(runs, counted, strict=True) if counts),
        brief_runs=tuple(run for run, counts in zip(runs, counted, strict=True) if not counts),
        rates=(),
        warnings=(),
        fs_hz=whole.fs_hz,
        clock=whole.clock,
        simulated=whole.simulated,
        labels=whole.labels.spans(whole.fs_hz, whole.duration_s) if whole.labels else [],
        course=course,
        pulse=pulse,
        sampler=Sampler(course, timeline.clarity),
    )
    return replace(result, warnings=(*whole.warnings, *_warnings(result, timeline, settings)))


def _warnings(result: EpisodesResult, timeline: Timeline, settings: Settings) -> list[str]:
    read_s = float(result.course.edges_s[-1])
    warnings, lost_s = [], read_s - result.analysable_s
    chances = timeline.probability[np.isfinite(timeline.probability)]
    uniform = not result.runs or (result.too_short and State.OTHER not in result.course.state)
    if uniform and len(chances) and not settings.edits.episodes and CLOSE_CALL[0] < chances.mean() < CLOSE_CALL[1]:
        warnings.append(f"This is a close call: the chance of AF or flutter is {chances.mean():.0%}. Look at the ECG.")
    if not result.analysable_s:
        warnings.append("No part of the recording is readable, so AF can be neither found nor ruled out.")
    elif lost_s > _NOTABLY_UNREADABLE * read_s:
        warnings.append(
            f"{length_text(lost_s)} ({lost_s / read_s:.0%}) is unreadable: gaps, a lead that is off, or noise. "
            "That time counts on neither side of the burden, and may hide AF."
        )
    if result.too_short:
        warnings.append(
            f"An episode must last {length_text(result.shortest_s)}, and only {length_text(result.analysable_s)} "
            "can be analysed, so the AF or flutter is listed as a brief run and no burden is given."
        )
    if settings.edits.episodes:
        warnings.append(f"The episodes include {count_text(len(settings.edits.episodes), 'correction')} by the user.")
    return warnings


def clearest_window(result: EpisodesResult, measured: Callable[[Window], RateWindow]) -> Window | None:
    """Measure a few promising windows of AF, or else of flutter, and return the best."""
    runs = [run for run in result.main_runs if run.kind == "fibrillation"] or result.main_runs
    return best_of([measured(window) for window in result.sampler.clearest(runs, _OPENING_CANDIDATES)])


def best_of(rates: Sequence[RateWindow]) -> Window | None:
    best = max(rates, key=lambda rate: -1 if math.isnan(rate.df_hz) else rate.quality, default=None)
    return Window(best.start_s, best.duration_s) if best else None
