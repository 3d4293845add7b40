"""The errors and tests of the Marques protocol, as tables."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import combinations
from typing import Any

import numpy as np

from afdash.frequency.registry import estimator
from afdash.studies import statistics
from afdash.studies.marques import Case, Condition, MarquesParams
from afdash.studies.result import Table

NAMES = ("accuracy", "conditions", "wilcoxon", "friedman", "nemenyi", "measurements", "hdf-rules")
CORRECT_HZ = 1.0
FEWEST_CASES = 6  # with fewer, no signed-rank test can reach p < 0.05
ERROR_COLUMNS = {"relative": "Relative error (%)", "absolute": "Absolute error (Hz)"}
CORRECT_COLUMN = "Within 1 Hz (%)"

# The paper's share within 1 Hz and median relative error, on its own simulations.
_PAPER = {"wavelet": (81.82, 7.14), "welch": (45.45, 60.0)}
_NO_ANSWER = "No answer counts as an error of 100%."

Series = Mapping[str, Mapping[str, Condition]]


def tables(
    cases: Sequence[Case], methods: Sequence[str], series: Series, hdf_of: Callable[[str, Condition], np.ndarray]
) -> dict[str, Table]:
    """Make the study's tables.

    `hdf_of(method, condition)` gives one HDF per case. Errors are rounded to 0.01 Hz, so that tiny differences do not
    affect the ranks.
    """
    reference_hz = np.array([case.reference_hz for case in cases])

    def absolute(method: str, condition: Condition) -> np.ndarray:
        return np.round(np.abs(np.nan_to_num(hdf_of(method, condition)) - reference_hz), 2)

    def relative(method: str, condition: Condition) -> np.ndarray:
        return np.where(np.isnan(hdf_of(method, condition)), 100, 100 * absolute(method, condition) / reference_hz)

    def scores(method: str, condition: Condition) -> list[Any]:
        error_hz, missing = absolute(method, condition), np.isnan(hdf_of(method, condition))
        quartiles = np.percentile(relative(method, condition), [50, 25, 75])
        return [100 * np.mean((error_hz <= CORRECT_HZ) & ~missing), np.median(error_hz), *quartiles, missing.sum()]

    levels = [(name, label, condition) for name in series for label, condition in series[name].items()]
    score_header = [CORRECT_COLUMN, "Median error (Hz)", "Median error (%)", "Q1 (%)", "Q3 (%)", "No answer"]
    errors = {
        (method, name): np.column_stack([relative(method, condition) for condition in series[name].values()])
        for method in methods
        for name in series
        if len(series[name]) >= 3 and len(cases) >= 2
    }
    return {
        "accuracy": Table.of(
            "Accuracy with all leads, at 60 dB",
            ["Method", *score_header, "Paper: within 1 Hz (%)", "Paper: median error (%)"],
            ([method, *scores(method, Condition()), *_PAPER.get(method, (None, None))] for method in methods),
            f"Q1 and Q3 are the quartiles of the relative error. {_NO_ANSWER} The paper's figures are from its own "
            "11 simulations.",
        ),
        "conditions": Table.of(
            "Accuracy in every condition",
            ["Experiment", "Level", "Method", *score_header],
            ([name, label, method, *scores(method, c)] for name, label, c in levels for method in methods),
            _NO_ANSWER,
        ),
        "wilcoxon": Table.of(
            "Between methods: Wilcoxon",
            ["Experiment", "Level", "Method", "Against", "p"],
            (
                [name, label, first, second, statistics.wilcoxon(relative(first, c), relative(second, c))]
                for name, label, c in levels
                for first, second in combinations(methods, 2)
            ),
            "Signed-rank test of the relative errors, two-sided, not corrected for the number of tests.",
        ),
        "friedman": Table.of(
            "Within a method: Friedman",
            ["Method", "Experiment", "p"],
            ([*key, statistics.friedman(values)] for key, values in errors.items()),
            "A small p means that the method's error depends on the level. It needs three levels and two cases.",
        ),
        "nemenyi": Table.of(
            "Which levels differ: Nemenyi",
            ["Method", "Experiment", "Level", "Against", "p"],
            (row for key, values in errors.items() for row in _pairs(key, list(series[key[1]]), values)),
            "Read a pair only where Friedman's p is small.",
        ),
        "measurements": Table.of(
            "Every measurement",
            ["Experiment", "Level", "Method", "Case", "Reference (Hz)", "HDF (Hz)", *ERROR_COLUMNS.values()],
            (
                [name, label, method, case.name, case.reference_hz, *values]
                for name, label, c in levels
                for method in methods
                for case, *values in zip(
                    cases, hdf_of(method, c), relative(method, c), absolute(method, c), strict=True
                )
            ),
            _NO_ANSWER,
        ),
    }


def rules_table(
    cases: Sequence[Case], methods: Sequence[str], series: Series, hdf_of: Callable[[str, Condition, str], np.ndarray]
) -> Table:
    """Compare both ways of reading the HDF, side by side. `hdf_of` also takes the rule."""
    reference_hz, rules = [case.reference_hz for case in cases], MarquesParams.specs()["hdf_rule"].labelled_choices

    def right(method: str, condition: Condition, rule: str) -> float:
        return float(100 * np.mean(np.round(np.abs(hdf_of(method, condition, rule) - reference_hz), 2) <= CORRECT_HZ))

    return Table.of(
        "Within 1 Hz, by either HDF rule",
        ["Experiment", "Level", "Method", *(f"{label} (%)" for label in rules.values())],
        (
            [name, label, method, *(right(method, condition, rule) for rule in rules)]
            for name in series
            for label, condition in series[name].items()
            for method in methods
        ),
        "Trusted leads can hide a small driver; the plain maximum follows any one noisy lead.",
    )


def _pairs(key: tuple[str, str], labels: Sequence[str], errors: np.ndarray) -> Iterator[list[Any]]:
    p = statistics.nemenyi(errors)
    return ([*key, labels[i], labels[j], p[i, j]] for i, j in combinations(range(len(labels)), 2))


def headline(accuracy: Table, n_cases: int) -> str:
    counts = sorted(
        ((round(row[CORRECT_COLUMN] * n_cases / 100), estimator(row["Method"]).label) for row in accuracy.records()),
        key=lambda pair: -pair[0],
    )
    (best, name), others = counts[0], "".join(f", {count} for {name}" for count, name in counts[1:])
    return f"The highest DF is within {CORRECT_HZ:g} Hz in {best} of {n_cases} cases for {name}{others}"
