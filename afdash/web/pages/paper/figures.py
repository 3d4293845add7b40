"""The analysed window on ECG paper: raw and atrial, with its beats, its activations and the rate to check."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from afdash.analysis.cache import Cache
from afdash.analysis.df.analyse import estimate
from afdash.analysis.df.maps import METHODS_AGREE_HZ, MethodMap
from afdash.analysis.df.summary import summarise
from afdash.analysis.prepare import Prepared
from afdash.analysis.settings import Settings
from afdash.errors import InputError
from afdash.recording import Recording
from afdash.web.figures import paper
from afdash.web.figures.paper import Sheet

SHEET_S = 10.0  # the most that one sheet shows
MOST_VALUES = 1_500_000  # leads x samples sent at once: 4 MB of each signal
NOTE = (
    "Triangles are ventricular beats, with their rate per minute. Dots are the wavelet method's atrial activations, "
    "hollow where that method is not trustworthy or disagrees with the lead's measured rate."
)

_MARGIN_S = 2.0  # on either side of a sheet, in which the baseline filter settles


def stretch(part: Recording, at_s: float, most_values: int = MOST_VALUES) -> tuple[float, float]:
    """Return the part of a window that is sent, from its own start: all of it, or as much as may be around a sheet."""
    length_s = max(math.floor(most_values / (part.n_leads * part.fs_hz)), SHEET_S + 2 * _MARGIN_S)
    if length_s >= part.duration_s:
        return 0.0, part.duration_s
    first_s = min(max(round(at_s - (length_s - SHEET_S) / 2), 0), part.duration_s - length_s)
    return first_s, first_s + length_s


def raw_sheet(part: Recording, start_s: float, rows: Sequence[int], stretch_s: tuple[float, float]) -> Sheet:
    """Put the chosen `rows` of a window that begins at `start_s` on paper."""
    first, last = (round(time_s * part.fs_hz) for time_s in stretch_s)
    names = tuple(part.lead_names[row] for row in rows)
    cut = Recording(part.signals_mv[list(rows), first:last], part.fs_hz, names)
    seconds = range(math.ceil(start_s + stretch_s[0]), math.floor(start_s + stretch_s[1]) + 1)
    ticks = {float(second): f"{second} s" for second in seconds}
    drawn = paper.sheet(replace(cut, unit=part.unit, simulated=part.simulated), start_s + first / part.fs_hz, ticks)
    return {**drawn, "window": [start_s, start_s + part.duration_s]}


def window_sheet(prepared: Prepared, rows: Sequence[int], stretch_s: tuple[float, float]) -> Sheet:
    """Return the part of a sheet that depends on the signals alone, and so is not sent again for another method."""
    atrial, start_s = prepared.atrial, prepared.start_s
    first, last = (round(time_s * atrial.fs_hz) for time_s in stretch_s)
    signals_mv = np.where(atrial.usable[list(rows), None], atrial.signals_mv[list(rows), first:last], np.nan)
    return {
        **raw_sheet(prepared.recording, start_s, rows, stretch_s),
        "atrial": paper.samples(signals_mv, atrial.fs_hz, start_s + first / atrial.fs_hz),
        "problems": [atrial.lead_problems[row] for row in rows],
        "beats": paper.beats(start_s + atrial.beats_s, np.diff(atrial.beats_s, prepend=np.nan)),
    }


def findings(
    prepared: Prepared,
    methods: Sequence[MethodMap],
    rows: Sequence[int],
    stretch_s: tuple[float, float],
    settings: Settings,
    cache: Cache,
) -> Sheet:
    """Return the headline's rate, and each lead's rate and activations. Another rhythm than AF or flutter has none."""
    added: dict[str, Any] = {"rate": None, "activations": None}
    df_hz = methods[0].estimate.df_hz if methods else math.nan
    if not math.isnan(df_hz):
        found = methods[0].estimate
        leads_hz = [float(found.lead_df_hz[row]) if found.lead_trusted[row] else None for row in rows]
        added["rate"] = {"hz": float(df_hz), "trust": summarise(prepared, methods).trust, "leads": leads_hz}
    try:
        timed = estimate(prepared, "wavelet", settings, cache)
    except InputError:
        return added
    if prepared.rhythm.fibrillatory and timed.activations_s:
        expected_hz = methods[0].estimate.lead_df_hz if methods else df_hz
        sure = timed.lead_trusted & (abs(timed.lead_df_hz - expected_hz) <= METHODS_AGREE_HZ) & (not math.isnan(df_hz))
        within = [times_s[slice(*np.searchsorted(times_s, stretch_s))] for times_s in timed.activations_s]
        added["activations"] = [
            {"times": (prepared.start_s + within[row]).round(3).tolist(), "sure": bool(sure[row])} for row in rows
        ]
    return added
