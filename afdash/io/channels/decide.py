"""Each channel's kind, from what the file states, its unit, its name and its signal, in that order."""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from afdash.io.channels import heartbeat, names, shapes
from afdash.io.recordings import units
from afdash.metadata.kinds import NO_HEARTBEAT, SILENT_LEAD
from afdash.metadata.leads import Kind, clean_name

STRETCH_S = 10.0
MOST_STRETCHES = 8  # spread over the recording; the later ones are read only while some channel is in doubt
STRETCH_VALUES = 4_000_000
SHORTEST_S = 3.0
SMALLEST_VEST = 24  # electrodes
MANY_CHANNELS = 64  # of a file with more, fewer stretches are judged, to save time

HEARTBEAT = Kind("surface", "It shows the heartbeat.")
NAMED_HEARTBEAT = Kind("surface", "It has the name of an ECG lead, and shows the heartbeat.")
MISNAMED = Kind("surface", "Despite its name it shows a heartbeat, and the file has no other ECG lead.")
ELECTROGRAM = Kind("intracardiac", "It has the brief, steep deflections of a catheter's signal.")
PLACED = Kind("surface", "It has an electrode position.")
UNOPPOSED = Kind("surface", "No channel shows a clear heartbeat, and nothing says that this one is not a lead.")


class Decided(NamedTuple):
    kinds: list[Kind]
    silent: list[int]  # the rows of leads that miss the heartbeat which others show


def described(texts: Sequence[str], unit_texts: Sequence[str], stated: Mapping[int, Kind] | None) -> list[Kind | None]:
    """Return each channel's kind as far as it is known without looking at the samples."""
    found = names.all_suggested([clean_name(text) for text in texts])
    for row, unit in enumerate(unit_texts):
        if quantity := units.other_quantity(unit):
            found[row] = Kind("other", f"Its unit is that of {quantity}.")
    return [(stated or {}).get(row, kind) for row, kind in enumerate(found)]


def decide(
    signals: np.ndarray,
    fs_hz: float,
    texts: Sequence[str],
    unit_texts: Sequence[str],
    stated: Mapping[int, Kind],
    placed: Collection[int] = (),
) -> Decided:
    """Decide each channel's kind.

    `texts` are the names as the file spells them, and `placed` the rows that have an electrode position.
    """
    kinds = described(texts, unit_texts, stated)
    for row in placed:
        kinds[row] = kinds[row] or PLACED
    spans = _spans(signals.shape, fs_hz)
    _by_shape(signals, fs_hz, spans, kinds, [row for row, kind in enumerate(kinds) if kind in (None, names.CATHETER)])
    rows = [row for row, kind in enumerate(kinds) if kind is None or kind.kind == "surface"]
    misnamed = not rows
    if misnamed:  # an ECG that was taken with an EEG's or an EMG's amplifier
        rows = [row for row, kind in enumerate(kinds) if kind == names.BRAIN_OR_MUSCLE]
    leads = np.array([kinds[row] is not None and not misnamed for row in rows], bool)
    seen = _heartbeats(signals, fs_hz, spans, rows, leads) if rows and not (len(rows) == 1 and leads[0]) else None
    if seen is None:
        return Decided([kind or UNOPPOSED for kind in kinds], [])
    is_vest = np.count_nonzero(seen.plainly) >= SMALLEST_VEST
    in_strip = names.in_strips([clean_name(texts[row]) for row in rows])
    silent = []
    for row, is_lead, numbered, faintly, plainly in zip(rows, leads, in_strip, *seen, strict=True):
        if misnamed:
            kinds[row] = MISNAMED if plainly else kinds[row]
        elif not (is_lead or (is_vest and numbered)):
            kinds[row] = HEARTBEAT if plainly else NO_HEARTBEAT
        elif not faintly:
            kinds[row] = SILENT_LEAD
            silent.append(row)
        elif row not in stated:
            kinds[row] = NAMED_HEARTBEAT if kinds[row] == names.LEAD else HEARTBEAT
    return Decided([kind or UNOPPOSED for kind in kinds], silent)


def _spans(shape: tuple[int, ...], fs_hz: float) -> list[slice]:
    """Choose the stretches to judge by.

    The middle one comes first, since electrodes are put on and taken off at the ends.
    """
    n_channels, n_samples = shape
    length = min(n_samples, round(max(min(STRETCH_S * fs_hz, STRETCH_VALUES / n_channels), SHORTEST_S * fs_hz)))
    count = min(MOST_STRETCHES, round(n_samples / length))
    starts = np.linspace(0, n_samples - length, count).astype(int)
    return [slice(start, start + length) for start in np.roll(starts, -(count // 2))]


def _by_shape(signals: np.ndarray, fs_hz: float, spans: list[slice], kinds: list[Kind | None], rows: list[int]) -> None:
    """Set the kind of each of `rows` whose samples alone tell it."""
    if not rows:
        return
    n_rows = sum(int(np.isfinite(signals[:, span]).any(axis=0).sum()) for span in spans)
    for row in rows:
        if why := shapes.computed(np.concatenate([signals[row, span] for span in spans]), n_rows):
            kinds[row] = Kind("other", why)
        elif kinds[row] is None and shapes.is_electrogram(signals[row, spans[0]], fs_hz):
            kinds[row] = ELECTROGRAM


def _heartbeats(
    signals: np.ndarray, fs_hz: float, spans: list[slice], rows: list[int], leads: np.ndarray
) -> heartbeat.Seen | None:
    """Find how well each of `rows` shows the heartbeat at its best. Return None if none of them shows one clearly."""
    if fs_hz < heartbeat.LOWEST_HZ or signals.shape[1] < SHORTEST_S * fs_hz:
        return None
    faintly, plainly = np.zeros((2, len(rows)), bool)
    found = False
    for span in spans[:: 1 + len(rows) // MANY_CHANNELS]:
        stretch = heartbeat.stretch_of(signals[rows, span], fs_hz)
        beats = heartbeat.clearest_beats(stretch, np.flatnonzero(leads)) if leads.any() else None
        if beats is None and not leads.all():
            beats = heartbeat.clearest_beats(stretch, np.flatnonzero(~leads))
        if beats is not None:
            seen, found = heartbeat.seen_at(stretch, beats), True
            faintly |= seen.faintly
            plainly |= seen.plainly
            if np.where(leads, faintly, plainly).all():
                break
    return heartbeat.Seen(faintly, plainly) if found else None
