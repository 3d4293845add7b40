"""Dominant frequency of a recording, by any methods, for the whole selection and window by window."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeVar

import numpy as np

from afdash.analysis.cache import Cache
from afdash.analysis.catheters import (
    ALONE,
    Catheters,
    are_alone,
    catheters_alone,
    catheters_beside,
    estimate_of,
    rhythm_of,
)
from afdash.analysis.df.segment import prepare_segment
from afdash.analysis.jsonable import number, numbers
from afdash.analysis.location import location_of
from afdash.analysis.prepare import Prepared
from afdash.analysis.settings import Settings
from afdash.catheters.rate import CatheterRate
from afdash.errors import InputError
from afdash.frequency.estimate import Estimate, Estimator
from afdash.frequency.pooling import with_plain_maximum
from afdash.frequency.registry import estimator
from afdash.recording import Recording
from afdash.signals import AtrialSignals, Rhythm
from afdash.support.progress import Progress, silent
from afdash.support.wording import count_text, duration_text, summary_repr

T = TypeVar("T")
_STEP_SHRINKS = 3  # a method's step holds about a third of the bytes of the signals, or fewer
_OVERRULED_CHANCE = 0.5  # when the user overrules the rhythm's classifier, each is taken to be as likely to be right


@dataclass(frozen=True)
class Window:
    """One method's answer for one window. A missing value is NaN."""

    start_s: float  # from the start of the recording
    df_hz: float
    hdf_hz: float
    quality: float
    fibrillatory: bool
    hdf_quality: float = math.nan


class Drawing(NamedTuple):
    """What `afdash.plot` needs beside the answers."""

    settings: Settings
    atrial: AtrialSignals | None  # only with electrode positions: a map may be made from the signals
    true_hz: float | None


@dataclass(frozen=True, eq=False)
class DfResult:
    """What `analyse_df` found. Times count from the start of the recording.

    Attributes:
        methods: Each method's `Estimate`, by its name.
        rhythm: Whether there is fibrillation or flutter. Without either, every DF is NaN.
        lead_names: The analysed leads, in the order of each estimate's arrays.
        beats_s: The ventricular beats, in s.
        start_s, duration_s: The stretch that was analysed, in s.
        fs_hz: The recording's sampling rate, in Hz.
        warnings: Every repair, guess and doubt.
        catheters: With intracardiac channels, their own rate: `catheters.rate.df_hz`. Otherwise None.
    """

    fs_hz: float
    start_s: float
    duration_s: float
    lead_names: tuple[str, ...]
    beats_s: np.ndarray
    rhythm: Rhythm
    methods: dict[str, Estimate]
    windows: dict[str, tuple[Window, ...]]
    warnings: tuple[str, ...]
    drawing: Drawing
    simulated: bool
    channels: tuple[tuple[str, str, str], ...] = ()  # the name and kind of each of the file's channels, and why
    catheters: Catheters | None = None

    def __repr__(self) -> str:
        stretch = f"{count_text(len(self.lead_names), 'lead')}, {duration_text(self.duration_s)}, {self.rhythm.kind}"
        rates = [f"{name} {found.summary}" for name, found in self.methods.items() if self.rhythm.fibrillatory]
        return summary_repr(self, "; ".join([stretch, *rates]), self.warnings)

    def to_json(self) -> dict[str, Any]:
        """The document that `afdash df --json` prints."""
        return {
            "fs_hz": self.fs_hz,
            "start_s": number(self.start_s),
            "duration_s": number(self.duration_s),
            "beats_s": numbers(self.beats_s),
            "fibrillatory": self.rhythm.fibrillatory,
            "rhythm": self.rhythm.kind,
            "rhythm_probability": number(self.rhythm.probability),
            "rhythm_reason": self.rhythm.reason,
            "warnings": list(self.warnings),
            "channels": [{"name": name, "kind": kind, "why": why or None} for name, kind, why in self.channels],
            "methods": {name: self._method_json(name) for name in self.methods},
            **({"catheters": self.catheters.to_json()} if self.catheters else {}),
        }

    def _method_json(self, name: str) -> dict[str, Any]:
        found = self.methods[name]
        intervals = found.lead_interval_hz
        return {
            "df_hz": number(found.df_hz),
            "df_interval_hz": _interval(found.df_interval_hz),
            "hdf_hz": number(found.hdf_hz),
            "hdf_rule": "maximum" if found.plain_hdf else "trusted",
            "hdf_interval_hz": _interval(found.hdf_interval_hz),
            "quality": number(found.quality),
            "hdf_quality": number(found.hdf_quality),
            "reason": found.reason,
            "leads": [
                {
                    "name": lead,
                    "df_hz": number(found.lead_df_hz[i]),
                    "interval_hz": None if intervals is None else _interval(intervals[i]),
                    "quality": number(found.lead_quality[i]),
                    "trusted": bool(found.lead_trusted[i]),
                    "sees_hdf": bool(found.hdf_leads[i]),
                    "reason": found.lead_reasons[i],
                }
                for i, lead in enumerate(self.lead_names)
            ],
            "windows": [
                {
                    "start_s": number(window.start_s),
                    "df_hz": number(window.df_hz),
                    "hdf_hz": number(window.hdf_hz),
                    "quality": number(window.quality),
                    "hdf_quality": number(window.hdf_quality),
                    "fibrillatory": window.fibrillatory,
                }
                for window in self.windows[name]
            ],
        }


def _interval(bounds: Any) -> list[float | None] | None:
    return numbers(bounds) if bounds is not None and np.isfinite(bounds).all() else None


def analyse_df(
    recording: Recording, settings: Settings | None = None, *, cache: Cache | None = None, progress: Progress = silent
) -> DfResult:
    """Estimate the atrial rate, as a dominant frequency (DF), per lead and for the whole recording.

    Args:
        recording: An ECG or a body-surface recording. Its QRST complexes are cancelled first.
        settings: The methods, stretch, leads and parameters. By default `auto`, on all of the surface leads.
        cache: Keeps each stage's result for later calls. Without one, nothing is kept.
        progress: Called now and then with the share done, from 0 to 1, and a few words.

    Returns:
        A `DfResult`. `methods["auto"].df_hz` is the rate in Hz, or NaN with a `reason` where there is none.

    Raises:
        InputError: If the settings do not fit the recording, or the stretch is too short for a method.
    """
    settings, cache = settings or Settings(), cache or Cache()
    if are_alone(recording, settings):
        return _of_catheters(recording, settings, cache)
    whole, prepared = settings.edits.describe(recording), prepare_segment(recording, settings, cache)
    methods, windows = {}, {}
    for index, name in enumerate(settings.methods):
        progress(index / len(settings.methods), estimator(name).label)
        methods[name] = estimate(prepared, name, settings, cache)
        windows[name] = estimate_windows(prepared, name, settings, cache)
    warnings = (*prepared.warnings, *(warning for found in methods.values() for warning in found.warnings))
    return DfResult(
        fs_hz=prepared.recording.fs_hz,
        start_s=prepared.start_s,
        duration_s=prepared.recording.duration_s,
        lead_names=prepared.atrial.lead_names,
        beats_s=prepared.start_s + prepared.atrial.beats_s,
        rhythm=prepared.rhythm,
        methods=methods,
        windows=windows,
        warnings=tuple(dict.fromkeys(warnings)),
        simulated=recording.simulated,
        channels=tuple(zip(whole.lead_names, whole.lead_kinds, whole.kind_reasons, strict=True)),
        catheters=catheters_beside(recording, settings, prepared, cache),
        drawing=Drawing(
            settings,
            prepared.atrial if prepared.recording.layout else None,
            recording.truth.driver_hz if recording.truth else None,
        ),
    )


def _of_catheters(recording: Recording, settings: Settings, cache: Cache) -> DfResult:
    whole, found = settings.edits.describe(recording), catheters_alone(recording, settings, cache)

    def window(start_s: float, rate: CatheterRate, method: str) -> Window:
        answer = estimate_of(rate, method)
        return Window(start_s, answer.df_hz, answer.hdf_hz, answer.quality, bool(rate.clear))

    return DfResult(
        fs_hz=whole.fs_hz,
        start_s=found.start_s,
        duration_s=found.duration_s,
        lead_names=tuple(channel.name for channel in found.rate.channels),
        beats_s=np.empty(0),
        rhythm=rhythm_of(found.rate),
        methods={name: estimate_of(found.rate, name) for name in settings.methods},
        windows={name: tuple(window(*each, name) for each in found.windows) for name in settings.methods},
        warnings=(*found.warnings, ALONE),
        simulated=recording.simulated,
        channels=tuple(zip(whole.lead_names, whole.lead_kinds, whole.kind_reasons, strict=True)),
        catheters=found,
        drawing=Drawing(settings, None, None),
    )


def estimate(prepared: Prepared, method: str, settings: Settings, cache: Cache) -> Estimate:
    """One method's answer for the whole selection."""
    params, field = settings.group(method), _lead_field(prepared, method, settings, cache)
    atrial, inputs = replace(prepared.atrial, lead_field=field), (prepared.key, method, params, field)
    found = cache.stage(
        "estimate", inputs, lambda: _estimate(atrial, prepared.rhythm, estimator_for(prepared, method, cache), params)
    )
    return _by_hdf_rule(found, prepared, settings)


def estimator_for(prepared: Prepared, method: str, cache: Cache) -> Estimator:
    """Return an estimator that keeps its steps in memory, to reuse when a parameter changes or a lead is explained."""
    size = prepared.atrial.signals_mv.nbytes // _STEP_SHRINKS

    def keep(name: str, inputs: object, compute: Callable[[], T]) -> T:
        return cache.in_memory(f"{method}-{name}", (prepared.key, inputs), compute, lambda _: size)

    return estimator(method).keeping(keep)


def _lead_field(prepared: Prepared, method: str, settings: Settings, cache: Cache) -> np.ndarray | None:
    location = location_of(prepared, settings, cache) if estimator(method).locates else None
    return location.lead_field if location else None


def _by_hdf_rule(found: Estimate, prepared: Prepared, settings: Settings) -> Estimate:
    plain = settings.group("map").hdf_rule == "maximum"
    return with_plain_maximum(found, prepared.atrial.lead_names) if plain else found


def estimate_windows(prepared: Prepared, method: str, settings: Settings, cache: Cache) -> tuple[Window, ...]:
    """One method's answers for consecutive windows. A remainder shorter than a window is left out."""
    window_s, params = settings.window_s, settings.group(method)
    if window_s is None:
        return ()
    duration_s = prepared.recording.duration_s
    count = math.floor((duration_s + 0.5 / prepared.recording.fs_hz) / window_s)
    if count == 0:
        raise InputError(f"A window of {window_s:g} s is longer than the {duration_s:g} s selected.")

    field = _lead_field(prepared, method, settings, cache)

    def one(start_s: float) -> Window:
        atrial, rhythm = prepared.window(start_s, window_s)
        found = _by_hdf_rule(
            _estimate(replace(atrial, lead_field=field), rhythm, estimator(method), params), prepared, settings
        )
        first_s = prepared.start_s + start_s
        return Window(first_s, found.df_hz, found.hdf_hz, found.quality, rhythm.fibrillatory, found.hdf_quality)

    inputs = (prepared.key, prepared.start_s, method, params, window_s, settings.group("map").hdf_rule, field)
    return cache.stage("windows", inputs, lambda: tuple(one(index * window_s) for index in range(count)))


def _estimate(atrial: AtrialSignals, rhythm: Rhythm, method: Estimator, params: Any) -> Estimate:
    """Run a method. Without fibrillation or flutter any peak would be a wrong number, so no DF is given."""
    if rhythm.fibrillatory:
        return _with_doubt(method.estimate(atrial, params), rhythm)
    n_leads = len(atrial.lead_names)
    nowhere = np.zeros(n_leads, dtype=bool)
    return Estimate(
        lead_df_hz=np.full(n_leads, np.nan),
        lead_quality=np.zeros(n_leads),
        lead_trusted=nowhere,
        lead_reasons=tuple(problem or "no fibrillation or flutter" for problem in atrial.lead_problems),
        df_hz=math.nan,
        hdf_hz=math.nan,
        hdf_leads=nowhere,
        quality=0.0,
        reason=rhythm.reason,
    )


def _with_doubt(found: Estimate, rhythm: Rhythm) -> Estimate:
    """Lower the qualities by the chance that there is no fibrillation or flutter, and so no rate."""
    if not rhythm.doubted:
        return found
    chance = max(rhythm.probability, _OVERRULED_CHANCE)
    return replace(found, quality=chance * found.quality, hdf_quality=chance * found.hdf_quality)
