"""Twelve-second examples for the network: patients, random hearts and bare atria, all disturbed at random.

The shares and ranges here were chosen by hand.
"""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from scipy import ndimage, signal

from afdash.atrial import beats, filters
from afdash.atrial.beat_network import STRIDE
from afdash.simulation.ecg import Heart, Stretch, random_leads, simulate_ecg
from afdash.simulation.params import SITES, Acquisition, EpisodeParams
from afdash.simulation.propagation import propagate
from afdash.simulation.simulate import observe
from tools.beats import synthetic
from tools.beats.recordings import FS_HZ, Labelled
from tools.beats.synthetic import DURATION_S, TIME_S, Rng, log_uniform
from tools.beats.training import Batch

LEAD_COUNTS = {1: 0.46, 2: 0.4, 4: 0.12, 8: 0.02}
SOURCES = {"heart": 0.5, "dipole": 0.08, "hand-held": 0.26, "annotated": 0.04, "atria": 0.12}
AT_BEAT_S = 0.04  # frames this close to a beat are the beat
OFF_BEAT_S = 0.085  # frames this far from every beat are not a beat; nearer ones may be either
NEAR_BEAT_S = 1.5  # further than this from every beat, the ventricles count as not beating
FASTEST_HZ = 3.8  # a patient's record is never sped up beyond this many beats a second


@dataclass(frozen=True, eq=False)
class Material:
    annotated: list[Labelled]
    hand_held: list[Labelled]
    atria: list[np.ndarray]  # body-surface maps without beats, at FS_HZ


def simulated_atria(rng: Rng, count: int = 18) -> list[np.ndarray]:
    maps = []
    for number in range(count):
        mechanism, low, high = [("rotor", 5, 9), ("focus", 3, 4.5), ("focus", 4.5, 9), ("flutter", 3, 5.5)][number % 4]
        params = EpisodeParams(
            mechanism=mechanism,
            site=str(rng.choice(list(SITES))),
            driver_hz=round(rng.uniform(low, high), 1),
            duration_s=5,
            disorganisation=round(rng.uniform(0, 1), 1),
            seed=1000 + number,
        )
        episode = propagate(params)
        maps.append(filters.resample(observe(episode, Acquisition(layout="64")).atrial_mv, FS_HZ, round(episode.fs_hz)))
    return maps


def _atrial_waves(rng: Rng, material: Material, n_leads: int, slowest_hz: float) -> np.ndarray:
    """Return atrial waves of unit RMS, either synthetic or from the tissue simulator."""
    if rng.random() < 0.6:
        return synthetic.wave_train(rng, n_leads, log_uniform(rng, slowest_hz, 11), rng.choice([0, 0.02, 0.06, 0.12]))
    leads = material.atria[rng.integers(len(material.atria))]
    if n_leads == beats.MAP_COMPONENTS and rng.random() < 0.6:
        leads = beats.detection_leads(leads, FS_HZ)
    else:
        first, second = rng.integers(len(leads), size=(2, n_leads))
        leads = leads[first] - rng.random() * leads[second]
    there_and_back = np.hstack([leads, leads[:, ::-1]])
    at = rng.uniform(0, there_and_back.shape[1]) + np.arange(len(TIME_S)) * rng.uniform(0.9, 1.2)
    waves = np.array([np.interp(at % len(row), np.arange(len(row)), row - row.mean()) for row in there_and_back])
    return waves / waves.std()


def _patient(rng: Rng, records: list[Labelled], n_leads: int) -> Labelled:
    """Return a stretch played faster or slower.

    Further leads are made by turning the phase, which changes every shape.
    """
    record = records[rng.integers(len(records))]
    fastest = min(1.6, FASTEST_HZ * np.median(np.diff(record.beats_s)), (len(record.known) - 1) / len(TIME_S))
    speed = min(np.exp(rng.normal(0, 0.28)), fastest)
    at = rng.uniform(0, len(record.known) - speed * len(TIME_S)) + speed * np.arange(len(TIME_S))
    rows = rng.permutation(n_leads + 1)[:n_leads] % len(record.signals_mv)
    leads = np.array([np.interp(at, np.arange(len(record.known)), record.signals_mv[row]) for row in rows])
    turn = np.exp(1j * rng.uniform(0, np.pi, (n_leads, 1)) * (rng.random((n_leads, 1)) < 0.4))
    leads = (signal.hilbert(leads) * turn).real * log_uniform(rng, 0.6, 2.5, (n_leads, 1))
    return Labelled(leads, (record.beats_s - at[0] / FS_HZ) / speed, record.known[at.astype(int)])


def _dipole(rng: Rng, n_leads: int) -> tuple[np.ndarray, np.ndarray]:
    """Return leads and beats from the light ECG model.

    Its shapes are fewer than those of `synthetic.heart`, but closer to a textbook's.
    """
    rate_bpm = float(log_uniform(rng, 40, 230))
    stretch = Stretch(
        rng.choice(["sinus", "junctional", "fibrillation", "flutter"]),
        DURATION_S,
        rate_bpm,
        atrial_hz=rng.uniform(3.8, 6),
        atrial_mv=float(log_uniform(rng, 0.02, 0.12)),
        ventricular_ectopy=rng.choice([0, 0.15, 0.4]) * (rate_bpm < 130),
        pacing=rng.choice(["none", "none", "ventricular", "dual"]) if rate_bpm < 120 else "none",
    )
    heart = Heart.random(rng, rng.choice(["narrow", "narrow", "left block", "right block"]))
    ecg = simulate_ecg([stretch], heart, random_leads(n_leads, rng), FS_HZ, seed=int(rng.integers(10**6, 10**9)))
    return ecg.signals_mv.astype(float), ecg.beats_s


def _clean(rng: Rng, material: Material, n_leads: int) -> Labelled:
    source, known = rng.choice(list(SOURCES), p=list(SOURCES.values())), np.ones(len(TIME_S), dtype=bool)
    if source == "heart":
        return Labelled(*synthetic.heart(rng, n_leads, _atrial_waves(rng, material, n_leads, 3.5)), known)
    if source == "dipole":
        return Labelled(*_dipole(rng, n_leads), known)
    if source == "atria":
        waves = _atrial_waves(rng, material, n_leads, 2.7)
        if rng.random() < 0.1:
            waves = synthetic.band_noise(rng, n_leads, log_uniform(rng, 0.5, 8), log_uniform(rng, 8, 80))
        return Labelled(waves * log_uniform(rng, 0.02, 0.35) / np.abs(waves).max(), np.empty(0), known)
    found = _patient(rng, material.hand_held if source == "hand-held" else material.annotated, n_leads)
    if rng.random() < 0.25:
        size = np.quantile(np.abs(found.signals_mv), 0.99) * log_uniform(rng, 0.04, 0.3)
        found.signals_mv[:] += size * _atrial_waves(rng, material, n_leads, 3.5)
    return found


def _recorded(rng: Rng, clean: Labelled) -> Labelled:
    """Disturb an example with noise, changes of gain, loose or clipped leads, a wrong unit, and a user's filters."""
    signals, beats_s, known = clean.signals_mv, clean.beats_s, clean.known
    n_leads = len(signals)
    size_mv = np.quantile(np.abs(np.diff(signals[:, ::4])), 0.985, axis=1, keepdims=True)
    size_mv = np.sqrt(size_mv * size_mv.mean())
    if rng.random() < 0.12:
        later = 1 / (1 + np.exp(np.clip((rng.uniform(0, DURATION_S) - TIME_S) / log_uniform(rng, 0.05, 1), -50, 50)))
        signals = signals * log_uniform(rng, 0.2, 3, (n_leads, 1)) ** later
    signals = signals + synthetic.noise(rng, size_mv) * rng.choice([0.15, 0.5, 1, 1])
    if rng.random() < 0.07:
        start_s, off = rng.uniform(-3, DURATION_S), rng.random(n_leads) < 0.6
        gone = (start_s < TIME_S) & (start_s + log_uniform(rng, 1, 10) > TIME_S)
        hiss = rng.choice([0, 0.005, 0.03]) * rng.standard_normal((off.sum(), gone.sum()))
        signals[np.ix_(off, gone)] = size_mv[off] * (hiss + rng.choice([0, 3]) * rng.standard_normal())
        if off.all():
            beats_s = beats_s[np.interp(beats_s, TIME_S, gone) < 0.5]
    if rng.random() < 0.04:
        limit = np.abs(signals).max(axis=1, keepdims=True) * rng.uniform(0.4, 0.9)
        signals = np.clip(signals, -limit, limit)
    if rng.random() < 0.07:
        signals = signals * log_uniform(rng, 0.03, 30)
    signals = filters.bandpass(signals, FS_HZ, rng.choice([0.5, 1, 1, 1, 1, 2.5]), 90)
    signals = filters.lowpass(signals, FS_HZ, rng.choice([16, 20, 30, 40, 40, 40, 40, 40, 40, 40, 70, 100]))
    return Labelled(signals, beats_s, known)


def _targets(example: Labelled) -> np.ndarray:
    """Return both scores' targets for each frame: 1, 0, or -1 where either is right.

    Far from any beat the first score is left free, so that it finds the best waves if the user insists.
    """
    step = STRIDE * round(FS_HZ / beats.FS_HZ)
    distance_s = np.abs(TIME_S[::step, None] - example.beats_s).min(axis=1, initial=np.inf)
    known = ndimage.minimum_filter1d(example.known, step)[::step]
    qrs = np.where(
        distance_s <= AT_BEAT_S, 1, np.where((distance_s > OFF_BEAT_S) & known & np.isfinite(distance_s), 0, -1)
    )
    ventricular = np.where(distance_s < NEAR_BEAT_S / 2, 1, np.where((distance_s > NEAR_BEAT_S) & known, 0, -1))
    return np.column_stack([qrs, ventricular]).astype(np.int8)


def examples(rng: Rng, material: Material, count: int) -> list[Batch]:
    """Draw the examples, and return them in one batch for each number of leads."""
    groups = defaultdict(list)
    for n_leads in rng.choice(list(LEAD_COUNTS), count, p=list(LEAD_COUNTS.values())):
        example = _recorded(rng, _clean(rng, material, n_leads))
        leads = beats.scaled(example.signals_mv, FS_HZ)
        waves = np.clip(leads.waves, -1e4, 1e4).astype(np.float16)
        groups[n_leads].append((waves, leads.sizes.astype(np.float16), _targets(example)))
    return [Batch(*(np.stack(part, axis=1) for part in zip(*group, strict=True))) for group in groups.values()]
