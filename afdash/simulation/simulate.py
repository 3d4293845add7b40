"""A simulated recording whose truth is known: propagate an episode once, then observe it in any number of ways."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from afdash.geometry import Layout
from afdash.recording import Recording, Truth
from afdash.simulation import noise
from afdash.simulation.body import Body, make_body, misplace
from afdash.simulation.conductor import atrial_conductor
from afdash.simulation.layouts import TWELVE_LEAD, ecg_electrodes, generic_layout, twelve_leads
from afdash.simulation.params import Acquisition, SimulationParams
from afdash.simulation.propagation import Episode, propagate
from afdash.simulation.sheet import node_normals
from afdash.simulation.ventricles import beat_times, qrst
from afdash.support.progress import Progress, part, silent
from afdash.support.wording import summary_repr

# Action potential (100 mV) x wall thickness (2 mm) x intracellular over bulk conductivity (0.16) / 4 pi.
_SOURCE_MV_MM = 100 * 2 * 0.16 / (4 * np.pi)
_ELECTROGRAM_HEIGHT_MM = 2.0  # above the atrial wall


@dataclass(frozen=True, eq=False)
class Simulation:
    """What `run_simulation` made.

    Attributes:
        recording: The leads as a recorder would give them, with their layout.
        truth: The rates in the atria, in Hz.
        atrial_mv: (n_leads, n_samples) in mV: the same leads without beats, noise or faults.
    """

    recording: Recording  # against Wilson's central terminal, with its layout and truth
    atrial_mv: np.ndarray  # the same leads without beats, noise or faults
    spoiled_leads: tuple[str, ...]  # the leads that were made bad; the recording does not mark them
    episode: Episode
    truth: Truth  # the same object as `recording.truth`
    acquisition: Acquisition = field(default_factory=Acquisition)

    def __repr__(self) -> str:
        size = f"{self.recording.n_leads} leads, {self.recording.duration_s:g} s"
        return summary_repr(self, f"{size}. {self.truth.description}")

    @cached_property
    def electrograms_mv(self) -> np.ndarray:
        """Return clean unipolar electrograms just outside each node of the atria, as (n_nodes, n_samples)."""
        body = make_body(self.acquisition.body_seed)
        points_mm = body.atria.vertices_mm + _ELECTROGRAM_HEIGHT_MM * node_normals(body.atria)
        gains = _atrial_field(_with_limbs(points_mm, body), self.acquisition)
        return _against_terminal(gains).astype(np.float32) @ self.episode.currents


def _with_limbs(points_mm: np.ndarray, body: Body) -> np.ndarray:
    return np.vstack([body.trunk(ecg_electrodes().positions_mm[:3]), points_mm])


def _atrial_field(points_mm: np.ndarray, acquisition: Acquisition) -> np.ndarray:
    return _SOURCE_MV_MM * atrial_conductor(acquisition.body_seed, acquisition.organs).lead_field(points_mm)


def _against_terminal(potentials: np.ndarray) -> np.ndarray:
    return potentials[3:] - potentials[:3].mean(axis=0)


def _in_body(layout: Layout, truth: Truth, body: Body) -> tuple[Layout, Truth]:
    """Return the layout as measured on another body, and the truth in that body's coordinates."""
    measured = replace(layout, positions_mm=body.trunk(layout.positions_mm), generic=False)
    return measured, replace(
        truth,
        driver_xyz_mm=body.heart(truth.driver_xyz_mm),
        tip_xyz_mm=None if truth.tip_xyz_mm is None else body.heart(truth.tip_xyz_mm),
        atria_mm=body.atria.vertices_mm,
        torso_mm=body.torso.vertices_mm,
    )


def observe(episode: Episode, acquisition: Acquisition) -> Simulation:
    """Record an episode. Each disturbance has a random stream of its own, so changing one leaves the others alone."""
    beat_rng, white_rng, harmonic_rng, drift_rng, mains_rng, fault_rng, motion_rng, place_rng = np.random.default_rng(
        acquisition.noise_seed
    ).spawn(8)
    body, layout, truth = make_body(acquisition.body_seed), generic_layout(acquisition.layout), episode.truth
    if acquisition.body_seed:
        layout, truth = _in_body(layout, truth, body)
    electrodes_mm = _with_limbs(layout.positions_mm[layout.placed], body)
    if acquisition.misplaced_mm:
        electrodes_mm = misplace(body.torso, electrodes_mm, acquisition.misplaced_mm, place_rng)
    to_leads = twelve_leads if acquisition.layout == TWELVE_LEAD else _against_terminal
    fs_hz, duration_s = episode.fs_hz, episode.params.duration_s

    atrial = to_leads(_atrial_field(electrodes_mm, acquisition)).astype(np.float32) @ episode.currents
    signals, n_samples = atrial.copy(), atrial.shape[1]
    if acquisition.ventricles:
        beats_s, ectopic = beat_times(
            duration_s, acquisition.heart_rate_bpm, acquisition.ectopic_percent / 100, beat_rng
        )
        signals += to_leads(
            qrst(electrodes_mm, beats_s, ectopic, n_samples, fs_hz, acquisition.body_seed, acquisition.organs)
        )
        truth = replace(truth, beats_s=beats_s[(beats_s >= 0) & (beats_s < duration_s)])
    signals += noise.white_noise(atrial, acquisition.white_snr_db, white_rng)
    signals += noise.harmonic_noise(atrial, fs_hz, 2 * truth.driver_hz, acquisition.harmonic_snr_db, harmonic_rng)
    if acquisition.drift_mv:
        signals += noise.drift(atrial.shape, fs_hz, acquisition.drift_mv, drift_rng)
    if acquisition.motion_mv:
        signals += to_leads(noise.motion(electrodes_mm, n_samples, fs_hz, acquisition.motion_mv, motion_rng))
    if acquisition.mains_mv:
        signals += noise.mains(atrial.shape, fs_hz, float(acquisition.mains_hz), acquisition.mains_mv, mains_rng)
    n_bad = int(np.ceil(acquisition.bad_percent * len(signals) / 100))
    signals, spoiled = noise.spoil_leads(signals, n_bad, fault_rng)

    name = f"Simulated {episode.params.mechanism}, {truth.driver_region}, {truth.driver_hz:.1f} Hz"
    recording = Recording(signals, fs_hz, layout.names, name=name, layout=layout, truth=truth)
    return Simulation(recording, atrial, tuple(layout.names[lead] for lead in spoiled), episode, truth, acquisition)


def simulate(params: SimulationParams, progress: Progress = silent) -> Simulation:
    episode = propagate(params.episode, part(progress, 0, 0.9))
    progress(0.9, "Recording on the torso")
    return observe(episode, params)
