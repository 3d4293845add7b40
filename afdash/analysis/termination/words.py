"""A termination result in plain words, for the panel and the report."""

import math

from afdash.analysis.termination.analyse import TerminationResult
from afdash.analysis.termination.verdict import SHORTEST_S, UNCERTAIN, class_name
from afdash.support.wording import hz_text
from afdash.termination.params import TerminationParams
from afdash.termination.predictor import shipped_model

VERDICT_LABELS = {"terminating": "About to stop", "non-terminating": "Goes on", UNCERTAIN: "Uncertain"}
EVEN_ODDS = "assuming even odds"


def verdict_sentence(result: TerminationResult) -> str:
    if result.features is None:
        return "Uncertain: no lead is usable"
    if not result.rhythm.fibrillatory:
        return "Uncertain: this does not look like AF"
    if math.isnan(result.features.atrial_rate_hz):
        return "Uncertain: no atrial rate can be measured"
    if result.duration_s < SHORTEST_S:
        return "Uncertain: the signal is too short"
    if result.obstacle:
        return "Uncertain: " + ("the rhythm changes" if result.rhythm.changes else "the atrial rate is too vague")
    if result.verdict == UNCERTAIN:
        return "Uncertain: at this atrial rate, AF may stop or go on"
    looks = "about to stop" if result.verdict == "terminating" else "set to go on"
    return (
        f"This may be flutter; if it is AF, it looks {looks}"
        if result.rhythm.kind == "flutter"
        else f"This AF looks {looks}"
    )


def is_as_published(params: TerminationParams) -> bool:
    """Tell whether the rule has the paper's parameters. The paper leaves the choice of the lead open."""
    return params == TerminationParams(lead=params.lead)


def rule_title(params: TerminationParams) -> str:
    return "Published rule" if is_as_published(params) else "Changed rule"


def probability_text(probability: float) -> str:
    return f"{probability:.0%}"


def meaning() -> str:
    model = shipped_model()
    slow_hz, fast_hz = model.predictor.unsure_hz
    return (
        f"AF slows before it stops. Below {hz_text(slow_hz)} a minute resembles those that ended within a minute, and "
        f"above {hz_text(fast_hz)} those that went on for an hour. The probability takes the two as equally common; "
        "in a patient few minutes are last ones, so it is not the chance for a patient. On its own learning set, "
        f"leaving each patient out in turn, the predictor got {model.cross_validation}; expect less on others."
    )


def rule_steps(result: TerminationResult) -> list[tuple[str, str, str]]:
    """Return the path through the published rule, as (step, finding, conclusion); empty if it has no answer."""
    if not (result.published and (path := result.published.path)):
        return []
    found, params = result.published.bidomain, result.params
    time_side = "below" if path.time_block else "not below"
    wavelet_side = "above" if path.wavelet_block else "not above"
    steps = [
        (
            "Block 1: time domain",
            f"Entropy {found.sampen_time:.4f} is {time_side} {params.time_threshold:g}",
            class_name(path.time_block),
        ),
        (
            "Block 2: wavelet domain",
            f"Entropy {found.sampen_wavelet:.4f} is {wavelet_side} {params.wavelet_threshold:g}",
            class_name(path.wavelet_block),
        ),
    ]
    if path.decided_by == "both":
        reason = f"The peak frequency, {found.fp_hz:.2f} Hz, is not needed"
        return [*steps, ("The blocks agree", reason, class_name(path.terminating))]
    side, block = ("below", 1) if path.decided_by == "time" else ("not below", 2)
    reason = f"The peak, {found.fp_hz:.2f} Hz, is {side} {params.fp_threshold_hz:g} Hz, so block {block} decides"
    return [*steps, ("The blocks disagree", reason, class_name(path.terminating))]
