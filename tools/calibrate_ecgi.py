"""Learn ECGI's calibration from the development simulations: `python -m tools.calibrate_ecgi`.

It writes data/ecgi/model.json: the chance that a node's DF is right, the driver's radius and mechanism, and how often
the phase map shows a rotor where there is none. Every case counts, also those whose driver is missed.
"""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass

import numpy as np
from sklearn.linear_model import LogisticRegression, QuantileRegressor

from afdash.analysis.cache import Cache
from afdash.analysis.ecgi.analyse import findings_of
from afdash.analysis.ecgi.film import waves_of
from afdash.ecgi.driver.fit import Fit
from afdash.ecgi.driver.site import COVERAGE, VAGUEST_MM, mechanism_terms, vagueness_mm
from afdash.ecgi.learned import FILE, Calibration, FalseRotors
from afdash.ecgi.rates import SAME_RATE_HZ
from afdash.ecgi.regions import Tissue
from afdash.ecgi.waves import apparent_rotors
from afdash.errors import InputError
from afdash.support.learned import Manifest
from testkit import varied
from testkit.imaging import Imaged, one_each, varied_cases

CASES = varied.DEVELOPMENT
# These are also analysed without their meshes, which takes longer.
WITHOUT_ANATOMY = {case.name for case in one_each(CASES) if case.number < 48}
EVERY_NODE = 5  # neighbours say nearly the same
PENALTY = 0.1  # scikit-learn's C for the chance: thousands of nodes are worth far fewer independent ones


@dataclass(frozen=True)
class Seen:
    """What one analysis showed, and what was true."""

    mechanism: str
    terms: dict[str, np.ndarray]
    right: np.ndarray
    fit: Fit | None
    miss_mm: float
    rotors: int | None  # apparent ones, where the driver is focal and there is a phase map


def see(case: Imaged, anatomy: str, cache: Cache) -> Seen | None:
    """`anatomy` is own, builtin or none."""
    problem = case.problem(cache, anatomy)
    if not problem.prepared.rhythm.fibrillatory:
        return None
    maps, fit, terms = findings_of(problem, cache)
    error_hz, rotors = np.abs(maps.lr.df_hz - case.truth.df_hz), None
    nodes = np.flatnonzero(np.isfinite(error_hz))[::EVERY_NODE]
    miss_mm = float(np.linalg.norm(case.atria.vertices_mm[fit.node] - case.site_mm)) if fit else np.nan
    if anatomy == "own" and case.mechanism == "focal":
        try:
            density = waves_of(problem, maps, case.recording.duration_s, cache)[0].density
            rotors = apparent_rotors(density, Tissue.of(case.atria, len(density)))
        except InputError:
            pass
    terms = {name: values[nodes] for name, values in terms.items()}
    return Seen(case.mechanism, terms, error_hz[nodes] <= SAME_RATE_HZ, fit, miss_mm, rotors)


def learn_chance(seen: Sequence[Seen]) -> dict[str, float]:
    terms = {name: np.concatenate([one.terms[name] for one in seen]) for name in seen[0].terms}
    names = [name for name, values in terms.items() if np.ptp(values) > 1e-6]
    right = np.concatenate([one.right for one in seen])
    fitted = LogisticRegression(C=PENALTY, max_iter=1000).fit(np.column_stack([terms[name] for name in names]), right)
    weights = {"constant": fitted.intercept_[0], **dict(zip(names, fitted.coef_[0], strict=True))}
    return {name: round(float(weight), 4) for name, weight in weights.items()}


def learn(seen: Sequence[Seen]) -> Calibration:
    fits = [(one.fit, one) for one in seen if one.fit and one.fit.spread_mm <= VAGUEST_MM]
    # A quantile of few cases holds fewer of new ones, so it is raised as in conformal prediction.
    radius = QuantileRegressor(quantile=COVERAGE * (1 + 1 / len(fits)), alpha=0)
    radius.fit([[vagueness_mm(fit)] for fit, _ in fits], [one.miss_mm for _, one in fits])
    focal = LogisticRegression(class_weight="balanced")
    focal.fit([mechanism_terms(fit) for fit, _ in fits], [one.mechanism == "focal" for _, one in fits])
    learned = radius.intercept_, max(radius.coef_[0], 0), focal.intercept_[0], *focal.coef_[0]
    return Calibration(learn_chance(seen), *(round(float(value), 4) for value in learned))


def observations() -> Iterator[tuple[str, Seen | None]]:
    for case in varied_cases(CASES):
        print(case.recording.name, flush=True)
        cache = Cache()
        for anatomy in ("own", "builtin", "none") if case.recording.name in WITHOUT_ANATOMY else ("own",):
            yield anatomy, see(case, anatomy, cache)


def main() -> None:
    seen: dict[str, list[Seen]] = {"own": [], "builtin": [], "none": []}
    for anatomy, one in observations():
        seen[anatomy] += [one] if one else []
    rotors = np.array([one.rotors for one in seen["own"] if one.rotors is not None])
    document = {
        "own": asdict(learn(seen["own"])),
        "builtin": asdict(learn(seen["builtin"])),
        "chance_without_mesh": learn_chance(seen["none"]),
        "false_rotors": asdict(FalseRotors(len(rotors), int(np.sum(rotors > 0)), float(np.median(rotors)))),
    }
    simulations = f"The {len(CASES)} DEVELOPMENT cases of testkit/varied.py"
    FILE.write(document, Manifest("python -m tools.calibrate_ecgi", varied.SEED, simulations=simulations))


if __name__ == "__main__":
    main()
