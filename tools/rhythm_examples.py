"""The labelled ECGs that the rhythm model learns from: three public sets, and simulations of what they lack.

The shares and ranges of the simulations were chosen by hand. Changing any of them, or their order, changes every later
example.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import wfdb

from afdash.rhythm.model import FIBRILLATION, FLUTTER, NOISE, OTHER
from afdash.simulation.ecg import Heart, Stretch, random_leads, simulate_ecg, standard_leads
from afdash.simulation.params import ROTOR_CASES, Acquisition, EpisodeParams
from afdash.simulation.propagation import propagate
from afdash.simulation.simulate import observe
from tools.records import read_labels

FS_HZ = 250.0
_LABELS = {"AF": FIBRILLATION, "normal": OTHER, "other rhythm": OTHER, "noisy": NOISE}
_LABELS |= {"flutter": FLUTTER, "sinus": OTHER}
# How often each simulated rhythm is drawn: mostly those that are easily mistaken for one another.
_SHARES = {"sinus": 14, "fast sinus": 16, "ectopy": 14, "block": 2, "junctional": 5, "paced": 4}
_SHARES |= {"fibrillation": 22, "flutter": 14, "atria alone": 6}


@dataclass(frozen=True, eq=False)
class Example:
    signals_mv: np.ndarray
    fs_hz: float
    label: int
    source: str
    patient: str  # the examples of one patient are never split between learning and calibration

    def brief(self, rng: np.random.Generator) -> "Example":
        """Return a piece of 2 to 10 s, the shorter the more often."""
        length = min(round(2 * 5 ** rng.random() * self.fs_hz), self.signals_mv.shape[1])
        first = rng.integers(self.signals_mv.shape[1] - length + 1)
        return replace(self, signals_mv=self.signals_mv[:, first : first + length])


def cinc(folder: Path) -> Iterator[Example]:
    for name, rhythm in read_labels(folder).items():
        record = wfdb.rdrecord(str(folder / name))
        yield Example(record.p_signal.T, record.fs, _LABELS[rhythm], "cinc2017", name)


def chapman(folder: Path, rng: np.random.Generator) -> Iterator[Example]:
    """Yield each record several times, with different sets of its leads.

    These records are the only real flutter and the only real twelve leads.
    """
    for name, rhythm in read_labels(folder).items():
        record = wfdb.rdrecord(str(folder / name))
        for count in (12, 10, 8, 8, 3, 2):
            yield Example(rng.permutation(record.p_signal.T)[:count], record.fs, _LABELS[rhythm], "chapman", name)


def cpsc(folder: Path) -> Iterator[Example]:
    """Yield pieces of up to 30 s that lie within one annotated rhythm."""
    for header in sorted(folder.glob("*.hea")):
        record, notes = wfdb.rdrecord(str(header.with_suffix(""))), wfdb.rdann(str(header.with_suffix("")), "atr")
        changes = [
            (0, "(N"),
            *((at, note) for at, note in zip(notes.sample, notes.aux_note, strict=True) if "(" in note),
        ]
        for (start, note), (stop, _) in zip(changes, [*changes[1:], (record.sig_len, "")], strict=True):
            label = {"(AFIB": FIBRILLATION, "(AFL": FLUTTER}.get(note, OTHER)
            for first in range(start, stop - 5 * record.fs, 30 * record.fs):
                piece = record.p_signal[first : min(first + 30 * record.fs, stop)].T
                yield Example(piece, record.fs, label, "cpsc2021", header.stem.rpartition("_")[0])


def _stretch(kind: str, rng: np.random.Generator) -> Stretch:
    def around(typical: float, spread: float, low: float, high: float) -> float:
        return float(np.clip(typical * rng.lognormal(0, spread), low, high))

    def sometimes(chance: float, value: float) -> Any:
        return value if rng.random() < chance else 0

    sinus = Stretch("sinus", 10, around(68, 0.22, 35, 105), around(0.03, 0.8, 0.003, 0.16))
    fast = replace(sinus, heart_rate_bpm=min(100 + rng.exponential(17), 180), variability=around(0.008, 0.7, 0, 0.05))
    if kind == "sinus":
        return sinus
    if kind == "fast sinus":
        return replace(fast, atrial_ectopy=sometimes(0.1, 0.08), ventricular_ectopy=sometimes(0.1, 0.08))
    if kind == "ectopy":
        share, atrial = rng.uniform(0.05, 0.4), rng.random() < 0.55
        return replace(
            fast if rng.random() < 0.2 else sinus,
            atrial_ectopy=share if atrial else sometimes(0.2, 0.1),
            ventricular_ectopy=sometimes(0.2, 0.1) if atrial else share,
            ectopy_every=sometimes(0.3, int(rng.integers(2, 5))),
        )
    if kind == "block":
        return replace(sinus, heart_rate_bpm=rng.uniform(60, 110), block_every=int(rng.integers(2, 7)))
    if kind == "junctional":
        rate_bpm = rng.uniform(140, 210) if rng.random() < 0.6 else rng.uniform(38, 110)
        return replace(fast, rhythm="junctional", heart_rate_bpm=rate_bpm, ventricular_ectopy=sometimes(0.2, 0.1))
    if kind == "paced":
        pacing = rng.choice(["atrial", "ventricular", "dual"])
        return replace(
            sinus, heart_rate_bpm=rng.uniform(55, 100), pacing=pacing, ventricular_ectopy=sometimes(0.3, 0.15)
        )
    flutter_hz = around(4.7, 0.12, 3.3, 6.0)
    ratio, ectopy = rng.choice([2, 3, 4, 6], p=[0.5, 0.2, 0.25, 0.05]), sometimes(0.25, rng.uniform(0.03, 0.25))
    flutter = Stretch("flutter", 10, 60 * flutter_hz / ratio, sometimes(0.5, rng.uniform(0.05, 0.9)), flutter_hz)
    flutter = replace(flutter, atrial_mv=around(0.055, 0.45, 0.025, 0.2), ventricular_ectopy=ectopy / 2)
    if kind == "flutter":
        return flutter
    af = Stretch("fibrillation", 10, around(98, 0.32, 38, 195), around(0.19, 0.3, 0.08, 0.35), rng.uniform(3.6, 10))
    af = replace(af, atrial_mv=around(0.02, 0.7, 0.003, 0.12), ventricular_ectopy=ectopy)
    if kind == "atria alone":
        return replace(flutter if rng.random() < 0.25 else af, heart_rate_bpm=0, atrial_mv=around(0.05, 0.5, 0.02, 0.2))
    if rng.random() < 0.06:  # a pacemaker hides AF unless its waves can be seen
        return replace(af, pacing="ventricular", heart_rate_bpm=rng.uniform(55, 85), atrial_mv=rng.uniform(0.025, 0.07))
    return af


def _leads(rng: np.random.Generator) -> np.ndarray:
    count = rng.choice([1, 2, 3, 8, 12], p=[0.25, 0.25, 0.1, 0.1, 0.3])
    if count == 12:
        return standard_leads()
    return random_leads(count, rng) if rng.random() < 0.5 else rng.permutation(standard_leads())[:count]


def _real_noise(artefacts: list[Example], shape: tuple[int, int], rng: np.random.Generator) -> np.ndarray:
    """Return rows of unit RMS, from recordings that were labelled too noisy to read."""
    rows = [np.resize(artefacts[rng.integers(len(artefacts))].signals_mv[0], 3 * shape[1]) for _ in range(shape[0])]
    pieces = np.nan_to_num([np.roll(row, rng.integers(len(row)))[: shape[1]] for row in rows])
    return pieces / (pieces.std(axis=1, keepdims=True) + 1e-9)


def _tremor(shape: tuple[int, int], rng: np.random.Generator) -> np.ndarray:
    """Return the signal of a shaking limb or a machine: waves like the atria's, but in only some of the leads."""
    kind: Any = rng.choice(["flutter", "fibrillation"])
    stretch = Stretch(kind, shape[1] / FS_HZ, 0, None, rng.uniform(3.5, 8), rng.uniform(0.015, 0.1), drift_mv=0)
    wave = simulate_ecg([stretch], leads=np.eye(3)[2:], fs_hz=FS_HZ, seed=int(rng.integers(2**31))).signals_mv
    return rng.permutation(np.arange(shape[0]) < rng.integers(1, shape[0] // 2 + 1))[:, None] * wave


def simulated(count: int, artefacts: list[Example], rng: np.random.Generator) -> Iterator[Example]:
    kinds = rng.choice(list(_SHARES), count, p=np.divide(list(_SHARES.values()), sum(_SHARES.values())))
    for number, kind in enumerate(kinds):
        stretch, quiet = _stretch(kind, rng), 0.4 if kind == "atria alone" else 1.0
        motion_mv = quiet * min(rng.lognormal(np.log(0.008), 1.1), 0.15)
        stretch = replace(stretch, muscle_mv=quiet * min(rng.lognormal(np.log(0.01), 0.8), 0.08), motion_mv=motion_mv)
        heart = Heart.random(rng, rng.choice(["narrow", "left block", "right block"], p=[0.84, 0.07, 0.09]))
        signals = simulate_ecg([stretch], heart, _leads(rng), FS_HZ, int(rng.integers(2**31))).signals_mv
        if rng.random() < 0.3:
            signals = signals + quiet * rng.uniform(0.003, 0.03) * _real_noise(artefacts, signals.shape, rng)
        if len(signals) > 1 and rng.random() < 0.06:
            signals = signals + _tremor(signals.shape, rng)
        if len(signals) > 1 and rng.random() < 0.1:  # a poor electrode, or a lead across the heart's axis
            signals[0] *= rng.uniform(0.05, 0.5)
            signals[0] += rng.normal(0, 0.005, signals.shape[1]) + _tremor((2, signals.shape[1]), rng)[0] / 2
        label = {"fibrillation": FIBRILLATION, "flutter": FLUTTER}.get(stretch.rhythm, OTHER)
        yield Example(signals, FS_HZ, label, kind, f"simulation {number}")


def noise_and_tones(count: int, rng: np.random.Generator) -> Iterator[Example]:
    """Yield noise of many spectral slopes.

    A third of it also holds a steady atrial wave, as test signals and focal drivers do.
    """
    times_s = np.arange(round(10 * FS_HZ)) / FS_HZ
    for number in range(count):
        shape = (rng.choice([1, 2, 3, 12]), len(times_s))
        spectrum = np.fft.rfft(rng.standard_t(rng.choice([1.5, 3, 50, 50]), shape))
        corner = rng.choice([1, 1, 10, 30])  # in tenths of a hertz; the spectrum is flat below it
        signals = np.fft.irfft(spectrum / np.hypot(np.arange(spectrum.shape[1]), corner) ** rng.uniform(0, 1.3))
        signals = (np.eye(shape[0]) + rng.uniform(0, 1) * rng.standard_normal((shape[0],) * 2)) @ signals
        signals, label = signals / signals.std(), NOISE
        if number % 3 == 0:
            rate_hz, swing = rng.uniform(3.2, 11.5), rng.choice([0, 0.5, 2])
            phase = 2 * np.pi * rate_hz * times_s + swing * np.sin(2 * times_s) + rng.uniform(0, 7, (shape[0], 1))
            wave = np.sin(phase) + rng.uniform(0, 0.5) * np.sin(2 * phase + rng.uniform(0, 7))
            signals, label = (
                wave + signals * 100 ** -rng.random(),
                FLUTTER if rate_hz < 6 and swing < 1 else FIBRILLATION,
            )
        yield Example(0.05 * signals, FS_HZ, label, "noise" if label == NOISE else "tone", f"noise {number}")


def body_surface(views: int, rng: np.random.Generator) -> Iterator[Example]:
    """Yield rotors and flutter of the tissue simulator, whose waves can have more than one rate."""
    flutters = [EpisodeParams(mechanism="flutter", driver_hz=hz, seed=seed) for seed, hz in enumerate((4, 4.4, 5, 5.5))]
    for number, case in enumerate((*ROTOR_CASES, *flutters)):
        label = FLUTTER if case in flutters else FIBRILLATION
        episode = propagate(replace(case, duration_s=10))
        for view in range(views):
            acquisition = Acquisition(ventricles=view % 3 == 0, white_snr_db=rng.uniform(8, 40), noise_seed=view)
            recording = observe(episode, acquisition).recording
            for count in (1, 2, 3, 12, 12):
                leads = rng.permutation(recording.signals_mv)[:count]
                yield Example(leads, recording.fs_hz, label, "tissue", f"tissue {number}")


def examples(data: Path, n_simulated: int, seed: int = 0) -> Iterator[Example]:
    """Yield each patient's recording whole and as a brief piece, then the simulations.

    Three in ten of those are brief.
    """
    rng = np.random.default_rng(seed)
    patients = [*cinc(data / "cinc2017"), *cpsc(data / "cpsc2021"), *chapman(data / "chapman", rng)]
    artefacts = [example for example in patients if example.label == NOISE]
    for example in patients:
        yield from (example, example.brief(rng))
    for made in (simulated(n_simulated, artefacts, rng), noise_and_tones(n_simulated // 12, rng), body_surface(3, rng)):
        for example in made:
            yield example.brief(rng) if rng.random() < 0.3 else example
