"""The highest DF against the rate of a simulated driver."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from afdash import Cache, Settings, analyse_df
from afdash.frequency.estimate import Estimate
from afdash.frequency.registry import ESTIMATORS
from afdash.recording import Recording
from afdash.simulation.params import SITES, Acquisition, EpisodeParams
from afdash.simulation.propagation import propagate
from afdash.simulation.simulate import observe
from testkit.evidence.intervals import Figure, best_constant, share
from testkit.evidence.page import Headline, Part, Table
from testkit.evidence.records import Data
from validation import simulated
from validation.rates import ONE_BAND, TOLERANCE_HZ

Answers = Sequence[Mapping[str, Estimate]]
MAPPING_METHODS = ("auto", "welch", "wavelet")
SETS = {
    "Focal drivers": "simulated-af",
    "Wandering rotors": "simulated-rotors",
    "Both, under real beats and noise": "noisy-bspm",
}
ACQUISITIONS = {
    "64 leads, white noise at 1 dB": Acquisition(layout="64", white_snr_db=1),
    "64 leads, harmonic noise at 1 dB": Acquisition(layout="64", harmonic_snr_db=1),
    "64 leads, ventricular beats": Acquisition(layout="64", ventricles=True, white_snr_db=20),
    "16 leads": Acquisition(layout="16"),
}
_BASELINE = "the best constant for each set of cases"
_HELD = "Interval of `auto` holds it"


def independent(data: Data) -> Iterator[Part]:
    sets = {label: simulated.independent(data, folder) for label, folder in SETS.items()}
    rows = {
        label: _row([_answer(case.recording) for case in cases], [case.driver_hz for case in cases])
        for label, cases in sets.items()
    }
    focal, rng = sets["Focal drivers"], np.random.default_rng(0)
    names = focal[0].recording.lead_names
    harder = {
        "without positions": lambda one: _answer(replace(one, layout=None)),
        "noise added at 0 dB": lambda one: _answer(simulated.with_noise(one, 0, rng)),
        "32 leads": lambda one: _answer(one, leads=rng.permutation(names)[:32].tolist()),
        "16 leads": lambda one: _answer(one, leads=rng.permutation(names)[:16].tolist()),
        "4 s": lambda one: _answer(one, start_s=3, duration_s=4),
    }
    for label, answer in harder.items():
        rows[f"Focal, {label}"] = _row([answer(case.recording) for case in focal], [case.driver_hz for case in focal])
    yield Table(
        (f"HDF within {TOLERANCE_HZ} Hz", "Cases", *(f"`{name}`" for name in MAPPING_METHODS), "*Constant*", _HELD),
        [(label, row[0].patients, *row) for label, row in rows.items()],
        "Simulations on one body, from a simulator that shares nothing with afdash's",
        _BASELINE,
        "yes. The search for a driver was developed with them in view",
    )
    found, *_, constant, _ = rows["Both, under real beats and noise"]
    claim = f"Rate of a small fast driver within {TOLERANCE_HZ} Hz: 128 leads, real beats and noise"
    yield Headline(claim, found, constant, "best constant", "yes", "simulations")


def own_rotors(_data: Data) -> Iterator[Part]:
    episodes = simulated.rotors()
    truth_hz = [episode.truth.driver_hz for episode in episodes]
    columns = [
        _row(
            [_answer(observe(episode, how).recording, tuple(ESTIMATORS), duration_s=4) for episode in episodes],
            truth_hz,
        )
        for how in ACQUISITIONS.values()
    ]
    labels = (*(f"`{name}`" for name in ESTIMATORS), "*Constant*", _HELD)
    yield Table(
        (f"HDF within {TOLERANCE_HZ} Hz", *ACQUISITIONS),
        list(zip(labels, *columns, strict=True)),
        f"{len(episodes)} rotors of afdash's simulator, 4 s each",
        _BASELINE,
        "yes. `auto` was developed on them",
    )


def slow_rhythms(_data: Data) -> Iterator[Part]:
    """All the atria follow 1:1, so that any faster HDF is a harmonic."""
    rows, cases = [], range(len(SITES))
    for label, mechanism in (("Flutter", "flutter"), ("Focal tachycardia", "focus")):
        episodes = [
            propagate(EpisodeParams(mechanism, site, driver_hz=rate_hz, duration_s=5, disorganisation=0, seed=seed))
            for seed, site, rate_hz in zip(cases, SITES, np.linspace(3.3, 5.1, len(SITES)), strict=True)
        ]
        answers = [_answer(observe(episode, Acquisition()).recording) for episode in episodes]
        truth_hz = [episode.truth.driver_hz for episode in episodes]
        rate = _right([answer["auto"].df_hz for answer in answers], truth_hz)
        rows.append((label, rate, *_row(answers, truth_hz)[:-1]))
    yield Table(
        (
            f"Within {TOLERANCE_HZ} Hz",
            "Rate by `auto`",
            *(f"HDF by `{name}`" for name in MAPPING_METHODS),
            "*Constant*",
        ),
        rows,
        f"{len(cases)} simulations of each",
        _BASELINE,
        "yes. They were in view when the thresholds were set",
    )


def _answer(
    recording: Recording, methods: tuple[str, ...] = MAPPING_METHODS, **selection: object
) -> dict[str, Estimate]:
    return analyse_df(recording, Settings(methods, parameters=ONE_BAND, **selection), cache=Cache()).methods


def _right(found_hz: Sequence[float] | float, truth_hz: Sequence[float]) -> Figure:
    return share(np.abs(np.subtract(found_hz, truth_hz)) <= TOLERANCE_HZ, range(len(truth_hz)))


def _row(answers: Answers, truth_hz: Sequence[float]) -> list[Figure]:
    """Each method's share right, the constant's, and how many of the intervals of `auto` hold the truth."""
    low, high = np.array([answer["auto"].hdf_interval_hz or (np.nan, np.nan) for answer in answers]).T
    return [
        *(_right([answer[name].hdf_hz for answer in answers], truth_hz) for name in answers[0]),
        _right(best_constant(truth_hz, TOLERANCE_HZ), truth_hz),
        share((low <= truth_hz) & (truth_hz <= high), range(len(truth_hz)), of=np.isfinite(low)),
    ]
