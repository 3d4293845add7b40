"""The papers' experiments: seeded, run in parallel, and cached unit by unit, so that a stopped run resumes."""

import json
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from afdash.analysis.cache import MISSING, Cache
from afdash.analysis.cache.keys import content_key
from afdash.analysis.df.segment import prepare_segment
from afdash.analysis.parallel import run_all
from afdash.analysis.settings import Settings
from afdash.errors import InputError
from afdash.frequency.registry import PRESETS
from afdash.params import Params, param
from afdash.recording import Recording
from afdash.studies import cabasson, marques, marques_tables
from afdash.studies.marques import Case, Condition, MarquesParams
from afdash.studies.result import StudyParams, StudyResult, cell
from afdash.support import limits, resources
from afdash.support.progress import Progress, part, silent
from afdash.support.wording import count_text

MAX_REFERENCES = 200
_CASES_READY, _MEASURED = 0.25, 0.95  # about how much of the Marques study is done after each of these steps


@dataclass(frozen=True)
class Study:
    title: str
    params: type[StudyParams]
    methods: tuple[str, ...]  # those compared unless others are chosen
    tables: tuple[str, ...]  # the keys of its result's tables


STUDIES = {
    "marques": Study("Highest DF (Marques et al.)", MarquesParams, marques.METHODS, marques_tables.NAMES),
    "cabasson": Study("Phase breaks (Cabasson et al.)", StudyParams, cabasson.METHODS, cabasson.TABLE_NAMES),
}


@dataclass(frozen=True)
class KnownHdf(Params):
    hdf_hz: float = param(
        6.0, "The reference HDF", "The highest DF measured inside the atria.", unit="Hz", low=2, high=20
    )


@dataclass(frozen=True, eq=False)
class Reference:
    """A user's recording whose highest DF is known. `settings` choose its window, leads and preprocessing."""

    name: str
    load: Callable[[], Recording]  # called when its turn comes, so that only one raw recording is in memory
    hdf_hz: float
    settings: Settings


@dataclass(frozen=True)
class _Runner:
    cache: Cache
    workers: int | None
    scheduler: str | None

    def each(
        self,
        function: Callable[[Any], Any],
        units: Sequence[Any],
        inputs: Sequence[Any],
        progress: Progress,
        doing: str,
    ) -> list[Any]:
        """Apply `function` to each unit of work.

        `inputs` has the cache key of each, and only what is not cached is computed.
        """
        keys = [self.cache.key(f"study-{function.__name__}", (function.__module__, each)) for each in inputs]
        results = [self.cache.get(key) for key in keys]
        missing = [index for index, result in enumerate(results) if result is MISSING]

        def report(share: float, _: str) -> None:
            done = len(units) - round((1 - share) * len(missing))
            progress(done / len(units), f"{doing}: {done} of {len(units)}")

        work = [units[index] for index in missing]
        for index, result in run_all(function, work, workers=self.workers, scheduler=self.scheduler, progress=report):
            results[missing[index]] = result
            self.cache.put(keys[missing[index]], result)
        return results


def study_named(name: str) -> Study:
    if name not in STUDIES:
        raise InputError(f"Unknown study {name!r}; there are: {', '.join(STUDIES)}.")
    return STUDIES[name]


def run_study(
    name: str,
    params: StudyParams | None = None,
    settings: Settings | None = None,
    references: Sequence[Reference] = (),
    *,
    cache: Cache | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = silent,
) -> StudyResult:
    """Compare `settings.methods`, with their parameters, in a study of `STUDIES`.

    "marques" takes `MarquesParams`, and runs on `references` if there are any, or else on simulated rotors.
    """
    study = study_named(name)
    params = study.params.from_values(asdict(params) if params else {})
    settings = settings or Settings(study.methods)
    if params.paper_values:
        settings = settings.updated(PRESETS[name])
    methods = {method: settings.group(method) for method in settings.methods}
    runner = _Runner(cache or Cache(), workers, scheduler)
    if isinstance(params, MarquesParams):
        result = _marques(params, methods, references, runner, progress)
    elif references:
        raise InputError("The phase-break study makes its own signals; only the Marques study takes recordings.")
    else:
        batches = cabasson.batches(params, methods)
        measured = runner.each(cabasson.measure, batches, batches, progress, "Batches of trials")
        result = cabasson.summarise(params, methods, measured)
    if len({(values.low_hz, values.high_hz) for values in methods.values()}) > 1:
        unequal = "The methods search different bands, which alone can decide the comparison."
        return replace(result, warnings=(unequal, *result.warnings))
    return result


def shipped_result(name: str) -> StudyResult:
    """Return the full study as `afdash study NAME --size full --json` gave it for this release."""
    study_named(name)
    return StudyResult.from_json(json.loads((resources.DATA / "studies" / f"{name}.json").read_bytes()))


def _marques(
    params: MarquesParams,
    methods: dict[str, Params],
    references: Sequence[Reference],
    runner: _Runner,
    progress: Progress,
) -> StudyResult:
    if references:
        cases, warnings = _recorded_cases(references, params.segment, runner.cache, part(progress, 0, _CASES_READY))
        source = "of your recordings, against the reference HDF that you gave"
    else:
        episodes, warnings = marques.EPISODES[params.size], []
        cases = runner.each(
            marques.simulated_case, episodes, episodes, part(progress, 0, _CASES_READY), "Simulating rotors"
        )
        source = "simulated rotors in both atria, 4 s each, seen by 567 leads"
    if len(cases) < marques_tables.FEWEST_CASES:
        warnings.append(
            f"With fewer than {marques_tables.FEWEST_CASES} cases, no test between methods can reach p < 0.05."
        )

    series = marques.series(params.size, cases)
    trials, inputs = [], []
    for case in cases:
        identity, own = content_key(case.atrial, case.reference_hz), marques.trials(case, params, methods, series)
        trials += own
        inputs += [(identity, trial.method, trial.params, trial.conditions, trial.order, trial.seed) for trial in own]
    measured = runner.each(marques.measure, trials, inputs, part(progress, _CASES_READY, _MEASURED), "Measuring")

    def hdf_of(method: str, condition: Condition, rule: str = params.hdf_rule) -> np.ndarray:
        pairs = zip(trials, measured, strict=True)
        return np.array([found[condition][rule] for trial, found in pairs if trial.method == method])

    progress(_MEASURED, "Testing the differences")
    tables = marques_tables.tables(cases, list(methods), series, hdf_of)
    tables["hdf-rules"] = marques_tables.rules_table(cases, list(methods), series, hdf_of)
    return StudyResult(
        study="marques",
        headline=marques_tables.headline(tables["accuracy"], len(cases)),
        detail=f"{len(cases)} {source}; then with white noise, with a harmonic of the driver, and with fewer leads.",
        tables=tables,
        parameters=asdict(params),
        methods={name: asdict(values) for name, values in methods.items()},
        warnings=tuple(warnings),
        sample_hz={
            name: list(map(cell, marques.flattened(found))) for name, found in zip(methods, measured, strict=False)
        },
    )


def _recorded_cases(
    references: Sequence[Reference], segment: str, cache: Cache, progress: Progress
) -> tuple[list[Case], list[str]]:
    if len(references) > MAX_REFERENCES:
        raise InputError(f"A study takes up to {MAX_REFERENCES} recordings, not {len(references)}.")
    cases: list[Case] = []
    warnings = []
    for index, reference in enumerate(references):
        progress(index / len(references), f"Preparing recordings: {index} of {len(references)}")
        recording = reference.load()
        try:
            hdf_hz = KnownHdf(reference.hdf_hz).hdf_hz
            prepared = prepare_segment(recording, reference.settings.updated({"map": {"segment": segment}}), cache)
        except InputError as error:
            raise InputError(f"{reference.name}: {error}") from error
        if not prepared.atrial.usable.any():
            raise InputError(f"{reference.name}: no lead is usable.")
        if not prepared.rhythm.fibrillatory:
            warnings.append(f"{reference.name} is measured like the rest, although: {prepared.rhythm.reason}")
        if segment != "selection":
            stop_s = prepared.start_s + prepared.atrial.duration_s
            beats = count_text(len(prepared.atrial.beats_s), "beat")
            warnings.append(
                f"{reference.name} is measured from {prepared.start_s:.1f} to {stop_s:.1f} s, with {beats}."
            )
        cases.append(Case(reference.name, prepared.atrial, hdf_hz))
        if sum(case.atrial.signals_mv.size for case in cases) > 2 * limits.MAX_SELECTION_VALUES:
            raise InputError("Together these recordings are too long for one study. Choose a shorter stretch of each.")
    return cases, warnings
