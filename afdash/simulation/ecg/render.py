"""Computes the signals of the leads from a heart and its rhythms.

The numbers here, with the ranges of the random draws, were chosen by hand to resemble patients' ECGs. None was fitted.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import signal

from afdash.simulation.ecg.heart import Heart, Wave, standard_leads
from afdash.simulation.ecg.timing import BeatKind, PKind, Stretch, events, smooth_noise

_HARMONICS = 5
_JOIN_S = 0.3  # two stretches' beats come no closer than this
_SPIKE_S = 0.002  # the width that a recorder's filters give a pacing pulse
_BREATH_HZ = 0.25
_VENTRICULAR_SPIKE_S, _ATRIAL_SPIKE_S = 0.085, 0.055  # how long before the middle of its wave a pacing pulse comes
_SPIKE_DIRECTION = (0.3, 0.5, 0.8)
_ATRIAL_LEAD_SD = 0.15  # the atria lie elsewhere in the chest, so their lead vectors differ by this much
_RATE_MEMORY = 0.05  # how far each interval moves the running mean that the T wave follows
_LAST_INTERVAL_SHARE = 0.15  # its weight in the T wave's timing; the running mean has the rest
_ATRIAL_AXIS_SIZES = (0.4, 0.9, 1.0)  # of the f-waves, in x, y and z


@dataclass(frozen=True, eq=False)
class Ecg:
    signals_mv: np.ndarray  # (n_leads, n_samples), float32
    fs_hz: float
    beats_s: np.ndarray
    beat_kinds: tuple[BeatKind, ...]


def simulate_ecg(
    stretches: Sequence[Stretch],
    heart: Heart | None = None,
    leads: np.ndarray | None = None,
    fs_hz: float = 250.0,
    seed: int = 0,
) -> Ecg:
    """Simulate the stretches one after the other.

    `leads` holds (n_leads, 3) lead vectors; the default is the twelve standard leads.
    """
    rng, heart = np.random.default_rng(seed), heart or Heart()
    leads = standard_leads() if leads is None else leads
    edges = np.rint(np.cumsum([0, *(stretch.duration_s for stretch in stretches)]) * fs_hz).astype(int)
    ventricles, atria = np.zeros((2, 3, edges[-1]), np.float32)
    noise = np.zeros((len(leads), edges[-1]), np.float32)
    beats: list[tuple[float, BeatKind]] = []
    for stretch, first, last in zip(stretches, edges, edges[1:], strict=False):
        cycles_s = np.empty(0)
        if stretch.fibrillatory:
            atria[:, first:last], cycles_s = _atrial_waves(stretch, last - first, fs_hz, rng)
        found, start_s = events(stretch, heart.pr_s, cycles_s, rng), first / fs_hz
        free_s = beats[-1][0] + _JOIN_S if beats else 0.0
        beats += [(start_s + time_s, kind) for time_s, kind in found.beats if start_s + time_s >= free_s]
        _add_p_waves(atria, fs_hz, [(start_s + time_s, kind) for time_s, kind in found.p_waves], heart, rng)
        noise[:, first:last] = _noise(stretch, (len(leads), last - first), fs_hz, rng)
    _add_beats(ventricles, fs_hz, beats, heart, rng)
    # Breathing scales the heart's dipole and turns it about an axis.
    turns = np.cumsum(_BREATH_HZ * (1 + 0.15 * smooth_noise(edges[-1], 1 / fs_hz, 10, rng))) / fs_hz
    breath = (rng.uniform(0.01, 0.07) * np.sin(2 * np.pi * turns)).astype(np.float32)
    ventricles += breath * (ventricles + np.cross(rng.standard_normal(3), ventricles, axis=0).astype(np.float32))
    atrial_leads = leads + _ATRIAL_LEAD_SD * rng.standard_normal(leads.shape)
    signals = leads.astype(np.float32) @ ventricles + atrial_leads.astype(np.float32) @ atria + noise
    return Ecg(signals, fs_hz, np.array([time_s for time_s, _ in beats]), tuple(kind for _, kind in beats))


def _add(dipole: np.ndarray, fs_hz: float, time_s: float, waves: Sequence[Wave], stretch: float = 1.0) -> None:
    for peak_s, rise_s, fall_s, dipole_mv in waves:
        centre, rise, fall = (time_s + peak_s * stretch) * fs_hz, rise_s * stretch * fs_hz, fall_s * stretch * fs_hz
        first, last = max(int(centre - 4 * rise), 0), min(int(centre + 4 * fall) + 2, dipole.shape[1])
        if first < last:
            lags = np.arange(first, last) - centre
            dipole[:, first:last] += np.outer(dipole_mv, np.exp(-0.5 * (lags / np.where(lags < 0, rise, fall)) ** 2))


def _spike(before_s: float, heart: Heart) -> Wave:
    return Wave(-before_s, _SPIKE_S, _SPIKE_S, tuple(np.multiply(_SPIKE_DIRECTION, heart.spike_mv)))


def _add_beats(
    dipole: np.ndarray, fs_hz: float, beats: Sequence[tuple[float, BeatKind]], heart: Heart, rng: np.random.Generator
) -> None:
    """Add each QRS and T wave to `dipole`.

    The T wave's timing follows the recent heart rate by Fridericia's cube root, and depends a little on the last
    interval.
    """
    intervals_s = np.diff([time_s for time_s, _ in beats]).clip(max=1.5)
    usual_s = float(intervals_s[:8].mean()) if len(intervals_s) else 1.0
    for (time_s, kind), interval_s in zip(beats, np.append(usual_s, intervals_s), strict=False):
        usual_s += _RATE_MEMORY * (interval_s - usual_s)
        shape = {"conducted": heart.conducted, "paced": heart.paced}.get(kind)
        shape = shape or heart.ectopic[rng.integers(len(heart.ectopic))]
        _add(dipole, fs_hz, time_s, shape.qrs)
        if kind == "paced":
            _add(dipole, fs_hz, time_s, [_spike(_VENTRICULAR_SPIKE_S, heart)])
        t_stretch = np.cbrt((1 - _LAST_INTERVAL_SHARE) * usual_s + _LAST_INTERVAL_SHARE * interval_s)
        _add(dipole, fs_hz, time_s, shape.t_wave, t_stretch)


def _add_p_waves(
    dipole: np.ndarray, fs_hz: float, waves: Sequence[tuple[float, PKind]], heart: Heart, rng: np.random.Generator
) -> None:
    def scaled(gains: np.ndarray) -> list[Wave]:
        return [wave._replace(dipole_mv=tuple(gains * wave.dipole_mv)) for wave in heart.p_wave]

    shapes = {
        "sinus": list(heart.p_wave),
        "ectopic": scaled(rng.uniform(-1.2, 1.2, 3)),
        "retrograde": scaled(np.array([0.3, 1.0, -1.0]) * rng.random()),
        "paced": [_spike(_ATRIAL_SPIKE_S, heart), *scaled(rng.uniform(0.3, 1.0, 3))],
    }
    for time_s, kind in waves:
        _add(dipole, fs_hz, time_s, shapes[kind])


def _atrial_waves(
    stretch: Stretch, n_samples: int, fs_hz: float, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Return a dipole that runs round a loop once a cycle, and when each cycle begins.

    In fibrillation the loop changes.
    """
    step_s, flutter = 1 / fs_hz, stretch.rhythm == "flutter"
    wander = rng.uniform(0.002, 0.015) if flutter else rng.uniform(0.04, 0.13)
    rate_hz = stretch.atrial_hz * (
        1 + wander * smooth_noise(n_samples, step_s, rng.uniform(0.4, 3) if flutter else 0.4, rng)
    )
    turns = np.cumsum(rate_hz) * step_s + rng.random()
    steepness = rng.uniform(1.0, 2.0) if flutter else rng.uniform(1.5, 2.5)
    change = 0.03 if flutter else rng.uniform(0.2, 0.7)
    dipole = np.zeros((3, n_samples))
    for row, size in zip(dipole, _ATRIAL_AXIS_SIZES, strict=True):
        angle = 2 * np.pi * turns + change * 1.5 * smooth_noise(n_samples, step_s, 0.8, rng)
        # Harmonics in step make a sawtooth or a train of humps; out of step, a wave of any shape.
        angle += rng.uniform(0, 2 * np.pi)
        phases = rng.uniform(0, 2 * np.pi) + rng.uniform(0, 1.5) * rng.standard_normal(_HARMONICS)
        for order, phase in enumerate(phases, 1):
            row += rng.lognormal(0, 0.3) / order**steepness * np.sin(order * angle + phase)
        row *= 1 + 0.7 * change * smooth_noise(n_samples, step_s, 0.6, rng)
        row *= size * rng.lognormal(0, 0.3) / row.std()
    dipole *= stretch.atrial_mv / dipole.std(axis=1).max()
    return dipole, np.flatnonzero(np.diff(np.floor(turns))) * step_s


def _noise(stretch: Stretch, shape: tuple[int, int], fs_hz: float, rng: np.random.Generator) -> np.ndarray:
    """Return the noise of a stretch. Muscle and electrode motion come in bursts, and each lead has its own."""
    total = np.zeros(shape)
    for rms_mv, band_hz, burstiness in (
        (stretch.muscle_mv, (rng.uniform(4, 20), 0.45 * fs_hz), 0.4),
        (stretch.motion_mv, (0.5, rng.uniform(1.5, 6)), 0.9),
    ):
        if rms_mv:
            rows = signal.sosfilt(signal.butter(1, band_hz, "bandpass", fs=fs_hz, output="sos"), rng.normal(size=shape))
            rows *= np.exp(burstiness * np.array([smooth_noise(shape[1], 1 / fs_hz, 1.0, rng) for _ in rows]))
            total += rms_mv * rng.lognormal(0, 0.3, (shape[0], 1)) * rows / rows.std(axis=1, keepdims=True)
    drift = np.array([smooth_noise(shape[1], 1 / fs_hz, 2.0, rng) for _ in total])
    drift -= np.linspace(drift[:, 0], drift[:, -1], shape[1], axis=1)  # so that no step is left between stretches
    return total + stretch.drift_mv * drift
