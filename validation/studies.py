"""The papers' experiments, from the stored results of `afdash study NAME --size full`, which tests keep current."""

from collections.abc import Iterator

import numpy as np

from afdash.analysis.study import shipped_result
from afdash.studies import cabasson, marques_tables
from afdash.studies.result import StudyResult
from testkit.evidence.intervals import Figure, best_constant, share, statistic
from testkit.evidence.page import Part, Table, markdown_table
from testkit.evidence.records import Data

CLEAN = ("White noise", "60 dB")
CONDITIONS = {
    "Clean": CLEAN,
    "White noise at 1 dB": ("White noise", "1 dB"),
    "Harmonic noise at 5 dB": ("Harmonic noise", "5 dB"),
    "Harmonic noise at 1 dB": ("Harmonic noise", "1 dB"),
    "16 leads": ("Leads", "16"),
}
PAPERS_METHODS = ("wavelet", "welch")
SIGNIFICANT = 0.05


def marques(_data: Data) -> Iterator[Part]:
    result, methods = shipped_result("marques"), (*PAPERS_METHODS, "auto")
    truth_hz = np.array([row["Reference (Hz)"] for row in _rows(result, "measurements", CLEAN, "welch")])
    cases, constant_hz = range(len(truth_hz)), best_constant(truth_hz, marques_tables.CORRECT_HZ)
    constant = share(np.abs(truth_hz - constant_hz) <= marques_tables.CORRECT_HZ, cases)

    def right(condition: tuple[str, str], method: str, rule: int) -> Figure:
        percent = [*_rows(result, "hdf-rules", condition, method)[0].values()][-2:][rule]
        return share(np.array(cases) < round(percent * len(cases) / 100), cases)

    def relative(method: str) -> Figure:
        errors = [row["Relative error (%)"] for row in _rows(result, "measurements", CLEAN, method)]
        return statistic(np.median, np.array(errors, dtype=float), cases, 1)

    rows = [
        (f"{label}{how}", *(right(condition, method, rule) for method in methods), constant)
        for rule, how in enumerate(("", ", by the map's plain maximum"))
        for label, condition in CONDITIONS.items()
    ]
    by_constant = statistic(np.median, 100 * np.abs(constant_hz / truth_hz - 1), cases, 1)
    yield Table(
        ("HDF within 1 Hz", *(f"`{name}`" for name in methods), f"*Always {constant_hz:.1f} Hz*"),
        [*rows, ("Clean: median error (%)", *map(relative, methods), by_constant)],
        f"{len(cases)} simulated rotors, seen by 567 leads",
        "the best constant",
        "yes. `auto` and the rule of trusted leads were developed on them",
    )
    yield markdown_table(("The paper's claim", "Reproduces", "Test"), _claims(result))


def _rows(result: StudyResult, table: str, condition: tuple[str, str], method: str) -> list[dict]:
    rows = result.tables[table].records()
    return [row for row in rows if (row["Experiment"], row["Level"], row["Method"]) == (*condition, method)]


def _claims(result: StudyResult) -> Iterator[tuple[str, str, str]]:
    def verdict(holds: bool) -> str:
        return "Yes" if holds else "**No**"

    def text(p: float) -> str:
        return "below 0.001" if p < 0.001 else f"{p:.3f}"

    for label in ("Clean", "Harmonic noise at 1 dB"):
        wavelet, welch = (_rows(result, "conditions", CONDITIONS[label], name)[0] for name in PAPERS_METHODS)
        p = next(
            row["p"] for row in _rows(result, "wilcoxon", CONDITIONS[label], "wavelet") if row["Against"] == "welch"
        )
        better = wavelet[marques_tables.CORRECT_COLUMN] > welch[marques_tables.CORRECT_COLUMN]
        claim = f"The wavelet method finds the HDF more often than Welch's: {label[0].lower()}{label[1:]}"
        yield claim, verdict(better and p < SIGNIFICANT), f"Wilcoxon p {text(p)}"
    friedman = {(row["Experiment"], row["Method"]): row["p"] for row in result.tables["friedman"].records()}
    for claim, experiment, matters in (
        ("White noise changes neither method", "White noise", False),
        ("Harmonic noise harms both", "Harmonic noise", True),
        ("16 leads are enough", "Leads", False),
    ):
        both = [friedman[experiment, method] for method in PAPERS_METHODS]
        holds = all((p < SIGNIFICANT) == matters for p in both)
        yield claim, verdict(holds), f"Friedman p {' and '.join(map(text, both))}"


def phase_breaks(_data: Data) -> Iterator[Part]:
    result = shipped_result("cabasson")
    records = result.tables["intervals"].records()
    rows = []
    for method in result.methods:
        own = [row for row in records if row["Method"] == method]
        bias_hz = own[-1][cabasson.MEDIAN_COLUMN] - cabasson.TONE_HZ
        rows.append(
            (f"`{method}`", *(f"{row[cabasson.WIDTH_COLUMN]:.3f}" for row in own), f"{round(bias_hz, 3) + 0.0:.3f}")
        )
    yield Table(
        ("Largest break, in periods", *(f"{size:g}" for size in cabasson.BREAKS), "Bias at the largest"),
        rows,
        f"{cabasson.TRIALS['full']} simulated trials for each size of break",
        "the plain spectral peak, `fft-raw`",
        "yes. The SSA window, which the paper leaves open, was chosen on this simulation",
    )
