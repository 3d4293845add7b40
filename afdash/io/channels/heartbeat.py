"""Whether a channel shows a heartbeat: on its own, or at the moments when another channel does.

The beat detector in `atrial/` finds beats in what is known to be an ECG in mV. This runs before either is known, so it
is free of scale and polarity, and it needs NumPy alone. `python -m validation channel-kinds` measures it.
"""

from typing import NamedTuple

import numpy as np

GROUP = 4  # channels that are filtered at once, so that little memory is needed
WORKING_HZ = 125.0
LOWEST_HZ = 50.0  # a slower rate does not resolve a QRS complex
QRS_HZ = (8.0, 30.0)
WHOLE_HZ = (1.0, 30.0)
QRS_REACH_S = 0.06  # either side of a beat
REFRACTORY_S = 0.25
LONGEST_PAUSE_S = 3.0
FEWEST_BEATS = 4
BEAT_SHARE = 0.25  # of the typical beat's energy

# These four were chosen by hand.
BLOCK_S = 2.0  # nearly every block of this length has a beat
QUIET_QUANTILE = 0.4  # of the energy: its level between the beats
HIGHEST_CONTRAST = 1e4  # keeps the contrast finite where a channel is still between its beats
MOST_TRIED = 8  # channels, those of the highest contrast first
MAD_TO_SD = 1.4826  # turns the median absolute deviation of normal values into their standard deviation
# These lie between the leads of the Chapman and AF Termination records, and synthetic noise, EEG and pulse waves.
CLEAR_CONTRAST = 15.0  # a beat's energy over that between beats; the peaks of noise reach about 6
CLEAR_LIKENESS = 0.8  # the correlation of a beat with the typical one
SHARP_SHARE = 0.025  # of a beat's power lies in `QRS_HZ`; a pulse wave has less
PLAIN_SIZE = 2.0  # the typical beat's power over that between beats, at which it can be seen in the trace
CHANCE_SIZE = 4.0  # over the number of beats: what the median of as many pieces of noise seldom exceeds


class Stretch(NamedTuple):
    """Some seconds of some channels, at about `WORKING_HZ`."""

    qrs: np.ndarray  # (n_channels, n_samples) in `QRS_HZ`
    whole: np.ndarray  # in `WHOLE_HZ`
    fs_hz: float


class Seen(NamedTuple):
    """How each channel shows the beats."""

    faintly: np.ndarray  # more than by chance
    plainly: np.ndarray  # as QRS complexes that stand out in the trace


def band(signals: np.ndarray, fs_hz: float, low_hz: float, high_hz: float) -> np.ndarray:
    """Apply a zero-phase band-pass filter with Butterworth's gain. The ends are mirrored."""
    n_samples = signals.shape[-1]
    margin = min(n_samples - 1, round(fs_hz))
    padded = np.pad(signals, ((0, 0), (margin, margin)), mode="reflect")
    size = -(-padded.shape[1] // 256) * 256
    hz = np.maximum(np.fft.rfftfreq(size, 1 / fs_hz), 1e-6)
    gain = 1 / ((1 + (low_hz / hz) ** 6) * (1 + (hz / high_hz) ** 8))
    spectrum = np.fft.rfft(padded - padded.mean(axis=1, keepdims=True), size)
    return np.fft.irfft(spectrum * gain, size)[:, margin : margin + n_samples]


def moving_mean(values: np.ndarray, width: int) -> np.ndarray:
    half = min(width // 2, values.shape[-1] - 1)
    total = np.cumsum(np.pad(values, ((0, 0), (half + 1, half)), mode="edge"), axis=1)
    return np.maximum(total[:, 2 * half + 1 :] - total[:, : -2 * half - 1], 0) / (2 * half + 1)


def bridged(signals: np.ndarray) -> np.ndarray:
    """Return a copy in double precision, with straight lines across what is missing."""
    filled = signals.astype(float)
    for row in np.flatnonzero(~np.isfinite(filled).all(axis=1)):
        known = np.flatnonzero(np.isfinite(filled[row]))
        filled[row] = np.interp(np.arange(filled.shape[1]), known, filled[row, known]) if len(known) else 0
    return filled


def stretch_of(signals: np.ndarray, fs_hz: float) -> Stretch:
    step = max(1, int(fs_hz // WORKING_HZ))
    qrs, whole = np.empty((2, len(signals), signals.shape[1] // step))
    for first in range(0, len(signals), GROUP):
        rows = slice(first, first + GROUP)
        blocks = signals[rows, : qrs.shape[1] * step].reshape(-1, qrs.shape[1], step)
        slow = bridged(blocks.mean(axis=2, dtype=float))
        qrs[rows], whole[rows] = band(slow, fs_hz / step, *QRS_HZ), band(slow, fs_hz / step, *WHOLE_HZ)
    return Stretch(qrs, whole, fs_hz / step)


def clearest_beats(stretch: Stretch, rows: np.ndarray) -> np.ndarray | None:
    """Find the beats in the one of `rows` that shows them best. Return None if none shows them clearly."""
    energy = moving_mean(stretch.qrs[rows] ** 2, round(2 * QRS_REACH_S * stretch.fs_hz))
    blocks = np.array_split(energy, max(1, int(energy.shape[1] / stretch.fs_hz / BLOCK_S)), axis=1)
    typical = np.median([block.max(axis=1) for block in blocks], axis=0)
    contrast = typical / (
        np.quantile(energy, QUIET_QUANTILE, axis=1) + typical / HIGHEST_CONTRAST + np.finfo(float).tiny
    )
    for at in np.argsort(-contrast)[:MOST_TRIED]:
        if contrast[at] < CLEAR_CONTRAST:
            break
        beats = _peaks(stretch.qrs[rows[at]], energy[at], BEAT_SHARE * typical[at], stretch.fs_hz)
        if _is_heartbeat(stretch, rows[at], energy[at], beats):
            return beats
    return None


def seen_at(stretch: Stretch, beats: np.ndarray) -> Seen:
    """Judge how each channel shows the beats.

    The median of its pieces around the beats keeps only what is locked to them.
    """
    typical = np.median(stretch.qrs[:, _around(beats, QRS_REACH_S, stretch)], axis=1)
    between = (MAD_TO_SD * np.median(np.abs(stretch.qrs), axis=1)) ** 2
    size = np.mean(typical**2, axis=1) / (between + np.finfo(float).tiny)
    faintly = size > min(CHANCE_SIZE / len(beats), PLAIN_SIZE)
    return Seen(faintly, (size > PLAIN_SIZE) & _is_sharp(stretch, slice(None), beats))


def _peaks(wave: np.ndarray, energy: np.ndarray, least: float, fs_hz: float) -> np.ndarray:
    """Return the peaks of energy, each moved to the nearby extreme of the sign that most of them have."""
    apart, reach = round(REFRACTORY_S * fs_hz), round(QRS_REACH_S * fs_hz)
    highest = np.lib.stride_tricks.sliding_window_view(np.pad(energy, apart), 2 * apart + 1).max(axis=1)
    peaks = np.flatnonzero((energy == highest) & (energy > least))
    peaks = peaks[np.diff(peaks, prepend=-apart - 1) > apart]
    around = np.clip(peaks[:, None] + np.arange(-reach, reach + 1), 0, len(wave) - 1)
    sign = 1 if np.sum(wave[around] ** 3) >= 0 else -1
    return around[np.arange(len(peaks)), np.argmax(sign * wave[around], axis=1)]


def _is_heartbeat(stretch: Stretch, row: int, energy: np.ndarray, beats: np.ndarray) -> bool:
    """Tell whether the waves keep coming, are alike, are brief, and are steeper than a pulse or a blink."""
    if len(beats) < FEWEST_BEATS or np.diff(np.r_[0, beats, len(energy)]).max() > LONGEST_PAUSE_S * stretch.fs_hz:
        return False
    pieces = stretch.qrs[row, _around(beats, 2 * QRS_REACH_S, stretch)]
    typical = np.median(pieces, axis=0)
    likeness = pieces @ typical / (np.linalg.norm(pieces, axis=1) * np.linalg.norm(typical) + np.finfo(float).tiny)
    profile = np.median(energy[_around(beats, REFRACTORY_S, stretch)], axis=0)
    before, after = np.array_split(profile, 2)
    is_brief = profile.max() > CLEAR_CONTRAST * max(before.min(), after.min())
    return bool(np.median(likeness) > CLEAR_LIKENESS and is_brief and _is_sharp(stretch, slice(row, row + 1), beats)[0])


def _is_sharp(stretch: Stretch, rows: slice, beats: np.ndarray) -> np.ndarray:
    around = _around(beats, REFRACTORY_S, stretch)
    qrs, whole = (np.median(waves[rows][:, around], axis=1) for waves in (stretch.qrs, stretch.whole))
    return np.sum(qrs**2, axis=1) > SHARP_SHARE * np.sum(whole**2, axis=1)


def _around(beats: np.ndarray, reach_s: float, stretch: Stretch) -> np.ndarray:
    reach = round(reach_s * stretch.fs_hz)
    return np.clip(beats[:, None] + np.arange(-reach, reach + 1), 0, stretch.qrs.shape[1] - 1)
