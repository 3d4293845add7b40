"""The rhythm of a whole recording, read piece by piece: memory stays bounded, and results come at once."""

import itertools
import math
import os
from collections import deque
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from dataclasses import replace

import numpy as np

from afdash.analysis.cache import Cache
from afdash.analysis.selection import Selection, few_leads, select
from afdash.analysis.settings import Settings
from afdash.analysis.validity import analysed_leads, only_valid
from afdash.atrial import gaps, pipeline
from afdash.recording import Recording
from afdash.rhythm.features import SHORTEST_S
from afdash.rhythm.timeline import State, Timeline
from afdash.rhythm.trace import trace

PIECE_S = 600
MARGIN_S = 20  # read on both sides of a piece, for the context of its first and last windows
ATRIAL_ONLY_SHARE = 0.9  # of the readable time has no heartbeat in an atrial-only recording
MOST_THREADS = 4


def scan(recording: Recording, settings: Settings, cache: Cache) -> Iterator[Timeline]:
    """Yield the timeline so far after each piece; the last is that of the whole. Stop iterating to cancel.

    The settings' window is ignored. Their leads, corrections and preprocessing apply.
    """
    settings = few_leads(recording, settings)
    n_seconds = max(1, round(settings.edits.describe(recording).duration_s))
    whole, beatless = _blank(n_seconds), np.zeros(n_seconds, bool)
    beats_s: list[np.ndarray] = []
    for first, (piece, piece_beatless) in _pieces(recording, settings, cache, n_seconds):
        last = first + len(piece.state)
        _paste(whole, first, piece)
        beatless[first:last] = piece_beatless
        beats_s.append(piece.beats_s)
        state, probability = whole.state[:last].copy(), whole.probability[:last].copy()
        # Waves without a heartbeat are atrial in an atrial-only recording, but in an ECG they are a loose lead's.
        readable = state != State.UNREADABLE
        if np.sum(readable & beatless[:last]) < ATRIAL_ONLY_SHARE * readable.sum():
            state[beatless[:last]], probability[beatless[:last]] = State.UNREADABLE, np.nan
        clarity = np.where(state >= State.FIBRILLATION, whole.clarity[:last], 0)
        yield Timeline(state, probability, clarity, np.concatenate(beats_s))


def _blank(n_seconds: int) -> Timeline:
    unreadable = np.full(n_seconds, State.UNREADABLE, np.uint8)
    return Timeline(unreadable, np.full(n_seconds, np.nan, np.float32), np.zeros(n_seconds, np.float32), np.empty(0))


def _paste(whole: Timeline, first: int, part: Timeline) -> None:
    span = slice(first, first + len(part.state))
    whole.state[span], whole.probability[span], whole.clarity[span] = part.state, part.probability, part.clarity


def _pieces(
    recording: Recording, settings: Settings, cache: Cache, n_seconds: int
) -> Iterator[tuple[int, tuple[Timeline, np.ndarray]]]:
    """Yield each piece with its first second, in order. Several threads work at once, since NumPy frees the GIL."""

    def piece(first: int) -> tuple[int, tuple[Timeline, np.ndarray]]:
        start, stop = max(first - MARGIN_S, 0), min(first + PIECE_S + MARGIN_S, n_seconds)
        selection = select(recording, replace(settings, start_s=start, duration_s=stop - start))
        raw, edits, kept = selection.recording, settings.edits, slice(first - start, first - start + PIECE_S)
        inputs = (raw.signals_mv, raw.fs_hz, raw.lead_names, selection.excluded, selection.restored, first, stop)
        corrected = [
            [t for t in times if start - 1 < t < stop + 1] for times in (edits.beats_added_s, edits.beats_removed_s)
        ]
        return first, cache.stage(
            "timeline",
            (*inputs, settings.group("preprocessing"), corrected),
            lambda: _traced(only_valid(selection), settings, stop - start, kept),
        )

    threads, firsts = min(os.cpu_count() or 1, MOST_THREADS), iter(range(0, n_seconds, PIECE_S))
    with ThreadPoolExecutor(threads, "afdash-scan") as pool:
        running = deque(pool.submit(copy_context().run, piece, first) for first in itertools.islice(firsts, threads))
        while running:
            done = running.popleft().result()
            running.extend(pool.submit(copy_context().run, piece, first) for first in itertools.islice(firsts, 1))
            yield done


def _traced(selection: Selection, settings: Settings, n_seconds: int, kept: slice) -> tuple[Timeline, np.ndarray]:
    """Follow the rhythm through one piece. Nothing is filtered or judged across a gap that all leads share."""
    raw, params = selection.recording, settings.group("preprocessing")
    bounds = np.rint(np.arange(n_seconds + 1) * raw.fs_hz).astype(int).clip(max=raw.signals_mv.shape[1])
    live = gaps.covered(analysed_leads(selection), raw.fs_hz, bounds)
    whole, beatless, found_s = _blank(n_seconds), np.zeros(n_seconds, bool), [np.empty(0)]
    for first, last in zip(*gaps.runs(live), strict=True):
        signals = raw.signals_mv[:, bounds[first] : bounds[last]]
        if signals.shape[1] < math.floor(SHORTEST_S * raw.fs_hz):
            continue
        # A lead that is off for a while is drawn straight there, and counts again when it returns.
        signals = np.array([gaps.bridge(lead) if np.isfinite(lead).any() else lead for lead in signals])
        leads = pipeline.condition(
            signals, raw.fs_hz, raw.lead_names, params, excluded=selection.excluded, restored=selection.restored
        )
        if not leads.usable.any():
            continue
        start_s = selection.start_s + bounds[first] / raw.fs_hz
        beats_s = settings.edits.beats(pipeline.find_beats(leads, params), start_s, last - first)
        part, beatless[first:last] = trace(leads, beats_s, last - first)
        _paste(whole, first, part)
        found_s.append(start_s + beats_s)
    beats_s = np.concatenate(found_s)
    second = beats_s - round(selection.start_s)
    beats_s = beats_s[(second >= kept.start) & (second < kept.stop)]
    return Timeline(whole.state[kept], whole.probability[kept], whole.clarity[kept], beats_s), beatless[kept]
