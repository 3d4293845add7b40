"""Cutting the chosen leads and stretch out of a recording. Nothing outside them is read from disk."""

from dataclasses import dataclass, replace

import numpy as np

from afdash.analysis.settings import Settings
from afdash.errors import InputError
from afdash.io import mapped
from afdash.metadata.leads import some_leads, standard_name
from afdash.recording import Recording
from afdash.support import limits
from afdash.support.wording import duration_text

_MOST_LISTED = 20


@dataclass(frozen=True, eq=False)
class Selection:
    recording: Recording  # the chosen part only, with the user's corrections applied
    start_s: float  # where it starts in the whole recording
    excluded: tuple[str, ...]  # its leads that the user or the file left out
    restored: tuple[str, ...]  # its leads to use even if they look bad


def select(recording: Recording, settings: Settings) -> Selection:
    edits = settings.edits
    whole = edits.describe(recording)
    rows = lead_rows(whole, settings)
    first = round(min(settings.start_s, whole.duration_s) * whole.fs_hz)
    if first >= whole.signals_mv.shape[1]:
        raise InputError(
            f"The start, {settings.start_s:.9g} s, is past the recording's end at {whole.duration_s:.9g} s."
        )
    last = first + max(1, round(min(settings.duration_s or np.inf, whole.duration_s) * whole.fs_hz))
    stretch = whole.signals_mv[:, first:last]
    if len(rows) * stretch.shape[1] > limits.MAX_VALUES:
        raise InputError(
            f"{duration_text(stretch.shape[1] / whole.fs_hz)} is too long to analyse as one stretch. Choose a part "
            "with --start and --duration; `afdash episodes` goes through the whole recording."
        )
    signals = _copied(stretch, rows)
    signals *= edits.gain(whole)
    names = tuple(whole.lead_names[row] for row in rows)
    layout = whole.layout and replace(whole.layout, names=names, positions_mm=whole.layout.positions_mm[rows])
    unknown = tuple(
        repr(name) for name in (*edits.excluded, *edits.restored, *edits.kinds) if name not in whole.lead_names
    )
    ignored = f"The settings exclude, restore or reclassify {_listed(unknown)}, but the recording has no such lead."
    part = replace(
        whole,
        warnings=(*whole.warnings, ignored) if unknown else whole.warnings,
        signals_mv=signals,
        lead_names=names,
        lead_kinds=tuple(whole.lead_kinds[row] for row in rows),
        kind_reasons=tuple(whole.kind_reasons[row] for row in rows),
        unit=edits.unit or whole.unit,
        layout=layout if layout and layout.placed.any() else None,
        time_of_day_s=None,  # these two count from the start of the whole
        labels=None,
    )
    restored = tuple(name for name in names if name in edits.restored)
    excluded = tuple(name for name in names if name in (*edits.excluded, *whole.bad_leads) and name not in restored)
    return Selection(part, first / whole.fs_hz, excluded, restored)


def _copied(signals: np.ndarray, rows: list[int]) -> np.ndarray:
    """Copy the rows one by one. A mapped file's pages are released after each, to keep the memory low."""
    copy = np.empty((len(rows), signals.shape[1]), np.float32)
    for target, row in zip(copy, rows, strict=True):
        target[:] = signals[row]
        mapped.release(signals)
    return copy


def lead_rows(recording: Recording, settings: Settings) -> list[int]:
    """Return the leads that `settings` names, or else the surface leads and any channel that the user restored."""
    if settings.leads:
        return list(dict.fromkeys(_row(recording.lead_names, name) for name in settings.leads))
    channels = enumerate(zip(recording.lead_names, recording.lead_kinds, strict=True))
    rows = [row for row, (name, kind) in channels if kind == "surface" or name in settings.edits.restored]
    if not rows and "intracardiac" in recording.lead_kinds:
        raise InputError("This needs a lead on the skin. Of catheters alone, only the atrial rate can be measured.")
    if not rows:
        raise InputError(f"No channel looks like a surface lead. Choose leads from: {_listed(recording.lead_names)}.")
    return rows


def few_leads(recording: Recording, settings: Settings) -> Settings:
    """Return `settings` with just enough of their leads to follow the rhythm."""
    whole = settings.edits.describe(recording)
    return replace(settings, leads=tuple(whole.lead_names[row] for row in some_leads(lead_rows(whole, settings))))


def _row(names: tuple[str, ...], wanted: str) -> int:
    if wanted in names:
        return names.index(wanted)
    spelling = standard_name(wanted) or wanted.lower()
    alike = [row for row, name in enumerate(names) if (standard_name(name) or name.lower()) == spelling]
    if len(alike) != 1:
        raise InputError(f"There is no lead {wanted!r}; the recording has: {_listed(names)}.")
    return alike[0]


def _listed(names: tuple[str, ...]) -> str:
    shown = ", ".join(names[:_MOST_LISTED])
    return f"{shown} and {len(names) - _MOST_LISTED} more" if len(names) > _MOST_LISTED else shown
