"""Windows of an ECG, side by side, with their beats sorted by shape and their QRS complexes cut out.

All windows are worked on at once, so that a day of them takes seconds. Rows of beats are padded with NaN.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft

from afdash.rhythm import arrays
from afdash.rhythm.arrays import TINY

FS_HZ = 100.0  # enough for P, T and f-waves
QRS_STEP_S = 0.008
QRS_LAGS_S = QRS_STEP_S * np.arange(-16, 17)  # wide enough for a paced beat
CENTRING_S = 0.05  # the reach of the weight under which a beat's centre is found
SAME_SHAPE = 0.8  # likeness of two beats of one origin; cancellation's limit of 0.45 in distance is 0.9 in less noise
QRS_EDGE = 0.12  # of its steepest slope, where a QRS begins and ends; the usual share in delineators
QRS_HALF_S = (0.04, 0.11)  # from the narrowest to the widest
ODD_BEAT_S = (-0.12, 0.42)  # what an ectopic beat and its T wave hide
T_END_S = 0.56  # after the QRS, at the slowest rates
SILENT = 1e-3  # of the largest lead: a lead this small is off

# The following values were chosen by hand. They define the model's features, so a change needs it to be learned again.
POWER_OVER_SCATTER = 20  # at most, for a lead's beats, so that no clean lead decides alone
CENTRING_STEPS = 3
COMMONEST_POWER = 8  # likeness is raised to this power, so that only close matches make a beat the commonest


@dataclass(frozen=True, eq=False)
class Windows:
    signals: np.ndarray  # (n_leads, n_windows, n_times) at FS_HZ, in any unit
    beats_s: np.ndarray  # (n_windows, n_beats), from each window's start; those just outside it count too
    likeness: np.ndarray  # (n_windows, n_beats, n_beats) of the QRS complexes, 1 for equal ones
    usual: np.ndarray  # (n_windows, n_beats): has the commonest shape
    qrs_s: np.ndarray  # (2, n_windows): when the usual QRS begins and ends, from its centre
    qrs_size: np.ndarray  # (n_leads, n_windows), peak to peak; NaN without beats

    @classmethod
    def cut(
        cls, signals: np.ndarray, fs_hz: float, beats_s: np.ndarray, starts_s: np.ndarray, length_s: float
    ) -> "Windows":
        """Cut windows of one length from (n_leads, n_samples) signals. A beat's mark may be anywhere in its QRS."""
        signals = (signals / (np.abs(signals).max() or 1)).astype(np.float32)
        first, last = np.searchsorted(beats_s, [starts_s - T_END_S, starts_s + length_s + QRS_HALF_S[1]])
        index = first[:, None] + np.arange(max((last - first).max(), 1))
        marks_s = arrays.where(index < last[:, None], np.append(beats_s, 0)[np.minimum(index, len(beats_s))])
        centres_s, weight = _centres(signals, fs_hz, marks_s)
        shapes = _shapes(signals, fs_hz, centres_s)
        likeness, usual = _likeness(shapes * weight, np.isfinite(marks_s))
        typical = np.einsum("lwbt,wb->lwt", shapes, usual / np.maximum(usual.sum(axis=1, keepdims=True), 1))
        times_s = starts_s[:, None] + np.arange(round(length_s * FS_HZ)) / FS_HZ
        return cls(
            arrays.between(signals, times_s * fs_hz),
            centres_s - starts_s[:, None],
            likeness,
            usual,
            _qrs_limits(typical * weight[..., 0]),
            arrays.where(usual.any(axis=1), np.ptp(typical, axis=-1)),
        )

    @property
    def times_s(self) -> np.ndarray:
        return np.arange(self.signals.shape[-1]) / FS_HZ

    @cached_property
    def live(self) -> np.ndarray:
        """The (n_leads, n_windows) mask of the leads that carry a signal."""
        size = self.signals.std(axis=-1)
        return size > SILENT * size.max(axis=0)

    @cached_property
    def _last_beat(self) -> np.ndarray:
        """The number of the last beat before each sample, counted from 1, as (n_windows, n_times)."""
        marks = np.zeros((len(self.beats_s), len(self.times_s) + 1), int)
        rows, columns = np.nonzero(np.isfinite(self.beats_s))
        samples = np.ceil(self.beats_s[rows, columns] * FS_HZ).astype(int).clip(0, len(self.times_s))
        np.add.at(marks, (rows, samples), 1)
        return marks.cumsum(axis=1)[:, :-1]

    def _of_beats(self, values: np.ndarray, absent: float) -> tuple[np.ndarray, np.ndarray]:
        """Return for each sample the value of the beat before it, and that of the beat after it."""
        padded = np.pad(values, ((0, 0), (1, 1)), constant_values=absent)
        return np.take_along_axis(padded, self._last_beat, 1), np.take_along_axis(padded, self._last_beat + 1, 1)

    @cached_property
    def lags_s(self) -> tuple[np.ndarray, np.ndarray]:
        """The time since the last beat and the time until the next, each (n_windows, n_times); NaN without one."""
        last_s, next_s = self._of_beats(self.beats_s, np.nan)
        return self.times_s - last_s, next_s - self.times_s

    @cached_property
    def outside(self) -> np.ndarray:
        """The (n_windows, n_times) mask of the samples outside every QRS."""
        (since_s, until_s), (last_usual, next_usual) = self.lags_s, self._of_beats(self.usual, False)
        onset_s, end_s = self.qrs_s[..., None]
        after = since_s < np.where(last_usual, end_s, -ODD_BEAT_S[0])
        return ~(after | (until_s < -np.where(next_usual, onset_s, ODD_BEAT_S[0])))

    @cached_property
    def calm(self) -> np.ndarray:
        """The samples outside every QRS, and outside the T waves of ectopic beats and of beats before the recording."""
        since_s, (last_usual, _) = self.lags_s[0], self._of_beats(self.usual, False)
        unknown = np.isnan(since_s) & self.usual.any(axis=1, keepdims=True) & (self.times_s < ODD_BEAT_S[1])
        return self.outside & ~unknown & ~(~last_usual & (since_s < ODD_BEAT_S[1]))

    @cached_property
    def bridged(self) -> np.ndarray:
        """The signals with a straight line across each QRS, so that no filter smears it over the atrial waves."""
        n_windows, n_times = self.outside.shape
        every, offsets = np.arange(n_times), n_times * np.arange(n_windows)[:, None]
        before = np.maximum.accumulate(np.where(self.outside, every, -1), axis=1)
        after = np.minimum.accumulate(np.where(self.outside, every, n_times)[:, ::-1], axis=1)[:, ::-1]
        before, after = np.where(before < 0, after, before), np.where(after == n_times, before, after)
        flat = self.signals.reshape(len(self.signals), -1)
        low, high = (flat.take(offsets + side.clip(0, n_times - 1), axis=1) for side in (before, after))
        return low + ((every - before) / np.maximum(after - before, 1)).astype(np.float32) * (high - low)


def band(signals: np.ndarray, low_hz: float, high_hz: float) -> np.ndarray:
    """Apply a zero-phase Butterworth band-pass of order 2 at FS_HZ. The cosine transform mirrors the ends."""
    frequency = np.arange(signals.shape[-1]) * FS_HZ / 2 / signals.shape[-1]
    gain = frequency**4 / (frequency**4 + low_hz**4) / (1 + (frequency / high_hz) ** 4)
    return fft.idct(fft.dct(signals) * gain.astype(np.float32))


def _shapes(signals: np.ndarray, fs_hz: float, beats_s: np.ndarray) -> np.ndarray:
    """Cut out the QRS complexes without their offset and slope, as (n_leads, n_windows, n_beats, n_lags).

    The padding of the rows of beats gives zeros.
    """
    shapes = arrays.between(signals, (np.nan_to_num(beats_s)[..., None] + QRS_LAGS_S) * fs_hz)
    trend = np.linalg.qr(np.vander(QRS_LAGS_S, 2))[0].astype(np.float32)
    flat = shapes.reshape(-1, len(QRS_LAGS_S))
    return (flat - flat @ trend @ trend.T).reshape(shapes.shape) * np.isfinite(beats_s)[..., None]


def _centres(signals: np.ndarray, fs_hz: float, marks_s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the centre of each QRS's steep part, and (n_leads, n_windows, 1, 1) weights that favour steady leads."""
    shapes, known = _shapes(signals, fs_hz, marks_s), np.isfinite(marks_s)
    changes = arrays.where(known[:, 1:], (np.diff(shapes, axis=2) ** 2).sum(axis=-1))
    power = arrays.median(arrays.where(known, (shapes**2).sum(axis=-1)))
    scatter = np.nan_to_num(arrays.quantile(changes, 0.25)) + np.nan_to_num(power) / POWER_OVER_SCATTER
    weight = (scatter + SILENT**2 * scatter.max(axis=0) + TINY).astype(np.float32)[..., None, None] ** -0.5
    energy, lags_s = ((np.diff(shapes) * weight) ** 2).sum(axis=0), QRS_LAGS_S[1:] - QRS_STEP_S / 2
    shift_s = np.zeros_like(marks_s)
    for _ in range(CENTRING_STEPS):
        near = energy * np.exp(-0.5 * ((lags_s - shift_s[..., None]) / CENTRING_S) ** 2)
        shift_s = near @ lags_s / (near.sum(axis=-1) + TINY)
    return np.sort(marks_s + shift_s, axis=1), weight


def _likeness(shapes: np.ndarray, known: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    flat = np.moveaxis(shapes, 0, 2).reshape(*known.shape, -1)
    gram = flat @ flat.swapaxes(1, 2)
    power = np.einsum("wbb->wb", gram)
    likeness = 2 * gram / (power[:, None] + power[..., None] + TINY)
    commonest = (np.maximum(likeness, 0) ** COMMONEST_POWER).sum(axis=2).argmax(axis=1)
    usual = known & (likeness[np.arange(len(known)), commonest] > SAME_SHAPE)
    return arrays.where(known[:, None] & known[..., None], likeness), usual


def _qrs_limits(typical: np.ndarray) -> np.ndarray:
    slope = np.linalg.norm(np.gradient(typical, axis=-1), axis=0)
    # The slope is held for three samples, so that the tip of a peak is not taken for an end of the QRS.
    slope[:, 1:-1] = np.maximum.reduce([slope[:, :-2], slope[:, 1:-1], slope[:, 2:]])
    calm = slope < QRS_EDGE * slope.max(axis=1, keepdims=True)
    halves_s = [np.where(calm & (side * QRS_LAGS_S > 0), side * QRS_LAGS_S, np.inf).min(axis=1) for side in (-1, 1)]
    return np.array([[-1], [1]]) * (np.clip(halves_s, *QRS_HALF_S) + QRS_STEP_S)
