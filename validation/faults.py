"""What becomes of a right answer when a dropout, saturation or glitches are put into the recording."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

import afdash
from testkit.evidence.page import Part, Table
from testkit.evidence.records import Data, read_table
from testkit.faults import FAULTS, with_fault

SAME_HZ = 0.5
OUTCOMES = ("kept", "withheld", "wrong")
EVERY = {"known-rate": 3, "rhythms": 8}  # one record in so many is used


def _rate_hz(recording: afdash.Recording) -> float:
    try:
        return afdash.analyse_df(recording, cache=afdash.Cache(memory_mb=0)).methods["auto"].df_hz
    except afdash.InputError:
        return math.nan


def _outcome(clean_hz: float, found_hz: float) -> str:
    """Compare with the clean recording's answer. For another rhythm, any rate is wrong."""
    if math.isnan(found_hz):
        return "kept" if math.isnan(clean_hz) else "withheld"
    return "kept" if abs(found_hz - clean_hz) <= SAME_HZ else "wrong"


def faults(data: Data) -> Iterator[Part]:
    counts: Counter[tuple[str, bool, str]] = Counter()
    rng, totals = np.random.default_rng(23), Counter[bool]()
    for name, every in EVERY.items():
        folder = data.folder(name)
        for label in read_table(folder / "labels.csv")[::every]:
            clean = afdash.read_recording(folder / f"{label['record']}.hea")
            clean = replace(clean, signals_mv=clean.signals_mv[:, : round(20 * clean.fs_hz)])
            clean_hz = _rate_hz(clean)
            has_rate = not math.isnan(clean_hz)
            totals[has_rate] += 1
            for fault in FAULTS:
                n_hit = clean.n_leads if rng.random() < 0.5 else rng.integers(clean.n_leads) + 1
                rows = np.sort(rng.permutation(clean.n_leads)[:n_hit])
                signals = with_fault(clean.signals_mv, clean.fs_hz, fault, rng, rows)[0]
                counts[fault, has_rate, _outcome(clean_hz, _rate_hz(replace(clean, signals_mv=signals)))] += 1
    columns = [(True, outcome) for outcome in OUTCOMES] + [(False, "wrong")]
    rows_by_fault = [[fault, *(counts[fault, *column] for column in columns)] for fault in FAULTS]
    yield Table(
        ("Fault", f"Rate kept within {SAME_HZ:g} Hz", "Rate withheld", "Wrong rate", "A rate where there was none"),
        [*rows_by_fault, ["All", *(sum(counts[fault, *column] for fault in FAULTS) for column in columns)]],
        f"{totals[True]} ECGs that have a rate when clean and {totals[False]} that have none, each with every fault",
        "withholding every rate, which is never wrong and keeps none",
        "partly. The limits were set to spare these recordings when clean, and none was chosen on the seeded faults",
    )
