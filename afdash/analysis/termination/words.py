"""A termination result in plain words, for the panel and the report."""

from afdash.analysis.termination.analyse import UNSURE, TerminationResult, verdict
from afdash.termination.predictor import shipped_model


def verdict_sentence(result: TerminationResult) -> str:
    if result.prediction is None:
        return "No prediction: no lead is usable"
    stopping = result.prediction == "terminating"
    if result.rhythm.kind == "flutter":
        return f"This may be flutter; if it is AF, it looks {'about to stop' if stopping else 'set to go on'}"
    if result.rhythm.kind != "fibrillation":
        return f"This does not look like AF; if it were, it would be called {result.prediction}"
    if UNSURE[0] < result.probability < UNSURE[1]:
        return f"Too close to call; this AF leans towards {'stopping' if stopping else 'going on'}"
    return "This AF looks about to stop" if stopping else "This AF looks set to go on"


def probability_text(probability: float) -> str:
    """Twenty patients cannot support a claim of certainty."""
    return "> 95%" if probability > 0.95 else "< 5%" if probability < 0.05 else f"{probability:.0%}"


def meaning() -> str:
    return (
        "The predictor was learned on one-minute Holter excerpts of AF that either ended within a second (or a minute) "
        "or went on for an hour. The probability takes the two as equally common, so it tells which this minute "
        f"resembles, not the chance for a patient. In cross-validation it got {shipped_model().cross_validation}."
    )


def rule_steps(result: TerminationResult) -> list[tuple[str, str, str]]:
    """The path through the published rule, as (step, what was found, what follows); empty if it has no answer."""
    if not (result.published and (path := result.published.path)):
        return []
    found, params = result.published.bidomain, result.params
    time_side = "below" if path.time_block else "not below"
    wavelet_side = "above" if path.wavelet_block else "not above"
    steps = [
        (
            "Block 1: time domain",
            f"Entropy {found.sampen_time:.4f} is {time_side} {params.time_threshold:g}",
            verdict(path.time_block),
        ),
        (
            "Block 2: wavelet domain",
            f"Entropy {found.sampen_wavelet:.4f} is {wavelet_side} {params.wavelet_threshold:g}",
            verdict(path.wavelet_block),
        ),
    ]
    if path.decided_by == "both":
        reason = f"The peak frequency, {found.fp_hz:.2f} Hz, is not needed"
        return [*steps, ("The blocks agree", reason, verdict(path.terminating))]
    side, block = ("below", 1) if path.decided_by == "time" else ("not below", 2)
    reason = f"The peak, {found.fp_hz:.2f} Hz, is {side} {params.fp_threshold_hz:g} Hz, so block {block} decides"
    return [*steps, ("The blocks disagree", reason, verdict(path.terminating))]
