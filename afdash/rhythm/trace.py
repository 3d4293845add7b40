"""The rhythm of an unbroken stretch of ECG, second by second."""

import numpy as np
from scipy import special

from afdash.atrial.conditioning import Conditioned
from afdash.rhythm import context
from afdash.rhythm.features import Features, tile, window_features
from afdash.rhythm.model import shipped
from afdash.rhythm.timeline import State, Timeline

EDGE_WINDOW_S = 4.0  # the fewest seconds that hold enough beats to tell an onset by
LONGEST_PAUSE_S = 5.0  # hearts rarely pause for longer, even in AF; leads often come off


def trace(conditioned: Conditioned, beats_s: np.ndarray, n_seconds: int) -> tuple[Timeline, np.ndarray]:
    """Return the timeline, and which of its seconds lie in a stretch without a heartbeat."""
    model, signals, fs_hz = shipped(), conditioned.signals_mv[conditioned.usable], conditioned.fs_hz
    starts_s, length_s = tile(0, signals.shape[1] / fs_hz)
    features = window_features(signals, fs_hz, beats_s, starts_s, length_s)
    log_chances = model.log_chances(features)
    verdicts = context.judge(log_chances, model.shared_error)
    unreadable = verdicts.noise | (np.isnan(features["interval"]) & ~verdicts.fibrillatory)
    states = np.select(
        [unreadable, ~verdicts.fibrillatory, verdicts.flutter],
        [State.UNREADABLE, State.OTHER, State.FLUTTER],
        State.FIBRILLATION,
    )
    edges_s = (starts_s[1:] + starts_s[:-1] + length_s) / 2
    for edge in np.flatnonzero(np.diff(verdicts.fibrillatory) & ~unreadable[1:] & ~unreadable[:-1]):
        earliest_s = max(starts_s[edge], edges_s[edge - 1] + 1 if edge else 0)
        centres_s = np.arange(earliest_s + 0.5, starts_s[edge + 1] + length_s - 1)
        centres_s = centres_s[centres_s > EDGE_WINDOW_S / 2]
        brief = window_features(signals, fs_hz, beats_s, centres_s - EDGE_WINDOW_S / 2, EDGE_WINDOW_S)
        edges_s[edge] = _change_s(centres_s, model.log_chances(brief), bool(verdicts.fibrillatory[edge]))
    window = np.searchsorted(np.maximum.accumulate(edges_s), np.arange(n_seconds) + 0.5)
    # Clarity speaks for the window that a second was measured in, wherever the edges have moved.
    measured = np.minimum((np.arange(n_seconds) * len(starts_s)) // n_seconds, len(starts_s) - 1)
    clarity = (_clarity(features, log_chances) * (states >= State.FIBRILLATION))[measured]
    probability = np.where(unreadable, np.nan, verdicts.probability)
    timeline = Timeline(
        states[window].astype(np.uint8), probability[window].astype(np.float32), clarity.astype(np.float32), beats_s
    )
    pauses_s = np.diff(beats_s, prepend=0, append=n_seconds) if len(beats_s) else np.array([np.inf])
    return timeline, pauses_s[np.searchsorted(beats_s, np.arange(n_seconds) + 0.5)] > LONGEST_PAUSE_S


def _change_s(centres_s: np.ndarray, log_chances: np.ndarray, ending: bool) -> float:
    """Return the moment that leaves the most evidence for fibrillation on its own side, by brief windows around it."""
    for_first = (special.expit(context.fibrillatory_odds(log_chances)) - 0.5) * (1 if ending else -1)
    return float(centres_s[np.argmax(np.cumsum(for_first))] + 0.5)


def _clarity(features: Features, log_chances: np.ndarray) -> np.ndarray:
    """Score each window from 0 to 1: high if it is surely fibrillatory by itself and its atrial waves repeat well."""
    repeats = np.fmax(features["f_repeats"], features["flutter_repeats"])
    return special.expit(context.fibrillatory_odds(log_chances)) * np.nan_to_num(repeats).clip(0, 1)
