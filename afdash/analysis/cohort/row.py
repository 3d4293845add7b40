"""One recording's row in a cohort: the few numbers that are kept once its signals are gone."""

import math
from dataclasses import dataclass, field, replace

from afdash.analysis.bounds import bounded, longest_selection_s
from afdash.analysis.cache import Cache
from afdash.analysis.catheters import are_alone, catheters_alone, catheters_beside, rhythm_of
from afdash.analysis.cohort.sources import Source
from afdash.analysis.df.analyse import estimate
from afdash.analysis.df.segment import prepare_segment
from afdash.analysis.df.summary import trust
from afdash.analysis.episodes.analyse import find_episodes
from afdash.analysis.episodes.result import EpisodesResult
from afdash.analysis.prepare import Prepared
from afdash.analysis.settings import Settings
from afdash.analysis.termination.analyse import analyse_termination
from afdash.analysis.termination.verdict import UNCERTAIN
from afdash.catheters.rate import CatheterRate
from afdash.errors import AfdashError, AmbiguousInputError, InputError
from afdash.frequency.registry import estimator
from afdash.recording import Recording
from afdash.support.wording import duration_text

_FIBRILLATORY = ("fibrillation", "flutter")
_RHYTHMS = {"fibrillation": "AF", "flutter": "Flutter", "sinus": "Sinus", "none": "No AF or flutter"}
_CLOSE_CALLS = {"fibrillation": "Probably AF", "flutter": "Probably flutter"}


@dataclass(frozen=True)
class MethodCells:
    """One method's answer for the analysed stretch. A missing value is NaN."""

    df_hz: float = math.nan
    hdf_hz: float = math.nan
    quality: float = math.nan
    trust: str | None = None
    hdf_quality: float = math.nan


@dataclass(frozen=True)
class TerminationCells:
    probability: float = math.nan
    prediction: str | None = None
    published_prediction: str | None = None
    doubts: tuple[str, ...] = ()
    verdict: str | None = None


@dataclass(frozen=True)
class EpisodesCells:
    """The episodes of the whole recording, whatever stretch the other cells are about."""

    burden: float = math.nan
    count: int | None = None
    longest_s: float = math.nan
    analysable_s: float = math.nan


@dataclass(frozen=True)
class CohortRow:
    """One recording's results. A row with neither an `error` nor a `rhythm` is still to be analysed."""

    name: str
    error: str | None = None
    option: str | None = None  # the `ReadOptions` field that would answer `error`
    rhythm: str | None = None
    rhythm_probability: float | None = None
    rhythm_changes: bool = False
    simulated: bool | None = None
    n_leads: int | None = None  # those that were usable
    fs_hz: float = math.nan
    total_s: float = math.nan
    start_s: float = math.nan
    duration_s: float = math.nan
    layout: str | None = None
    methods: dict[str, MethodCells] = field(default_factory=dict)
    termination: TerminationCells = TerminationCells()
    episodes: EpisodesCells = EpisodesCells()
    warnings: tuple[str, ...] = ()
    catheters: CatheterRate | None = None
    rhythm_close_call: bool = False
    rhythm_unreadable: bool = False

    @property
    def rhythm_text(self) -> str | None:
        """The rhythm of the whole recording in a word or two, with its doubt. None if it was not analysed."""
        if self.rhythm is None:
            return None
        if self.rhythm_changes or self.af_elsewhere:
            return "AF at times"
        if self.rhythm_close_call:
            return _CLOSE_CALLS.get(self.rhythm, "Close call")
        return "Unreadable" if self.rhythm_unreadable else _RHYTHMS[self.rhythm]

    @property
    def af_elsewhere(self) -> bool:
        """Whether the recording has episodes, though the analysed stretch as a whole is not AF or flutter."""
        return bool(self.episodes.count) and self.rhythm in ("sinus", "none")

    @property
    def status(self) -> str:
        return "failed" if self.error else "analysed" if self.rhythm else "waiting"


def analyse_source(source: Source, settings: Settings) -> CohortRow:
    """Analyse one recording. Whatever goes wrong becomes the row's `error`."""
    try:
        return _analyse(source.name, source.open(), replace(settings, edits=source.edits, window_s=None))
    except AmbiguousInputError as error:
        return CohortRow(source.name, _without_name(error.question, source.name), error.option)
    except AfdashError as error:
        return CohortRow(source.name, _without_name(str(error), source.name))
    except MemoryError:
        return CohortRow(source.name, "There was not enough memory. Use fewer workers or a shorter duration.")
    except Exception as error:
        return CohortRow(source.name, f"The analysis failed unexpectedly ({type(error).__name__}: {error}).")


def _without_name(message: str, name: str) -> str:
    """Remove the file's name from the front of a reader's message, since the row has it already."""
    file = name.rpartition("/")[2]
    return message.removeprefix(f"{file}: ").removeprefix(f"{file.rpartition(': ')[0]}: ")


def _analyse(name: str, recording: Recording, asked: Settings) -> CohortRow:
    settings, shortened = bounded(recording, asked)
    if are_alone(recording, settings):
        return _of_catheters(name, recording, settings, shortened)
    notes = [f"{text} The burden is that of the whole recording." for text in shortened]
    row = _of_stretch(name, recording, settings, notes)
    episodes = find_episodes(recording, settings, Cache(memory_mb=0))
    window_is_free = asked.start_s == 0 and asked.duration_s is None
    if episodes.longest and row.rhythm not in _FIBRILLATORY and window_is_free:
        # A recording with episodes has an atrial rate, even if most of it is in another rhythm.
        longest_s = longest_selection_s(settings.edits.describe(recording))
        start_s, length_s = episodes.longest.start_s, min(episodes.longest.duration_s, longest_s)
        settings = replace(asked, start_s=start_s, duration_s=length_s)
        note = (
            f"AF or flutter comes and goes, so its longest episode is analysed: {duration_text(length_s)} from "
            f"{duration_text(start_s)}. The burden is that of the whole recording."
        )
        row = replace(_of_stretch(name, recording, settings, [note]), rhythm_changes=True)
    row = replace(row, episodes=_episodes_cells(episodes, row))
    if row.rhythm in _FIBRILLATORY:  # flutter too: AF that is about to stop often looks like it
        return replace(row, termination=_termination_cells(recording, settings))
    return row


def _of_stretch(name: str, recording: Recording, settings: Settings, notes: list[str]) -> CohortRow:
    """Fill the cells that are about the analysed stretch: its rhythm and its rates."""
    # The stages are not worth keeping: they would push the finished rows out of a bounded cache.
    prepared = prepare_segment(recording, settings, Cache(memory_mb=0))
    methods, warnings = {}, [*notes, *prepared.warnings]
    if prepared.rhythm.changes or prepared.rhythm.doubted:
        warnings.insert(0, prepared.rhythm.reason)
    for method in settings.methods:
        methods[method], remarks = _method_cells(prepared, method, settings)
        warnings += remarks
    catheters = catheters_beside(recording, settings, prepared, Cache(memory_mb=0))
    return CohortRow(
        name,
        rhythm=prepared.rhythm.kind,
        rhythm_probability=prepared.rhythm.probability,
        rhythm_changes=prepared.rhythm.changes,
        rhythm_close_call=prepared.rhythm.close_call,
        rhythm_unreadable=prepared.rhythm.unreadable,
        simulated=recording.simulated,
        n_leads=int(prepared.atrial.usable.sum()),
        fs_hz=prepared.recording.fs_hz,
        total_s=settings.edits.describe(recording).duration_s,
        start_s=prepared.start_s,
        duration_s=prepared.recording.duration_s,
        layout=prepared.recording.layout.label if prepared.recording.layout else None,
        methods=methods,
        catheters=catheters.rate if catheters else None,
        warnings=tuple(dict.fromkeys(warnings)),
    )


def _of_catheters(name: str, recording: Recording, settings: Settings, shortened: tuple[str, ...]) -> CohortRow:
    """Make the row of a recording that has catheters alone.

    The methods' cells stay empty, so that a column never mixes rates on the skin with rates inside the heart.
    """
    whole, found = settings.edits.describe(recording), catheters_alone(recording, settings, Cache(memory_mb=0))
    return CohortRow(
        name,
        rhythm=rhythm_of(found.rate).kind,
        simulated=recording.simulated,
        n_leads=0,
        fs_hz=whole.fs_hz,
        total_s=whole.duration_s,
        start_s=found.start_s,
        duration_s=found.duration_s,
        catheters=found.rate,
        warnings=("There are catheters alone, and no lead on the skin.", *shortened, *found.warnings),
    )


def _method_cells(prepared: Prepared, method: str, settings: Settings) -> tuple[MethodCells, list[str]]:
    if not prepared.rhythm.fibrillatory:
        return MethodCells(), [prepared.rhythm.reason]
    try:
        found = estimate(prepared, method, settings, Cache(memory_mb=0))
    except InputError as error:
        return MethodCells(), [str(error)]
    abstained = [f"{estimator(method).label} gives no DF: {found.reason.rstrip('.')}."] if found.reason else []
    return MethodCells(found.df_hz, found.hdf_hz, found.quality, trust(found), found.hdf_quality), [
        *abstained,
        *found.warnings,
    ]


def _episodes_cells(result: EpisodesResult, row: CohortRow) -> EpisodesCells:
    if row.rhythm_close_call and not row.rhythm_changes and not result.episodes:
        return EpisodesCells(analysable_s=result.analysable_s)  # a burden of 0 would rule out what may well be there
    count = None if math.isnan(result.burden) else len(result.episodes)
    longest_s = result.longest.duration_s if result.longest else math.nan
    return EpisodesCells(result.burden, count, longest_s, result.analysable_s)


def _termination_cells(recording: Recording, settings: Settings) -> TerminationCells:
    try:
        result = analyse_termination(recording, settings, cache=Cache(memory_mb=0))
    except InputError as error:
        return TerminationCells(doubts=(str(error),), verdict=UNCERTAIN)
    if result.features is None or math.isnan(result.features.atrial_rate_hz):
        # Without a rate the probability is just the prior, and a forced choice would pass for a finding.
        return TerminationCells(doubts=result.doubts[:1], verdict=result.verdict)
    return TerminationCells(
        result.probability, result.prediction, result.published_prediction, result.doubts, result.verdict
    )
