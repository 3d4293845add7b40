"""What the beats say of the rhythm: how irregular they are, whether in a pattern, and whether they are beats at all."""

import numpy as np

from afdash.rhythm import arrays
from afdash.rhythm.windows import Windows

LIKE_INTERVALS = 0.035  # of the usual interval; Petrėnas et al. (2015) count intervals within 30 ms as alike
FINEST_CHANGE = 0.005  # of the usual interval: about the precision of a beat's time
_ABOVE_EQUAL = 1.005  # just above the likeness of equal beats, so that the logarithm of the difference is finite


def _log(change: np.ndarray) -> np.ndarray:
    return np.log(np.abs(change) + FINEST_CHANGE)


def _distances(values: np.ndarray) -> np.ndarray:
    return np.abs(values[:, None] - values[..., None])


def _share_alike(distances: np.ndarray) -> np.ndarray:
    return arrays.mean(np.exp(-((arrays.pairs(distances) / LIKE_INTERVALS) ** 2)))


def beat_features(windows: Windows) -> dict[str, np.ndarray]:
    intervals_s = np.diff(windows.beats_s, axis=1)
    usual_s = arrays.median(intervals_s)
    every = intervals_s / np.maximum(usual_s[:, None], FINEST_CHANGE)
    # With ectopic beats set aside: the intervals between two beats of the commonest shape.
    normal = arrays.where(windows.usual[:, 1:] & windows.usual[:, :-1], every)
    changes, deviation = np.diff(normal), normal - arrays.mean(normal)[:, None]
    steadied = np.median([every[:, :-2], every[:, 1:-1], every[:, 2:]], axis=0)
    distances = _distances(every)
    likeness_to_others = np.where(np.eye(windows.usual.shape[1], dtype=bool), np.nan, windows.likeness)
    n_beats = arrays.count(windows.beats_s)
    return {
        "has_beats": np.minimum(n_beats, 3) / 3,
        "beats": np.log1p(n_beats),
        "normal_intervals": np.log1p(arrays.count(normal)),
        "interval": np.log(np.maximum(usual_s, FINEST_CHANGE)),
        "small_change": _log(arrays.quantile(np.abs(changes), 0.25)),
        "change": _log(arrays.median(np.abs(changes))),
        "large_change": _log(arrays.quantile(np.abs(changes), 0.75)),
        "change_with_ectopics": _log(arrays.median(np.abs(np.diff(every)))),
        # Bigeminy and trigeminy repeat after two and three beats, and sinus arrhythmia bends smoothly.
        "change_after_two": _log(arrays.median(np.abs(every[:, 2:] - every[:, :-2]))),
        "change_after_three": _log(arrays.median(np.abs(every[:, 3:] - every[:, :-3]))),
        "bend": _log(arrays.median(np.abs(np.diff(changes)))),
        "serial_correlation": arrays.mean(deviation[:, 1:] * deviation[:, :-1])
        / (arrays.mean(deviation**2) + FINEST_CHANGE**2),
        "spread": _log(arrays.median(np.abs(normal - arrays.median(normal)[:, None]))),
        "longest": np.log(arrays.quantile(every, 1) + FINEST_CHANGE),
        "shortest": np.log(arrays.quantile(every, 0) + FINEST_CHANGE),
        "like_intervals": _share_alike(distances),
        "like_normal_intervals": _share_alike(_distances(normal)),
        "like_steadied_intervals": _share_alike(_distances(steadied)),
        "like_sums_of_two": _share_alike(_distances(every[:, 1:] + every[:, :-1]) / 2),
        "like_successions": _share_alike(np.maximum(distances[:, 1:, 1:], distances[:, :-1, :-1])),
        "usual_beats": windows.usual.sum(axis=1) / arrays.where(n_beats > 0, n_beats),
        "beats_with_a_twin": np.log(_ABOVE_EQUAL - arrays.quantile(arrays.quantile(likeness_to_others, 1), 0.25)),
        "qrs_width": arrays.where(n_beats > 0, windows.qrs_s[1] - windows.qrs_s[0]),
    }
