"""Ventricular beats: when they come, and the QRST that a few dipoles in the ventricles put on the skin.

The numbers were chosen by hand to give a normal-looking 12-lead ECG. None was fitted to patients.
"""

from functools import lru_cache

import numpy as np
from scipy.spatial.transform import Rotation

from afdash.simulation.body import VENTRICLES_MM, make_body
from afdash.simulation.conductor import Conductor
from afdash.simulation.organs import organs_of

# Each wave of a beat: place, moment, time of its peak from the R wave in s, and width in s.
_NORMAL_QRS = (
    (0, (-0.16, -0.16, 0.04), -0.026, 0.008),
    (1, (0.58, -0.20, -0.28), -0.005, 0.010),
    (2, (0.82, 0.46, -0.30), 0.004, 0.010),
    (3, (-0.10, 0.12, -0.06), 0.016, 0.009),
    (4, (-0.14, 0.42, 0.20), 0.024, 0.010),
)
_ECTOPIC_QRS = (
    (3, (0.30, 0.55, -0.45), -0.025, 0.020),
    (0, (0.35, 0.45, -0.50), 0.005, 0.020),
    (2, (0.55, 0.25, -0.30), 0.035, 0.020),
)
_NORMAL_T, _ECTOPIC_T = (0.20, -0.09, -0.09), (-0.24, -0.26, 0.24)
_MOMENT_MV_MM2 = 5200.0
_BREATH_HZ, _BREATH_DEG, _BREATH_GAIN = 0.24, 2.0, 0.04
_SHORTEST_RR_S = 0.3
_REFRACTORY_SHARE = 0.5  # of the mean interval
_WAIT_SHAPE = 5  # of the gamma distribution of the wait that follows
_ECTOPIC_WAIT_SHARE = 0.3  # an ectopic beat comes after this share of the wait
_BEAT_SPAN_S = (-0.15, 0.65)  # from the R wave
_T_WAVE_S = (0.27, 0.058, 0.038)  # its peak, rise and fall, at 60 beats a minute
_LAST_INTERVAL_SHARE = 0.15  # its weight in the T wave's timing; the mean interval has the rest
_BREATH_AXIS = (0, 0.8, 0.6)


def beat_times(
    duration_s: float, rate_bpm: float, ectopic_share: float, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Return irregular beats from before the start to after the end, and which of them are ectopic.

    An interval is the refractory time of the AV node plus a skewed random wait, independent of the one before.
    """
    mean_s = 60 / rate_bpm
    floor_s = max(_SHORTEST_RR_S, _REFRACTORY_SHARE * mean_s)
    count = int((duration_s + 3) / floor_s)
    intervals = floor_s + rng.gamma(_WAIT_SHAPE, (mean_s - floor_s) / _WAIT_SHAPE, count)
    ectopic = rng.random(count) < ectopic_share
    intervals[ectopic] = floor_s + _ECTOPIC_WAIT_SHARE * (intervals[ectopic] - floor_s)
    times = intervals.cumsum() - 1.5
    return times[times < duration_s + 0.2], ectopic[times < duration_s + 0.2]


@lru_cache(maxsize=2)
def _conductor(body_seed: int, organs: bool) -> Conductor:
    body = make_body(body_seed)
    poles = VENTRICLES_MM[:, None, None] + np.array([0.5, -0.5])[:, None] * np.eye(3)[:, None]
    return Conductor(body.torso, body.heart(poles.reshape(-1, 3)), organs_of(body) if organs else ())


def _bell(time_s: np.ndarray, peak_s: float, rise_s: float, fall_s: float) -> np.ndarray:
    return np.exp(-0.5 * ((time_s - peak_s) / np.where(time_s < peak_s, rise_s, fall_s)) ** 2)


def qrst(
    electrodes_mm: np.ndarray,
    beats_s: np.ndarray,
    ectopic: np.ndarray,
    n_samples: int,
    fs_hz: float,
    body_seed: int = 0,
    organs: bool = False,
) -> np.ndarray:
    """Return the ventricles' signal in mV, as (n_electrodes, n_samples).

    Breathing turns and scales the heart, and a short RR brings the T wave early.
    """
    time_s = np.arange(n_samples) / fs_hz
    moments = np.zeros((len(VENTRICLES_MM), 3, n_samples))
    intervals = np.diff(beats_s)
    for beat, interval, early in zip(beats_s[1:], intervals, ectopic[1:], strict=True):
        span = slice(*np.searchsorted(time_s, np.add(beat, _BEAT_SPAN_S)))
        since = time_s[span] - beat
        for place, moment, peak_s, width_s in _ECTOPIC_QRS if early else _NORMAL_QRS:
            moments[place, :, span] += np.outer(moment, _bell(since, peak_s, width_s, width_s))
        # Repolarisation follows the mean rate, and only a little the last interval.
        stretch = np.cbrt((1 - _LAST_INTERVAL_SHARE) * intervals.mean() + _LAST_INTERVAL_SHARE * interval)
        t_wave = _bell(since, *np.multiply(_T_WAVE_S, stretch))
        moments[:3, :, span] += np.outer(_ECTOPIC_T if early else _NORMAL_T, t_wave) / 3
    breath = np.sin(2 * np.pi * _BREATH_HZ * time_s)
    turn = Rotation.from_rotvec(np.outer(breath, _BREATH_AXIS) * _BREATH_DEG, degrees=True).as_matrix()
    moments = np.einsum("tij,pjt->pit", turn, moments) * (1 + _BREATH_GAIN * breath)
    poles = _conductor(body_seed, organs).lead_field(electrodes_mm)
    return _MOMENT_MV_MM2 * (poles[:, 0::2] - poles[:, 1::2]) @ moments.reshape(-1, n_samples)
