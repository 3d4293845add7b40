"""How likely the leads are at one rate, if a focus or a rotor at each site drives the atria.

A focus sends out rings, exp(-ikd), and a rotor a spiral, exp(-ikd ± iθ), at a distance d and an angle θ. Neither is
followed everywhere nor at one speed, so each is multiplied by an unknown smooth envelope: a Gaussian process, which is
integrated out. The wavelength is summed over. The constants were chosen on the development simulations.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import fft
from scipy.linalg import eigh
from scipy.sparse.csgraph import dijkstra
from scipy.spatial.distance import cdist
from scipy.special import ive, logsumexp, softmax

from afdash.ecgi.driver.fields import HARMONICS, RINGS_MM, Fields
from afdash.ecgi.maps import DfMap
from afdash.ecgi.rates import SAME_RATE_HZ
from afdash.ecgi.regions import Tissue

_WAVELENGTHS_MM = (35, 48, 65, 90, 125)
_TURNS = {0: 0.5, 1: 0.25, -1: 0.25}  # a focus and the two senses of a rotor, with their prior probabilities
_REACH_MM = 55.0  # the standard deviation of the Gaussian by which the wave fades
_ENVELOPE_MM, _ENVELOPE_MEAN, _ENVELOPE_TERMS = 50.0, 1.7, 6  # its correlation length, its mean over its spread
_NOISE_HZ = (0.7, 2.5)  # noise and slower waves are measured this far from the rate
_SHRINKAGE = 0.2  # their covariance is moved this far towards its diagonal
# Shares of the energy at the rate that are put down to waves elsewhere, and to errors of the forward model.
_BACKGROUND, _MODEL_ERROR = 0.15, 2e-4
_NOISE_ENERGY = 0.3  # each whitened pattern has this much energy that the wave need not explain
_SNAPSHOTS = 2  # a wandering rotor makes more than one pattern
_TEMPER = 0.6  # the likelihood is raised to this power, since no wave is quite like the model
_REGION_BLUR_MM, _OUTSIDE_REGION = 14.0, 0.05  # the prior: the blurred HDF region, and this much everywhere
_BLUR_MM = 8.0  # lets the site fall between candidates
_NEAR_MM = 25.0  # the standard deviation of the Gaussian by which nearness falls along the wall
_NEAR_SIGMAS = 4  # beyond this many, nearness is 0
_LEAST_SHARE = 1e-12  # this share of the energy is added to the noise, so that a noiseless signal has a steadiness
_MOST_BINS = 10  # the rate's band counts as at most this many independent bins
_TAPER_POWER = 0.25  # a Hann window to this power is nearly flat, and still ends at 0


@dataclass(frozen=True, eq=False)
class Sources:
    """What the leads alone say of the source of one rate."""

    sites: np.ndarray  # (n_sites,) nodes
    logs: np.ndarray  # (3, n_sites) log probabilities, up to a constant: of a focus, and of a rotor in each sense
    # The log of the strongest pattern's energy over the next one's, against the noise. A focus repeats one pattern,
    # and a rotor that wanders makes several.
    steadiness: float

    @classmethod
    def of(cls, fields: Fields, signals_mv: np.ndarray, fs_hz: float, hz: float) -> "Sources":
        signal, noise = _covariances(fields.leads.T @ signals_mv, fs_hz, hz)
        logs = _TEMPER * _log_likelihoods(fields, signal, noise) + np.log(list(_TURNS.values()))[:, None]
        floor = _LEAST_SHARE * np.trace(signal).real * np.eye(len(noise))
        second, first = eigh(signal, noise + floor, eigvals_only=True)[-2:]
        return cls(fields.sites, logs, float(np.log(first / max(second, _LEAST_SHARE * first))))

    def nearness(self, tissue: Tissue) -> np.ndarray:
        """Return how near each node is to the source, from 0 to 1. All are low if the source could be anywhere."""
        paths_mm = dijkstra(tissue.edges_mm, indices=self.sites, limit=_NEAR_SIGMAS * _NEAR_MM)
        return softmax(self.logs).sum(axis=0) @ np.exp(-((paths_mm / _NEAR_MM) ** 2) / 2)


@dataclass(frozen=True, eq=False)
class Fit:
    """The site of the source of one rate, before its radius and mechanism are calibrated."""

    hz: float
    node: int  # the one that is nearest to the site, on average over the posterior
    spread_mm: float  # that average distance
    focal_log_odds: float  # against a rotor, before calibration
    steadiness: float  # see `Sources`

    @classmethod
    def of(cls, sources: Sources, found: DfMap, points_mm: np.ndarray, tissue: Tissue) -> "Fit":
        """Find the site, with a prior that favours the HDF region."""
        fast = tissue.smoother(_REGION_BLUR_MM)(found.hdf_mask[:, None].astype(np.float32))[sources.sites, 0]
        logs = sources.logs + np.log(fast + _OUTSIDE_REGION)
        chances, squares_mm2 = softmax(logs).sum(axis=0), cdist(points_mm, points_mm[sources.sites], "sqeuclidean")
        node = int((np.sqrt(squares_mm2 + _BLUR_MM**2) @ chances).argmin())
        odds = logsumexp(logs[0]) - logsumexp(logs[1:])
        return cls(found.hdf_hz, node, float(np.sqrt(squares_mm2[node]) @ chances), float(odds), sources.steadiness)


def _log_likelihoods(fields: Fields, signal: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """Return the (3, n_sites) log-likelihoods of a focus, and of a rotor in each sense."""
    n = len(signal)
    unrelated = noise + np.trace(signal).real * (_BACKGROUND * fields.background + _MODEL_ERROR * np.eye(n) / n)
    whiten = np.linalg.inv(np.linalg.cholesky(unrelated))
    energies, patterns = np.linalg.eigh(whiten @ signal @ whiten.T)
    waves = (whiten.astype(np.float32) @ fields.waves.view(np.float32)).view(np.complex64)
    strongest = energies[-_SNAPSHOTS:], patterns[:, -_SNAPSHOTS:]
    logs = [[_log_likelihood(waves, _wave(turns, mm), *strongest) for mm in _WAVELENGTHS_MM] for turns in _TURNS]
    return logsumexp(logs, axis=1)


def _covariances(signals: np.ndarray, fs_hz: float, hz: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the cross-spectrum summed over the rate's band, and the real cross-spectrum of one bin of noise.

    A bin counts as at least 0.1 Hz wide, so that a long signal is trusted no more than one of 10 s.
    """
    n_samples = signals.shape[1]
    spectrum = fft.rfft((signals - signals.mean(axis=1, keepdims=True)) * np.hanning(n_samples) ** _TAPER_POWER)
    offsets_hz = np.abs(fft.rfftfreq(n_samples, 1 / fs_hz) - hz)
    inside = spectrum[:, offsets_hz <= SAME_RATE_HZ]
    beside = spectrum[:, (offsets_hz > _NOISE_HZ[0]) & (offsets_hz < _NOISE_HZ[1])]
    noise = (beside @ beside.conj().T).real / beside.shape[1] * max(inside.shape[1] / _MOST_BINS, 1)
    return inside @ inside.conj().T, (1 - _SHRINKAGE) * noise + _SHRINKAGE * np.diag(np.diag(noise))


@cache
def _wave(turns: int, wavelength_mm: float) -> np.ndarray:
    """Return a wave's basis in harmonics and rings. The wave is its columns with independent Gaussian weights."""
    harmonics, rings_mm = (axis.ravel() for axis in np.meshgrid(HARMONICS - turns, RINGS_MM, indexing="ij"))
    # A Gaussian kernel on the plane falls into independent angular harmonics, with Bessel functions between rings.
    rings = rings_mm / _ENVELOPE_MM
    kernel = ive(np.abs(harmonics)[:, None], np.outer(rings, rings)) * np.exp(-((rings[:, None] - rings) ** 2) / 2)
    kernel = (harmonics[:, None] == harmonics) * (kernel + _ENVELOPE_MEAN**2 * (harmonics == 0))
    variances, shapes = np.linalg.eigh(kernel)
    carrier = np.exp(-((rings_mm / _REACH_MM) ** 2) / 2 - 2j * np.pi * rings_mm / wavelength_mm)
    carrier *= (rings_mm > 0) | (turns == 0)  # a rotor's core does not fire
    terms = shapes[:, -_ENVELOPE_TERMS:] * np.sqrt(variances[-_ENVELOPE_TERMS:])
    return (carrier[:, None] * terms).astype(np.complex64)


def _log_likelihood(waves: np.ndarray, wave: np.ndarray, energies: np.ndarray, patterns: np.ndarray) -> np.ndarray:
    """Return each site's log-likelihood of the patterns' directions under a complex Gaussian of covariance GG' + I."""
    n = waves.shape[1]
    fields = (waves.reshape(-1, len(wave)) @ wave).reshape(len(waves), n, -1).astype(complex)
    sizes = np.maximum(np.sum(np.abs(fields) ** 2, axis=(1, 2), keepdims=True), 1e-300)
    fields *= np.sqrt(max(energies[-1] - _NOISE_ENERGY * n, 1) / sizes)
    adjoint = fields.conj().transpose(0, 2, 1)
    inner, along = adjoint @ fields + np.eye(wave.shape[1]), adjoint @ patterns
    left = 1 - np.sum(along.conj() * np.linalg.solve(inner, along), axis=1).real
    return -np.linalg.slogdet(inner)[1] - n * np.log(left @ energies / energies.sum())
