"""The part of a selection that is mapped: all of it, or 4 s in its longest RR pause, as Marques et al. take."""

from dataclasses import replace

import numpy as np

from afdash.analysis.cache import Cache
from afdash.analysis.cache.keys import content_key
from afdash.analysis.prepare import Prepared, prepare
from afdash.analysis.settings import Settings
from afdash.recording import Recording

SEGMENT_S = 4.0
_BEFORE_BEAT_S, _AFTER_BEAT_S = 0.1, 0.5  # from a beat's mark to the start of a wide QRS and the end of a long T wave


def prepare_segment(recording: Recording, settings: Settings, cache: Cache) -> Prepared:
    """Prepare a selection and cut it to `map.segment`. Beats and QRST templates come from the whole selection."""
    prepared = prepare(recording, settings, cache)
    if settings.group("map").segment == "selection" or prepared.atrial.duration_s <= SEGMENT_S:
        return prepared
    if not len(prepared.atrial.beats_s):
        warning = "There are no ventricular beats, and so no RR pause to choose: the whole selection is analysed."
        return replace(prepared, warnings=(*prepared.warnings, warning))
    return _in_longest_pause(prepared)


def longest_pause(beats_s: np.ndarray, duration_s: float) -> tuple[float, float]:
    """Return where the segment starts, and how long the pause lasts. Either end of the signal may cut a pause short."""
    edges_s = np.r_[0, beats_s, duration_s]
    longest = int(np.diff(edges_s).argmax())
    first_s, last_s = edges_s[longest : longest + 2]
    middle_s = (first_s + _AFTER_BEAT_S + last_s - _BEFORE_BEAT_S) / 2
    return float(np.clip(middle_s - SEGMENT_S / 2, 0, duration_s - SEGMENT_S)), float(last_s - first_s)


def _in_longest_pause(whole: Prepared) -> Prepared:
    start_s, pause_s = longest_pause(whole.atrial.beats_s, whole.atrial.duration_s)

    def cut(signals: np.ndarray, fs_hz: float) -> np.ndarray:
        count = round(SEGMENT_S * fs_hz)
        return signals[:, max(min(round(start_s * fs_hz), signals.shape[1] - count), 0) :][:, :count]

    fs_hz = whole.atrial.fs_hz
    start_s = np.floor(start_s * fs_hz) / fs_hz
    atrial = whole.atrial.window(start_s, SEGMENT_S)
    first_s, n_beats = whole.start_s + start_s, len(atrial.beats_s)
    note = f"Only {first_s:.1f}-{first_s + SEGMENT_S:.1f} s is analysed, at the longest RR pause, of {pause_s:.1f} s."
    if n_beats:
        note += " That is too short to hold the segment, so the beats around it are cancelled."
    return replace(
        whole,
        recording=replace(whole.recording, signals_mv=cut(whole.recording.signals_mv, whole.recording.fs_hz)),
        start_s=float(first_s),
        conditioned=replace(whole.conditioned, signals_mv=cut(whole.conditioned.signals_mv, fs_hz)),
        atrial=atrial if n_beats else replace(atrial, residue=np.zeros_like(atrial.residue)),
        # The longest pause may be the one after AF has stopped.
        rhythm=whole.window(start_s, SEGMENT_S)[1] if whole.rhythm.changes else whole.rhythm,
        key=content_key(whole.key, start_s),
        warnings=(*whole.warnings, note),
    )
