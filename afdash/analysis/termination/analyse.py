"""Whether an AF episode is about to stop, from the last minute of a selection.

Preprocessing is fixed, because thresholds and coefficients hold only for the signal they were learned on: the paper's
filters, its template cancellation for the published rule, and afdash's own cancellation for afdash's predictor. The
user's choice of leads, reference, mains frequency, beats and rhythm still applies.
"""

import math
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from afdash.analysis.cache import Cache
from afdash.analysis.jsonable import number
from afdash.analysis.prepare import Prepared, prepare
from afdash.analysis.settings import Settings
from afdash.atrial import pipeline
from afdash.atrial.params import PRESETS
from afdash.errors import InputError
from afdash.recording import Recording
from afdash.signals import AtrialSignals, Rhythm
from afdash.termination.bidomain import Bidomain, measure_bidomain
from afdash.termination.features import FEATURES, Features, lead_quality, measure_features
from afdash.termination.params import TerminationParams
from afdash.termination.predictor import shipped_model
from afdash.termination.rule import MEASURES, RulePath, apply_rule

MINUTE_S = 60.0
MIN_DURATION_S = 2.0
POOR_CLARITY = 0.3
UNSURE = (0.35, 0.65)  # probabilities that are too close to call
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
    warnings: tuple[str, ...]  # about the file and its leads


@dataclass(frozen=True, eq=False)
class TerminationResult(Measurement):
    """A measurement with its verdict."""

    probability: float  # of termination, at even odds beforehand; NaN if no lead is usable
    doubts: tuple[str, ...]  # reasons not to trust the verdict

    @property
    def prediction(self) -> str | None:
        return None if math.isnan(self.probability) else verdict(self.probability >= 0.5)

    @property
    def published_prediction(self) -> str | None:
        """The paper's rule, with the paper's thresholds unless the settings changed them."""
        return verdict(self.published.path.terminating) if self.published and self.published.path else None

    def to_json(self) -> dict[str, Any]:
        published = self.published
        path = published.path if published else None
        return {
            "prediction": self.prediction,
            "probability": number(self.probability),
            "published_prediction": self.published_prediction,
            **{name: number(getattr(published.bidomain, name), 5) if published else None for name in MEASURES},
            "rule": path
            and {
                "time_block": verdict(path.time_block),
                "wavelet_block": verdict(path.wavelet_block),
                "decided_by": path.decided_by,
            },
            "lead": published.lead if published else None,
            **{name: number(getattr(self.features, name, None)) for name in (*FEATURES, "clarity")},
            "start_s": number(self.start_s),
            "duration_s": number(self.duration_s),
            "rhythm": self.rhythm.kind,
            "warnings": [*self.doubts, *self.warnings],
        }


def verdict(terminating: bool) -> str:
    return "terminating" if terminating else "non-terminating"


def analyse_termination(
    recording: Recording, settings: Settings | None = None, *, cache: Cache | None = None
) -> TerminationResult:
    """Predict from the last minute of the selection, or from all of a shorter one."""
    measured = measure_termination(recording, settings or Settings(), cache or Cache())
    features = measured.features
    probability = float(shipped_model().predictor.probability(features.values)) if features else math.nan
    doubts = (*signal_doubts(measured.rhythm, features, measured.duration_s), *_verdict_doubts(measured, probability))
    return TerminationResult(**vars(measured), probability=probability, doubts=doubts)


def measure_termination(recording: Recording, settings: Settings, cache: Cache) -> Measurement:
    params = settings.group("termination")
    prepared, features = measure_minute(recording, settings, cache)
    published = _published(prepared, features, params, cache) if features else None
    warnings, duration_s = prepared.warnings, prepared.recording.duration_s
    if published and params.lead and params.lead - 1 not in np.flatnonzero(prepared.atrial.usable):
        warnings += (f"There is no usable lead number {params.lead}, so the clearest, {published.lead}, is used.",)
    return Measurement(prepared.start_s, duration_s, prepared.rhythm, features, published, params, warnings)


def selection_span(recording: Recording, settings: Settings) -> tuple[float, float]:
    """Where the selection starts and stops, in seconds."""
    total_s = settings.edits.describe(recording).duration_s
    return settings.start_s, min(settings.start_s + (settings.duration_s or math.inf), total_s)


def widened_to_minute(recording: Recording, settings: Settings) -> Settings:
    """`settings` with a short selection lengthened to a minute: forwards, or backwards at the recording's end."""
    start_s, stop_s = selection_span(recording, settings)
    if stop_s - start_s >= MINUTE_S:
        return settings
    latest_s = max(settings.edits.describe(recording).duration_s - MINUTE_S, 0)
    return replace(settings, start_s=min(start_s, latest_s), duration_s=MINUTE_S)


def measure_minute(recording: Recording, settings: Settings, cache: Cache) -> tuple[Prepared, Features | None]:
    """The atrial signal of the selection's last minute, and what afdash's predictor measures in it."""
    start_s, stop_s = selection_span(recording, settings)
    if 0 < stop_s - start_s < MIN_DURATION_S:
        raise InputError(f"Predicting termination needs at least {MIN_DURATION_S:g} s, not {stop_s - start_s:.2g} s.")
    chosen = asdict(settings.group("preprocessing"))
    fixed = {**PRESETS["alcaraz"], **{name: chosen[name] for name in _USERS_CHOICES}, "cancellation": "bayesian"}
    minute = replace(
        settings,
        start_s=max(start_s, stop_s - MINUTE_S),
        duration_s=min(settings.duration_s or MINUTE_S, MINUTE_S),
        parameters={"preprocessing": fixed},
    )
    prepared = prepare(recording, minute, cache)
    if not prepared.atrial.usable.any():
        return prepared, None
    return prepared, cache.stage("termination-features", prepared.key, lambda: measure_features(prepared.atrial))


def _published(prepared: Prepared, features: Features, params: TerminationParams, cache: Cache) -> Published:
    def cancel() -> tuple[AtrialSignals, np.ndarray]:
        by_template = replace(prepared.params, cancellation="template")
        atrial = pipeline.extract(prepared.conditioned, prepared.atrial.beats_s, by_template)
        return atrial, lead_quality(atrial, features.atrial_rate_hz)

    atrial, quality = cache.stage("termination-template", prepared.key, cancel)
    names, usable = atrial.lead_names, np.flatnonzero(atrial.usable)
    row = params.lead - 1 if params.lead - 1 in usable else int(usable[quality[usable].argmax()])
    bidomain = cache.stage(
        "termination-bidomain",
        (prepared.key, row, params.wavelet, params.level, params.m, params.r),
        lambda: measure_bidomain(atrial.signals_mv[row], atrial.fs_hz, params),
    )
    return Published(
        names[row],
        names,
        {names[i]: float(quality[i]) for i in usable},
        prepared.conditioned.signals_mv[row],
        atrial.signals_mv[row],
        atrial.fs_hz,
        bidomain,
        apply_rule(bidomain.fp_hz, bidomain.sampen_time, bidomain.sampen_wavelet, params),
    )


def signal_doubts(rhythm: Rhythm, features: Features | None, duration_s: float) -> list[str]:
    """The ways in which a stretch is unlike the minutes of AF that the predictor was learned on."""
    if features is None:
        return ["No lead is usable, so there is no prediction."]
    doubts = []
    if rhythm.kind == "flutter":
        doubts.append(
            "This may be flutter, not AF. The prediction does not apply to flutter, though AF can become this regular "
            f"before it stops. {rhythm.reason}"
        )
    elif rhythm.kind != "fibrillation":
        doubts.append(f"This does not look like AF, so the prediction does not apply. {rhythm.reason}")
    if features.clarity < POOR_CLARITY:
        doubts.append("The signal is poor: no lead shows a clear atrial peak, so the prediction is unreliable.")
    if duration_s < MINUTE_S - 0.5:
        doubts.append(
            f"The signal is shorter than a minute ({duration_s:.3g} s). Both methods were learned on whole minutes "
            "and are less reliable on less."
        )
    return doubts


def _verdict_doubts(measured: Measurement, probability: float) -> list[str]:
    if not (measured.published and measured.features):
        return []
    doubts, path, params = [], measured.published.path, measured.params
    if UNSURE[0] < probability < UNSURE[1]:
        doubts.append("This is a close call: the measurements lie where the learning groups overlap.")
    if math.isnan(measured.features.heart_rate_bpm):
        doubts.append("There are no ventricular beats, so the prediction rests on the atrial rates alone.")
    if path is None:
        return [*doubts, "The published rule has no answer: too few runs are alike for a sample entropy."]
    if path.decided_by != "both":
        doubts.append(
            f"The two entropy blocks disagree: block 1 says {verdict(path.time_block)} and block 2 "
            f"{verdict(path.wavelet_block)}. The published rule follows block {1 if path.decided_by == 'time' else 2}."
        )
    if path.terminating != (probability >= 0.5):
        doubts.append(f"The published rule says {verdict(path.terminating)}, unlike afdash's predictor.")
    paper = TerminationParams()
    if not params.measures_as_published and (
        params.time_threshold == paper.time_threshold or params.wavelet_threshold == paper.wavelet_threshold
    ):
        doubts.append("The paper's thresholds hold only for its wavelet, level, m and r: refit them for yours.")
    return doubts
