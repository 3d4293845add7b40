"""The reconstructed wave on the atria, for playing beside the leads."""

from dataclasses import dataclass

import numpy as np

from afdash.analysis.cache import Cache
from afdash.analysis.ecgi.analyse import Problem, basis_of, result_of
from afdash.analysis.ecgi.result import EcgiResult
from afdash.ecgi.inverses.inverse import Inverse
from afdash.ecgi.waves import Waves, apparent_rotors
from afdash.errors import InputError
from afdash.progress import Progress, part, silent


@dataclass(frozen=True, eq=False)
class AtrialFilm:
    result: EcgiResult
    waves: Waves  # at the HDF
    lam: float
    start_s: float
    follows: np.ndarray  # the nodes that fire at the HDF; the others have no mean cycle at that rate
    apparent_rotors: int


def atrial_film(problem: Problem, duration_s: float, cache: Cache, progress: Progress = silent) -> AtrialFilm:
    """The first `duration_s` of the selection, at the top of the lambda range: a wave needs more damping than a DF."""
    result, atria = result_of(problem, cache, part(progress, 0, 0.9)), problem.geometry.atria
    if atria is None:
        raise InputError("The wave cannot be drawn without a mesh of the atria.")
    if not (result.maps and result.lambda_range and np.isfinite(result.maps.lr.hdf_hz)):
        raise InputError(f"{result.summary}.")
    found, lam, atrial = result.maps.lr, result.lambda_range[1], problem.prepared.atrial
    (basis, tissue), signals_mv = basis_of(problem, cache), atrial.signals_mv[problem.rows]
    operator = Inverse.of(basis, signals_mv).operator(lam)
    waves = Waves.of(operator, signals_mv[:, : round(duration_s * atrial.fs_hz)], atrial.fs_hz, found.hdf_hz, atria)
    follows = np.abs(found.df_hz - found.hdf_hz) <= problem.params.region_hz
    return AtrialFilm(result, waves, lam, problem.prepared.start_s, follows, apparent_rotors(waves.density, tissue))
