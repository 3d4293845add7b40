"""The inverse methods against each other, in a torso tank and on simulations."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from afdash import Cache, Mesh
from afdash.analysis.ecgi.analyse import maps_of, solution_of
from afdash.ecgi.inverses.choice import gcv, lambda_grid, lcurve_corner
from afdash.ecgi.inverses.inverse import Inverse
from afdash.ecgi.inverses.method import Decomposition
from afdash.ecgi.inverses.registry import INVERSES
from afdash.ecgi.maps import DfMap, Score, score
from afdash.forward.bem import transfer_matrix
from testkit import varied
from testkit.evidence.intervals import share, statistic
from testkit.evidence.page import Part, Table, markdown_table
from testkit.evidence.records import Data
from testkit.imaging import Imaged, has_independent, independent_cases, one_each, varied_cases
from validation.rates import TOLERANCE_HZ

_FIXED_LOG_LAMBDAS = np.arange(-12, -1)


def tank(data: Data) -> Iterator[Part]:
    stored = np.load(data.folder("tank") / "utah_cage_tank.npz")
    inner, outer = (Mesh(stored[f"{name}_nodes"], stored[f"{name}_faces"]) for name in ("cage", "tank"))
    matrix = transfer_matrix(inner, outer, outer.vertices_mm[stored["electrode_tank_node"]])
    cage, wall, rows = stored["cage_potentials"], stored["tank_potentials"], []
    for method in INVERSES.values():
        inverse = Inverse.of(Decomposition.of(matrix, method, inner), wall)
        corner = lcurve_corner(inverse)[0]
        lambdas = lambda_grid(corner)
        chosen = corner, lambdas[np.nanargmin(gcv(inverse, lambdas))], *lambdas
        found = [_correlation(inverse.solve(wall, lam), cage) for lam in chosen]
        rows.append((method.label, *(f"{value:.3f}" for value in (*found[:2], max(found)))))
    yield markdown_table(("Correlation with the cage's potentials", "L-curve", "GCV", "*The best λ*"), rows)


def _correlation(found: np.ndarray, truth: np.ndarray) -> float:
    return np.corrcoef((found - found.mean(axis=0)).ravel(), (truth - truth.mean(axis=0)).ravel())[0, 1]


@dataclass(frozen=True)
class _Scored:
    episode: str
    score: Score
    right: np.ndarray  # the share of nodes: over the range, at the corner, by GCV, and at each fixed lambda


def _scored(case: Imaged, name: str, cache: Cache) -> _Scored:
    """A recording that is not read as fibrillation or flutter has no DF and no region."""
    problem, truth = case.problem(cache, guided=False, inverse=name), case.truth
    if not problem.prepared.rhythm.fibrillatory:
        blank = DfMap(truth.df_hz * np.nan, np.zeros_like(truth.hdf_mask), np.nan)
        return _Scored(case.episode, score(blank, truth), np.zeros(3 + len(_FIXED_LOG_LAMBDAS)))
    solution, found = solution_of(problem, cache), maps_of(problem, cache)[0].lr
    sweep = solution.sweep
    fixed = np.abs(np.log10(sweep.lambdas) - _FIXED_LOG_LAMBDAS[:, None]).argmin(axis=1)
    maps_hz = np.vstack([found.df_hz, solution.df_hz[[sweep.corner, sweep.least_gcv, *fixed]]])
    right = (np.abs(maps_hz - truth.df_hz) <= TOLERANCE_HZ)[:, np.isfinite(truth.df_hz)].mean(axis=1)
    return _Scored(case.episode, score(found, truth), right)


def _table(cases: Iterable[Imaged], described: str, shaped: str) -> Table:
    scored: dict[str, list[_Scored]] = {name: [] for name in INVERSES}
    for case in cases:
        cache = Cache()
        for name, own in scored.items():
            own.append(_scored(case, name, cache))
    rows = []
    for name, own in scored.items():
        episodes, right = [one.episode for one in own], np.array([one.right for one in own])
        best = right[:, 3:].mean(axis=0).argmax()
        rows.append(
            (
                INVERSES[name].label,
                f"{np.nanmean([one.score.sensitivity for one in own]):.2f}",
                f"{np.nanmean([one.score.specificity for one in own]):.2f}",
                share([one.score.hdf_error_hz <= TOLERANCE_HZ for one in own], episodes),
                statistic(np.mean, right[:, 0], episodes),
                *(f"{value:.2f}" for value in right[:, 1:3].mean(axis=0)),
                f"*{right[:, 3 + best].mean():.2f} at 1e{_FIXED_LOG_LAMBDAS[best]}*",
            )
        )
    header = ("", "Sensitivity", "Specificity", "HDF right", "Nodes right: range", "L-curve", "GCV", "*One fixed λ*")
    return Table(header, rows, f"{len(episodes)} {described}", "the best single λ for all of these cases", shaped)


def simulations(data: Data) -> Iterator[Part]:
    cases = varied_cases(case for case in one_each(varied.DEVELOPMENT) if case.number < 48)
    yield _table(cases, "development recordings of the varied simulations, half noisy", "yes. They chose the default")
    if has_independent(data):
        shaped = "partly. The peak and region rules were set on some, with order 0"
        cases = independent_cases(data)
        yield _table(cases, "recordings of the independent simulator, half noisy", shaped)
