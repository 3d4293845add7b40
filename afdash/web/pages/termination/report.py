"""Whether the episode is about to stop, for a whole minute of AF."""

from afdash.analysis.cache import Cache
from afdash.analysis.episodes.analyse import find_episodes
from afdash.analysis.termination.analyse import analyse_termination, selection_span, widened_to_minute
from afdash.analysis.termination.verdict import WHOLE_MINUTE_S
from afdash.analysis.termination.words import rule_steps
from afdash.errors import InputError
from afdash.storage.physionet.catalogue import credit
from afdash.web.figures.theme import LIGHT
from afdash.web.pages.termination.figures_groups import entropy_figure, rate_figure
from afdash.web.pages.termination.words import RATE_NOTE, outcome, termination_answer
from afdash.web.report.blocks import Block, Plot, Section, Table, Warnings
from afdash.web.report.subject import Subject

_CITATIONS = (
    "Alcaraz R, Rieta JJ. Robust prediction of atrial fibrillation termination using wavelet bidomain "
    "entropy analysis.",
    credit("aftdb"),
)


def termination_section(subject: Subject, cache: Cache) -> Section:
    settings = widened_to_minute(subject.recording, subject.settings)
    start_s, stop_s = selection_span(subject.recording, settings)
    if stop_s - start_s < WHOLE_MINUTE_S:
        raise InputError("It was learned on whole minutes of AF, and this recording is shorter.")
    result = analyse_termination(subject.recording, settings, cache=cache)
    if not result.rhythm.fibrillatory or result.prediction is None:
        raise InputError(f"It applies to AF only. {result.rhythm.reason}")
    shown = outcome(result, find_episodes(subject.recording, subject.settings, cache))
    blocks: list[Block] = [
        termination_answer(result),
        Warnings([*shown, *(doubt for doubt in result.doubts if doubt != result.obstacle)]),
        Plot(
            "Why afdash's predictor says so",
            rate_figure(result, LIGHT),
            RATE_NOTE,
            half=True,
            height=340,
        ),
        Plot(
            "The published rule's two entropies",
            entropy_figure(result, LIGHT),
            "Dashed lines are the thresholds.",
            half=True,
            height=340,
        ),
    ]
    if result.published and (steps := rule_steps(result)):
        blocks.append(
            Table(("Step", "Finding", "Verdict"), steps, f"The published rule, in lead {result.published.lead}")
        )
    window = ["--start", repr(settings.start_s), "--duration", repr(round(stop_s - start_s, 9))]
    moved = (start_s, stop_s) != selection_span(subject.recording, subject.settings)
    return Section("Termination", blocks, ["termination"], _CITATIONS, [["termination", *(window if moved else [])]])
