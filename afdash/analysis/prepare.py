"""The cached stages from a recording to its atrial signal: conditioning, beats, cancellation, rhythm."""

from dataclasses import dataclass, replace

import numpy as np

from afdash.analysis.cache import Cache
from afdash.analysis.cache.keys import content_key
from afdash.analysis.selection import Selection, select
from afdash.analysis.settings import Settings
from afdash.atrial import pipeline
from afdash.atrial.gaps import longest_stretch
from afdash.atrial.params import Preprocessing
from afdash.recording import Recording
from afdash.rhythm.assess import assess_rhythm
from afdash.signals import AtrialSignals, Rhythm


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

    def window(self, start_s: float, duration_s: float) -> tuple[AtrialSignals, Rhythm]:
        """Part of the atrial signal, and the rhythm in that part alone."""
        rhythm = assess_rhythm(self.conditioned, self.atrial, self.params, (start_s, start_s + duration_s))
        return self.atrial.window(start_s, duration_s), rhythm


def prepare(recording: Recording, settings: Settings, cache: Cache) -> Prepared:
    selection = _without_gaps(select(recording, settings))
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
    key = content_key(source, beats)
    atrial = cache.stage("atrial", key, lambda: pipeline.extract(conditioned, beats, params))
    rhythm = cache.stage("rhythm", key, lambda: assess_rhythm(conditioned, atrial, params))
    warnings = (*raw.warnings, *(raw.layout.warnings if raw.layout else ()), *conditioned.warnings, *atrial.warnings)
    return Prepared(raw, selection.start_s, conditioned, atrial, rhythm, params, key, tuple(dict.fromkeys(warnings)))


def _without_gaps(selection: Selection) -> Selection:
    """Signal on both sides of a long gap is never joined: the longest unbroken stretch is analysed."""
    raw = selection.recording
    n_samples = raw.signals_mv.shape[1]
    first, last, _ = longest_stretch(raw.signals_mv, raw.fs_hz).indices(n_samples)
    if last - first in (0, n_samples):
        return selection
    start_s, stop_s = (selection.start_s + sample / raw.fs_hz for sample in (first, last))
    warning = (
        f"The selection has a gap, so only its longest unbroken stretch, {start_s:.1f}-{stop_s:.1f} s, is analysed."
    )
    stretch = replace(raw, signals_mv=raw.signals_mv[:, first:last], warnings=(*raw.warnings, warning))
    return replace(selection, recording=stretch, start_s=start_s)
