"""Learn how `auto` weighs the evidence for a driver: `python -m tools.learn_driver` rewrites data/driver.json.

It takes about ten minutes, and five more to simulate the cases unless `AFDASH_VARIED` names a folder that has them.
Nothing is learned from the held-out cases or from the reference recordings.
"""

from collections.abc import Sequence
from typing import NamedTuple, get_args

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

from afdash.frequency.auto import driver
from afdash.frequency.auto.candidates import Evidence, View
from afdash.frequency.auto.estimator import read
from afdash.frequency.auto.params import AutoParams
from afdash.support.learned import Manifest
from testkit import varied
from tools.driver_examples import examples

RIGHT_HZ = 0.5
_FOLDS = 5
_PARAMS = AutoParams()
_RIDGE = 0.5


def _signs(kind: str, up: str, down: str, either: str = "constant") -> dict[str, int]:
    return {f"{kind} {name}": sign for names, sign in ((up, 1), (down, -1), (either, 0)) for name in names.split()}


# The terms, and the way in which each may count. A simulator's quirks cannot reverse what a feature means.
_STANDING, _FAULTS = "purity odds dip_above sharp_over_rival smooth_over_rival", "few_leads roughness"
_REAL = {
    **_signs("free", f"{_STANDING} dip_below leads smooth_over_slower smooth_over_faster", f"width {_FAULTS}"),
    **_signs("free", "", "near_double beyond_double half_purity third_purity double triple mixture"),
    **_signs("locked", f"{_STANDING} novelty excess atrial_excess", f"rotation {_FAULTS}"),
}
_RIGHT = {
    **_signs("faster", "chance dip_below dip_above seconds depth", f"width locked {_FAULTS}"),
    **_signs("main", "chance purity sharp_over_faster seconds depth", f"width {_FAULTS}"),
}


class Measured(NamedTuple):
    group: int
    kind: str
    driver_hz: float
    evidence: Evidence


def _regression(rows: list[dict[str, float]], truth: list[bool], signs: dict[str, int]) -> dict[str, float]:
    """Logistic, with a ridge on standardised terms."""
    names = [name for name in signs if name in rows[0] and any(row[name] for row in rows)]
    values, wanted = np.array([[row[name] for name in names] for row in rows]), np.array(truth)
    ridge = np.array([0.01 if name.endswith("constant") else _RIDGE for name in names])
    for column, name in enumerate(names):
        counts = np.array([row[f"{name.split()[0]} constant"] for row in rows]) > 0.5
        if signs[name] and counts.sum() > 1:
            ridge[column] *= max(values[counts, column].var(), 0.01)

    def loss(weights: np.ndarray) -> tuple[float, np.ndarray]:
        scores = values @ weights
        misfit = np.sum(np.logaddexp(0, scores) - wanted * scores) + ridge @ weights**2 / 2
        return misfit, values.T @ (expit(scores) - wanted) + ridge * weights

    bounds = [{1: (0, None), -1: (None, 0), 0: (None, None)}[signs[name]] for name in names]
    fitted = minimize(loss, np.zeros(len(names)), jac=True, method="L-BFGS-B", bounds=bounds).x.round(3)
    return {name: float(value) for name, value in zip(names, fitted, strict=True) if value}


def _learn_real(cases: Sequence[Measured]) -> dict[str, float]:
    """Candidates below the driver teach nothing: some tissue may well fire at their rate."""
    rows, truth = [], []
    for case in cases:
        for candidate in case.evidence.faster:
            above_hz = candidate.source.rate_hz - case.driver_hz
            if above_hz >= -RIGHT_HZ and driver.is_allowed(candidate, case.evidence, _PARAMS):
                rows.append(driver.real_terms(candidate))
                truth.append(above_hz <= RIGHT_HZ)
    return _regression(rows, truth, _REAL)


def _learn_view(cases: Sequence[Measured], view: str) -> dict[str, dict[str, float]]:
    """Trust is learned from answers to episodes left out. Made-up waves hide no driver, so they teach none."""
    rows, errors_hz, kinds = [], [], []
    folds = np.unique([case.group for case in cases], return_inverse=True)[1] // 5 % _FOLDS
    for fold in range(_FOLDS):
        real = _learn_real([case for case, its in zip(cases, folds, strict=True) if its != fold])
        for case in (cases[index] for index in np.flatnonzero(folds == fold) if cases[index].kind != "made up"):
            chance = driver.chances(case.evidence, _PARAMS, {view: {"real": real}})
            rows.append(driver.right_terms(case.evidence, chance))
            errors_hz.append(case.evidence.readings[chance.argmax()].source.rate_hz - case.driver_hz)
            kinds.append(case.kind)
    for kind in dict.fromkeys(kinds):
        off_hz = np.array(errors_hz)[np.array(kinds) == kind]
        right, too_fast = np.sum(np.abs(off_hz) <= RIGHT_HZ), np.sum(off_hz > RIGHT_HZ)
        print(f"{view}, {kind}, left out: {right} of {len(off_hz)} right, {too_fast} too fast")
    truth = [abs(off_hz) <= RIGHT_HZ for off_hz in errors_hz]
    return {"real": _learn_real(cases), "right": _regression(rows, truth, _RIGHT)}


def learn(cases: Sequence[Measured]) -> None:
    weights = {
        view: _learn_view([case for case in cases if case.evidence.view == view], view) for view in get_args(View)
    }
    simulations = "The examples of tools/driver_examples.py"
    driver.FILE.write(
        {"weights": weights}, Manifest("python -m tools.learn_driver", varied.SEED, simulations=simulations)
    )


def main() -> None:
    readings = ((one, read(one.atrial, _PARAMS)) for one in examples())
    learn(
        [
            Measured(one.group, one.kind, one.driver_hz, got.evidence)
            for one, got in readings
            if not isinstance(got, str)
        ]
    )


if __name__ == "__main__":
    main()
