"""The catheters' rate in the stretch that was analysed on the skin, or on its own in a file of catheters alone."""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from afdash.analysis.cache import Cache
from afdash.analysis.jsonable import number
from afdash.analysis.prepare import Prepared
from afdash.analysis.selection import Selection, lead_rows, select
from afdash.analysis.settings import Settings
from afdash.analysis.validity import without_gaps
from afdash.atrial import faults, gaps
from afdash.atrial.conditioning import listed
from afdash.catheters.rate import CatheterRate, catheter_rate, envelopes
from afdash.errors import InputError
from afdash.frequency.estimate import Estimate
from afdash.recording import Recording
from afdash.signals import Rhythm

# In the Intracardiac AF Database, flutter has a quality of 0.7 or more and AF of 0.5 or less.
FLUTTER_QUALITY = 0.65
FASTEST_FLUTTER_HZ = 350 / 60
_LONGEST_ACTIVATION_S = 0.1  # chosen by hand: the whole cycle of very fast AF
ALONE = "There is no lead on the skin, so the rate is that of the catheters."
SKIN_ONLY = "it is a method for the skin, and there are catheters alone"


class CatheterWindow(NamedTuple):
    start_s: float  # from the start of the recording
    rate: CatheterRate


@dataclass(frozen=True, eq=False)
class Catheters:
    """What the intracardiac channels show.

    Attributes:
        rate: Their `df_hz` and `quality`, and each one's own in `channels`.
        windows: The same for each of the consecutive windows, if the settings ask for any.
    """

    rate: CatheterRate
    windows: tuple[CatheterWindow, ...]
    start_s: float
    duration_s: float
    warnings: tuple[str, ...]  # about the file and about invalid samples

    def to_json(self) -> dict[str, Any]:
        channels = [
            {
                "name": channel.name,
                **_rate_json(channel.df_hz, channel.quality),
                "trusted": channel.clear,
                "reason": channel.reason,
                "far_field_removed": channel.far_field,
            }
            for channel in self.rate.channels
        ]
        windows = [{"start_s": number(at_s), **_rate_json(rate.df_hz, rate.quality)} for at_s, rate in self.windows]
        overall = _rate_json(self.rate.df_hz, self.rate.quality)
        return {**overall, "reason": self.rate.reason, "channels": channels, "windows": windows}


def _rate_json(df_hz: float, quality: float) -> dict[str, float | None]:
    return {"df_hz": number(df_hz), "quality": number(quality)}


def catheter_names(recording: Recording, settings: Settings) -> tuple[str, ...]:
    """Return the catheter channels among the chosen leads.

    If there are none, return all that the user has not left out.
    """
    whole = settings.edits.describe(recording)
    rows = [row for row, kind in enumerate(whole.lead_kinds) if kind == "intracardiac"]
    chosen = [row for row in lead_rows(whole, settings) if row in rows] if rows and settings.leads else []
    left_out = {*settings.edits.excluded, *whole.bad_leads} - {*settings.edits.restored}
    return tuple(whole.lead_names[row] for row in chosen or rows if chosen or whole.lead_names[row] not in left_out)


def are_alone(recording: Recording, settings: Settings) -> bool:
    """Return whether there are catheters to analyse, and no lead on the skin."""
    whole = settings.edits.describe(recording)
    if not catheter_names(recording, settings):
        return False
    if settings.leads:
        return all(whole.lead_kinds[row] == "intracardiac" for row in lead_rows(whole, settings))
    channels = zip(whole.lead_names, whole.lead_kinds, strict=True)
    return not any(
        kind == "surface" or (kind == "other" and name in settings.edits.restored) for name, kind in channels
    )


def electrograms(recording: Recording, settings: Settings, found: Catheters) -> Recording:
    """Return the channels and the stretch that `found` is about, as they were recorded."""
    names = tuple(channel.name for channel in found.rate.channels)
    return select(
        recording, replace(settings, leads=names, start_s=found.start_s, duration_s=found.duration_s)
    ).recording


def catheters_beside(recording: Recording, settings: Settings, skin: Prepared, cache: Cache) -> Catheters | None:
    """Measure the catheters in the skin's stretch, with the skin's ventricular beats.

    Return None if there are no catheters.
    """
    if not catheter_names(recording, settings):
        return None
    stretch = replace(settings, start_s=skin.start_s, duration_s=skin.recording.duration_s)
    return _measure(recording, stretch, skin.atrial.beats_s, cache, False)


def catheters_alone(recording: Recording, settings: Settings, cache: Cache) -> Catheters:
    return _measure(recording, settings, np.empty(0), cache, True)


def _measure(recording: Recording, settings: Settings, beats_s: np.ndarray, cache: Cache, alone: bool) -> Catheters:
    selection = _only_valid(select(recording, replace(settings, leads=catheter_names(recording, settings))))
    selection = without_gaps(selection) if alone else selection
    part, window_s = selection.recording, settings.window_s
    if window_s and window_s > part.duration_s + 0.5 / part.fs_hz:
        raise InputError(f"A window of {window_s:g} s is longer than the {part.duration_s:g} s selected.")

    def rate(start_s: float, duration_s: float) -> CatheterRate:
        signals = part.signals_mv[:, round(start_s * part.fs_hz) :][:, : round(duration_s * part.fs_hz)]
        return cache.stage(
            "catheters",
            (signals, part.fs_hz, part.lead_names, beats_s - start_s),
            lambda: catheter_rate(part.lead_names, envelopes(signals, part.fs_hz, beats_s - start_s)),
        )

    windows: tuple[CatheterWindow, ...] = ()
    if window_s:
        starts_s = window_s * np.arange(math.floor((part.duration_s + 0.5 / part.fs_hz) / window_s))
        windows = tuple(CatheterWindow(selection.start_s + at_s, rate(at_s, window_s)) for at_s in starts_s.tolist())
    return Catheters(rate(0, part.duration_s), windows, selection.start_s, part.duration_s, part.warnings)


def _only_valid(selection: Selection) -> Selection:
    """Set the invalid samples of each channel to NaN, in place, by the rules for the leads on the skin.

    By those rules, a sharp activation on a quiet baseline looks like a glitch, and a clipped one like a constant
    stretch. Brief faults are therefore kept where they come as often as heartbeats.
    """
    part, faulty = selection.recording, []
    least_activations = max(faults.FEWEST_PACING_SPIKES, faults.SLOWEST_PACING_HZ * part.duration_s)
    for name, channel in zip(part.lead_names, part.signals_mv, strict=True):
        blanked = channel.copy()
        faults.blank(blanked, part.fs_hz)
        starts, stops = gaps.runs(np.isnan(blanked) & ~np.isnan(channel))
        is_brief = stops - starts < _LONGEST_ACTIVATION_S * part.fs_hz
        if np.count_nonzero(is_brief) >= least_activations:
            starts, stops = starts[~is_brief], stops[~is_brief]
        for start, stop in zip(starts, stops, strict=True):
            channel[start:stop] = np.nan
        if len(starts):
            faulty.append(name)
    if not faulty:
        return selection
    warning = f"Samples that stay at one value, or lie far out of range, count as missing in {listed(faulty)}."
    return replace(selection, recording=replace(part, warnings=(*part.warnings, warning)))


def rhythm_of(rate: CatheterRate) -> Rhythm:
    """Judge the rhythm from the catheters, for a file without a lead on the skin."""
    if not rate.clear:
        return Rhythm("none", f"No catheter channel shows a clear rate of fibrillation or flutter ({rate.reason}).")
    if rate.quality >= FLUTTER_QUALITY and rate.df_hz <= FASTEST_FLUTTER_HZ:
        return Rhythm("flutter", "The catheters record fast, regular activations, as in flutter.")
    return Rhythm("fibrillation", "The catheters record fast activations, as in fibrillation.")


def estimate_of(rate: CatheterRate, method: str) -> Estimate:
    """Give the catheters' rate the form of a method's estimate.

    With catheters alone, `auto` gives their rate, and the methods that were published for the skin give none.
    """
    if method != "auto":
        rate = CatheterRate(tuple(replace(c, df_hz=math.nan, quality=0.0, reason=SKIN_ONLY) for c in rate.channels))
    df_hz, trusted = (np.array([getattr(c, name) for c in rate.channels]) for name in ("df_hz", "clear"))
    hdf_hz = max((channel.df_hz for channel in rate.clear), default=math.nan)
    return Estimate(
        lead_df_hz=df_hz,
        lead_quality=np.array([channel.quality for channel in rate.channels]),
        lead_trusted=trusted,
        lead_reasons=tuple(channel.reason for channel in rate.channels),
        df_hz=rate.df_hz,
        hdf_hz=hdf_hz,
        hdf_leads=trusted & (df_hz == hdf_hz),
        quality=rate.quality,
        reason=rate.reason,
    )
