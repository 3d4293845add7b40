"""DF maps on the atria by ECG imaging, cached stage by stage: forward model, SVD, sweep of lambdas, mixtures."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from afdash.analysis.cache import Cache
from afdash.analysis.cache.keys import content_key
from afdash.analysis.df.segment import prepare_segment
from afdash.analysis.df.summary import hdf_trust
from afdash.analysis.ecgi.agreement import Agreement, auto_estimate
from afdash.analysis.ecgi.geometry import Geometry, arrange, located, matrix_for, require_leads
from afdash.analysis.ecgi.result import EcgiResult
from afdash.analysis.prepare import Prepared
from afdash.analysis.settings import Settings
from afdash.ecgi.chance import chance_right, evidence, site_evidence
from afdash.ecgi.driver.fields import Fields
from afdash.ecgi.driver.fit import Fit, Sources
from afdash.ecgi.driver.site import Driver
from afdash.ecgi.inverses.choice import STEPS_PER_DECADE
from afdash.ecgi.inverses.inverse import Inverse
from afdash.ecgi.inverses.method import Decomposition
from afdash.ecgi.inverses.registry import INVERSES, ORDER_ZERO
from afdash.ecgi.learned import model
from afdash.ecgi.maps import SOLUTION_PARAMETERS, Maps, Solution, make_maps, solve, true_map
from afdash.ecgi.params import EcgiParams
from afdash.ecgi.regions import Tissue
from afdash.ecgi.reproducibility import Reproducibility, compare_windows, plan_windows
from afdash.ecgi.spectra import Spectra
from afdash.geometry import Mesh
from afdash.recording import Recording
from afdash.simulation.anatomy import builtin_anatomy
from afdash.support.progress import Progress, part, silent

# These limits for warnings were chosen by hand on simulations.
_COARSE_BELOW_LEADS = 48
_ROUGH_SHARE = 0.4


@dataclass(frozen=True)
class Guidance:
    """What the balanced rule is told beside the signals; `Problem.guided` says why."""

    fastest_hz: float | None = None
    at_least: bool = False  # a faster rate may still be found
    fits_wave: bool = False


@dataclass(frozen=True, eq=False)
class Problem:
    """One selection's inverse problem. Making it is quick; `solution_of` does the work."""

    prepared: Prepared
    geometry: Geometry
    leads: tuple[str, ...]  # the good leads that the geometry knows
    params: EcgiParams
    geometry_key: str
    guidance: Guidance = Guidance()

    @classmethod
    def of(cls, prepared: Prepared, geometry: Geometry, params: EcgiParams) -> "Problem":
        atrial = prepared.atrial
        good = (name for name, usable in zip(atrial.lead_names, atrial.usable, strict=True) if usable)
        leads = tuple(name for name in good if name in geometry.lead_names)
        require_leads(len(leads), "usable one")
        if INVERSES[params.inverse].prior and not geometry.atria:
            warning = f"{INVERSES[params.inverse].label} needs a mesh of the atria, so order 0 is used."
            geometry = replace(geometry, warnings=(*geometry.warnings, warning))
            params = replace(params, inverse=ORDER_ZERO)
        return cls(prepared, geometry, leads, params, content_key(geometry, leads))

    @property
    def inputs(self) -> tuple[Any, ...]:
        """All that the solution depends on. The lambda range is no part of it."""
        values = (getattr(self.params, name) for name in SOLUTION_PARAMETERS)
        return self.prepared.key, self.geometry_key, self.guidance, *values

    def guided(self, settings: Settings, cache: Cache) -> "Problem":
        """The inverse blurs a small source away, so the balanced rule is given evidence that does not pass through it.

        `auto`'s highest DF is the fastest rate if its trust is high. On the patient's own atria, one of less trust is
        a lower bound, and the wave that is fitted at the fastest rate helps to draw its border.
        """
        if not self.geometry.atria or self.params.peak_rule != "balanced":
            return self
        own, found = not self.geometry.builtin, auto_estimate(self.prepared, settings, cache)
        if found and self.params.low_hz < found.hdf_hz < self.params.high_hz:
            trust = hdf_trust(found)
            if trust == "high" or (own and trust != "none"):
                return replace(self, guidance=Guidance(found.hdf_hz, at_least=trust != "high", fits_wave=own))
        return replace(self, guidance=Guidance(fits_wave=own))

    @property
    def map_inputs(self) -> tuple[Any, ...]:
        """All that the maps depend on."""
        return self.inputs, replace(self.params, min_probability=0)

    @property
    def rows(self) -> list[int]:
        return [self.prepared.atrial.lead_names.index(name) for name in self.leads]


@dataclass(frozen=True, eq=False)
class NodeDetail:
    """One node's reconstructed electrogram, at the lambda in the middle of the range."""

    lam: float
    times_s: np.ndarray
    electrogram_mv: np.ndarray
    frequencies_hz: np.ndarray
    spectrum: np.ndarray  # Welch's, as a share of its highest value


def analyse_ecgi(
    recording: Recording,
    settings: Settings | None = None,
    *,
    atria: Mesh | None = None,
    torso: Mesh | None = None,
    transfer: np.ndarray | None = None,
    reproducibility: bool = False,
    cache: Cache | None = None,
    progress: Progress = silent,
) -> EcgiResult:
    """Map DF on the atria from a body-surface recording, after cancelling its QRST complexes.

    Give `atria` and `torso`, or a `transfer` matrix (with `atria`, if there is a mesh), or nothing for the built-in
    anatomy.

    Args:
        recording: A body-surface recording. Without a `transfer` matrix it needs a 3D layout; see `with_layout`.
        settings: The stretch, leads and parameters, among them the group "ecgi".
        atria: The closed atria, in mm, in the coordinates of the recording's layout.
        torso: The closed torso around them, in the same coordinates.
        transfer: (n_leads, n_nodes): the potential at each lead for a unit potential at each atrial node.
        reproducibility: Also compare the maps of consecutive windows.
        cache: Keeps each stage's result for later calls. Without one, nothing is kept.
        progress: Called now and then with the share done, from 0 to 1, and a few words.

    Returns:
        An `EcgiResult`, with a DF in Hz for each atrial node. It has no maps if the rhythm is not fibrillatory.

    Raises:
        InputError: If there are too few usable leads, or the electrodes, meshes and matrix do not fit together.
    """
    settings, cache = settings or Settings(), cache or Cache()
    geometry = arrange(settings.edits.describe(recording), atria, torso, transfer, cache)
    prepared = prepare_segment(recording, settings, cache)
    problem = Problem.of(prepared, located(geometry, prepared, settings, cache), settings.group("ecgi"))
    problem = problem.guided(settings, cache)
    result = result_of(problem, cache, part(progress, 0, 0.5 if reproducibility else 1))
    result = beside_auto(result, prepared, settings, cache)
    if reproducibility and result.maps:
        return replace(result, reproducibility=reproducibility_of(problem, settings, cache, part(progress, 0.5, 1)))
    return result


def beside_auto(result: EcgiResult, prepared: Prepared, settings: Settings, cache: Cache) -> EcgiResult:
    """With its `agreement`, so that whoever states the highest DF can explain a difference between the pages."""
    return replace(
        result, agreement=Agreement.of(result.maps.lr.hdf_hz, prepared, settings, cache) if result.maps else None
    )


def _matrix(problem: Problem, cache: Cache, progress: Progress = silent) -> np.ndarray:
    rows = [problem.geometry.lead_names.index(name) for name in problem.leads]
    return matrix_for(problem.geometry, cache, progress)[rows]


def basis_of(problem: Problem, cache: Cache, progress: Progress = silent) -> tuple[Decomposition, Tissue]:
    """Decompose the transfer matrix. Bad leads are dropped before it is given its reference."""
    geometry = problem.geometry

    def decompose() -> tuple[Decomposition, Tissue]:
        matrix, method = _matrix(problem, cache, progress), INVERSES[problem.params.inverse]
        return Decomposition.of(matrix, method, geometry.atria), Tissue.of(geometry.atria, geometry.n_nodes)

    return cache.stage("ecgi-inverse", (problem.geometry_key, problem.params.inverse), decompose)


def _sources(problem: Problem, hz: float, cache: Cache) -> Sources:
    """Fit waves at this rate to the selection."""
    atria, atrial = problem.geometry.atria, problem.prepared.atrial
    assert atria

    def compute() -> Sources:
        fields = cache.stage("ecgi-fields", problem.geometry_key, lambda: Fields.of(_matrix(problem, cache), atria))
        return Sources.of(fields, atrial.signals_mv[problem.rows], atrial.fs_hz, hz)

    return cache.stage("ecgi-fit", (problem.prepared.key, problem.geometry_key, hz), compute)


def _nearness(problem: Problem, cache: Cache) -> Callable[[float], np.ndarray] | None:
    if not problem.guidance.fits_wave:
        return None
    return lambda hz: _sources(problem, hz, cache).nearness(basis_of(problem, cache)[1])


def solution_of(problem: Problem, cache: Cache, progress: Progress = silent) -> Solution:
    def compute() -> Solution:
        basis, tissue = basis_of(problem, cache, part(progress, 0, 0.7))
        atrial = problem.prepared.atrial
        signals_mv = atrial.signals_mv[problem.rows]
        guides = problem.guidance.fastest_hz, problem.guidance.at_least, _nearness(problem, cache)
        return solve(basis, signals_mv, atrial.fs_hz, tissue, problem.params, part(progress, 0.7, 1), *guides)

    return cache.stage("ecgi-solution", problem.inputs, compute)


def maps_of(problem: Problem, cache: Cache) -> tuple[Maps, dict[str, np.ndarray]]:
    """The maps, and the evidence from which the chance that they are right is learned."""

    def compute() -> tuple[Maps, dict[str, np.ndarray]]:
        solution, tissue = solution_of(problem, cache), basis_of(problem, cache)[1]
        maps = make_maps(solution, tissue, problem.params)
        return maps, evidence(solution, maps, tissue)

    return cache.stage("ecgi-maps", problem.map_inputs, compute)


def fit_of(problem: Problem, maps: Maps, cache: Cache) -> Fit | None:
    """Fit the wave at the HDF. Return None if no region is faster than the rest, as then no place is seen to drive."""
    atria = problem.geometry.atria
    if not (atria and maps.lr.hdf_mask.any()):
        return None
    sources = _sources(problem, maps.lr.hdf_hz, cache)
    return Fit.of(sources, maps.lr, atria.vertices_mm, basis_of(problem, cache)[1])


def findings_of(problem: Problem, cache: Cache) -> tuple[Maps, Fit | None, dict[str, np.ndarray]]:
    """All that is found before calibration: the maps, the driver's fit, and the terms of each node's chance."""
    (maps, terms), atria = maps_of(problem, cache), problem.geometry.atria
    fit = fit_of(problem, maps, cache)
    return maps, fit, terms | site_evidence(fit, maps, atria.vertices_mm if atria else None)


def result_of(problem: Problem, cache: Cache, progress: Progress = silent) -> EcgiResult:
    """The maps for the problem's range. Without fibrillation or flutter any map would mislead, so there is none."""
    prepared, geometry, params = problem.prepared, problem.geometry, problem.params
    warnings = [*prepared.warnings, *geometry.warnings]
    solution, maps, truth, chance, driver, true_node = None, None, None, None, None, None
    if prepared.rhythm.fibrillatory:
        solution = solution_of(problem, cache, progress)
        maps, fit, terms = findings_of(problem, cache)
        calibration = model().builtin if geometry.builtin else model().own
        chance = chance_right(terms, calibration.chance if geometry.atria else model().chance_without_mesh)
        if geometry.atria and fit:
            driver = Driver.of(fit, geometry.atria.vertices_mm, calibration, geometry.builtin)
            if driver is None:
                warnings.append(
                    "No one place explains the fastest rate, so no driver is given. It may be too faint, "
                    "or there may be several, or a faster one that is missed."
                )
        warnings += _doubts(problem, solution, maps)
    else:
        warnings.append(f"There is no map. {prepared.rhythm.reason}")
    known = prepared.recording.truth
    if known and geometry.builtin and len(known.rate_hz) == geometry.n_nodes:
        truth = true_map(known.rate_hz, known.driver_hz)
        nodes_mm = builtin_anatomy().atria.vertices_mm if known.atria_mm is None else known.atria_mm
        true_node = int(np.linalg.norm(nodes_mm - known.driver_xyz_mm, axis=1).argmin())
    return EcgiResult(
        geometry,
        problem.leads,
        params,
        prepared.rhythm,
        solution,
        maps,
        truth,
        tuple(dict.fromkeys(warnings)),
        simulated=prepared.recording.simulated,
        chance_right=chance,
        driver=driver,
        true_node=true_node,
    )


def _doubts(problem: Problem, solution: Solution, maps: Maps) -> list[str]:
    params, sweep, rates, doubts = problem.params, solution.sweep, solution.rates, []
    if len(problem.leads) < _COARSE_BELOW_LEADS:
        doubts.append(f"With {len(problem.leads)} leads the maps are coarse.")
    if not sweep.clear_corner:
        doubts.append("The L-curve has no clear corner, so a typical lambda stands in for it: the maps are uncertain.")
    if solution.rough_share > _ROUGH_SHARE:
        doubts.append(
            f"{solution.rough_share:.0%} of the signals' energy is too patchy on the torso to be atrial. "
            "The recording is very noisy, or the electrodes are not paired with the right leads: "
            "do not trust the places."
        )
    if not rates.hz:
        doubts.append("No atrial rate stands clear of the noise anywhere on the atria.")
    if rates.fastest_is_double:
        doubts.append(
            f"The fastest rate, {rates.hz[-1]:.1f} Hz, is twice a slower one. It is too strong to be that rate's "
            "harmonic alone, so it is read as a driver with 2:1 conduction; a harmonic cannot be ruled out."
        )
    if (guide_hz := problem.guidance.fastest_hz) in rates.hz:
        doubts.append(
            f"The fastest rate, {guide_hz:.1f} Hz, is that of auto. It is too faint for these maps to find "
            "by themselves, so its region is only where it is clearest."
        )
    if rates.suspect_hz:
        doubts.append(
            f"A peak at {rates.suspect_hz:.1f} Hz is twice a slower rate and is read as its harmonic, but it is strong "
            "enough that a small driver with 2:1 conduction cannot be ruled out."
        )
    if params.range_rule == "manual":
        if maps.lambda_range.last - maps.lambda_range.first < STEPS_PER_DECADE:
            doubts.append("The range spans less than a decade, so the probabilities are high for want of evidence.")
        if maps.lambda_range.first > sweep.corner:
            doubts.append("The whole range is above the L-curve corner, where maps agree because they are blurred.")
        if maps.lambda_range.last < solution.automatic.first:
            doubts.append("The whole range is below the automatic one, where noise decides the maps.")
    return doubts


def reproducibility_of(
    problem: Problem, settings: Settings, cache: Cache, progress: Progress = silent
) -> Reproducibility:
    """Analyse each window as the main map is analysed, with its own guidance, corner and automatic range."""
    prepared, params = problem.prepared, problem.params
    window_s, starts_s = plan_windows(prepared.atrial.duration_s, params)
    tissue = basis_of(problem, cache)[1]

    def window_maps(index: int) -> Maps | None:
        atrial, rhythm = prepared.window(starts_s[index], window_s)
        if not rhythm.fibrillatory:
            return None
        window = replace(prepared, atrial=atrial, rhythm=rhythm, key=content_key(prepared.key, window_s, index))
        step = part(progress, index / len(starts_s), (index + 1) / len(starts_s))
        solution = solution_of(replace(problem, prepared=window).guided(settings, cache), cache, step)
        return make_maps(solution, tissue, params)

    windows = [window_maps(index) for index in range(len(starts_s))]
    return compare_windows(windows, window_s, prepared.start_s + starts_s, params.min_probability)


def node_detail(problem: Problem, node: int, lam: float, cache: Cache) -> NodeDetail:
    basis, atrial = basis_of(problem, cache)[0], problem.prepared.atrial
    signals_mv = atrial.signals_mv[problem.rows]
    one_node = Inverse.of(replace(basis, nodes=basis.nodes[[node]]), signals_mv)
    spectra = Spectra.of(one_node, signals_mv, atrial.fs_hz, problem.params)
    power = spectra.relative_power(lam, wide=True)[0]
    times_s = problem.prepared.start_s + np.arange(signals_mv.shape[1]) / atrial.fs_hz
    return NodeDetail(lam, times_s, one_node.solve(signals_mv, lam)[0], spectra.wide_hz, power / (power.max() or 1))
