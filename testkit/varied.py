"""Simulated body-surface maps that are hard in many ways at once, each with its truth.

Every episode is in a body of its own, and is recorded twice: clean, and at 15 µV under beats and noise. Methods are
chosen and calibrated on `DEVELOPMENT`; `HELD_OUT` only scores them. A case takes a few seconds to make, and is kept in
the folder that `AFDASH_VARIED` names, if any. `python -m testkit.varied` makes them all.
"""

import hashlib
import os
from dataclasses import asdict, dataclass, replace
from functools import lru_cache
from pathlib import Path

import numpy as np

from afdash.errors import InputError
from afdash.geometry import Anatomy, Mesh
from afdash.io.recordings.native import write_recording
from afdash.io.recordings.read import read_recording
from afdash.recording import Recording
from afdash.simulation.anatomy import builtin_anatomy
from afdash.simulation.params import SITES, Acquisition, EpisodeParams
from afdash.simulation.propagation import Episode, propagate
from afdash.simulation.simulate import observe

FOLDER_VARIABLE = "AFDASH_VARIED"
SEED = 15  # a case's random numbers follow from this and its number
NOISY_RMS_MV = 0.015  # the size of the atrial signal, measured against the mean of the leads
# Tachycardia and flutter are followed 1:1 everywhere, so any faster rate that is found in them is false.
_KINDS = (
    *("wandering rotor", "focus", "wandering rotor", "2:1 focus", "wandering rotor", "tachycardia"),
    *("wandering rotor", "focus", "anchored rotor", "wandering rotor", "2:1 rotor", "flutter"),
)
_FIRST_FIBROTIC = 24  # from this number on, the fast region is fibrotic, so that its signal is faint
_TISSUES = 6  # drawn for one case until its driver lasts


@dataclass(frozen=True)
class Case:
    number: int  # the clean and the noisy case of one number have the same episode and body
    kind: str
    noisy: bool
    episode: EpisodeParams
    acquisition: Acquisition

    @property
    def name(self) -> str:
        return (
            f"{self.number:03}-{self.kind.replace(' ', '-').replace(':', '-to-')}-{'noisy' if self.noisy else 'clean'}"
        )

    @property
    def has_fast_region(self) -> bool:
        return self.kind not in ("tachycardia", "flutter")

    def recording(self) -> Recording:
        """Simulate or load the case. Its truth has the driver's rate, site and mechanism, and each node's rate."""
        folder = os.environ.get(FOLDER_VARIABLE)
        if not folder:
            return self._simulate()
        changed = [
            (name, value)
            for params in (self.episode, self.acquisition)
            for name, value in asdict(params).items()
            if value != params.specs()[name].default
        ]
        digest = hashlib.sha256(repr(changed).encode()).hexdigest()[:8]
        path = Path(folder) / f"{self.name}-{digest}.npz"
        if not path.exists():
            path.parent.mkdir(parents=True, exist_ok=True)
            write_recording(self._simulate(), path)
        return read_recording(path)

    def _simulate(self) -> Recording:
        episode = _episode(self.episode)
        if self.noisy:
            atrial_mv = observe(episode, replace(self.acquisition, ventricles=False)).atrial_mv
            gain = NOISY_RMS_MV / (atrial_mv - atrial_mv.mean(axis=0)).std(axis=1).mean()
            episode = replace(episode, currents=episode.currents * np.float32(gain))
        return replace(observe(episode, self.acquisition).recording, name=self.name)


def true_anatomy(recording: Recording) -> Anatomy:
    """The meshes of a simulation's body, in the coordinates of its electrodes and its truth."""
    builtin, truth = builtin_anatomy(), recording.truth
    if truth is None or truth.atria_mm is None or truth.torso_mm is None:
        return builtin
    return replace(
        builtin, atria=Mesh(truth.atria_mm, builtin.atria.faces), torso=Mesh(truth.torso_mm, builtin.torso.faces)
    )


@lru_cache(maxsize=1)
def _episode(params: EpisodeParams) -> Episode:
    for redraw in range(_TISSUES - 1):
        try:
            return propagate(
                replace(params, seed=params.seed + redraw, remodelled_mm=params.remodelled_mm + 2 * redraw)
            )
        except InputError:
            continue
    return propagate(replace(params, remodelled_mm=40))


def _pair(number: int) -> tuple[Case, Case]:
    rng, kind = np.random.default_rng([SEED, number]), _KINDS[number % len(_KINDS)]
    slow, blocked = kind in ("tachycardia", "flutter"), kind.startswith("2:1")
    episode = EpisodeParams(
        mechanism="flutter" if kind == "flutter" else "rotor" if "rotor" in kind else "focus",
        site=str(rng.choice(list(SITES))),
        driver_hz=round(rng.uniform(*(3.3, 5.1) if slow else (6.4, 9.4) if blocked else (5.5, 9.5)), 2),
        remodelled_mm=round(rng.uniform(20, 42)),
        off_centre_mm=float(rng.choice([0, 10, 20])),
        wander_mm=round(rng.uniform(5, 12)) if kind in ("wandering rotor", "2:1 rotor") else 0,
        disorganisation=0 if slow else round(rng.uniform(0.45, 0.95), 2),
        regular_block=blocked,
        variability_percent=round(rng.uniform(0.3, 3), 1),
        seed=10 * number,
    )
    if number >= _FIRST_FIBROTIC and not slow:
        rate_hz = episode.driver_hz if blocked else round(4.6 + 1.2 * (episode.driver_hz - 5.5), 2)
        fibrosis = round(rng.uniform(0, 0.4) if blocked else rng.uniform(0.4, 1), 2)
        radius_mm = episode.remodelled_mm + (16 if blocked else 0)
        episode = replace(
            episode,
            driver_hz=rate_hz,
            fibrosis=fibrosis,
            remodelled_mm=radius_mm,
            disorganisation=round(0.55 + episode.disorganisation * 0.45, 2),
        )
    clean = Acquisition(
        layout=str(rng.choice(["128", "128", "128", "64"])),
        body_seed=1 + number,
        organs=bool(rng.random() < 2 / 3),
        misplaced_mm=float(rng.choice([0, 4, 8])),
        white_snr_db=20,
        noise_seed=number,
    )
    noisy = replace(
        clean,
        ventricles=True,
        heart_rate_bpm=round(rng.uniform(60, 120)),
        ectopic_percent=float(rng.choice([0, 0, 8])),
        motion_mv=round(rng.uniform(0.003, 0.012), 4),
        drift_mv=0.1,
        mains_mv=0.02,
        bad_percent=3,
    )
    return Case(number, kind, False, episode, clean), Case(number, kind, True, episode, noisy)


def _organised(number: int) -> tuple[Case, Case]:
    """A brief episode in which the whole torso repeats at one slow rate. Ten in a row share a body, to save time."""
    rng, kind = (
        np.random.default_rng([SEED + 1, number]),
        ("tachycardia", "2:1 focus", "flutter", "tachycardia", "2:1 focus")[number % 5],
    )
    blocked = kind == "2:1 focus"
    episode = EpisodeParams(
        mechanism="flutter" if kind == "flutter" else "focus",
        site=str(rng.choice(list(SITES))),
        driver_hz=round(rng.uniform(3.2, 4.8) * (2 if blocked else 1), 2),
        duration_s=5,
        remodelled_mm=round(rng.uniform(30, 65)),
        disorganisation=0,
        regular_block=blocked,
        variability_percent=round(rng.uniform(0.3, 3), 1),
        seed=10 * number,
    )
    body = {"body_seed": number // 10, "organs": number % 20 < 10, "layout": "128"}
    clean, noisy = (
        replace(case, kind=kind, episode=episode, acquisition=replace(case.acquisition, **body))
        for case in _pair(number)
    )
    return clean, noisy


DEVELOPMENT = tuple(case for number in range(72) for case in _pair(number))
ORGANISED = tuple(case for number in range(2000, 2060) for case in _organised(number))  # also for development
HELD_OUT = tuple(case for number in range(120, 144) for case in _pair(number))

if __name__ == "__main__":
    for case in (*DEVELOPMENT, *ORGANISED, *HELD_OUT):
        print(case.name, case.recording().n_leads, flush=True)
