"""Whether there is fibrillation or flutter to measure.

The evidence is taken from windows of about ten seconds: whether the same P wave precedes every beat, how regular the
beats are, and whether the atrial signal oscillates. This keeps a DF from being read off sinus rhythm or noise; it is
not a diagnosis.
"""

from collections import Counter

import numpy as np
from scipy import fft, signal

from afdash.atrial import filters, locked
from afdash.atrial.conditioning import Conditioned
from afdash.atrial.params import Preprocessing
from afdash.atrial.qrst.alignment import align
from afdash.atrial.qrst.templates import TINY, Beats, principal_axes
from afdash.signals import AtrialSignals, Rhythm

WINDOW_S = 10.0
MAX_WINDOWS = 30  # spread evenly over a longer selection
MIN_SHARE = 1 / 3  # of the windows must be fibrillatory for the whole to be
MIN_BEATS = 4
REGULAR = 0.025  # typical change from one interval to the next, as a share of the interval
CYCLE_S = (0.08, 0.34)
FLUTTER_PERIODICITY = 0.85


def assess_rhythm(
    conditioned: Conditioned, atrial: AtrialSignals, params: Preprocessing, span_s: tuple[float, float] | None = None
) -> Rhythm:
    """The rhythm of the whole selection, or of a span of it. A span under ten seconds borrows from both sides."""
    if not atrial.usable.any():
        return Rhythm("none", "No lead is usable.")
    if params.rhythm == "fibrillation":
        return Rhythm("fibrillation", "The rhythm was set to fibrillation; it was not checked.")
    start_s, stop_s = np.clip(span_s or (0.0, np.inf), 0.0, atrial.duration_s)
    count = int(np.clip(round((stop_s - start_s) / WINDOW_S), 1, MAX_WINDOWS))
    length_s = min(max(WINDOW_S, stop_s - start_s) if count == 1 else WINDOW_S, atrial.duration_s)
    middles_s = start_s + (np.arange(count) + 0.5) * (stop_s - start_s) / count
    starts_s = np.clip(middles_s - length_s / 2, 0.0, atrial.duration_s - length_s)
    return _overall([_window_rhythm(conditioned, atrial, first_s, length_s) for first_s in starts_s])


def _overall(verdicts: list[Rhythm]) -> Rhythm:
    fibrillatory = [verdict for verdict in verdicts if verdict.fibrillatory]
    enough = len(fibrillatory) >= MIN_SHARE * len(verdicts)
    side = fibrillatory if enough else [verdict for verdict in verdicts if not verdict.fibrillatory]
    kind = Counter(verdict.kind for verdict in side).most_common(1)[0][0]
    reason = Counter(verdict.reason for verdict in side if verdict.kind == kind).most_common(1)[0][0]
    if changes := 0 < len(fibrillatory) <= 0.8 * len(verdicts):
        reason = (
            f"The rhythm changes: {len(fibrillatory)} of {len(verdicts)} stretches examined look like fibrillation"
            f" or flutter, so analyse them window by window. {reason}"
        )
    return Rhythm(kind, reason, changes)


def _window_rhythm(conditioned: Conditioned, atrial: AtrialSignals, start_s: float, length_s: float) -> Rhythm:
    fs_hz, window, usable = atrial.fs_hz, atrial.window(start_s, length_s), atrial.usable
    waves = window.signals_mv[usable]
    if len(window.beats_s) < MIN_BEATS:
        return _without_beats(waves, fs_hz, len(window.beats_s))
    first = round(start_s * fs_hz)
    ecg = locked.some_leads(conditioned.signals_mv[usable, first : first + waves.shape[1]])
    beats = align(ecg, fs_hz, window.beats_s)
    if len(beats.centres) < MIN_BEATS or np.mean(beats.clusters >= 0) < 0.3:
        return Rhythm("none", "The deflections do not resemble each other, so this looks like artefact, not an ECG.")
    return _with_beats(ecg, locked.some_leads(waves), beats)


def _with_beats(ecg: np.ndarray, waves: np.ndarray, beats: Beats) -> Rhythm:
    intervals_s = np.diff(beats.centres) / beats.fs_hz
    typical_s = np.median(intervals_s)
    # Lags of two and three let bigeminy and trigeminy count as patterns.
    lags = range(1, max(2, min(4, len(intervals_s) - 3)))
    changes = [np.median(np.abs(intervals_s[lag:] - intervals_s[:-lag])) / typical_s for lag in lags]
    p_wave = locked.p_wave_likeness(ecg, beats)
    periodicity, rate_hz = _periodicity(waves, beats.fs_hz)

    if flutter := locked.locked_flutter(ecg, beats):
        if flutter.certain:
            return Rhythm("flutter", f"Regular atrial waves are conducted {flutter.ratio}:1, as in flutter.")
        return Rhythm("flutter", "A fast, regular pulse suggests 2:1 flutter, though other tachycardias look alike.")
    if periodicity > FLUTTER_PERIODICITY and rate_hz <= locked.FLUTTER_HZ[1]:
        return Rhythm("flutter", "The atrial waves are fast and very regular, as in flutter.")
    # The less regular the beats, the clearer the P wave must be; in a fast pulse the last T wave can mimic one.
    needed = np.interp(min(changes), [0.02, 0.06, 0.12], [0.45, 0.63, 0.7])
    if min(changes) > 0.035 and (typical_s < 0.5 or periodicity > 0.7):
        needed = 0.9
    if p_wave > needed and periodicity <= FLUTTER_PERIODICITY:
        return Rhythm("sinus", "The same P wave precedes the beats, as in sinus rhythm, so a DF would mean nothing.")
    if changes[0] > REGULAR:
        return Rhythm("fibrillation", "The beats are irregular and no P wave precedes them.")
    if periodicity > 0.4:
        return Rhythm("fibrillation", "The beats are regular, but the atria oscillate independently of them.")
    return Rhythm("none", "The beats are regular, and neither P waves nor f-waves can be made out.")


def _without_beats(waves: np.ndarray, fs_hz: float, n_beats: int) -> Rhythm:
    if len(waves) > 3:
        axes = principal_axes(filters.highpass(locked.some_leads(waves), fs_hz, 3.0), 3)
        waves = axes @ locked.some_leads(waves)
    periodicity, rate_hz = _periodicity(waves, fs_hz)
    beats = "No ventricular beats were found" if n_beats == 0 else "There are hardly any ventricular beats"
    if periodicity < 0.15 or not _has_peak(waves, fs_hz):
        return Rhythm("none", f"{beats}, and no atrial rhythm stands out from the noise.")
    if periodicity > FLUTTER_PERIODICITY and rate_hz <= locked.FLUTTER_HZ[1]:
        return Rhythm("flutter", f"{beats}, and the atrial waves are very regular, as in flutter.")
    return Rhythm("fibrillation", f"{beats}, and the signal oscillates at an atrial rate.")


def _periodicity(waves: np.ndarray, fs_hz: float) -> tuple[float, float]:
    """How well the clearest leads repeat after one atrial cycle (a correlation), and the rate of that cycle."""
    leads, n_fft = filters.bandpass(waves, fs_hz, 2.5, 18.0), fft.next_fast_len(waves.shape[1] + round(fs_hz))
    correlation = fft.irfft(np.abs(fft.rfft(leads, n_fft)) ** 2, n_fft)
    lags = np.arange(round(CYCLE_S[0] * fs_hz), round(CYCLE_S[1] * fs_hz) + 1)
    correlation = correlation[:, lags] / (correlation[:, :1] + TINY)
    heights = correlation.max(axis=1)
    best = correlation[heights.argmax()]
    return locked.best_leads(heights), fs_hz / lags[np.argmax(best >= best.max() - 0.1)]


def _has_peak(waves: np.ndarray, fs_hz: float) -> bool:
    """Whether some atrial band rises above the power law through the spectrum's flanks by more than chance allows."""
    duration_s = waves.shape[1] / fs_hz
    frequency, power = signal.periodogram(np.diff(waves), fs_hz, ("tukey", 0.2))

    def level(low_hz: float, high_hz: float) -> np.ndarray:
        return np.log(power[:, (frequency >= low_hz) & (frequency <= high_hz)].mean(axis=1) + TINY)

    low, high = level(1.0, 2.5), level(13.0, 18.0)
    excess = [
        level(centre - 1, centre + 1) - low - (high - low) * np.log(centre / 1.8) / np.log(15.5 / 1.8)
        for centre in np.arange(3.0, 12.5, 0.5)
    ]
    return bool(np.max(excess) > 0.4 + 3 / np.sqrt(duration_s))
