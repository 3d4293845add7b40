"""A method's DFs spread over the torso, and how the methods and the leads compare."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from afdash.analysis.cache import Cache
from afdash.analysis.df.analyse import estimate
from afdash.analysis.prepare import Prepared
from afdash.analysis.settings import Settings
from afdash.frequency.estimate import Estimate
from afdash.frequency.registry import estimator
from afdash.frequency.spectra import organisation
from afdash.frequency.torso_map import MIN_MAP_LEADS, DfMap, TorsoGrid, df_map
from afdash.metadata.leads import standard_name

METHODS_AGREE_HZ = 1.0
_FEWEST_STANDARD_LEADS = 6
_MOST_OTHER_LEADS = 4  # with more leads than this that are not standard, the standard chart would leave out too much

Display = Literal["surface", "standard", "leads"]


@dataclass(frozen=True, eq=False)
class MethodMap:
    """One method's answer, with its map if the electrodes support one."""

    name: str
    label: str
    estimate: Estimate
    map: DfMap | None


def display(prepared: Prepared) -> Display:
    """Return how a recording may honestly be drawn: a surface only from enough placed electrodes."""
    layout, atrial = prepared.recording.layout, prepared.atrial
    return display_for(atrial.lead_names, int(np.sum(layout.placed & atrial.usable)) if layout else 0)


def display_for(names: Sequence[str], n_placed: int) -> Display:
    if n_placed >= MIN_MAP_LEADS:
        return "surface"
    standard = set(map(standard_name, names)) - {None}
    return "standard" if len(standard) >= max(_FEWEST_STANDARD_LEADS, len(names) - _MOST_OTHER_LEADS) else "leads"


def torso_grid(prepared: Prepared, cache: Cache) -> TorsoGrid:
    atrial = prepared.atrial
    positions = np.asarray(atrial.positions_mm)
    return cache.stage("grid", (positions, atrial.usable), lambda: TorsoGrid.from_positions(positions, atrial.usable))


def method_map(prepared: Prepared, method: str, settings: Settings, cache: Cache) -> MethodMap:
    found, spread = estimate(prepared, method, settings, cache), None
    if display(prepared) == "surface" and prepared.rhythm.fibrillatory:
        params, map_params = settings.group(method), settings.group("map")
        spread = cache.stage(
            "map",
            (prepared.key, method, params, map_params, found.lead_df_hz, found.hdf_leads),
            lambda: df_map(estimator(method), params, prepared.atrial, found, map_params, torso_grid(prepared, cache)),
        )
    return MethodMap(method, estimator(method).label, found, spread)


def lead_organisation(prepared: Prepared, cache: Cache) -> np.ndarray:
    """Return for each lead the share of its atrial power that lies in one spectral peak, from 0 to 1."""
    return cache.stage("organisation", prepared.key, lambda: np.nan_to_num(organisation(prepared.atrial)))


def agreement(values_hz: Sequence[np.ndarray]) -> np.ndarray:
    """Return the share of pairs of methods within 1 Hz of each other, NaN where fewer than two have a DF."""
    gaps = np.array([abs(one - other) for one, other in itertools.combinations(values_hz, 2)])
    pairs = np.isfinite(gaps).sum(axis=0)
    return np.where(pairs > 0, (gaps <= METHODS_AGREE_HZ).sum(axis=0) / np.maximum(pairs, 1), np.nan)
