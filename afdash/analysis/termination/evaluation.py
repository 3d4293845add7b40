"""Refitting and testing both termination methods on labelled recordings."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from afdash.analysis.cache import Cache
from afdash.analysis.jsonable import number, numbers
from afdash.analysis.settings import Settings
from afdash.analysis.termination.analyse import measure_termination
from afdash.analysis.termination.labels import GROUPS, SETS, Label, find_labelled
from afdash.analysis.termination.verdict import signal_doubts
from afdash.errors import InputError
from afdash.io.recordings.read import read_recording
from afdash.recording import Recording
from afdash.support.progress import Progress, silent
from afdash.termination.features import FEATURES
from afdash.termination.params import THRESHOLDS, TerminationParams
from afdash.termination.predictor import (
    Spread,
    TerminationModel,
    cross_validate,
    fit_predictor,
    is_decisive,
    shipped_model,
)
from afdash.termination.rule import MEASURES, apply_rule, refit_thresholds
from afdash.termination.scores import Confusion, Roc, Verdicts

METHODS = {
    "predictor": "afdash's predictor",
    "rule": "Published rule",
    "refitted_rule": "Rule with refitted thresholds",
    "fp_alone": "Baseline: peak frequency alone",
    "rule_in_use": "Rule with your thresholds (flattered if they were fitted on these records)",
}
SET_TITLES = {
    "learning": "Learning set, N and T (each patient left out of afdash's fits)",
    "test": "Test set",
    "test-b": "Test set B (S and T: all terminating)",
}
CURVES = {"sampen_time": "Block 1", "sampen_wavelet": "Block 2", "predictor": METHODS["predictor"]}

Source = Callable[[], tuple[Recording, Settings]]


@dataclass(frozen=True, eq=False)
class Measured:
    """Labelled recordings, one row each."""

    labels: tuple[Label, ...]
    features: np.ndarray  # (n_records, len(FEATURES))
    measures: np.ndarray  # (n_records, len(MEASURES))
    warnings: tuple[str, ...]
    answerable: np.ndarray  # (n_records,) bool: nothing but its probability could keep a record from a verdict

    @property
    def rate_hz(self) -> np.ndarray:
        return self.features[:, FEATURES.index("atrial_rate_hz")]

    def column(self, name: str) -> np.ndarray:
        """Return one field of every label."""
        return np.array([getattr(label, name) for label in self.labels], dtype=str)


@dataclass(frozen=True, eq=False)
class Evaluation:
    measured: Measured
    refitted: TerminationParams  # thresholds from the learning set's N and T records
    probability: np.ndarray  # cross-validated on the learning set; the shipped predictor's elsewhere
    curves: dict[str, Roc]  # by key of `CURVES`, on the learning set's N and T records
    confusions: dict[str, dict[str, Confusion]]  # by set that has records, then by key of `METHODS`
    verdicts: dict[str, Verdicts]  # the predictor's, by set that has records

    def to_json(self) -> dict[str, Any]:
        measured = self.measured
        rows = np.column_stack([self.probability, measured.features, measured.measures])
        return {
            "refitted": {name: getattr(self.refitted, name) for name in THRESHOLDS},
            "sets": {
                part: {
                    method: {**asdict(c), "right": c.right, "total": c.total, "interval": numbers(c.interval)}
                    for method, c in methods.items()
                }
                for part, methods in self.confusions.items()
            },
            "verdicts": {part: {**asdict(v), "brier": number(v.brier)} for part, v in self.verdicts.items()},
            "roc": {
                name: {
                    "area": number(roc.area),
                    "false_positive_rate": numbers(roc.false_positive_rate),
                    "sensitivity": numbers(roc.sensitivity),
                }
                for name, roc in self.curves.items()
            },
            "records": [
                asdict(label)
                | {n: number(v, 5) for n, v in zip(("probability", *FEATURES, *MEASURES), row, strict=True)}
                for label, row in zip(measured.labels, rows, strict=True)
            ],
            "warnings": list(measured.warnings),
        }


def measure_folder(
    folder: Path,
    settings: Settings,
    cache: Cache,
    progress: Progress = silent,
    read: Callable[[Path], Recording] = read_recording,
) -> Measured:
    def source(path: Path) -> Source:
        return lambda: (read(path), settings)

    found = find_labelled(folder)
    return measure_labelled(
        {label: source(path) for label, path in found.files.items()}, cache, progress, found.warnings
    )


def measure_labelled(
    sources: Mapping[Label, Source], cache: Cache, progress: Progress = silent, warnings: Iterable[str] = ()
) -> Measured:
    """Measure each recording. One that cannot be measured is left out, with a warning; a doubtful one stays in."""
    labels, rows, answerable, notes, doubtful = [], [], [], list(warnings), []
    for done, (label, source) in enumerate(sources.items()):
        progress(done / len(sources), f"Measuring {label.name}")
        try:
            found = measure_termination(*source(), cache)
        except InputError as error:
            notes.append(f"{label.name} was left out. {error}")
            continue
        if not (found.features and found.published and found.published.path):
            notes.append(f"{label.name} was left out: it has no usable lead, or no sample entropy.")
            continue
        labels.append(label)
        rows.append([*found.features.values, *found.published.measures])
        answerable.append(found.obstacle is None)
        if signal_doubts(found.rhythm, found.features, found.duration_s):
            doubtful.append(label.name)
    if doubtful:
        notes.append(f"Scored although short, poor or not clearly AF: {', '.join(doubtful)}.")
    progress(1, "Done")
    features, measures = np.hsplit(np.reshape(rows, (-1, len(FEATURES) + len(MEASURES))), [len(FEATURES)])
    return Measured(tuple(labels), features, measures, tuple(notes), np.array(answerable, dtype=bool))


def evaluate(measured: Measured, params: TerminationParams) -> Evaluation:
    """Fit on the learning set and score every set. No record is scored by a fit that saw its patient.

    The exceptions are the published rule and the baseline. They always have the paper's thresholds, which come from the
    challenge's learning set. Other thresholds in `params` are scored as one more method, and change no other score.
    """
    _check_split(measured)
    groups, sets, patients = (measured.column(name) for name in ("group", "set", "patient"))
    terminating, learning, measures = groups != "N", sets == "learning", measured.measures
    scored = learning & (groups != "S")

    probability = shipped_model().predictor.probability(measured.rate_hz)
    probability[learning] = cross_validate(measured.rate_hz[learning], terminating[learning], patients[learning])
    paper = replace(params, **{name: getattr(TerminationParams(), name) for name in THRESHOLDS})
    refitted = refit_thresholds(measures[scored], terminating[scored], paper)
    held_out = [
        refit_thresholds(measures[others], terminating[others], paper) if in_learning else refitted
        for in_learning, others in zip(learning, scored & (patients != patients[:, None]), strict=True)
    ]
    by_rule = _by_rule(measures, [paper] * len(measures))
    said = {
        "predictor": np.where(probability == 0.5, by_rule, probability > 0.5),
        "rule": by_rule,
        "refitted_rule": _by_rule(measures, held_out),
        "fp_alone": measures[:, 0] < paper.fp_threshold_hz,
    }
    if params != paper:
        said["rule_in_use"] = _by_rule(measures, [params] * len(measures))
    scores = {"sampen_time": -measures[:, 1], "sampen_wavelet": measures[:, 2], "predictor": probability}
    members = {part: rows for part in SETS if (rows := scored if part == "learning" else sets == part).any()}
    given = is_decisive(probability) & measured.answerable
    return Evaluation(
        measured,
        refitted,
        probability,
        {name: Roc.of(terminating[scored], scores[name][scored]) for name in CURVES},
        {
            part: {method: Confusion.of(terminating[rows], said[method][rows]) for method in said}
            for part, rows in members.items()
        },
        {part: Verdicts.of(terminating[rows], probability[rows], given[rows]) for part, rows in members.items()},
    )


def fit_model(measured: Measured) -> TerminationModel:
    """Return what `data/termination/model.json` holds, from the learning set."""
    _check_split(measured)
    learning = measured.column("set") == "learning"
    groups, patients = measured.column("group")[learning], measured.column("patient")[learning]
    rate_hz, measures = measured.rate_hz[learning], measured.measures[learning]
    return TerminationModel(
        fit_predictor(rate_hz, groups != "N", patients),
        evaluate(measured, TerminationParams()).confusions["learning"]["predictor"],
        {group: Spread.of(measures[groups == group]) for group in GROUPS if (groups == group).sum() > 1},
    )


def _by_rule(measures: np.ndarray, params: Sequence[TerminationParams]) -> np.ndarray:
    paths = [apply_rule(fp, time, wavelet, own) for (fp, time, wavelet), own in zip(measures, params, strict=True)]
    return np.array([path is not None and path.terminating for path in paths])


def _check_split(measured: Measured) -> None:
    learning = [label for label in measured.labels if label.set == "learning"]
    n_going_on, n_stopping = (len({label.patient for label in learning if label.group == group}) for group in "NT")
    if min(n_going_on, n_stopping) < 2:
        raise InputError(
            "The learning set needs at least two patients in each of the groups N (non-terminating) and T "
            f"(terminating); it has {n_going_on} and {n_stopping}. {' '.join(measured.warnings[:1])}".strip()
        )
    tested = {label.patient for label in measured.labels if label.set != "learning"}
    if both := sorted(tested & {label.patient for label in learning}):
        raise InputError(f"Patient {both[0]!r} is in both the learning and a test set; keep each patient on one side.")
