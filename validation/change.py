"""How often Compare shows a change in the atrial rate: where the true change is known, and in untreated AF."""

from collections.abc import Iterator
from itertools import combinations, pairwise

import numpy as np

from afdash import Cache, Settings, analyse_df, read_recording
from afdash.analysis.df.compare import Change, rate_change
from afdash.frequency.estimate import Estimate
from afdash.recording import Recording
from testkit.evidence.intervals import share
from testkit.evidence.page import Part, Table, counted
from testkit.evidence.records import Data
from validation.known_rate import built_cases
from validation.rates import TOLERANCE_HZ
from validation.termination import learning_files

TRUE_CHANGES_HZ = ((0, 0.1), (0.1, 0.5), (0.5, 1), (1, np.inf))
WINDOW_S = 10
HEADER = ("Exceeds the intervals", f"*Differs by over {TOLERANCE_HZ} Hz*")
BASELINE = "a fixed limit on the difference, in the last column"
SHAPED = "partly. The rule was not chosen on them, but `auto` was developed with them in view"


def _auto(recording: Recording, **window: float) -> Estimate:
    return analyse_df(recording, Settings(**window), cache=Cache(memory_mb=0)).methods["auto"]


def _row(title: str, pairs: list[tuple[Change, str]]) -> tuple[object, ...]:
    changes, patients = zip(*((change, patient) for change, patient in pairs if change.beyond is not None), strict=True)
    shown = [change.beyond for change in changes], [abs(change.hz) > TOLERANCE_HZ for change in changes]
    return title, f"{len(changes):,} of {len(pairs):,}", *(share(hits, patients) for hits in shown)


def change(data: Data) -> Iterator[Part]:
    cases = [(case, _auto(case.recording)) for case in built_cases(data)[0]]
    pairs = [
        (abs(second.rate_hz - first.rate_hz), rate_change(before, after), first.patient)
        for (first, before), (second, after) in combinations(cases, 2)
        if first.patient == second.patient
    ]
    rows = [
        _row(
            f"{low_hz:g} to {high_hz:g} Hz" if high_hz < np.inf else f"{low_hz:g} Hz or more",
            [(found, patient) for true_hz, found, patient in pairs if low_hz <= true_hz < high_hz],
        )
        for low_hz, high_hz in TRUE_CHANGES_HZ
    ]
    about = counted(len(cases), "ECGs with the beats", (case.patient for case, _ in cases)) + ", paired within each"
    yield Table(("True change", "Pairs with two rates", *HEADER), rows, about, BASELINE, SHAPED)

    minutes = []
    for label, path in learning_files(data).items():
        recording = read_recording(path)
        found = [_auto(recording, start_s=start_s, duration_s=WINDOW_S) for start_s in range(0, 60, WINDOW_S)]
        minutes.append((found, label.patient))
    neighbours = [(rate_change(*pair), patient) for found, patient in minutes for pair in pairwise(found)]
    ends = [(rate_change(found[0], found[-1]), patient) for found, patient in minutes]
    rows = [_row("Consecutive windows", neighbours), _row("The minute's first and last", ends)]
    about = counted(len(minutes), "minutes of Holter ECG from `aftdb`", (patient for _, patient in minutes))
    yield Table(("Real AF, 10 s windows", "Pairs with two rates", *HEADER), rows, about, BASELINE, SHAPED)
