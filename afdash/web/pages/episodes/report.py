"""The episodes of the whole recording, whatever window the rest of the report is about."""

from afdash.analysis.cache import Cache
from afdash.analysis.episodes.analyse import analyse_episodes
from afdash.analysis.episodes.exports import episodes_csv
from afdash.analysis.episodes.result import EpisodesResult
from afdash.analysis.episodes.words import length_text
from afdash.errors import InputError
from afdash.web.figures.paper import Paper
from afdash.web.figures.theme import LIGHT
from afdash.web.pages.episodes import words
from afdash.web.pages.episodes.figures_strip import strip
from afdash.web.pages.episodes.figures_timeline import timeline_figure
from afdash.web.report.blocks import Block, Plot, Section, Table, Warnings
from afdash.web.report.subject import Subject

_MOST_ROWS = 40
_NOTE = (
    "The whole recording. Dots or bars show the beat-to-beat spread of the heart rate. Open circles are atrial "
    "rates of low trust. CSV gives every episode, brief run and unreadable stretch."
)


def episodes_section(subject: Subject, cache: Cache) -> Section:
    recording, settings = subject.recording, subject.settings
    shortest_s = settings.group("episodes").shortest_s
    if settings.edits.describe(recording).duration_s < shortest_s:
        raise InputError(f"An episode lasts at least {length_text(shortest_s)}, and this recording is shorter.")
    result = analyse_episodes(recording, settings, cache=cache)
    blocks: list[Block] = [
        words.answer(result),
        Warnings([warning for warning in result.warnings if warning not in recording.warnings]),
        Plot(
            "Timeline",
            timeline_figure(result, LIGHT, edits=settings.edits.episodes),
            _NOTE,
            episodes_csv(result),
            height=360,
        ),
        *([_table(result)] if result.runs else []),
    ]
    if longest := result.longest:
        for name, at_s, boundary in (("Onset", longest.start_s, longest.onset), ("End", longest.end_s, longest.end)):
            if boundary != "edge":
                sheet = strip(recording, settings, result, LIGHT, at_s, subject.lead)
                note = "Above are the beats and their rates per minute; below is the rhythm, in the timeline's colours."
                blocks.append(Plot(title := f"{name} of the longest episode", Paper(sheet, title), note))
    return Section("Episodes", blocks, ["episodes", "preprocessing", "auto"], commands=[["episodes"]])


def _table(result: EpisodesResult) -> Table:
    numbers = {episode.start_s: count for count, episode in enumerate(result.episodes, 1)}
    runs = result.runs
    shown = sorted(sorted(runs, key=lambda run: -run.readable_s)[:_MOST_ROWS], key=lambda run: run.start_s)
    note = "An atrial rate in brackets has low trust."
    if shown != runs:
        note += f" These are the {len(shown)} longest of {len(runs)}; the timeline's CSV has all."
    rows = [words.cells(result, run, numbers.get(run.start_s)) for run in shown]
    return Table(words.COLUMNS, rows, "Episodes and brief runs", note)
