"""Whether the episode is about to stop, for a whole minute of AF."""

from afdash.analysis.cache import Cache
from afdash.analysis.termination.analyse import MINUTE_S, analyse_termination, selection_span, widened_to_minute
from afdash.analysis.termination.words import meaning, probability_text, rule_steps, verdict_sentence
from afdash.errors import InputError
from afdash.storage.physionet.catalogue import credit
from afdash.web.figures.theme import LIGHT
from afdash.web.pages.termination.figures_groups import entropy_figure, features_figure
from afdash.web.parts.answer import Headline, Stat
from afdash.web.report.blocks import Block, Plot, Section, Table, Warnings
from afdash.web.report.subject import Subject

_CITATIONS = (
    "Alcaraz R, Rieta JJ. Robust prediction of atrial fibrillation termination using wavelet bidomain "
    "entropy analysis.",
    credit("aftdb"),
)


def termination_section(subject: Subject, cache: Cache) -> Section:
    """Raises `InputError`, with the reason, where it does not apply."""
    settings = widened_to_minute(subject.recording, subject.settings)
    start_s, stop_s = selection_span(subject.recording, settings)
    if stop_s - start_s < MINUTE_S - 0.5:
        raise InputError("It was learned on whole minutes of AF, and this recording is shorter.")
    result = analyse_termination(subject.recording, settings, cache=cache)
    if not result.rhythm.fibrillatory or result.prediction is None:
        raise InputError(f"It applies to AF only. {result.rhythm.reason}")
    stretch = f"from {result.start_s:.0f} to {result.start_s + result.duration_s:.0f} s"
    stats = [Stat("Probability of stopping", probability_text(result.probability), stretch)]
    blocks: list[Block] = [
        Headline(verdict_sentence(result), meaning(), stats, "warn" if result.doubts else "info"),
        Warnings(result.doubts),
        Plot(
            "Why afdash's predictor says so",
            features_figure(result, LIGHT),
            340,
            "The curves are the learning groups.",
            half=True,
        ),
        Plot(
            "The published rule's two entropies",
            entropy_figure(result, LIGHT),
            340,
            "Dashed lines are the thresholds.",
            half=True,
        ),
    ]
    if result.published and (steps := rule_steps(result)):
        blocks.append(
            Table(("Step", "Finding", "Verdict"), steps, f"The published rule, in lead {result.published.lead}")
        )
    window = ["--start", repr(settings.start_s), "--duration", repr(stop_s - start_s)]
    moved = (start_s, stop_s) != selection_span(subject.recording, subject.settings)
    return Section("Termination", blocks, ["termination"], _CITATIONS, [["termination", *window * moved]])
