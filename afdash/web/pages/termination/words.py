"""The answer at the head of the termination page and of the report's section."""

import math

from afdash.analysis.episodes.result import EpisodesResult
from afdash.analysis.episodes.words import length_text
from afdash.analysis.termination.analyse import TerminationResult
from afdash.analysis.termination.verdict import UNCERTAIN
from afdash.analysis.termination.words import (
    EVEN_ODDS,
    VERDICT_LABELS,
    is_as_published,
    meaning,
    probability_text,
    rule_title,
    verdict_sentence,
)
from afdash.support.wording import hz_text
from afdash.web.parts.answer import Headline, Stat

RATE_NOTE = "The bells are the two kinds of AF as the predictor models them. The shaded rates get no verdict."


def outcome(result: TerminationResult, found: EpisodesResult) -> list[str]:
    """Say how the episode goes on in the rest of a long recording, which counts for more than any prediction."""
    stop_s = result.start_s + result.duration_s
    run = next((run for run in found.runs if run.start_s < stop_s < run.end_s), None)
    if run is None or (after_s := round(run.end_s - stop_s)) < 1:
        return []
    known = "ends" if run.end == "seen" else "goes on for at least"
    return [f"In the recording itself, this episode {known} {length_text(after_s)} after this minute."]


def termination_answer(result: TerminationResult) -> Headline:
    """Sum up a prediction. If anything but a close call prevents a verdict, no prediction is shown at all."""
    if not result.features:
        return Headline(verdict_sentence(result), "The Leads page says why, and can restore a lead.", tone="bad")
    stats, rate_hz = [], result.features.atrial_rate_hz
    if not math.isnan(rate_hz):
        stretch = f"from {result.start_s:.0f} to {result.start_s + result.duration_s:.0f} s"
        explain = f"One cycle in {1000 / rate_hz:.0f} ms, by Auto, as the Maps page gives it for the same window."
        stats.append(Stat("Atrial rate", hz_text(rate_hz), stretch, explain))
    if result.obstacle:
        return Headline(verdict_sentence(result), result.obstacle, stats, "warn")
    stats.append(Stat("Probability of stopping", probability_text(result.probability), EVEN_ODDS))
    if result.published and result.published_prediction:
        source = f"in lead {result.published.lead}" if is_as_published(result.params) else "with your parameters"
        stats.append(Stat(rule_title(result.params), VERDICT_LABELS[result.published_prediction], source))
    sure = result.verdict != UNCERTAIN and not result.doubts
    return Headline(verdict_sentence(result), meaning(), stats, "info" if sure else "warn")
