"""The reconstructed wave on the atria, for playing beside the leads."""

from dataclasses import dataclass

import numpy as np

from afdash.analysis.cache import Cache
from afdash.analysis.ecgi.analyse import Problem, basis_of, result_of, solution_of
from afdash.analysis.ecgi.result import EcgiResult
from afdash.ecgi.inverses.inverse import Inverse
from afdash.ecgi.maps import Maps
from afdash.ecgi.waves import Waves, apparent_rotors
from afdash.errors import InputError
from afdash.support.progress import Progress, part, silent


@dataclass(frozen=True, eq=False)
class AtrialFilm:
    result: EcgiResult
    waves: Waves  # at the HDF
    lam: float
    start_s: float
    follows: np.ndarray  # the nodes that fire at the HDF; the others have no mean cycle at that rate
    apparent_rotors: int


def atrial_film(problem: Problem, duration_s: float, cache: Cache, progress: Progress = silent) -> AtrialFilm:
    """Reconstruct the wave in the first `duration_s` of the selection."""
    result = result_of(problem, cache, part(progress, 0, 0.9))
    if not result.maps:
        raise InputError(f"{result.summary}.")
    found, (waves, lam) = result.maps.lr, waves_of(problem, result.maps, duration_s, cache)
    follows = np.abs(found.df_hz - found.hdf_hz) <= problem.params.region_hz
    rotors = apparent_rotors(waves.density, basis_of(problem, cache)[1])
    return AtrialFilm(result, waves, lam, problem.prepared.start_s, follows, rotors)


def waves_of(problem: Problem, maps: Maps, duration_s: float, cache: Cache) -> tuple[Waves, float]:
    """The wave at the HDF, and its lambda. That is the top of the range, as a wave needs more damping than a DF."""
    atria, atrial, hz = problem.geometry.atria, problem.prepared.atrial, maps.lr.hdf_hz
    if atria is None:
        raise InputError("The wave cannot be drawn without a mesh of the atria.")
    if np.isnan(hz):
        raise InputError("No rate stands clear of the noise, so there is no wave to draw.")
    lam, signals_mv = solution_of(problem, cache).sweep.lambdas[maps.lambda_range.last], atrial.signals_mv[problem.rows]
    operator = Inverse.of(basis_of(problem, cache)[0], signals_mv).operator(lam)
    return Waves.of(operator, signals_mv[:, : round(duration_s * atrial.fs_hz)], atrial.fs_hz, hz, atria), float(lam)
