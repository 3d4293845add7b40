"""From raw leads to filtered, re-referenced ones at a working rate, with the bad leads marked."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from afdash.atrial import bad_leads, filters, gaps
from afdash.atrial.params import Preprocessing
from afdash.atrial.reference import reference_weights
from afdash.errors import InputError

MIN_FS_HZ = 50.0
MIN_DURATION_S = 1.0
WORKING_FS_HZ = 250.0
MIN_WORKING_FS_HZ = 200.0  # below this a QRS complex cannot be shifted accurately by a fraction of a sample
EXCLUDED = "excluded"
POOR_FS_HZ = 100.0  # below this rate a QRS complex spans fewer than ten samples
_VALUES_AT_ONCE = 2e6  # bounds the memory for resampling
_MOST_LISTED = 8


@dataclass(frozen=True, eq=False)
class Conditioned:
    """Filtered leads that still hold the ventricular activity. All values are finite."""

    signals_mv: np.ndarray  # (n_leads, n_samples); zeros for a lead with a problem
    fs_hz: float  # 200-500 Hz, whatever the recording's rate
    lead_names: tuple[str, ...]
    lead_problems: tuple[str | None, ...]  # why a lead is left out, or None
    reference: str  # the one applied: "recorded", "wct" or "average"
    reference_weights: np.ndarray  # (n_leads,): `reference_weights @ signals` was subtracted from every good lead
    positions_mm: np.ndarray | None = None
    warnings: tuple[str, ...] = ()

    @property
    def usable(self) -> np.ndarray:
        return np.array([problem is None for problem in self.lead_problems])


def condition(
    signals_mv: np.ndarray,
    fs_hz: float,
    lead_names: Sequence[str],
    params: Preprocessing,
    *,
    positions_mm: np.ndarray | None = None,
    excluded: Collection[str] = (),
    restored: Collection[str] = (),
) -> Conditioned:
    """Bridge short gaps, resample, filter, find the bad leads and re-reference.

    Invalid samples must be NaN already: see `faults.blank`. Leads in `excluded` are left out. Those in
    `restored` are kept however they look, unless they are constant or have a long gap.
    """
    names = tuple(lead_names)
    _check(signals_mv, fs_hz, names)
    problems = [
        EXCLUDED if name in excluded else bad_leads.missing_or_flat(lead, fs_hz)
        for name, lead in zip(names, signals_mv, strict=True)
    ]
    rows = np.flatnonzero([problem is None for problem in problems])
    up, down = math.ceil(MIN_WORKING_FS_HZ / fs_hz), max(1, int(fs_hz // WORKING_FS_HZ))
    working_hz = fs_hz * up / down
    signals = np.zeros((len(names), math.ceil(signals_mv.shape[1] * up / down)))
    warnings = []
    if fs_hz < POOR_FS_HZ:
        warnings.append(f"At {fs_hz:g} Hz QRS complexes are poorly sampled, so their cancellation may be incomplete.")
    if bridged := [names[row] for row in rows if not np.isfinite(signals_mv[row]).all()]:
        warnings.append(f"Gaps of up to {gaps.MAX_BRIDGE_S:g} s were bridged with straight lines in {listed(bridged)}.")

    def mark(leads: np.ndarray, verdicts: Sequence[str | None]) -> np.ndarray:
        """Record the verdicts, unless they would leave no lead; return which of `leads` stay."""
        stay = np.array([not verdict or names[row] in restored for row, verdict in zip(leads, verdicts, strict=True)])
        if not stay.any():
            warnings.append(f"Every lead is {' or '.join(sorted(set(map(str, verdicts))))}; the results are doubtful.")
            return ~stay
        for row, verdict, stays in zip(leads, verdicts, stay, strict=True):
            problems[row] = None if stays else verdict
        return stay

    if len(rows) and params.detect_bad_leads:
        rows = rows[mark(rows, [bad_leads.clipped(gaps.bridge(signals_mv[row])) for row in rows])]
    if len(rows):
        leads = _resampled(signals_mv, rows, down)
        leads = filters.resample(filters.remove_mains(leads, fs_hz / down, params), up, 1)
        if params.detect_bad_leads:
            stay = mark(rows, bad_leads.faint_or_noisy(leads, working_hz))
            rows, leads = rows[stay], leads[stay]
        signals[rows] = filters.limit_band(leads, working_hz, params)
        if params.detect_bad_leads and positions_mm is not None:
            unlike = bad_leads.unlike_neighbours(signals[rows], working_hz, positions_mm[rows])
            mark(rows, ["unlike its neighbours" if odd else None for odd in unlike])

    usable = np.array([problem is None for problem in problems])
    weights, note = reference_weights(params.reference, names, usable, positions_mm)
    if weights.any():
        signals -= weights @ signals
    signals[~usable] = 0
    for problem in dict.fromkeys(problems):
        if problem not in (None, EXCLUDED):
            culprits = [name for name, found in zip(names, problems, strict=True) if found == problem]
            warnings.append(f"Left out ({problem}): {listed(culprits)}.")
    reference = params.reference if weights.any() else "recorded"
    notes = (*warnings, note) if note else tuple(warnings)
    return Conditioned(signals, working_hz, names, tuple(problems), reference, weights, positions_mm, notes)


def _check(signals_mv: np.ndarray, fs_hz: float, names: tuple[str, ...]) -> None:
    if signals_mv.ndim != 2 or len(signals_mv) != len(names):
        raise InputError(f"{len(names)} lead names need a ({len(names)}, samples) array, not {signals_mv.shape}.")
    if not fs_hz >= MIN_FS_HZ:
        raise InputError(f"A rate of {fs_hz:g} Hz is too low for atrial waves; at least {MIN_FS_HZ:g} Hz is needed.")
    if (duration_s := signals_mv.shape[1] / fs_hz) < MIN_DURATION_S:
        raise InputError(f"The signal lasts {duration_s:.2g} s; filtering needs at least {MIN_DURATION_S:g} s.")


def _resampled(signals_mv: np.ndarray, rows: np.ndarray, down: int) -> np.ndarray:
    """Resample a few leads at a time, so that no copy of the whole recording is made at its full rate."""
    groups = np.array_split(rows, min(len(rows), math.ceil(len(rows) * signals_mv.shape[1] / _VALUES_AT_ONCE)))
    return np.concatenate(
        [
            filters.resample(np.array([gaps.bridge(signals_mv[row]) for row in group], dtype=float), 1, down)
            for group in groups
        ]
    )


def listed(names: Sequence[str]) -> str:
    shown = ", ".join(names[:_MOST_LISTED])
    return f"{shown} and {len(names) - _MOST_LISTED} more" if len(names) > _MOST_LISTED else shown
