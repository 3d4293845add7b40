"""The cached stages from a recording to its atrial signal: conditioning, beats, cancellation, rhythm."""

from dataclasses import dataclass, replace

import numpy as np

from afdash.analysis.cache import Cache
from afdash.analysis.cache.keys import content_key
from afdash.analysis.corrected_rhythm import corrected
from afdash.analysis.saved_atrial import Markers, read_markers
from afdash.analysis.selection import Selection, few_leads, select
from afdash.analysis.settings import Settings
from afdash.analysis.validity import only_valid, without_gaps
from afdash.atrial import pipeline
from afdash.atrial.params import Preprocessing
from afdash.metadata.edits import EpisodeEdit
from afdash.recording import Recording
from afdash.rhythm.assess import NOTHING, assess_rhythm, could_change, read
from afdash.rhythm.features import SHORTEST_S, WINDOW_S
from afdash.rhythm.model import shipped
from afdash.signals import AtrialSignals, Rhythm
from afdash.storage import fixed

OWN_CONTEXT_S = 30.0  # a selection this long has the context that the rhythm model learned on


@dataclass(frozen=True, eq=False)
class Prepared:
    """A selection, ready for any estimator. Times inside count from `start_s`."""

    recording: Recording  # the raw selection
    start_s: float
    conditioned: pipeline.Conditioned
    atrial: AtrialSignals
    rhythm: Rhythm
    params: Preprocessing
    key: str  # stands for all of the above in the keys of later stages
    warnings: tuple[str, ...]
    whole: Recording | None = None  # what it was cut from. Without it the atria are not located
    markers: Markers | None = None  # only for a file of saved atrial signals
    corrections: tuple[EpisodeEdit, ...] = ()  # of the episodes, with times from the start of the recording

    @property
    def unlocated(self) -> "Prepared":
        """A copy for which the atria are not located. The atrial rate alone does not need their place."""
        return replace(self, whole=None)

    def window(self, start_s: float, duration_s: float) -> tuple[AtrialSignals, Rhythm]:
        """Return a part of the atrial signal, and the rhythm in that part alone."""
        rhythm = assess_rhythm(self.conditioned, self.atrial.beats_s, self.params, (start_s, start_s + duration_s))
        if self.markers and self.params.rhythm == "auto":
            rhythm = self.markers.rhythm(rhythm)
        rhythm = corrected(rhythm, self.corrections, self.start_s + start_s, duration_s)
        return self.atrial.window(start_s, duration_s), rhythm


def prepare(recording: Recording, settings: Settings, cache: Cache) -> Prepared:
    """Take a selection through all the stages.

    Beyond the selection only ten seconds on either side are ever read, and only if its rhythm is in doubt.
    """
    if (samples := fixed.name_of(recording.signals_mv)) is None:
        return replace(_prepared(recording, settings, cache), whole=recording)
    # Every request about a window of a stored recording starts here, so its samples are copied and hashed only once.
    described = vars(recording) | {"signals_mv": samples, "truth": None, "labels": None}
    chosen = settings.start_s, settings.duration_s, settings.leads, settings.edits, settings.group("preprocessing")
    found = cache.in_memory("prepared", (described, chosen), lambda: _prepared(recording, settings, cache), _size)
    return replace(found, recording=replace(found.recording, truth=recording.truth), whole=recording)


def _size(prepared: Prepared) -> int:
    return sum(part.signals_mv.nbytes for part in (prepared.recording, prepared.conditioned, prepared.atrial))


def _prepared(recording: Recording, settings: Settings, cache: Cache) -> Prepared:
    selection = without_gaps(only_valid(select(recording, settings)))
    raw = selection.recording
    markers = read_markers(recording, round(selection.start_s * raw.fs_hz), raw.signals_mv.shape[1])
    if markers and settings.group("preprocessing").ventricular == "auto":
        settings = settings.updated({"preprocessing": {"ventricular": "absent"}})
    params = settings.group("preprocessing")
    conditioned, marks_s, key = _with_beats(selection, settings, cache)
    atrial = cache.stage("atrial", key, lambda: pipeline.extract(conditioned, marks_s, params))
    rhythm = cache.stage("rhythm", key, lambda: assess_rhythm(conditioned, atrial.beats_s, params))
    if markers:
        atrial, key = markers.weighted(atrial), content_key(key, markers.weight, markers.chance)
        rhythm = markers.rhythm(rhythm) if params.rhythm == "auto" else rhythm
    elif raw.duration_s < OWN_CONTEXT_S and could_change(rhythm):
        edges_s = selection.start_s - WINDOW_S, selection.start_s + raw.duration_s
        before, after = (_neighbour(recording, settings, start_s, cache) for start_s in edges_s)
        key = content_key(key, before, after)
        if len(before) or len(after):
            rhythm = cache.stage(
                "rhythm", key, lambda: assess_rhythm(conditioned, atrial.beats_s, params, around=(before, after))
            )
    corrections = settings.edits.episodes if params.rhythm == "auto" else ()
    if (rhythm := corrected(rhythm, corrections, selection.start_s, raw.duration_s)).by_user:
        key = content_key(key, rhythm.kind)
    warnings = [*raw.warnings, *(raw.layout.warnings if raw.layout else ()), *conditioned.warnings, *atrial.warnings]
    if rhythm.fibrillatory and atrial.locked_ratio:
        warnings.append(pipeline.locked_warning(atrial.locked_ratio, params))
    if rhythm.by_user and rhythm.fibrillatory:
        warnings.append(rhythm.reason)
    notes = tuple(dict.fromkeys(warnings))
    return Prepared(
        raw,
        selection.start_s,
        conditioned,
        atrial,
        rhythm,
        params,
        key,
        notes,
        markers=markers,
        corrections=corrections,
    )


def _neighbour(recording: Recording, settings: Settings, start_s: float, cache: Cache) -> np.ndarray:
    """Return the rhythm model's answer for the window from `start_s`, or for its best stretch if it has a gap."""
    stop_s = min(start_s + WINDOW_S, settings.edits.describe(recording).duration_s)
    start_s = max(start_s, 0)
    if stop_s - start_s < SHORTEST_S:
        return NOTHING
    selection = select(recording, replace(few_leads(recording, settings), start_s=start_s, duration_s=stop_s - start_s))
    selection = without_gaps(only_valid(selection))
    length_s = min(stop_s - start_s, selection.recording.duration_s + 1 / selection.recording.fs_hz)
    if length_s < SHORTEST_S:
        return NOTHING
    conditioned, beats_s, key = _with_beats(selection, settings, cache)
    if not conditioned.usable.any():
        return NOTHING
    return cache.stage("neighbour", key, lambda: shipped().log_chances(read(conditioned, beats_s, 0, length_s)))


def _with_beats(selection: Selection, settings: Settings, cache: Cache) -> tuple[pipeline.Conditioned, np.ndarray, str]:
    """Return the filtered leads, their beats as the user corrected them, and a key that stands for both."""
    raw, params = selection.recording, settings.group("preprocessing")
    positions = raw.layout.positions_mm if raw.layout else None
    source = content_key(
        raw.signals_mv, raw.fs_hz, raw.lead_names, positions, selection.excluded, selection.restored, params
    )
    conditioned = cache.stage(
        "condition",
        source,
        lambda: pipeline.condition(
            raw.signals_mv,
            raw.fs_hz,
            raw.lead_names,
            params,
            positions_mm=positions,
            excluded=selection.excluded,
            restored=selection.restored,
        ),
    )
    detected = cache.stage("beats", source, lambda: pipeline.find_beats(conditioned, params))
    beats = settings.edits.beats(np.asarray(detected, dtype=float), selection.start_s, raw.duration_s)
    return conditioned, beats, content_key(source, beats)
