"""The reconstructed wave at one rate: its phase, its phase singularities, and the activation times of its mean cycle.

A narrow filter and a blurred inverse turn any wave into a smooth rotating field, and on a closed surface such a field
nearly always has singularities. They are shown, but they are no proof of a rotor.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft, sparse
from scipy.spatial import KDTree

from afdash.ecgi.regions import Tissue
from afdash.geometry import Mesh

PHASE_BAND_HZ = 2.0  # the width of the filter for phase, between its half-amplitude points
NEAR_MM = 10.0  # a singularity counts for the nodes this near
LASTING = 0.5  # a place that has a singularity for this share of the time looks like a rotor
_COMPONENTS = 48
_FRAMES_PER_S = 200.0
_SINGULARITY_FRAMES_PER_S = 10.0  # singularities move no faster than the filter's width allows
_HARMONICS = 4
_CYCLE_STEPS = 128
_QUIET_STEPS = 8  # the quietest moment of the cycle is sought in a window that reaches this far to each side
_PASS, _STOP = 0.25, 0.75  # the filter's gain falls from 1 to 0 between these distances from the rate, in widths
_PADDING_WIDTHS = 4  # the filter rings for about this many times the reciprocal of its width


@dataclass(frozen=True, eq=False)
class Waves:
    """The potentials are `patterns @ potentials_mv`, and the phase is the angle of `patterns @ analytic_mv`."""

    hz: float
    fs_hz: float
    patterns: np.ndarray  # (n_nodes, n)
    potentials_mv: np.ndarray  # (n, n_frames)
    analytic_mv: np.ndarray  # (n, n_frames) complex
    activation: np.ndarray  # per node, the share of the mean cycle that has passed when it activates
    density: np.ndarray  # per node, the share of the time with a singularity within `NEAR_MM`

    @classmethod
    def of(cls, operator: np.ndarray, signals_mv: np.ndarray, fs_hz: float, hz: float, atria: Mesh) -> "Waves":
        """`operator` turns leads into electrograms, which are kept as their strongest principal components."""
        signals_mv = signals_mv - signals_mv.mean(axis=1, keepdims=True)
        energies, directions = np.linalg.eigh(signals_mv @ signals_mv.T)
        spread = operator @ (directions * np.sqrt(np.maximum(energies, 0)))
        patterns = np.linalg.svd(spread, full_matrices=False)[0][:, :_COMPONENTS]
        potentials = patterns.T @ operator @ signals_mv
        narrow = analytic(potentials, fs_hz, hz, PHASE_BAND_HZ)
        step, few = (max(int(fs_hz / rate), 1) for rate in (_FRAMES_PER_S, _SINGULARITY_FRAMES_PER_S))
        activation = _activation(patterns, potentials, narrow)
        density = singularity_density(atria, patterns @ narrow[:, ::few])
        return cls(hz, fs_hz / step, patterns, potentials[:, ::step], narrow[:, ::step], activation, density)


def analytic(signals: np.ndarray, fs_hz: float, hz: float, width_hz: float, step: int = 1) -> np.ndarray:
    """Return every `step`-th sample of the analytic signal in a band about `hz`, whose edges are raised cosines."""
    n_samples = signals.shape[1]
    n_kept = fft.next_fast_len(int((n_samples + _PADDING_WIDTHS * fs_hz / width_hz) / step) + 1)
    offsets = np.abs(fft.rfftfreq(n_kept * step, 1 / fs_hz) - hz) / width_hz
    bins = np.flatnonzero(offsets < _STOP)
    gains = np.cos(np.pi * np.maximum(offsets[bins] - _PASS, 0)) ** 2
    folded = np.zeros((len(signals), n_kept), dtype=complex)
    for row, signal in zip(folded, signals, strict=True):
        np.add.at(row, bins % n_kept, gains * fft.rfft(signal - signal.mean(), n_kept * step)[bins])
    return 2 / step * fft.ifft(folded)[:, : -(-n_samples // step)]


def windings(atria: Mesh, field: np.ndarray) -> np.ndarray:
    """Count the turns that the phase of a complex (n_nodes, n_frames) field makes around each face: -1, 0 or 1."""
    phases = np.angle(field).astype(np.float32)[atria.faces] / np.float32(2 * np.pi)
    return -np.rint(np.roll(phases, -1, axis=1) - phases).sum(axis=1).astype(int)


def singularity_density(atria: Mesh, field: np.ndarray) -> np.ndarray:
    centres_mm = atria.vertices_mm[atria.faces].mean(axis=1)
    pairs = KDTree(atria.vertices_mm).sparse_distance_matrix(KDTree(centres_mm), NEAR_MM, output_type="ndarray")
    near = sparse.csr_array((np.ones(len(pairs)), (pairs["i"], pairs["j"])), (len(field), len(centres_mm)))
    present = near @ sparse.csr_array(windings(atria, field) != 0)
    return np.asarray((present > 0).sum(axis=1)) / field.shape[1]


def apparent_rotors(density: np.ndarray, tissue: Tissue) -> int:
    """Count the separate places that have a lasting singularity."""
    lasting = np.flatnonzero(density >= LASTING)
    return len(set(tissue.patches(lasting))) if len(lasting) else 0


def _activation(patterns: np.ndarray, potentials: np.ndarray, narrow: np.ndarray) -> np.ndarray:
    """Time the steepest fall of each electrogram's mean cycle, from the moment when least of the atria activates.

    Cycles are aligned on the phase of the strongest pattern at the rate, so a rate that drifts does not blur them.
    """
    strongest = np.linalg.eigh(narrow @ narrow.conj().T)[1][:, -1]
    harmonics = np.arange(1, _HARMONICS + 1)
    cycle = potentials @ np.exp(-1j * np.outer(np.angle(strongest.conj() @ narrow), harmonics))
    turns = np.arange(_CYCLE_STEPS) / _CYCLE_STEPS
    steps = (patterns @ (1j * harmonics * cycle @ np.exp(2j * np.pi * np.outer(harmonics, turns))).real).argmin(axis=1)
    counts = np.bincount(steps, minlength=_CYCLE_STEPS)
    busy = sum(np.roll(counts, shift) for shift in range(-_QUIET_STEPS, _QUIET_STEPS + 1))
    return (steps - np.argmin(busy)) % _CYCLE_STEPS / _CYCLE_STEPS
