"""Cutting a recording to the window that the options ask for, with its clock and its rhythm labels."""

from dataclasses import replace
from typing import TypeVar

from afdash.io.recordings.draft import Draft
from afdash.io.recordings.options import ReadOptions
from afdash.metadata.clock import DAY_S
from afdash.metadata.labels import RhythmLabels
from afdash.recording import Recording

Timed = TypeVar("Timed", Draft, Recording)


def cut_draft(draft: Draft, options: ReadOptions) -> Draft:
    """Cut the draft to the window. Readers of formats that hold long recordings have cut the samples already."""
    if not options.has_window:
        return draft
    first = draft.first
    if first is None:
        window = options.window(draft.fs_hz, draft.signals.shape[1])
        draft, first = replace(draft, signals=draft.signals[:, window.start : window.stop].copy()), window.start
    return _starting_at(draft, first, draft.signals.shape[1], options)


def cut_recording(recording: Recording, options: ReadOptions) -> Recording:
    if not options.has_window:
        return recording
    window = options.window(recording.fs_hz, recording.signals_mv.shape[1])
    part = replace(recording, signals_mv=recording.signals_mv[:, window.start : window.stop].copy(), truth=None)
    return _starting_at(part, window.start, len(window), options)


def _starting_at(item: Timed, first: int, n_samples: int, options: ReadOptions) -> Timed:
    clock_s = None if item.time_of_day_s is None else (item.time_of_day_s + options.start_s) % DAY_S
    changes = zip((item.labels.samples - first).tolist(), item.labels.rhythms, strict=True) if item.labels else ()
    return replace(item, time_of_day_s=clock_s, labels=RhythmLabels.from_changes(changes, n_samples))
