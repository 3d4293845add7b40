"""Waves of excitation on the built-in atria, and the truth that is counted from them.

The tissue runs on a clock of its own. Once the driver has settled, its cycle is measured, and that clock is
stretched to give the rate that was asked for. Conduction and recovery thus speed up together, the waves keep their
shape, and a rotor turns at any rate without being paced.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from afdash.errors import InputError
from afdash.recording import Truth
from afdash.simulation.noise import slow_wander
from afdash.simulation.params import EpisodeParams
from afdash.simulation.sheet import Sheet, atrial_sheet
from afdash.simulation.tissue import CORE_MM, FOCUS_CYCLE_MS, Tissue, make_tissue
from afdash.support.progress import Progress, checkpoint, silent

FS_HZ = 500.0
WAVE_FS_HZ = 100.0
_SETTLING_MS = 2400.0
_SETTLING_STEP_MS = 3.0
_ALONE_MM = 22.0  # the tissue that a rotor needs to turn
_ATTEMPTS = 5
_CORE_STEP_MS = 150.0  # between moves of a drifting core
_WANDER_SLACK = 0.05  # how much a wandering rotor's rate changes with its place
_BLOCK = 50  # frames between reports of progress, and between changes in the tissue
# The rest were chosen by hand.
_EXCITED, _RECOVERED = 0.5, 0.2  # voltages: a node activates when it rises from below the second to above the first
_CHANGE_PERIOD_MS, _PERIOD_RATIO = 1100, 1.37  # of the tissue's slow changes; this ratio keeps them out of step
_START_EXCITED_SHARE = 0.4  # of a cycle
_START_GATE = ((0, 0.4, 0.5, 1), (0.7, 0.2, 0.15, 0.7))  # shares of a cycle since a node fired, and its gate then
_RATE_TOLERANCE = 0.015  # how far a steady driver may be from the rate that was asked for, as a share
_OVERDRIVEN_RATIO = 0.99  # a rotor whose cycle is shorter than this share of its own cycle is driven by something else
_TIMED_CYCLES = 12


@dataclass(frozen=True, eq=False)
class Episode:
    """What the atria did, whatever electrodes are put on later."""

    params: EpisodeParams
    currents: np.ndarray  # (n_nodes, n_samples) float32: what each atrial node gives off into the body
    truth: Truth
    fs_hz: float = FS_HZ


class Medium:
    """The state of a sheet of tissue, and the means to advance it."""

    def __init__(self, sheet: Sheet, tissue: Tissue) -> None:
        links = sheet.conductances(tissue.diffusion).tocoo()
        rows, columns = links.coords
        slot = np.arange(len(rows)) - np.searchsorted(rows, rows)
        self._neighbours = np.zeros((len(sheet.area_mm2), 8), np.uint16)
        self._coupling = np.zeros(self._neighbours.shape, np.float32)
        self._neighbours[rows, slot] = columns
        self._coupling[rows, slot] = links.data / sheet.area_mm2[rows] + 1e-12
        self._tissue = tissue
        phase = np.nan_to_num(tissue.phase, nan=1.0)
        self.voltage = ((phase < _START_EXCITED_SHARE) & (tissue.diffusion > 0)).astype(np.float32)
        self.gate = np.interp(phase, *_START_GATE).astype(np.float32)
        self.now_ms = 0.0

    def run(self, steps_ms: np.ndarray) -> np.ndarray:
        """Return the voltage after each step, from 0 at rest to 1, as (n_steps, n_nodes)."""
        if self._tissue.core is None:
            return self._advance(steps_ms)
        parts = np.array_split(steps_ms, math.ceil(steps_ms.sum() / _CORE_STEP_MS))
        return np.vstack([self._advance(part) for part in parts])

    def _advance(self, steps_ms: np.ndarray) -> np.ndarray:
        from afdash.simulation.kernel import advance

        times_ms = self.now_ms + np.r_[0, steps_ms.cumsum()]
        self.now_ms = times_ms[-1]
        tissue = self._tissue
        periods_ms = _CHANGE_PERIOD_MS * _PERIOD_RATIO ** np.arange(len(tissue.swings))
        closing_ms = tissue.closing_ms * np.exp(np.sin(2 * np.pi * times_ms[0] / periods_ms) @ tissue.swings)
        if tissue.core:
            covered = tissue.core.covered(times_ms[0])
            self.gate[covered], closing_ms[covered] = 0, np.inf
        membrane = self._neighbours, self._coupling, (1 / closing_ms).astype(np.float32)
        return advance(self.voltage, self.gate, *membrane, tissue.paced, FOCUS_CYCLE_MS, times_ms)


def activations(voltage: np.ndarray) -> list[np.ndarray]:
    """For each row of (n_nodes, n_frames), find the frames at which it rises through 0.5 after falling below 0.2."""
    found = []
    for trace in voltage:
        decided = np.flatnonzero((trace > _EXCITED) | (trace < _RECOVERED))
        found.append(decided[1:][np.diff((trace[decided] > _EXCITED).astype(np.int8)) > 0])
    return found


def _rates(voltage: np.ndarray) -> np.ndarray:
    """Return each node's activations per frame: its whole cycles divided by the time that they took."""
    return np.array([(len(at) - 1) / (at[-1] - at[0]) if len(at) > 1 else 0 for at in activations(voltage)])


def _driver_is_steady(circuit_voltage: np.ndarray, reentry: bool) -> bool:
    """Return whether the whole circuit fired at one rate. In re-entry, a wave must also always be on its way round."""
    times = activations(circuit_voltage)
    counts = [len(at) for at in times]
    if min(counts) < 3 or max(counts) - min(counts) > 1:
        return False
    if not reentry:
        return True
    excited = circuit_voltage > _EXCITED
    return bool((excited.any(axis=0) & ~excited.all(axis=0)).all())


def _settle(medium: Medium, circuit: np.ndarray, duration_ms: float) -> np.ndarray:
    """Run for a while, and return the voltage of the circuit in the second half."""
    n_steps = round(duration_ms / _SETTLING_STEP_MS)
    return medium.run(np.full(n_steps, _SETTLING_STEP_MS))[n_steps // 2 :, circuit].T


def _is_overdriven(sheet: Sheet, tissue: Tissue, circuit_voltage: np.ndarray, times_ms: np.ndarray) -> bool:
    """Return whether a rotor ever turned faster than it does when cut off from the other tissue.

    If so, something else drove it.
    """
    from_site_mm = sheet.distance_mm(sheet.nearest(tissue.centre_mm))
    near = from_site_mm < _ALONE_MM + (from_site_mm[tissue.core.nodes].max() - CORE_MM if tissue.core else 0)
    alone = _settle(Medium(sheet, replace(tissue, diffusion=tissue.diffusion * near)), tissue.circuit, _SETTLING_MS / 2)
    fired = activations(circuit_voltage)
    n_cycles = min(_TIMED_CYCLES, min(map(len, fired)) - 1)
    shortest_ms = np.median([(times_ms[at[n_cycles:]] - times_ms[at[:-n_cycles]]).min() for at in fired]) / n_cycles
    least_ratio = _OVERDRIVEN_RATIO - _WANDER_SLACK if tissue.core else _OVERDRIVEN_RATIO
    return bool(shortest_ms * np.median(_rates(alone)) < least_ratio * _SETTLING_STEP_MS)


def _describe(params: EpisodeParams, region: str, driver_hz: float) -> str:
    if params.mechanism == "flutter":
        return f"Simulated flutter around the {region} at {driver_hz:.1f} Hz"
    driver = "wandering rotor" if params.mechanism == "rotor" and params.wander_mm else params.mechanism
    return f"Simulated AF, driven at {driver_hz:.1f} Hz by a {driver} at the {region}"


def _attempt(params: EpisodeParams, tissue: Tissue, rng: np.random.Generator, progress: Progress) -> Episode | None:
    sheet, spread, _ = atrial_sheet()
    n_nodes, n_samples = spread.shape[1], round(params.duration_s * FS_HZ)
    reentry = params.mechanism != "focus"
    medium = Medium(sheet, tissue)

    progress(0.0, "Starting the driver")
    settled = _settle(medium, tissue.circuit, _SETTLING_MS)
    if not _driver_is_steady(settled, reentry):
        return None
    cycle_ms = _SETTLING_STEP_MS / np.median(_rates(settled))
    pace = 1 + params.variability_percent / 100 * slow_wander((1, n_samples), FS_HZ, rng)[0]
    steps_ms = cycle_ms * params.driver_hz / FS_HZ * pace

    # The current that leaves the wall is the divergence of the current along it. Sharing it among the nodes
    # of the coarse mesh by the interpolation weights keeps its dipole moment exactly.
    links = sheet.conductances((tissue.diffusion > 0).astype(float) * tissue.strength)
    to_currents = (spread.T @ (links - sparse.diags_array(links.sum(axis=1)))).astype(np.float32)
    currents = np.empty((n_nodes, n_samples), np.float32)
    voltage = np.empty((n_nodes, n_samples), np.uint8)
    circuit = np.empty((len(tissue.circuit), n_samples), np.float32)
    started_ms = medium.now_ms
    for first in range(0, n_samples, _BLOCK):
        checkpoint()
        progress(first / n_samples, "Propagating the waves")
        span = slice(first, first + _BLOCK)
        frames = np.ascontiguousarray(medium.run(steps_ms[span]).T)
        currents[:, span] = to_currents @ frames
        voltage[:, span] = np.minimum(frames[:n_nodes], 1) * 255
        circuit[:, span] = frames[tissue.circuit]
    driver_hz = float(np.median(_rates(circuit))) * FS_HZ
    slack = _RATE_TOLERANCE + params.variability_percent / 100 / 3 + (_WANDER_SLACK if tissue.core else 0)
    if not (abs(driver_hz / params.driver_hz - 1) < slack and _driver_is_steady(circuit, reentry)):
        return None
    if params.mechanism == "rotor" and _is_overdriven(sheet, tissue, circuit, steps_ms.cumsum()):
        return None

    site_mm, tip_mm = tissue.centre_mm, None
    if tissue.core:
        tip_mm = np.array([tissue.core.centre_mm(at_ms) for at_ms in started_ms + steps_ms.cumsum()[::_BLOCK]])
        site_mm = sheet.mesh.vertices_mm[sheet.nearest(np.median(tip_mm, axis=0))]
    truth = Truth(
        driver_hz=driver_hz,
        driver_xyz_mm=site_mm,
        rate_hz=np.concatenate([_rates(rows / np.float32(255)) for rows in np.array_split(voltage, 20)]) * FS_HZ,
        description=_describe(params, tissue.region, driver_hz),
        driver_region=tissue.region,
        wave=voltage[:, :: round(FS_HZ / WAVE_FS_HZ)].copy(),
        wave_fs_hz=WAVE_FS_HZ,
        mechanism=params.mechanism,
        tip_xyz_mm=tip_mm,
    )
    return Episode(params, currents, truth)


def propagate(params: EpisodeParams, progress: Progress = silent) -> Episode:
    """Run an episode. If other waves stop or overtake the driver, the tissue is drawn again with a quicker core."""
    rng = np.random.default_rng(params.seed)
    for attempt in range(_ATTEMPTS):
        if episode := _attempt(params, make_tissue(params, rng, attempt), rng, progress):
            return episode
    raise InputError(
        "The driver did not last in this tissue. Try a remodelled radius of 30 to 50 mm, or another site or seed."
    )
