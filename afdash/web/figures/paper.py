"""The data from which the scripts in `assets/common/paper/` draw ECG paper."""

import base64
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.signal import resample_poly

from afdash.atrial import filters
from afdash.metadata.leads import STANDARD_LEADS, standard_name
from afdash.recording import Recording
from afdash.web.figures.frames import Held

Sheet = dict[str, Any]

DRIFT_HZ = 0.5  # as on a Holter printout; the filter shifts no phase
USUAL_GAIN = 10.0  # mm/mV

_HIGHEST_FS_HZ = 1000.0  # 20 samples to the millimetre at 50 mm/s
_MISSING = -32768  # the lowest 16-bit integer marks a gap
_LEGIBLE_MM = (3.0, 40.0)  # peak-to-peak heights that keep the usual gain: from low voltage to hypertrophy
_WANTED_SWING_MM = 15.0  # for a small signal: the height of a row among twelve


@dataclass(frozen=True)
class Paper:
    """A sheet as a picture. `settings` are those of `assets/common/paper/viewer.js`."""

    sheet: Sheet | Held[Sheet]
    name: str = "ECG paper"
    settings: Mapping[str, str] = field(default_factory=dict)
    compact: bool = True  # it has calipers, and no other controls
    findings: Sheet = field(default_factory=dict)  # entries that change while a `Held` sheet stays the same
    kind: str = "paper"


def sheet(part: Recording, start_s: float, ticks: Mapping[float, str]) -> Sheet:
    """Pack the leads of `part`, which begins at `start_s`. Every time in a sheet counts from the recording's start.

    Callers may add `beats` (times, and each one's RR interval), `ribbon` (start, end and colour of each stretch) and
    `marked` (an instant given twice, or a stretch).
    """
    signals_mv, fs_hz = _legible(part.signals_mv, part.fs_hz)
    places = [standard_name(name) for name in part.lead_names]
    usual = [places.index(name) for name in STANDARD_LEADS if name in places]
    return {
        "names": list(part.lead_names),
        "order": [*usual, *(row for row in range(part.n_leads) if row not in usual)],
        "twelve": len(usual) == len(STANDARD_LEADS),
        "window": [start_s, start_s + part.duration_s],
        "ticks": list(ticks.items()),
        "calibrated": part.unit != "unknown",
        "remarks": [f"baseline filter {DRIFT_HZ:g} Hz", *(["simulated"] if part.simulated else [])],
        "raw": samples(signals_mv, fs_hz, start_s),
    }


def samples(signals_mv: np.ndarray, fs_hz: float, start_s: float) -> dict[str, Any]:
    """Quantise each lead to 16 bits with its own step, and choose one gain for all."""
    known = np.isfinite(signals_mv)
    values = np.where(known, signals_mv, 0)
    steps_mv = np.abs(values).max(axis=1, initial=0) / 32767
    counts = np.where(known, np.rint(values / np.where(steps_mv > 0, steps_mv, 1)[:, None]), _MISSING)
    swings_mv = np.ptp(np.quantile(values, [0.003, 0.997], axis=1), axis=0)  # ignores brief artefacts
    return {
        "counts": base64.b64encode(counts.astype("<i2").tobytes()).decode(),
        "steps": steps_mv.tolist(),
        "fs": fs_hz,
        "start": start_s,
        "gain": suitable_gain(float(np.quantile(swings_mv[swings_mv > 0], 0.9)) if swings_mv.any() else 0),
    }


def suitable_gain(swing_mv: float) -> float:
    """Return the usual gain in mm/mV if the signal is legible at it, or else the largest round one that fits."""
    if swing_mv < 1e-6 or _LEGIBLE_MM[0] <= swing_mv * USUAL_GAIN <= _LEGIBLE_MM[1]:
        return USUAL_GAIN
    most = (_LEGIBLE_MM[1] if swing_mv * USUAL_GAIN > _LEGIBLE_MM[1] else _WANTED_SWING_MM) / swing_mv
    decade = 10.0 ** math.floor(math.log10(most))
    return max(step * decade for step in (1, 2, 5) if step == 1 or step * decade <= most)


def beats(times_s: Sequence[float] | np.ndarray, intervals_s: Sequence[float] | np.ndarray) -> list[list[float]]:
    """Pair each beat's time with the RR interval before it, or with 0 if that is unknown."""
    return np.nan_to_num(np.column_stack([times_s, intervals_s])).round(4).tolist()


def _legible(signals_mv: np.ndarray, fs_hz: float) -> tuple[np.ndarray, float]:
    """Remove the drift, and downsample to a rate that paper can show. Gaps stay NaN."""
    every, known = math.ceil(fs_hz / _HIGHEST_FS_HZ), np.isfinite(signals_mv)
    bridged, index = np.where(known, signals_mv, 0).astype(float), np.arange(signals_mv.shape[1])
    for row in np.flatnonzero(known.any(axis=1) & ~known.all(axis=1)):
        bridged[row] = np.interp(index, index[known[row]], bridged[row, known[row]])
    bridged -= np.median(bridged, axis=1, keepdims=True)
    if every > 1:
        bridged = resample_poly(bridged, 1, every, axis=1, padtype="edge")
    if fs_hz > 4 * DRIFT_HZ and bridged.shape[1] > 1:
        bridged = filters.highpass(bridged, fs_hz / every, DRIFT_HZ)
    # The filter leaves the mean at zero, but a reader measures from the level between the beats.
    bridged = bridged - np.median(bridged, axis=1, keepdims=True)
    return np.where(known[:, ::every], bridged, np.nan), fs_hz / every
