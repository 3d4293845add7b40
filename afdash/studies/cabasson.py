"""The Monte Carlo of Cabasson et al.: how far each method's DF scatters as the phase breaks grow."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass

import numpy as np

from afdash.frequency.registry import estimator
from afdash.params import Params
from afdash.signals import AtrialSignals
from afdash.studies import phase_breaks
from afdash.studies.phase_breaks import FS_HZ, TONE_HZ, broken_tones
from afdash.studies.result import StudyParams, StudyResult, Table, cell

METHODS = ("wa-cycle", "median-ssa", "fft-raw", "fft-ssa")
BREAKS = (0.0, 0.1, 0.2, 0.3, 0.4, 0.5)  # the largest jump, in periods
TRIALS = {"quick": 50, "full": 500}
TABLE_NAMES = ("largest", "intervals")
_BATCH = 50

BREAK_COLUMN, LOW_COLUMN, HIGH_COLUMN = "Largest break (periods)", "2.5th percentile (Hz)", "97.5th percentile (Hz)"
MEDIAN_COLUMN, WIDTH_COLUMN = "Median (Hz)", "Half-width (Hz)"


@dataclass(frozen=True)
class Batch:
    """One unit of work. All methods and sizes of break get the same random numbers in a batch of the same number."""

    method: str
    params: Params
    break_periods: float
    seed: int
    number: int


def batches(params: StudyParams, methods: Mapping[str, Params]) -> list[Batch]:
    numbers = range(TRIALS[params.size] // _BATCH)
    return [Batch(name, methods[name], size, params.seed, n) for name in methods for size in BREAKS for n in numbers]


def measure(batch: Batch) -> np.ndarray:
    """Return each trial's DF.

    A trial is a recording of its own, so a method that pools leads gains nothing from the rest.
    """
    trials = broken_tones(_BATCH, batch.break_periods, np.random.default_rng([batch.seed, batch.number]))
    estimate = estimator(batch.method).estimate
    return np.array([estimate(AtrialSignals.from_array(x, FS_HZ), batch.params).lead_df_hz[0] for x in trials])


def summarise(params: StudyParams, methods: Mapping[str, Params], measured: Sequence[np.ndarray]) -> StudyResult:
    """Make the study's tables. `measured` is in the order of `batches`."""
    df_hz = np.concatenate(measured).reshape(len(methods), len(BREAKS), -1)
    rows = {
        (name, size): [name, size, *_interval(trials)]
        for name, by_size in zip(methods, df_hz, strict=True)
        for size, trials in zip(BREAKS, by_size, strict=True)
    }
    header = ["Method", BREAK_COLUMN, MEDIAN_COLUMN, LOW_COLUMN, HIGH_COLUMN, WIDTH_COLUMN, "No DF (%)"]
    note = f"95% of the trials that got a DF fall between the two percentiles. The truth is {TONE_HZ:g} Hz."
    tables = {
        "largest": Table.of("At the largest breaks", header, (rows[name, BREAKS[-1]] for name in methods), note),
        "intervals": Table.of("At every size of break", header, rows.values(), note),
    }
    detail = (
        f"{df_hz.shape[2]} simulated trials for each size of break: a {TONE_HZ:g} Hz tone of "
        f"{phase_breaks.N_SAMPLES:,} samples at {FS_HZ:g} Hz, whose phase jumps every {phase_breaks.BREAK_EVERY} "
        f"samples, with noise at {phase_breaks.SNR_DB:g} dB."
    )
    used = {name: asdict(values) for name, values in methods.items()}
    sample = {name: list(map(cell, by_size[-1, :_BATCH])) for name, by_size in zip(methods, df_hz, strict=True)}
    return StudyResult("cabasson", _headline(tables["largest"]), detail, tables, asdict(params), used, sample_hz=sample)


def _interval(trials: np.ndarray) -> list[float]:
    found = trials[np.isfinite(trials)]
    median, low, high = np.percentile(found, [50, 2.5, 97.5]) if len(found) else np.full(3, np.nan)
    return [median, low, high, (high - low) / 2, 100 * (1 - len(found) / len(trials))]


def _headline(largest: Table) -> str:
    rows = [row for row in largest.records() if row[WIDTH_COLUMN] is not None]
    widths = sorted((row[WIDTH_COLUMN], estimator(row["Method"]).label) for row in rows)
    if not widths:
        return "At the largest phase breaks no method gave a DF"
    extremes = [f"±{width:.2f} Hz for {name}" for width, name in dict.fromkeys((widths[0], widths[-1]))]
    return f"At the largest phase breaks the 95% interval is {' and '.join(extremes)}"
