"""The probability that atrial fibrillation (AF) is about to stop, in a one-minute window moved along a recording."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from afdash.analysis.cache import Cache
from afdash.analysis.jsonable import number
from afdash.analysis.settings import Settings
from afdash.analysis.termination.analyse import measure_minute, selection_span
from afdash.analysis.termination.verdict import (
    MINUTE_S,
    UNCERTAIN,
    find_obstacle,
    probability_of,
    signal_doubts,
    verdict_of,
)
from afdash.errors import InputError
from afdash.recording import Recording
from afdash.support.progress import Progress, silent

STEPS_S = (5.0, 10.0, 30.0, 60.0, 120.0, 300.0, 600.0)  # the automatic step between windows is one of these
USUAL_POINTS = 150  # the automatic step gives no more windows than this for a recording of up to a day
MAX_POINTS = 20_000  # a step that would give more windows than this is refused
_ROUNDING_S = 1e-6  # this margin keeps a window that starts exactly where the selection starts


@dataclass(frozen=True)
class TrendPoint:
    end_s: float  # where the minute ends in the recording
    probability: float  # NaN if the minute could not be measured
    atrial_rate_hz: float
    doubt: str  # the main reason why the minute does not look like clear AF; "" if there is none
    verdict: str = UNCERTAIN

    def to_json(self) -> dict[str, Any]:
        values = {name: number(getattr(self, name)) for name in ("end_s", "probability", "atrial_rate_hz")}
        return {**values, "verdict": self.verdict, "warning": self.doubt or None}


def automatic_step_s(duration_s: float) -> float:
    """Return the shortest step that gives at most `USUAL_POINTS` windows, or else the longest step."""
    return next((step for step in STEPS_S if (duration_s - MINUTE_S) / step < USUAL_POINTS), STEPS_S[-1])


def termination_trend(
    recording: Recording, settings: Settings | None = None, step_s: float | None = None, progress: Progress = silent
) -> tuple[TrendPoint, ...]:
    """Predict the termination of AF for one-minute windows that are `step_s` apart.

    The selection is the part of the recording that `settings` chooses. The last window ends where the selection ends.
    A selection shorter than a minute gives no point.

    Every minute is read and analysed on its own, as `analyse_termination` would, so memory does not grow with length.
    """
    settings = settings or Settings()
    start_s, stop_s = selection_span(recording, settings)
    step_s = automatic_step_s(stop_s - start_s) if step_s is None else step_s
    least_s = max(1, math.ceil((stop_s - start_s) / MAX_POINTS))
    if not least_s <= step_s < math.inf:
        raise InputError(f"The trend's step must be at least {least_s} s, not {step_s:g}.")
    ends_s = np.arange(stop_s, start_s + MINUTE_S - _ROUNDING_S, -step_s)[::-1].tolist()
    points = []
    for done, end_s in enumerate(ends_s):
        progress(done / len(ends_s), f"Minute {done + 1} of {len(ends_s)}")
        points.append(_point(recording, settings, end_s))
    progress(1, "Done")
    return tuple(points)


def _point(recording: Recording, settings: Settings, end_s: float) -> TrendPoint:
    minute = replace(settings, start_s=max(end_s - MINUTE_S, 0), duration_s=MINUTE_S)
    try:
        prepared, features = measure_minute(recording, minute, Cache())
    except InputError as error:  # for example, nearly all samples of the minute are missing
        return TrendPoint(end_s, math.nan, math.nan, str(error))
    rhythm, duration_s = prepared.rhythm, prepared.recording.duration_s
    doubts, probability = signal_doubts(rhythm, features, duration_s), probability_of(features)
    verdict = verdict_of(probability, find_obstacle(rhythm, features, duration_s))
    rate_hz = features.atrial_rate_hz if features else math.nan
    return TrendPoint(end_s, probability, rate_hz, doubts[0] if doubts else "", verdict)
