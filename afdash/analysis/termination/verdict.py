"""When a probability of termination amounts to a verdict, and what should make a reader doubt it."""

import math

from afdash.signals import Rhythm
from afdash.support.wording import hz_text
from afdash.termination.features import Features
from afdash.termination.predictor import is_decisive, shipped_model

UNCERTAIN = "uncertain"
MINUTE_S = 60.0
WHOLE_MINUTE_S = 59.5  # a minute less a few samples is still one
SHORTEST_S = 30.0  # by clinical convention, anything briefer is not an episode of AF
POOR_CLARITY = 0.3  # about twice that of a flat spectrum


def class_name(terminating: bool) -> str:
    return "terminating" if terminating else "non-terminating"


def probability_of(features: Features | None) -> float:
    """Return the probability of termination: NaN without a usable lead, and even odds without an atrial rate."""
    return float(shipped_model().predictor.probability(features.atrial_rate_hz)) if features else math.nan


def verdict_of(probability: float, obstacle: str | None) -> str:
    return class_name(probability > 0.5) if is_decisive(probability) and not obstacle else UNCERTAIN


def find_obstacle(rhythm: Rhythm, features: Features | None, duration_s: float) -> str | None:
    """Say why a stretch gets no verdict, other than a close call.

    Flutter is no obstacle, because AF can become as regular as flutter.
    """
    if features is None:
        return "No lead is usable, so there is no prediction."
    if not rhythm.fibrillatory:
        return f"This does not look like AF, so the prediction does not apply. {rhythm.reason}"
    if math.isnan(features.atrial_rate_hz):
        return "No atrial rate can be measured, and the prediction rests on it."
    if duration_s < SHORTEST_S:
        return f"A verdict needs at least {SHORTEST_S:g} s of signal."
    (low_hz, high_hz), predictor = features.rate_interval_hz, shipped_model().predictor
    if low_hz < predictor.even_hz < high_hz and is_decisive(probability_of(features)):
        return f"The atrial rate is too vague for a verdict: it may be from {low_hz:.1f} to {hz_text(high_hz)}."
    if rhythm.changes and verdict_of(probability_of(features), None) == class_name(False):
        return "AF comes or goes within this minute, so its fast rate is no sign that it will last."
    return None


def signal_doubts(rhythm: Rhythm, features: Features | None, duration_s: float) -> list[str]:
    """Return the ways in which a stretch is unlike the minutes of AF that the predictor was learned on, the worst
    first.
    """
    doubts = [obstacle] if (obstacle := find_obstacle(rhythm, features, duration_s)) else []
    if features is None:
        return doubts
    if rhythm.kind == "flutter":
        doubts.append(
            "This may be flutter, not AF. The prediction does not apply to flutter, though AF can become this regular "
            f"before it stops. {rhythm.reason}"
        )
    elif rhythm.fibrillatory and (rhythm.changes or rhythm.doubted):
        doubts.append(f"This is not clearly a whole minute of AF. {rhythm.reason}")
    if features.clarity < POOR_CLARITY:
        doubts.append("The signal is poor: no lead shows a clear atrial peak, so the prediction is unreliable.")
    if duration_s < WHOLE_MINUTE_S:
        doubts.append(
            f"The signal is shorter than a minute ({duration_s:.3g} s). Both methods were learned on whole minutes "
            "and are less reliable on less."
        )
    return doubts


def close_call(rate_hz: float) -> str:
    low_hz, high_hz = shipped_model().predictor.unsure_hz
    return (
        f"This is a close call: from {low_hz:.1f} to {hz_text(high_hz)} both kinds of AF are common, and the atria "
        f"fire at {hz_text(rate_hz)}."
    )
