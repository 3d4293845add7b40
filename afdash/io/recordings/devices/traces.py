"""Channels that each have their own rate, start and length, brought onto one time axis."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from afdash.errors import InputError
from afdash.io.checks import check_size, listing
from afdash.io.recordings.draft import Draft, common_count, stretch
from afdash.metadata.leads import Kind, unique_names

_ON_THE_GRID = 1e-3  # of a sample; a start that is off by less is not worth interpolating for


@dataclass(frozen=True, eq=False)
class Trace:
    name: str
    samples: np.ndarray
    unit: str
    fs_hz: float  # 0 if the file states none
    start_s: float = 0.0
    bad: bool = False
    kind: Kind | None = None


def aligned(traces: Sequence[Trace], warnings: list[str], join: bool = False) -> Draft:
    """Put the traces on one time axis.

    What a trace does not cover is missing. With `join`, traces of one name are pieces of one lead.
    """
    check_size(len(traces), max((len(trace.samples) for trace in traces), default=0))
    rates = {trace.fs_hz for trace in traces}
    if min(rates) <= 0 and len(rates) > 1:
        raise InputError("The file is damaged: only some of its channels have a sampling rate.")
    keys = [trace.name if join and trace.name else index for index, trace in enumerate(traces)]
    rows = {key: row for row, key in enumerate(dict.fromkeys(keys))}
    leads = [traces[keys.index(key)] for key in rows]
    names, units = [lead.name for lead in leads], [lead.unit for lead in leads]
    kinds = {row: lead.kind for row, lead in enumerate(leads) if lead.kind}
    fs_hz = max(common_count([lead.fs_hz for lead in leads], names, units, warnings, kinds), 0)
    first_s = min(trace.start_s for trace in traces)
    if not fs_hz and any(trace.start_s != first_s for trace in traces):
        raise InputError("The file is damaged: its channels start at different times, and it has no sampling rate.")
    starts = [(trace.start_s - first_s) * fs_hz for trace in traces]
    lengths = [len(trace.samples) * (fs_hz / trace.fs_hz if fs_hz else 1) for trace in traces]
    check_size(len(leads), max(start + length for start, length in zip(starts, lengths, strict=True)))
    spans = [slice(round(start), round(start) + round(length)) for start, length in zip(starts, lengths, strict=True)]
    # A slow channel's last sample may reach past the end of the others, which does not lengthen the recording.
    overhangs = [max(fs_hz / trace.fs_hz - 1, 0) if fs_hz else 0 for trace in traces]
    n_samples = round(max(span.stop - over for span, over in zip(spans, overhangs, strict=True)))
    signals = np.full((len(leads), n_samples), np.nan, np.float32)
    for key, trace, start, span in zip(keys, traces, starts, spans, strict=True):
        target = signals[rows[key], span]
        target[:] = _resampled(trace.samples, span.stop - span.start, start - span.start)[: len(target)]
    if late := [name for name, lead in zip(unique_names(names), leads, strict=True) if lead.start_s != first_s]:
        warnings.append(f"These channels start later than the first, and were moved to their time: {listing(late)}.")
    bad = [row for row, lead in enumerate(leads) if lead.bad]
    if bad:
        marked = listing(unique_names(names)[row] for row in bad)
        warnings.append(f"The file marks these leads as disconnected or invalid, so they are left out: {marked}.")
    return Draft(signals, fs_hz or None, names, units, warnings, bad, counts=True, kinds=kinds)


def _resampled(samples: np.ndarray, count: int, delay: float) -> np.ndarray:
    """Return `count` samples over the same span, taken `delay` (under one sample) earlier."""
    if not count or not len(samples):
        return np.empty(0)
    if count != len(samples):
        check_size(1, count)
        stretch(samples, samples := np.empty(count, np.float32))
    if abs(delay) > _ON_THE_GRID:
        return np.interp(np.arange(count) - delay, np.arange(count), samples)
    return samples
