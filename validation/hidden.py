"""From the electrodes alone: where the atria are, the hidden driver's rate, its trust, and whether ECGI agrees."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from afdash import Cache, Settings, analyse_df
from afdash.analysis.df.summary import hdf_trust
from afdash.analysis.ecgi.analyse import Problem, result_of
from afdash.analysis.ecgi.geometry import arrange, located
from afdash.analysis.location import location_of
from afdash.analysis.prepare import prepare
from afdash.forward.surface import middle_mm
from afdash.frequency.estimate import Estimate
from afdash.io.geometry.meshes import read_mesh
from afdash.recording import Recording
from testkit import varied
from testkit.evidence.intervals import Figure, best_constant, share
from testkit.evidence.page import Part, Table
from testkit.evidence.records import Data
from validation import simulated
from validation.rates import TOLERANCE_HZ

_INDEPENDENT = ("simulated-af", "simulated-rotors", "noisy-bspm")


@dataclass(frozen=True, eq=False)
class _Seen:
    episode: str
    noisy: bool
    driver_hz: float
    found: Estimate
    unplaced: Estimate  # without positions
    imaged_hz: float  # by ECGI's own search, without the rate of `auto`
    miss_mm: float  # of the atria's middle
    guess_miss_mm: float
    radius_mm: float


def _see(episode: str, noisy: bool, recording: Recording, driver_hz: float, middle: np.ndarray) -> _Seen:
    cache, settings = Cache(), Settings(("auto",))
    found, unplaced = (
        analyse_df(one, settings, cache=cache).methods["auto"] for one in (recording, replace(recording, layout=None))
    )
    prepared = prepare(recording, settings, cache)
    geometry = located(arrange(recording, cache=cache), prepared, settings, cache)
    maps = result_of(Problem.of(prepared, geometry, settings.group("ecgi")), cache).maps
    place = np.inf, np.inf, np.nan
    if location := location_of(prepared, settings, cache):
        off_mm = location.centre_mm - middle
        place = float(np.linalg.norm(off_mm)), float(np.linalg.norm(off_mm - location.shift_mm)), location.radius_mm
    return _Seen(episode, noisy, driver_hz, found, unplaced, maps.lr.hdf_hz if maps else np.nan, *place)


def _held_out() -> Iterator[_Seen]:
    for case in varied.HELD_OUT:
        recording = case.recording()
        assert recording.truth
        middle = middle_mm(varied.true_anatomy(recording).atria)
        yield _see(str(case.number), case.noisy, recording, recording.truth.driver_hz, middle)


def _independent(data: Data) -> Iterator[_Seen]:
    middle = middle_mm(read_mesh(data.folder("anatomy") / "atria_closed.ply"))
    for folder in _INDEPENDENT:
        for case in simulated.independent(data, folder):
            yield _see(case.recording.name, folder == "noisy-bspm", case.recording, case.driver_hz, middle)


def _share(seen: Sequence[_Seen], holds: object, of: object = True) -> Figure:
    return share(holds, [one.episode for one in seen], of=of)


def _place(seen: Sequence[_Seen]) -> tuple[object, ...]:
    miss_mm, guess_mm, radius_mm = np.array([(one.miss_mm, one.guess_miss_mm, one.radius_mm) for one in seen]).T
    settled = np.isfinite(radius_mm)
    return (
        f"{settled.sum()} of {len(seen)}",
        f"{np.median(miss_mm):.0f}",
        f"*{np.median(guess_mm):.0f}*",
        f"{np.median(radius_mm[settled]):.0f}",
        _share(seen, miss_mm <= radius_mm, settled),
    )


def _rates(seen: Sequence[_Seen]) -> tuple[object, ...]:
    rates_hz = [(one.driver_hz, one.found.hdf_hz, one.unplaced.hdf_hz, one.imaged_hz, one.found.df_hz) for one in seen]
    truth_hz, *answers_hz = np.array(rates_hz).T
    answers_hz.append(best_constant(truth_hz, TOLERANCE_HZ))
    return (
        *(_share(seen, np.abs(found_hz - truth_hz) <= TOLERANCE_HZ) for found_hz in answers_hz),
        _share(seen, np.abs(answers_hz[0] - answers_hz[2]) <= TOLERANCE_HZ),
    )


def _trust(seen: Sequence[_Seen]) -> tuple[object, ...]:
    off_hz = np.array([one.found.hdf_hz - one.driver_hz for one in seen])
    high, right = np.array([hdf_trust(one.found) == "high" for one in seen]), np.abs(off_hz) <= TOLERANCE_HZ
    counts = (f"{right[chosen].sum()} of {chosen.sum()}" for chosen in (high, ~high, high | ~high))
    return *counts, int(np.sum(off_hz > TOLERANCE_HZ))


def hidden_driver(data: Data) -> Iterator[Part]:
    sets = {"Varied": list(_held_out())}
    if all(map(data.optional_folder, ("anatomy", *_INDEPENDENT))):
        sets["Independent"] = list(_independent(data))
    groups = {
        f"{name}, {'noisy' if noisy else 'clean'}": [one for one in seen if one.noisy == noisy]
        for name, seen in sets.items()
        for noisy in (False, True)
    }
    cases = " and ".join(f"{len(seen)} {name.lower()}" for name, seen in sets.items()) + " simulations"
    shaped = "partly. The varied ones are held out. Nothing was fitted to the independent ones, but they were in view"
    by_rate = ("`auto`", "`auto` without positions", "ECGI by itself", "*The atrial rate*", "*Constant*")
    for header, row, baseline in (
        (
            ("The atria's middle", "Settled", "Median miss (mm)", "*The typical place's*", "Radius (mm)", "It holds"),
            _place,
            "the typical place in the fitted torso",
        ),
        (
            (f"HDF within {TOLERANCE_HZ} Hz", *by_rate, "ECGI by itself agrees"),
            _rates,
            "taking the atrial rate for the HDF, and the best constant",
        ),
        (
            ("Right HDFs of `auto`", "With high trust", "With less", "*All*", "Too fast"),
            _trust,
            "trusting every answer",
        ),
    ):
        yield Table(header, [(label, *row(seen)) for label, seen in groups.items()], cases, baseline, shaped)
