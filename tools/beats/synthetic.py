"""Random ECGs with known beats. Every range is wider than patients', so that a patient is one more random case.

The ranges and shares in the random draws were chosen by hand. Changing any of them, or their order, changes every
later example.
"""

from dataclasses import dataclass

import numpy as np
from scipy import signal

from tools.beats.recordings import FS_HZ

DURATION_S = 12
TIME_S = np.arange(DURATION_S * FS_HZ) / FS_HZ
WAVE_S = np.arange(-round(0.35 * FS_HZ), round(0.45 * FS_HZ)) / FS_HZ  # the time axis of one wave
SHORTEST_RR_S = 0.24

Rng = np.random.Generator


def log_uniform(rng: Rng, low: float, high: float, size: int | tuple[int, ...] | None = None) -> np.ndarray:
    """Draw numbers uniformly on a logarithmic scale."""
    return np.exp(rng.uniform(np.log(low), np.log(high), size))


def wander(rng: Rng, n_leads: int, step_s: float) -> np.ndarray:
    knots = np.arange(-rng.uniform(0, step_s), DURATION_S + step_s, step_s)
    return np.array([np.interp(TIME_S, knots, row) for row in rng.standard_normal((n_leads, len(knots)))])


def band_noise(rng: Rng, n_leads: int, low_hz: float, high_hz: float) -> np.ndarray:
    hz = np.fft.rfftfreq(len(TIME_S), 1 / FS_HZ) + 1e-3
    gain = ((1 + (low_hz / hz) ** 4) * (1 + (hz / high_hz) ** 4)) ** -0.5
    noise = np.fft.irfft(gain * rng.standard_normal((n_leads, 2 * len(hz))).view(complex))
    return noise / noise.std()


def _bell(centre_s: object, rise_s: object, fall_s: object) -> np.ndarray:
    since = WAVE_S - centre_s
    return np.exp(-0.5 * (since / np.where(since < 0, rise_s, fall_s)) ** 2)


def _add_wave(total: np.ndarray, wave: np.ndarray, time_s: float) -> None:
    first = round((time_s + WAVE_S[0]) * FS_HZ)
    start, stop = max(first, 0), min(first + len(WAVE_S), total.shape[1])
    if start < stop:
        total[:, start:stop] += wave[:, start - first : stop - first]


@dataclass(frozen=True, eq=False)
class Shape:
    qrs: np.ndarray  # (n_leads, len(WAVE_S))
    t_wave: np.ndarray
    t_delay_s: float  # at 60 beats a minute


def _spike(rng: Rng, size_mv: np.ndarray) -> np.ndarray:
    """Return a pacing pulse and its slow recharge."""
    tail = -(rng.uniform(0, 0.25) ** 2) * 4 * np.exp(-np.abs(WAVE_S) / log_uniform(rng, 0.005, 0.06)) * (WAVE_S > 0)
    heights = size_mv * rng.standard_normal(size_mv.shape) * log_uniform(rng, 0.3, 8)
    return heights * ((WAVE_S == 0) + tail)


def _shape(rng: Rng, size_mv: np.ndarray, kind: str, rr_s: float) -> Shape:
    """Return a QRS of a few bells with a different mix in each lead, and its T wave.

    `kind` is narrow, wide or paced.
    """
    n_leads, narrow = len(size_mv), kind == "narrow"
    half_s = rng.uniform(0.014, 0.038) if narrow else rng.uniform(0.03, 0.075) * min(1, 0.4 + rr_s)
    centres = half_s * (np.linspace(-1, 1, 3 if narrow else 4) + rng.normal(0, 0.15, 3 if narrow else 4))[:, None]
    widths = half_s * rng.uniform(0.25, 0.55 if narrow else 0.6, (2, *centres.shape))
    if narrow:
        mix = rng.normal([-0.1, 0.7, -0.4], [0.15, 0.5, 0.45], (n_leads, 3))
    else:
        mix = rng.normal([0, 0.7, 0.7, 0], [0.3, 0.4, 0.4, 0.45], (n_leads, 4))
        mix += rng.normal(0, 0.4) * np.array([0, 1, -1, 0])
        widths[:, rng.integers(4)] *= rng.choice([1, 1, 0.45])
    qrs = mix @ _bell(centres, *widths)
    qrs /= np.abs(qrs).max(axis=1, keepdims=True)
    rise_s = rng.uniform(0.03, 0.085) * min(rr_s, 1) ** 0.5
    fall_s = rise_s * rng.uniform(0.5, 1.0)
    if narrow:
        height = rng.normal(0.15, 0.2, (n_leads, 1)) * log_uniform(rng, 0.5, 3)
        height += rng.normal(0, 0.08, (n_leads, 1)) / size_mv
    else:
        area_s = qrs.sum(axis=1, keepdims=True) / FS_HZ
        height = np.clip(-area_s * rng.uniform(2, 11), -1.1, 1.1) + rng.normal(0, 0.22, (n_leads, 1))
    st_level = rng.normal(0, 0.05, (n_leads, 1)) + rng.uniform(0, 0.15 if narrow else 0.4) * height
    t_wave = height * (_bell(0, rise_s, fall_s) + rng.normal(0, 0.15) * _bell(rng.uniform(-0.08, 0.2), 0.04, 0.04))
    qrs += st_level * _bell(half_s + 0.04, 0.02, 2 * rise_s)
    if kind == "paced":
        qrs += np.roll(_spike(rng, np.ones_like(size_mv)), -round(rng.uniform(0.9, 1.7) * half_s * FS_HZ), axis=1)
    size_mv = size_mv * rng.choice([-1, 1], size_mv.shape)
    return Shape(size_mv * qrs, size_mv * t_wave, rng.uniform(0.2, 0.38) + half_s / 2)


def _p_wave(rng: Rng, n_leads: int, size_mv: float) -> np.ndarray:
    width_s = rng.uniform(0.011, 0.028)
    centres = np.array([[-1], [1]]) * width_s * rng.uniform(0.4, 1.1)
    mix = rng.normal(0, 0.6, (n_leads, 1)) + rng.normal(0, 0.45, (n_leads, 2))
    return size_mv * mix @ _bell(centres, width_s, width_s * rng.uniform(0.7, 1.2))


def wave_train(rng: Rng, n_leads: int, rate_hz: float, irregularity: float) -> np.ndarray:
    """Return flutter or f-waves of unit RMS, whose rate and size wander.

    One cycle is a sum of harmonics, a sawtooth or a P wave.
    """
    cycles = np.cumsum(rate_hz * (1 + irregularity * wander(rng, 1, 0.4)[0])) / FS_HZ
    phase, form = np.arange(64) / 64, rng.random()
    if form < 0.55:
        orders = np.arange(1, 7)
        harmonics = rng.standard_normal((n_leads, 12)).view(complex) / orders ** rng.uniform(0.8, 2.5)
        cycle = np.fft.irfft(np.pad(harmonics, ((0, 0), (1, 0))), 64)
    elif form < 0.75:
        cycle = signal.sawtooth(2 * np.pi * phase, min(rng.uniform(0.6, 1.1), 1)) * rng.standard_normal((n_leads, 1))
    else:
        wave = _p_wave(rng, n_leads, 1.0)
        cycle = np.array([np.interp((phase - 0.5) / rate_hz, WAVE_S * rng.uniform(0.7, 1.2), row) for row in wave])
    cycle -= cycle.mean(axis=1, keepdims=True)
    waves = np.array([np.interp(cycles % 1, phase, row, period=1) for row in cycle / cycle.std()])
    waves *= 1 + 2.5 * irregularity * wander(rng, n_leads, 0.5)
    return waves + rng.uniform(0, 5) * irregularity * band_noise(rng, n_leads, 0.7 * rate_hz, 1.6 * rate_hz)


def _timing(rng: Rng, rhythm: str, rr_s: float, flutter_hz: float) -> list[tuple[float, int]]:
    """Return each beat's time and origin: 0 is conducted, 1 and 2 are ectopic ventricular, 3 is premature atrial."""
    ectopy = rng.choice([0, 0, 0.06, 0.15, 0.35, 0.9])
    if rr_s <= 0.42:  # there is no room for an early beat
        ectopy = 0
    runs, atrial_share = rng.choice([0, 0, 0.3, 0.8]), rng.choice([0, 0, 0.3, 1])
    if rhythm != "sinus":
        atrial_share = 0
    variability = {"fibrillation": rng.uniform(0.1, 0.35), "sinus": log_uniform(rng, 0.005, 0.1)}.get(rhythm, 0.005)
    coupling, variable = rng.uniform(0.28, 0.55) * rr_s**0.4 + 0.03, rng.random() < 0.5
    time_s, beats = -1 - rng.uniform(0, rr_s), []
    while time_s < DURATION_S + 0.5:
        beats.append((time_s, 0))
        interval_s = max(rr_s * np.exp(variability * rng.standard_normal()), SHORTEST_RR_S + 0.03 * rng.random())
        if rhythm == "flutter":
            interval_s = max(round(rr_s * flutter_hz) + variable * rng.integers(-1, 2), 2) / flutter_hz
        due_s = time_s + interval_s
        if rng.random() < ectopy:
            origin = 3 if rng.random() < atrial_share else rng.choice([1, 1, 2])
            time_s += max(coupling * rng.uniform(0.9, 1.15) if rng.random() < 0.8 else 0.9 * interval_s, SHORTEST_RR_S)
            beats.append((time_s, origin))
            while rng.random() < runs and time_s < DURATION_S:
                time_s += max(coupling * rng.uniform(0.8, 1.2), SHORTEST_RR_S + 0.03)
                beats.append((time_s, origin if origin == 3 or rng.random() < 0.7 else 3 - origin))
            interpolated = due_s - time_s > 0.36 and rng.random() < 0.6
            due_s = due_s if interpolated else time_s + max(interval_s * rng.uniform(0.9, 1.45), 0.3)
        time_s = due_s
    return beats


def heart(rng: Rng, n_leads: int, f_waves: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return an ECG in mV without noise, and the times of its beats.

    `f_waves` of unit RMS are used if the rhythm is AF.
    """
    rhythm = rng.choice(["sinus", "fibrillation", "flutter", "block"], p=[0.47, 0.3, 0.14, 0.09])
    rr_s = log_uniform(rng, *[(0.5, 1.15), (0.26, 2.0), (0.25, 0.36)][rng.choice(3, p=[0.55, 0.37, 0.08])])
    rr_s, flutter_hz = log_uniform(rng, 0.7, 2.2) if rhythm == "block" else rr_s, rng.uniform(3.2, 6)
    size_mv = log_uniform(rng, 0.4, 2.0) * np.exp(rng.normal(0, 0.5, (n_leads, 1)))
    size_mv *= np.where(rng.random((n_leads, 1)) < 0.12, 0.25, 1)
    kinds = [rng.choice(["narrow", "wide", "paced"], p=[0.66, 0.19, 0.15] if rr_s > 0.45 else [0.8, 0.2, 0])]
    kinds += list(
        rng.choice(["narrow", "wide", "paced"], 2, p=[0.35, 0.55, 0.1] if kinds[0] == "paced" else [0.1, 0.85, 0.05])
    )
    shapes = [_shape(rng, size_mv, kinds[0], rr_s)]
    shapes += [
        _shape(rng, size_mv * log_uniform(rng, 0.35, 3.2) * log_uniform(rng, 0.5, 1.6, size_mv.shape), k, 0.8)
        for k in kinds[1:]
    ]
    beats = _timing(rng, rhythm, rr_s, flutter_hz)
    pause = rng.random() < 0.09
    p_mv = log_uniform(rng, 0.04, 0.15 if pause else 0.3)
    p_waves, pr_s = [_p_wave(rng, n_leads, p_mv) for _ in range(2)], rng.uniform(0.12, 0.32) * min(rr_s + 0.2, 1)
    if rng.random() < (0.4 if kinds[0] == "paced" else 0.04):
        p_waves[0] = p_waves[0] + np.roll(_spike(rng, size_mv), -round(0.04 * FS_HZ), axis=1)
    dropped = np.zeros(len(beats), dtype=bool)
    if rng.random() < 0.08:
        dropped = rng.random(len(beats)) < 0.25
    elif pause:
        start_s, pause_s = rng.uniform(-4, DURATION_S - 1), rng.uniform(3, 14)
        dropped = np.array([start_s < time_s < start_s + pause_s for time_s, _ in beats])
    failed_spike = _spike(rng, size_mv)  # a pacing pulse that no beat follows
    p_goes_on, jitter, fusion = rng.random() < 0.6, log_uniform(rng, 0.02, 0.2), rng.choice([0, 0, 0.1, 0.4])
    ventricles, atria = np.zeros((2, n_leads, len(TIME_S)))
    previous_s = beats[0][0] - rr_s
    for (time_s, origin), skipped in zip(beats, dropped, strict=True):
        if rhythm == "sinus" and origin in (0, 3) and (p_goes_on or not skipped):
            _add_wave(atria, p_waves[origin == 3], time_s - pr_s)
        if skipped:
            if kinds[0] == "paced":
                _add_wave(ventricles, failed_spike, time_s)
            continue
        shape, gain = shapes[origin % 3], np.exp(jitter * rng.standard_normal((n_leads, 1)))
        if rng.random() < 0.015:
            gain *= rng.uniform(0.25, 0.6)
        part = rng.uniform(0.2, 0.8) * (rng.random() < fusion)
        delay_s = shape.t_delay_s * min(0.6 * rr_s + 0.4 * (time_s - previous_s), 1.5) ** 0.45
        _add_wave(ventricles, gain * ((1 - part) * shape.qrs + part * shapes[1].qrs), time_s)
        _add_wave(ventricles, gain * ((1 - part) * shape.t_wave + part * shapes[1].t_wave), time_s + delay_s)
        previous_s = time_s
    wave_mv = min(log_uniform(rng, 0.015, 0.2), 0.3 * size_mv.mean())
    if rhythm == "block":
        for time_s in np.arange(-rng.random(), DURATION_S + 1, log_uniform(rng, 0.3, 1.0)):
            _add_wave(atria, p_waves[0], time_s)
    elif rhythm != "sinus":
        atria = wave_mv * (f_waves if rhythm == "fibrillation" else wave_train(rng, n_leads, flutter_hz, 0))
    breathing = 1 + log_uniform(rng, 0.02, 0.2) * wander(rng, n_leads, 1.5)
    return ventricles * breathing + atria, np.array([time_s for time_s, _ in beats])[~dropped]


def noise(rng: Rng, size_mv: np.ndarray) -> np.ndarray:
    """Return hiss, drift, muscle, movement and electrode pops, for waves of `size_mv` (n_leads, 1)."""
    n_leads = len(size_mv)

    def some(low: float, high: float) -> np.ndarray:
        return (
            log_uniform(rng, low, high) * log_uniform(rng, 0.3, 1.5, (n_leads, 1)) * (rng.random((n_leads, 1)) < 0.75)
        )

    def bursts() -> np.ndarray:
        envelope = np.exp(rng.uniform(0, 1.3) * wander(rng, 1, log_uniform(rng, 0.15, 2.5)))
        return envelope / np.sqrt((envelope**2).mean())

    total = log_uniform(rng, 0.001, 0.04) * rng.standard_normal((n_leads, len(TIME_S)))
    if rng.random() < 0.5:
        total += some(0.03, 0.8) * band_noise(rng, n_leads, 0.05, log_uniform(rng, 0.3, 1.2))
    if rng.random() < 0.35:
        total += (
            some(0.03, 0.35) * bursts() * band_noise(rng, n_leads, log_uniform(rng, 4, 25), log_uniform(rng, 25, 90))
        )
    if rng.random() < 0.3:
        movement = band_noise(rng, n_leads + 1, 0.7, log_uniform(rng, 2, 12))
        total += some(0.03, 0.4) * bursts() * (movement[1:] + rng.uniform(0, 1) * movement[0])
    if rng.random() < 0.3:
        heights, edge_s = some(0.3, 2.5), log_uniform(rng, 0.002, 0.03)
        for time_s in rng.uniform(0, DURATION_S, int(log_uniform(rng, 1, 14))):
            pop = np.exp(-np.abs(WAVE_S) / log_uniform(rng, 0.006, 0.4)) / (1 + np.exp(-WAVE_S / edge_s))
            pop *= np.minimum((WAVE_S[-1] - WAVE_S) / 0.3, 1) / pop.max()
            _add_wave(total, heights * rng.normal(0, 0.8, (n_leads, 1)) * pop, time_s)
    if n_leads > 1 and rng.random() < 0.15:
        artefact = band_noise(rng, 1, 1, log_uniform(rng, 5, 60)) * bursts() * log_uniform(rng, 0.3, 3)
        total[rng.integers(n_leads)] += artefact[0]
    return total * size_mv
