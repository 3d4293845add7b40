"""Whether there is fibrillation or flutter to measure. This keeps a DF from being read off other rhythms or noise; it
is not a diagnosis."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import special

from afdash.atrial.conditioning import Conditioned
from afdash.atrial.params import Preprocessing
from afdash.rhythm import arrays, context, words
from afdash.rhythm.features import WINDOW_S, Features, tile, window_features
from afdash.rhythm.model import CLASSES, shipped
from afdash.rhythm.sinus import shows_sinus_p_waves
from afdash.signals import CLOSE_CALL, Rhythm, RhythmKind
from afdash.support.wording import chance_text

MIN_SHARE = 1 / 3  # of the windows must be fibrillatory for the whole to be
MOSTLY = 0.8  # of the windows: with fewer, the rhythm is said to change
NOTHING = np.empty((0, len(CLASSES)))


def read(conditioned: Conditioned, beats_s: np.ndarray, start_s: float, stop_s: float) -> Features:
    """Return the features of the windows that cover a stretch."""
    signals = conditioned.signals_mv[conditioned.usable]
    return window_features(signals, conditioned.fs_hz, beats_s, *tile(start_s, stop_s))


def could_change(rhythm: Rhythm) -> bool:
    """Tell whether context could overturn this verdict: each side weighs at most as much as a change of rhythm."""
    return bool(abs(special.logit(rhythm.probability)) < 2 * context.RHYTHM_CHANGE)


def assess_rhythm(
    conditioned: Conditioned,
    beats_s: np.ndarray,
    params: Preprocessing,
    span_s: tuple[float, float] | None = None,
    around: tuple[np.ndarray, np.ndarray] = (NOTHING, NOTHING),
) -> Rhythm:
    """Return the rhythm of the whole selection, or of a span of it. A span under ten seconds borrows from both sides.

    A window on either side lends its context. Those beyond the selection come in `around`, as the model's answers.
    """
    if not conditioned.usable.any():
        return Rhythm("none", "No lead is usable.", unreadable=True)
    model, total_s = shipped(), conditioned.signals_mv.shape[1] / conditioned.fs_hz
    start_s, stop_s = np.clip(span_s or (0.0, np.inf), 0.0, total_s)
    length_s = min(max(WINDOW_S, stop_s - start_s), total_s)
    start_s = float(np.clip((start_s + stop_s - length_s) / 2, 0.0, total_s - length_s))
    stop_s = start_s + length_s
    features = read(conditioned, beats_s, start_s, stop_s)
    before, after = (
        model.log_chances(read(conditioned, beats_s, at_s, at_s + WINDOW_S))
        if 0 <= at_s <= total_s - WINDOW_S
        else given
        for at_s, given in zip((start_s - WINDOW_S, stop_s), around, strict=True)
    )
    own = model.log_chances(features)
    verdicts = context.judge(np.vstack([before, own, after]), model.shared_error)
    starts_s, window_s = tile(start_s, stop_s)

    def is_sinus(windows: np.ndarray) -> bool:
        window_of_beat = np.searchsorted(starts_s, beats_s, "right") - 1
        inside = (window_of_beat >= 0) & (beats_s < starts_s[-1] + window_s)
        return shows_sinus_p_waves(conditioned, beats_s[inside & windows[window_of_beat]])

    rhythm = _overall(verdicts, len(before) + np.arange(len(own)), features, is_sinus)
    return _set_by_user(rhythm) if params.rhythm == "fibrillation" else rhythm


def _overall(
    verdicts: context.Verdicts, rows: np.ndarray, features: Features, is_sinus: Callable[[np.ndarray], bool]
) -> Rhythm:
    """Combine the verdicts in `rows` into one. `is_sinus` looks at the P waves in the windows that it is given."""
    found, noise = verdicts.fibrillatory[rows], verdicts.noise[rows]
    fibrillatory, noisy = found.mean() >= MIN_SHARE, False
    if fibrillatory:
        flutter = verdicts.flutter[rows][found].mean() > 0.5
        like = found & (verdicts.flutter[rows] == flutter)
    else:
        noisy = noise[~found].mean() > 0.5
        like = ~found & (noise == noisy)
    typical = dict(zip(features, arrays.median(np.array(list(features.values()))[:, like]).tolist(), strict=True))
    probability = float(np.median(verdicts.probability[rows][like]))
    kind: RhythmKind = "none"
    if fibrillatory:
        kind = "flutter" if flutter else "fibrillation"
    elif not noisy and probability <= CLOSE_CALL[0] and words.has_p_wave(typical) and is_sinus(like):
        kind = "sinus"
    rhythm = Rhythm(kind, words.reason(kind, noisy, typical), probability=probability, unreadable=bool(noisy))
    if rhythm.close_call:
        doubt = f"This is a close call: the chance of fibrillation or flutter is {chance_text(probability)}."
        rhythm = replace(rhythm, reason=f"{rhythm.reason} {doubt}")
    if found.any() and (found.sum() <= MOSTLY * (~noise).sum() or not fibrillatory):
        changes = (
            f"The rhythm changes: {found.sum()} of {len(found)} stretches examined look like fibrillation or flutter, "
            "so analyse them window by window."
        )
        rhythm = replace(rhythm, reason=f"{changes} {rhythm.reason}", changes=True)
    return rhythm


def _set_by_user(found: Rhythm) -> Rhythm:
    chance = chance_text(found.probability)
    reason = f"The rhythm was set to fibrillation. By the signal alone, the chance of it or of flutter is {chance}."
    return Rhythm("fibrillation", reason, probability=found.probability)
