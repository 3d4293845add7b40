"""What ECGI says beyond its DF maps: the HDF region, each node's chance, the driver's site, and false rotors."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from afdash import Cache, InputError
from afdash.analysis.ecgi.analyse import result_of
from afdash.analysis.ecgi.film import atrial_film
from afdash.ecgi.maps import score
from testkit import varied
from testkit.evidence.intervals import share, statistic
from testkit.evidence.page import Part, Table
from testkit.evidence.records import Data
from testkit.imaging import Imaged, independent_cases, one_each, varied_cases
from validation.rates import TOLERANCE_HZ

_HELD_OUT = "held-out recordings of the varied simulations"


@dataclass(frozen=True)
class _Seen:
    episode: str
    mechanism: str
    has_region: bool
    region: tuple[float, float]  # sensitivity and specificity
    forecasts: np.ndarray  # (n_nodes, 3): right or not, the chance, and the paper's probability
    miss_mm: float  # infinite if no driver is given
    radius_mm: float
    named: str
    centroid_miss_mm: float
    rotors: float  # apparent ones; NaN without a phase map


def _see(case: Imaged, anatomy: str) -> _Seen:
    cache, truth = Cache(), case.truth
    problem = case.problem(cache, anatomy)
    result = result_of(problem, cache)
    maps, driver, has_region = result.maps, result.driver, bool(truth.hdf_mask.any())
    region, forecasts, centroid_mm = (0.0 if has_region else np.nan, 1.0), np.empty((0, 3)), np.inf
    if maps:
        scored, right = score(maps.lr, truth), np.abs(maps.lr.df_hz - truth.df_hz) <= TOLERANCE_HZ
        region = scored.sensitivity, scored.specificity
        forecasts = np.nan_to_num(np.c_[right, result.chance_right, maps.probability])[np.isfinite(truth.df_hz)]
        if maps.lr.hdf_mask.any():
            centroid_mm = np.linalg.norm(case.atria.vertices_mm[maps.lr.hdf_mask].mean(axis=0) - case.site_mm)
    rotors = np.nan
    if anatomy == "own":
        with suppress(InputError):  # there is no phase map without a rate
            rotors = atrial_film(problem, case.recording.duration_s, cache).apparent_rotors
    site = case.miss_mm(result), driver.radius_mm if driver else np.nan, driver.mechanism if driver else "unknown"
    return _Seen(case.episode, case.mechanism, has_region, region, forecasts, *site, centroid_mm, rotors)


def _forecast(seen: Sequence[_Seen], column: int) -> str:
    """The calibration error over ten bins, and the Brier skill against the share of nodes that are right."""
    right, chance = np.vstack([one.forecasts for one in seen])[:, [0, column]].T
    error = np.abs(np.bincount(np.minimum(chance * 10, 9).astype(int), chance - right)).sum() / len(right)
    return f"{error:.2f}; {1 - np.mean((chance - right) ** 2) / right.var():.2f}"


def _regions(seen: Sequence[_Seen]) -> tuple[object, ...]:
    episodes, found = [one.episode for one in seen], np.array([one.region for one in seen])
    return *(statistic(np.mean, column, episodes) for column in found.T), _forecast(seen, 1), _forecast(seen, 2)


def _site(seen: Sequence[_Seen]) -> tuple[object, ...]:
    """Of the cases with a fast region. A driver that is not given is infinitely far."""
    seen = [one for one in seen if one.has_region]
    episodes, (miss_mm, radius_mm) = [one.episode for one in seen], np.array([(s.miss_mm, s.radius_mm) for s in seen]).T
    given, named = np.isfinite(miss_mm), np.array([one.named != "unknown" for one in seen])
    return (
        f"{given.sum()} of {len(seen)}",
        f"{np.median(miss_mm):.0f}".replace("inf", "∞"),
        f"*{np.median([one.centroid_miss_mm for one in seen]):.0f}*",
        f"{np.median(radius_mm[given]):.0f}" if given.any() else "-",
        share(miss_mm <= radius_mm, episodes, of=given),
        f"{named.sum()} of {len(seen)}",
        f"{sum(one.named == one.mechanism for one in seen)} of {named.sum()}",
    )


def _rotors(seen: Sequence[_Seen], mechanism: str) -> tuple[object, ...]:
    seen = [one for one in seen if one.mechanism == mechanism and np.isfinite(one.rotors)]
    counts = np.array([one.rotors for one in seen])
    return share(counts > 0, [one.episode for one in seen]), f"{np.median(counts):g}"


def _tables(groups: Mapping[str, Sequence[_Seen]], described: str, shaped: str) -> Iterator[Part]:
    described = f"{sum(map(len, groups.values()))} {described}"
    yield Table(
        ("", "Sensitivity", "Specificity", "`chance_right`: error; skill", "*The paper's probability*"),
        [(label, *_regions(seen)) for label, seen in groups.items()],
        described,
        "the paper's probability; a constant has a skill of 0",
        shaped,
    )
    yield Table(
        ("", "Driver given", "Miss (mm)", "*Centroid's*", "Radius (mm)", "It holds", "Mechanism named", "Right"),
        [(label, *_site(seen)) for label, seen in groups.items()],
        f"Those with a fast region, of {described}",
        "the HDF region's centroid",
        shaped,
    )


def _on_own_meshes(cases: Iterable[Imaged], described: str, shaped: str) -> Iterator[Part]:
    groups: dict[str, list[_Seen]] = {"Clean": [], "Noisy": []}
    for case in cases:
        groups["Noisy" if case.noisy else "Clean"].append(_see(case, "own"))
    yield from _tables(groups, described, shaped)
    both = [*groups["Clean"], *groups["Noisy"]]
    yield Table(
        ("Driver", "With a lasting phase singularity", "Median number of places"),
        [(label, *_rotors(both, kind)) for label, kind in (("Focal", "focal"), ("*Rotor*", "rotor"))],
        f"Those with a phase map, of {len(both)} {described}",
        "the same for true rotors",
        shaped,
    )


def independent(data: Data) -> Iterator[Part]:
    shaped = (
        "partly. The peak and region rules were set on some, and `auto` was developed with them in view. They were "
        "scored several times, and their failures prompted the use of `auto`'s rate, the fitted wave's part in the "
        "border and the steadiness. No constant of those, of the site's model or of the calibration was fitted to them"
    )
    yield from _on_own_meshes(independent_cases(data), "recordings of the independent simulator", shaped)


def held_out(_data: Data) -> Iterator[Part]:
    yield from _on_own_meshes(varied_cases(varied.HELD_OUT), _HELD_OUT, "no")


def electrodes_alone(_data: Data) -> Iterator[Part]:
    """Built-in atria can be compared node by node only with those that were made from them."""
    seen = [_see(case, "builtin") for case in varied_cases(one_each(varied.HELD_OUT))]
    yield from _tables({"From the electrodes alone": seen}, f"{_HELD_OUT}, half noisy", "no")
