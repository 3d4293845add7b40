"""The protocol of Marques et al.: how well each method finds the highest DF, with noise and with fewer leads."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from afdash.errors import InputError
from afdash.frequency.pooling import plain_maximum
from afdash.frequency.registry import estimator
from afdash.frequency.torso_map import MIN_MAP_LEADS, MapParams, df_map
from afdash.params import Params
from afdash.signals import AtrialSignals
from afdash.simulation import noise
from afdash.simulation.params import ROTOR_CASES, Acquisition, EpisodeParams
from afdash.studies.result import StudyParams
from afdash.support.progress import checkpoint

METHODS = ("auto", "wavelet", "welch")
EPISODES = {"quick": ROTOR_CASES[:3] + ROTOR_CASES[-3:], "full": ROTOR_CASES}  # either size has both atria
_SNRS_DB = {"quick": (60, 10, 1), "full": (60, 30, 10, 5, 1)}
_LAYOUTS = {"quick": (64, 16), "full": (256, 127, 67, 64, 32, 16)}
_LLOYD_STEPS = 10


@dataclass(frozen=True)
class MarquesParams(MapParams, StudyParams):
    """The study's settings. A simulated rotor has no beats, so `segment` applies to users' recordings only."""


@dataclass(frozen=True, eq=False)
class Case:
    name: str
    atrial: AtrialSignals
    reference_hz: float  # the true highest DF in the atria


@dataclass(frozen=True)
class Condition:
    """The noise and the number of leads in one experiment. The default is the paper's baseline."""

    white_db: int = 60
    harmonic_db: int | None = None
    n_leads: int | None = None  # None: all


@dataclass(frozen=True, eq=False)
class Trial:
    """One unit of work: one method on one case, under every condition."""

    case: Case
    method: str
    params: Params
    conditions: tuple[Condition, ...]
    order: str
    seed: tuple[int, int]


def simulated_case(episode: EpisodeParams) -> Case:
    """Return a rotor seen by 567 leads, with no noise and no ventricles."""
    from afdash.simulation.propagation import propagate
    from afdash.simulation.simulate import observe

    simulation = observe(propagate(episode), Acquisition(layout="567"))
    recording, truth = simulation.recording, simulation.episode.truth
    positions_mm = recording.layout.positions_mm if recording.layout else None
    atrial = AtrialSignals.from_array(simulation.atrial_mv, recording.fs_hz, positions_mm)
    return Case(recording.name, atrial, truth.driver_hz)


def series(size: str, cases: Sequence[Case]) -> dict[str, dict[str, Condition]]:
    """Return the three experiments.

    Each maps the label of a level to its condition. Only layouts that every case has enough leads for are used.
    """
    counts = {int(case.atrial.usable.sum()) for case in cases}
    fewer = {str(n): Condition(n_leads=n) for n in _LAYOUTS[size] if n < min(counts)}
    return {
        "White noise": {f"{snr} dB": Condition(white_db=snr) for snr in _SNRS_DB[size]},
        "Harmonic noise": {f"{snr} dB": Condition(harmonic_db=snr) for snr in _SNRS_DB[size]},
        "Leads": {str(min(counts)) if len(counts) == 1 else "all": Condition(), **fewer},
    }


def trials(
    case: Case, params: MarquesParams, methods: Mapping[str, Params], levels: Mapping[str, Mapping[str, Condition]]
) -> list[Trial]:
    """List the trials of one case. A case's noise depends on the case alone, not on which others are in the study."""
    conditions = tuple(dict.fromkeys(condition for named in levels.values() for condition in named.values()))
    seed = params.seed, round(1000 * case.reference_hz) + case.atrial.signals_mv.size
    return [Trial(case, method, values, conditions, params.order, seed) for method, values in methods.items()]


def flattened(measured: Mapping[Condition, Mapping[str, float]]) -> list[float]:
    """List every HDF that `measure` found."""
    return [hdf_hz for by_rule in measured.values() for hdf_hz in by_rule.values()]


def measure(trial: Trial) -> dict[Condition, dict[str, float]]:
    """Return the HDF under each condition, by each `hdf_rule`."""
    method, found = estimator(trial.method), {}
    for condition in trial.conditions:
        checkpoint()
        atrial = disturbed(trial.case, condition, trial.seed)
        try:
            estimate = method.estimate(atrial, trial.params)
            hdf_hz, df_hz = estimate.hdf_hz, estimate.lead_df_hz
            if trial.order == "interpolate-first" and len(_placed(atrial)) >= MIN_MAP_LEADS:
                mapped = df_map(method, trial.params, atrial, estimate, MapParams(trial.order))
                hdf_hz, df_hz = mapped.hdf_hz, mapped.df_hz
        except InputError as error:
            raise InputError(f"{trial.case.name}: {error}") from error
        found[condition] = {"trusted": hdf_hz, "maximum": plain_maximum(df_hz)[0]}
    return found


def disturbed(case: Case, condition: Condition, seed: tuple[int, int]) -> AtrialSignals:
    """Add a condition's noise to a case, and keep only its number of leads.

    One draw of noise serves all levels and methods, so that comparisons are paired.
    """
    atrial, rng = case.atrial, np.random.default_rng(seed)
    signals = atrial.signals_mv + noise.white_noise(atrial.signals_mv, condition.white_db, rng)
    if condition.harmonic_db is not None:
        signals += noise.harmonic_noise(
            atrial.signals_mv, atrial.fs_hz, 2 * case.reference_hz, condition.harmonic_db, rng
        )
    rows = np.flatnonzero(atrial.usable) if condition.n_leads is None else spread_leads(atrial, condition.n_leads)
    return replace(
        atrial,
        signals_mv=signals[rows].astype(np.float32),
        lead_names=tuple(atrial.lead_names[row] for row in rows),
        lead_problems=(None,) * len(rows),
        residue=atrial.residue[rows],
        positions_mm=None if atrial.positions_mm is None else atrial.positions_mm[rows],
    )


def spread_leads(atrial: AtrialSignals, count: int) -> np.ndarray:
    """Choose `count` usable leads that cover the torso evenly.

    Without positions, choose evenly from the list of leads.
    """
    from scipy.optimize import linear_sum_assignment
    from scipy.spatial.distance import cdist

    rows = _placed(atrial)
    if atrial.positions_mm is None or len(rows) < count:
        rows = np.flatnonzero(atrial.usable)
        return rows[((np.arange(count) + 0.5) * len(rows) / count).astype(int)]
    points = atrial.positions_mm[rows]
    distances, chosen = cdist(points, points), [0]
    while len(chosen) < count:
        chosen.append(int(distances[chosen].min(axis=0).argmax()))
    centres = points[chosen].astype(float)
    # Most of those points lie at the edge of the layout. Lloyd's method moves each to the middle of its patch.
    for _ in range(_LLOYD_STEPS):
        patch = cdist(points, centres).argmin(axis=1)
        for index in np.unique(patch):
            centres[index] = points[patch == index].mean(axis=0)
    return np.sort(rows[linear_sum_assignment(cdist(centres, points))[1]])


def _placed(atrial: AtrialSignals) -> np.ndarray:
    if atrial.positions_mm is None:
        return np.empty(0, dtype=int)
    return np.flatnonzero(atrial.usable & np.isfinite(atrial.positions_mm).all(axis=1))
