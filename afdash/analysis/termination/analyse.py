"""Whether an AF episode is about to stop, from the last minute of a selection.

Preprocessing is fixed, because coefficients and thresholds hold only for the signal that they were learned on. afdash's
predictor takes the atrial rate that `analyse_df` gives by default, and the published rule has the paper's filters and
template cancellation. The user's choice of leads, reference, mains frequency, beats and rhythm applies to both.
"""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from afdash.analysis.cache import Cache
from afdash.analysis.df.analyse import estimate
from afdash.analysis.jsonable import number
from afdash.analysis.prepare import Prepared, prepare
from afdash.analysis.settings import Settings
from afdash.analysis.termination.verdict import (
    MINUTE_S,
    UNCERTAIN,
    class_name,
    close_call,
    find_obstacle,
    probability_of,
    signal_doubts,
    verdict_of,
)
from afdash.analysis.validity import end_of_signal_s
from afdash.atrial.params import PRESETS
from afdash.errors import InputError
from afdash.frequency import auto
from afdash.frequency.auto.params import AutoParams
from afdash.recording import Recording
from afdash.signals import Rhythm
from afdash.support.wording import count_text, summary_repr
from afdash.termination.bidomain import Bidomain, measure_bidomain
from afdash.termination.features import FEATURES, FINAL_S, Features, heart_rate_bpm, lead_quality
from afdash.termination.params import TerminationParams
from afdash.termination.rule import MEASURES, RulePath, apply_rule

MIN_DURATION_S = 2.0
_USERS_CHOICES = ("reference", "mains", "detect_bad_leads", "ventricular", "rhythm")


@dataclass(frozen=True, eq=False)
class Published:
    """The paper's method on one lead."""

    lead: str
    lead_names: tuple[str, ...]  # all that were selected
    lead_quality: dict[str, float]  # 0-1 for every usable lead
    ecg_mv: np.ndarray  # the filtered lead
    atrial_mv: np.ndarray  # the same after template cancellation
    fs_hz: float  # of both
    bidomain: Bidomain
    path: RulePath | None  # None if an entropy is undefined

    @property
    def measures(self) -> np.ndarray:
        return np.array([getattr(self.bidomain, name) for name in MEASURES])


@dataclass(frozen=True, eq=False)
class Measurement:
    """One minute, measured but not yet judged by afdash's predictor."""

    start_s: float  # in the whole recording
    duration_s: float
    rhythm: Rhythm
    features: Features | None  # None if no lead is usable, and then so is `published`
    published: Published | None
    params: TerminationParams
    warnings: tuple[str, ...]  # about the file, its leads and the settings

    @property
    def obstacle(self) -> str | None:
        """Why this minute gets no verdict, other than a close call."""
        return find_obstacle(self.rhythm, self.features, self.duration_s)


@dataclass(frozen=True, eq=False)
class TerminationResult(Measurement):
    """What `analyse_termination` found: a measurement with its `verdict`.

    Attributes:
        probability: From 0 to 1, that the AF stops, at even odds beforehand. NaN if no lead is usable.
        doubts: Reasons not to trust the verdict.
        start_s, duration_s: The stretch that was judged, in s from the start of the recording.
    """

    probability: float  # of termination, at even odds beforehand; NaN if no lead is usable
    doubts: tuple[str, ...]  # reasons not to trust the verdict
    simulated: bool = False

    def __repr__(self) -> str:
        chance = (
            "" if math.isnan(self.probability) else f", probability of stopping {self.probability:.2f} at even odds"
        )
        doubts = f"; {count_text(len(self.doubts), 'doubt')}" if self.doubts else ""
        return summary_repr(self, f"{self.verdict}{chance}{doubts}", self.warnings)

    @property
    def verdict(self) -> str:
        """What to tell a person: "terminating", "non-terminating" or "uncertain"."""
        return verdict_of(self.probability, self.obstacle)

    @property
    def prediction(self) -> str | None:
        """A forced choice: the likelier class, or at exactly even odds the published rule's."""
        if self.probability == 0.5 and self.published_prediction:
            return self.published_prediction
        return None if math.isnan(self.probability) else class_name(self.probability > 0.5)

    @property
    def published_prediction(self) -> str | None:
        """The paper's rule, with the paper's thresholds unless the settings changed them."""
        return class_name(self.published.path.terminating) if self.published and self.published.path else None

    def to_json(self) -> dict[str, Any]:
        published = self.published
        path = published.path if published else None
        return {
            "verdict": self.verdict,
            "prediction": self.prediction,
            "probability": number(self.probability),
            "published_prediction": self.published_prediction,
            **{name: number(getattr(published.bidomain, name), 5) if published else None for name in MEASURES},
            "rule": path
            and {
                "time_block": class_name(path.time_block),
                "wavelet_block": class_name(path.wavelet_block),
                "decided_by": path.decided_by,
            },
            "lead": published.lead if published else None,
            "level": published.bidomain.level if published else None,
            **{name: number(getattr(self.features, name, None)) for name in (*FEATURES, "clarity")},
            "start_s": number(self.start_s),
            "duration_s": number(self.duration_s),
            "rhythm": self.rhythm.kind,
            "warnings": [*self.doubts, *self.warnings],
        }


def analyse_termination(
    recording: Recording, settings: Settings | None = None, *, cache: Cache | None = None
) -> TerminationResult:
    """Predict whether an AF episode is about to stop, from the last minute of the selection or all of a shorter one.

    Args:
        recording: An ECG during AF.
        settings: The stretch and leads, and in the group "termination" the published rule's parameters.
        cache: Keeps each stage's result for later calls. Without one, nothing is kept.

    Returns:
        A `TerminationResult`. Its `verdict` may be "uncertain", and its `doubts` say why.

    Raises:
        InputError: If the settings do not fit the recording, or the selection is shorter than 2 s.
    """
    measured = measure_termination(recording, settings or Settings(), cache or Cache())
    probability = probability_of(measured.features)
    doubts = signal_doubts(measured.rhythm, measured.features, measured.duration_s)
    if measured.features and not measured.obstacle and verdict_of(probability, None) == UNCERTAIN:
        doubts.insert(0, close_call(measured.features.atrial_rate_hz))
    doubts += _rule_doubts(measured, probability)
    return TerminationResult(
        **vars(measured), probability=probability, doubts=tuple(doubts), simulated=recording.simulated
    )


def measure_termination(recording: Recording, settings: Settings, cache: Cache) -> Measurement:
    params = settings.group("termination")
    settings, notes = _without_empty_end(recording, settings)
    prepared, features = measure_minute(recording, settings, cache)
    notes += prepared.warnings
    found = Measurement(prepared.start_s, prepared.recording.duration_s, prepared.rhythm, features, None, params, notes)
    if features is None:
        return found
    # The published rule has no rhythm check, so its lead must not hang on one.
    rate_hz = features.atrial_rate_hz if found.rhythm.fibrillatory else _rate_hz(prepared, 0.0, cache)
    del prepared  # a minute of many leads is large
    minute = _last_minute(recording, settings)
    published, warnings = _published(recording, minute, params, rate_hz, cache)
    if any(settings.group(name) != minute.group(name) for name in ("preprocessing", "auto")):
        warnings += (
            "The predictor keeps the default filters and settings of Auto, with which it was learned, so its atrial "
            "rate can differ from the one that your settings give elsewhere.",
        )
    return replace(found, published=published, warnings=tuple(dict.fromkeys((*found.warnings, *warnings))))


def _without_empty_end(recording: Recording, settings: Settings) -> tuple[Settings, tuple[str, ...]]:
    """End a selection of over a minute where its signal ends, so that its last minute is not one of padding."""
    start_s, stop_s = selection_span(recording, settings)
    end_s = end_of_signal_s(recording, settings, stop_s) if stop_s - start_s > MINUTE_S else stop_s
    if min(stop_s - end_s, end_s - start_s) < MIN_DURATION_S:
        return settings, ()
    warning = f"There is no signal after {end_s:.1f} s, so the minute before that is judged."
    return replace(settings, duration_s=end_s - start_s), (warning,)


def selection_span(recording: Recording, settings: Settings) -> tuple[float, float]:
    """Return where the selection starts and stops, in seconds."""
    total_s = settings.edits.describe(recording).duration_s
    return settings.start_s, min(settings.start_s + (settings.duration_s or math.inf), total_s)


def widened_to_minute(recording: Recording, settings: Settings) -> Settings:
    """Lengthen a short selection to a minute: forwards, or backwards at the recording's end."""
    start_s, stop_s = selection_span(recording, settings)
    if stop_s - start_s >= MINUTE_S:
        return settings
    latest_s = max(settings.edits.describe(recording).duration_s - MINUTE_S, 0)
    return replace(settings, start_s=min(start_s, latest_s), duration_s=MINUTE_S)


def measure_minute(recording: Recording, settings: Settings, cache: Cache) -> tuple[Prepared, Features | None]:
    """Return the atrial signal of the selection's last minute, and its rates."""
    minute = _last_minute(recording, settings)
    prepared = prepare(recording, minute, cache)
    atrial = prepared.atrial
    if not atrial.usable.any():
        return prepared, None
    found = estimate(prepared.unlocated, "auto", minute, cache)
    final_s = max(atrial.duration_s - FINAL_S, 0)
    return prepared, Features(
        found.df_hz,
        math.nan if math.isnan(found.df_hz) else _rate_hz(prepared, final_s, cache),
        heart_rate_bpm(atrial),
        cache.stage("termination-clarity", prepared.key, lambda: float(lead_quality(atrial).max())),
        found.df_interval_hz or (math.nan, math.nan),
    )


def _last_minute(recording: Recording, settings: Settings) -> Settings:
    """Return the settings of the selection's last minute, with default parameters but for `_USERS_CHOICES`."""
    start_s, stop_s = selection_span(recording, settings)
    if 0 < stop_s - start_s < MIN_DURATION_S:
        raise InputError(f"Predicting termination needs at least {MIN_DURATION_S:g} s, not {stop_s - start_s:.2g} s.")
    preprocessing = settings.group("preprocessing")
    return replace(
        settings,
        start_s=max(start_s, stop_s - MINUTE_S),
        duration_s=min(settings.duration_s or MINUTE_S, MINUTE_S),
        parameters={"preprocessing": {name: getattr(preprocessing, name) for name in _USERS_CHOICES}},
    )


def _rate_hz(prepared: Prepared, start_s: float, cache: Cache) -> float:
    """Return the rate that `auto` gives from `start_s` to the end, whatever the rhythm."""
    part = prepared.atrial.window(start_s, MINUTE_S)
    if part.duration_s < MIN_DURATION_S:
        return math.nan
    return cache.stage("termination-rate", (prepared.key, start_s), lambda: auto.estimate(part, AutoParams()).df_hz)


def _published(
    recording: Recording, minute: Settings, params: TerminationParams, rate_hz: float, cache: Cache
) -> tuple[Published | None, tuple[str, ...]]:
    """Apply the paper's method to the lead that shows `rate_hz` best. Warn if that is not the lead asked for."""
    papers = {**PRESETS["alcaraz"], **minute.parameters["preprocessing"], "rhythm": "fibrillation"}
    prepared = prepare(recording, replace(minute, parameters={"preprocessing": papers}), cache)
    atrial = prepared.atrial
    names, usable = atrial.lead_names, np.flatnonzero(atrial.usable)
    if not len(usable):
        return None, ()
    quality = cache.stage("termination-leads", (prepared.key, rate_hz), lambda: lead_quality(atrial, rate_hz))
    row = params.lead - 1 if params.lead - 1 in usable else int(usable[quality[usable].argmax()])
    bidomain = cache.stage(
        "termination-bidomain",
        (prepared.key, row, params.shaping),
        lambda: measure_bidomain(atrial.signals_mv[row], atrial.fs_hz, params),
    )
    published = Published(
        names[row],
        names,
        {names[i]: float(quality[i]) for i in usable},
        prepared.conditioned.signals_mv[row].copy(),  # a view would keep every lead in memory
        atrial.signals_mv[row].copy(),
        atrial.fs_hz,
        bidomain,
        apply_rule(bidomain.fp_hz, bidomain.sampen_time, bidomain.sampen_wavelet, params),
    )
    if params.lead in (0, row + 1):
        return published, ()
    return published, (f"There is no usable lead number {params.lead}, so the clearest, {names[row]}, is used.",)


def _rule_doubts(measured: Measurement, probability: float) -> list[str]:
    if not measured.published:
        return []
    doubts, path, params = [], measured.published.path, measured.params
    if path is None:
        return ["The published rule has no answer: too few runs are alike for a sample entropy."]
    if path.decided_by != "both":
        block = 1 if path.decided_by == "time" else 2
        doubts.append(
            f"The two entropy blocks disagree: block 1 says {class_name(path.time_block)} and block 2 "
            f"{class_name(path.wavelet_block)}. The published rule follows block {block}."
        )
    if probability != 0.5 and path.terminating != (probability > 0.5):
        doubts.append(f"The published rule says {class_name(path.terminating)}, unlike afdash's predictor.")
    paper, level = TerminationParams(), measured.published.bidomain.level
    if params.time_threshold == paper.time_threshold or params.wavelet_threshold == paper.wavelet_threshold:
        if not params.measures_as_published:
            doubts.append("The paper's thresholds hold only for its wavelet, level, m and r: refit them for yours.")
        elif level != paper.level:
            doubts.append(
                f"The peak lies in the band of level {level}, and the paper's thresholds are on the scale of level "
                f"{paper.level}: the rule's answer then follows from the band, not from the signal's regularity."
            )
    return doubts
