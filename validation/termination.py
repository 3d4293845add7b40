"""Both termination methods on the AF Termination Challenge Database."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy import signal

from afdash import Cache, Settings, read_recording
from afdash.analysis.termination.evaluation import METHODS, Evaluation, Measured, evaluate, measure_labelled
from afdash.analysis.termination.labels import Label, find_labelled
from afdash.recording import Recording
from afdash.storage.physionet.catalogue import database_folder, is_whole
from afdash.termination.params import TerminationParams
from afdash.termination.predictor import fit_predictor, is_decisive
from testkit.evidence.intervals import Figure, share, statistic
from testkit.evidence.page import Headline, Part, Table, counted
from testkit.evidence.records import Data, MissingDataError

Change = Callable[[Recording], Recording]


def leads(*rows: int) -> Change:
    return lambda r: Recording(r.signals_mv[list(rows)], r.fs_hz, tuple(r.lead_names[row] for row in rows))


def resampled(fs_hz: int) -> Change:
    return lambda r: Recording(
        signal.resample_poly(r.signals_mv, fs_hz, round(r.fs_hz), axis=1, padtype="edge"), fs_hz, r.lead_names
    )


def noisy(sd_mv: float) -> Change:
    rng = np.random.default_rng(0)
    return lambda r: replace(r, signals_mv=r.signals_mv + rng.normal(0, sd_mv, r.signals_mv.shape))


def hum_and_drift(recording: Recording) -> Recording:
    time_s = np.arange(recording.signals_mv.shape[1]) / recording.fs_hz
    added = 0.1 * np.sin(2 * np.pi * 50.1 * time_s) + 0.5 * np.sin(2 * np.pi * 0.25 * time_s)
    return replace(recording, signals_mv=recording.signals_mv + added)


def last(seconds: float) -> Change:
    return lambda r: replace(r, signals_mv=r.signals_mv[:, -round(seconds * r.fs_hz) :])


CHANGES: dict[str, Change] = {
    "First lead only": leads(0),
    "Second lead only": leads(1),
    "Resampled to 250 Hz": resampled(250),
    "White noise, 50 µV": noisy(0.05),
    "Mains 0.1 mV, drift 0.5 mV": hum_and_drift,
    "Last 30 s only": last(30),
    "Last 10 s only": last(10),
}
SHAPED = "yes. This is the learning set, of the paper's thresholds too"
CACHE = Cache(memory_mb=200)


def learning_files(data: Data) -> dict[Label, Path]:
    folder = data.shared / "aftdb" if (data.shared / "aftdb").is_dir() else _downloaded(data)
    return {label: path for label, path in find_labelled(folder).files.items() if label.set == "learning"}


def learning_set(data: Data) -> Iterator[Part]:
    files = learning_files(data)
    clean = _measure(files)
    yield from _tables(evaluate(clean, TerminationParams()), "learning", SHAPED)
    scored = {label: path for label, path in files.items() if label.group != "S"}
    yield Table(
        ("Right, learning set", METHODS["predictor"], METHODS["rule"], "*Peak frequency alone*"),
        [(name, *_disturbed(clean, _measure(scored, change))) for name, change in CHANGES.items()],
        counted(len(scored), "disturbed records", (label.patient for label in scored)),
        "the peak frequency alone; the majority has 50%",
        SHAPED,
    )


def held_out(data: Data) -> Iterator[Part]:
    files = find_labelled(_downloaded(data)).files
    if not any(label.set == "test" for label in files):
        raise MissingDataError("test set A or its answers are missing; run `afdash fetch aftdb`")
    measured = _measure({label: path for label, path in files.items() if label.set != "test-b"})
    shaped = "partly. Nothing was fitted to them, but a predictor with more features was dropped for failing on them"
    methods, verdicts = _tables(evaluate(measured, TerminationParams()), "test", shaped)
    yield from (methods, verdicts)
    found, *_, peak_alone, majority = (row[1] for row in methods.rows)
    name, baseline = max(("peak frequency alone", peak_alone), ("majority", majority), key=lambda pair: pair[1].value)
    yield Headline("Whether AF is about to stop, on the challenge's test set A", found, baseline, name, "partly")


def _downloaded(data: Data) -> Path:
    if not is_whole(folder := database_folder("aftdb", data.home)):
        raise MissingDataError("it needs the whole database; run `afdash fetch aftdb`")
    return folder


def _measure(files: Mapping[Label, Path], change: Change = lambda recording: recording) -> Measured:
    sources = {label: lambda path=path: (change(read_recording(path)), Settings()) for label, path in files.items()}
    return measure_labelled(sources, CACHE)


def _of_patients(right: int, total: int) -> Figure:
    """Each N or T record is of another patient."""
    return share(np.arange(total) < right, range(total))


def _tables(found: Evaluation, part: str, shaped: str) -> tuple[Table, Table]:
    groups, patients = found.measured.column("group"), found.measured.column("patient")
    chosen = (found.measured.column("set") == part) & (groups != "S")
    stops, probability, patients = groups[chosen] == "T", found.probability[chosen], patients[chosen]
    title, cases = f"{part.capitalize()} set", counted(chosen.sum(), "N and T records", patients)
    rows = [(METHODS[method], _of_patients(one.right, one.total)) for method, one in found.confusions[part].items()]
    rows.append(("Baseline: the majority", share(stops == (stops.mean() > 0.5), patients)))
    given = is_decisive(probability) & found.measured.answerable[chosen]
    verdicts = [
        ("A verdict is given", share(given, patients), "-"),
        ("Right, of the verdicts", share(given & ((probability > 0.5) == stops), patients, of=given), "-"),
        ("Brier score", statistic(np.mean, (probability - stops) ** 2, patients), "0.25"),
    ]
    return (
        Table((title, "Right"), rows, cases, "the last two rows", shaped),
        Table((title, METHODS["predictor"], "*Always 50%*"), verdicts, cases, "always answering 50%", shaped),
    )


def _disturbed(clean: Measured, changed: Measured) -> list[Figure]:
    """The predictor is fitted on the undisturbed records of the other patients."""
    groups, patients, own = clean.column("group"), clean.column("patient"), changed.column("patient")
    probability = [
        fit_predictor(clean.rate_hz[others], groups[others] != "N", patients[others]).probability(rate_hz)
        for rate_hz, others in zip(changed.rate_hz, patients != own[:, None], strict=True)
    ]
    right = np.where(changed.column("group") == "N", np.less(probability, 0.5), np.greater(probability, 0.5))
    confusions, total = evaluate(changed, TerminationParams()).confusions["learning"], np.sum(groups != "S")
    return [
        _of_patients(count, total) for count in (right.sum(), confusions["rule"].right, confusions["fp_alone"].right)
    ]
