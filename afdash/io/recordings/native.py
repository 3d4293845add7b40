"""The project's own recording file: one versioned NPZ that holds everything in a `Recording`."""

from collections.abc import Mapping
from dataclasses import MISSING, fields, replace
from pathlib import Path
from typing import Any, TypeVar, get_args, get_origin, get_type_hints

import numpy as np

from afdash.errors import InputError, StorageError
from afdash.geometry import Layout, Mesh
from afdash.io.atomic import replacing
from afdash.io.checks import check_size
from afdash.io.containers import numpy_files
from afdash.io.recordings.draft import settle_rate
from afdash.io.recordings.options import ReadOptions
from afdash.io.recordings.window import cut_recording
from afdash.metadata.labels import RhythmLabels
from afdash.recording import MV_PER_UNIT, LeadKind, Recording, Truth

VERSION = 1
VERSION_KEY = "afdash_format"
_PARTS = {"layout": Layout, "truth": Truth, "labels": RhythmLabels}
_MISSING_COUNT = -32768

Stored = TypeVar("Stored", Layout, Mesh, Truth, RhythmLabels, Recording)


def to_arrays(item: Layout | Mesh | Truth | RhythmLabels | Recording, prefix: str = "") -> dict[str, np.ndarray]:
    """Return the fields of `item` as arrays that need no pickle, each under `prefix` + its name."""
    arrays: dict[str, np.ndarray] = {}
    for field in fields(item):
        value = getattr(item, field.name)
        if isinstance(value, Layout | Truth | RhythmLabels):
            arrays |= to_arrays(value, f"{prefix}{field.name}.")
        elif value is not None:
            arrays[prefix + field.name] = np.asarray(value, dtype=str if isinstance(value, tuple) else None)
    return arrays


def from_arrays(kind: type[Stored], arrays: Mapping[str, np.ndarray], prefix: str = "") -> Stored:
    """Undo `to_arrays`, for example `from_arrays(Layout, arrays, "layout.")`."""
    hints = get_type_hints(kind)
    values: dict[str, Any] = {}
    for field in fields(kind):
        key = prefix + field.name
        if field.name in _PARTS:
            if any(name.startswith(f"{key}.") for name in arrays):
                values[field.name] = from_arrays(_PARTS[field.name], arrays, f"{key}.")
        elif key in arrays:
            values[field.name] = _value(arrays[key], hints[field.name], key)
        elif field.default is MISSING:
            raise InputError(f"The file is incomplete: it has no {key}.")
    return kind(**values)


def write_recording(recording: Recording, path: Path | str, compact: bool = False) -> None:
    """Write atomically. `compact` compresses, and keeps 16 bits of each lead's range."""
    path = Path(path)
    arrays: dict[str, Any] = {VERSION_KEY: np.asarray(VERSION)} | to_arrays(recording)
    arrays["signals_mv"] = arrays["signals_mv"].astype(np.float32, copy=False)
    if compact:
        arrays |= _quantise(arrays.pop("signals_mv"))
    try:
        with replacing(path) as file:
            (np.savez_compressed if compact else np.savez)(file, **arrays)
    except OSError as error:
        raise StorageError(f"{path.name} could not be written ({error.strerror}).") from error


def read(path: Path, options: ReadOptions) -> Recording:
    arrays = numpy_files.load(path)
    version = _value(arrays[VERSION_KEY], float, VERSION_KEY)
    if version > VERSION:
        raise InputError(f"The file has format {version:g}, and this afdash reads up to {VERSION}. Update afdash.")
    if "counts" in arrays:
        arrays["signals_mv"] = _restore(arrays)
    recording = from_arrays(Recording, arrays)
    check_size(*recording.signals_mv.shape)
    _check_parts(recording)
    warnings = list(recording.warnings)
    fs_hz = settle_rate(recording.fs_hz, options, warnings)
    signals, unit = recording.signals_mv.astype(np.float32, copy=False), options.unit or recording.unit
    if unit != recording.unit:
        cardiac = np.array(recording.lead_kinds)[:, None] != "other"
        np.multiply(signals, MV_PER_UNIT[unit] / MV_PER_UNIT[recording.unit], out=signals, where=cardiac)
    recording = replace(recording, signals_mv=signals, fs_hz=fs_hz, unit=unit, warnings=tuple(warnings))
    return cut_recording(recording, options)


def _value(array: np.ndarray, hint: Any, key: str) -> Any:
    """Convert an array to the type that its field declares."""
    if get_origin(hint) is tuple:
        if array.ndim == 1 and array.dtype.kind == "U":
            return tuple(array.tolist())
    elif np.ndarray in (hint, *get_args(hint)):
        if array.ndim and array.dtype.kind in "fiub":
            return array
    elif array.ndim == 0 and array.dtype.kind in ("U" if str in (hint, *get_args(hint)) else "fiub"):
        return array.item()
    raise InputError(f"The file is damaged: its {key} has the wrong type.")


def _check_truth(truth: Truth) -> Truth:
    wave_fits = truth.wave is None or (truth.wave.ndim == 2 and len(truth.wave) == len(truth.rate_hz))
    places = (part for part in (truth.tip_xyz_mm, truth.atria_mm, truth.torso_mm) if part is not None)
    places_fit = truth.driver_xyz_mm.shape == (3,) and all(part.shape[1:] == (3,) for part in places)
    atria_fit = truth.atria_mm is None or truth.atria_mm.shape[:1] == truth.rate_hz.shape
    if truth.rate_hz.ndim != 1 or not (wave_fits and places_fit and atria_fit):
        raise InputError("The file is damaged: the arrays of its truth do not fit together.")
    return truth


def _check_parts(recording: Recording) -> None:
    shapes = [(recording.n_leads, 2), (recording.n_leads, 3)]
    if (
        (recording.layout and recording.layout.positions_mm.shape not in shapes)
        or not set(recording.lead_kinds) <= set(get_args(LeadKind))
        or not set(recording.bad_leads) <= set(recording.lead_names)
    ):
        raise InputError("The file is damaged: its leads, their kinds and their positions do not fit together.")
    if recording.truth:
        _check_truth(recording.truth)


def _quantise(signals: np.ndarray) -> dict[str, np.ndarray]:
    finite = np.where(np.isfinite(signals), signals, np.nan).astype(float)
    low, high = (np.nan_to_num(bound.reduce(finite, axis=1, keepdims=True)) for bound in (np.fmin, np.fmax))
    centre, step = (low + high) / 2, np.where(high > low, (high - low) / 65534, 1.0)
    counts = np.nan_to_num(np.rint((finite - centre) / step), nan=_MISSING_COUNT).astype(np.int16)
    return {"counts": counts, "step_mv": step, "centre_mv": centre}


def _restore(arrays: Mapping[str, np.ndarray]) -> np.ndarray:
    counts, step, centre = (
        _value(arrays.get(key, np.array("")), np.ndarray, key) for key in ("counts", "step_mv", "centre_mv")
    )
    if counts.ndim != 2 or not step.shape == centre.shape == (len(counts), 1):
        raise InputError("The file is damaged: its signals and their scales do not fit together.")
    signals = np.empty(counts.shape, np.float32)
    for row, lead in enumerate(counts):
        signals[row] = np.where(lead == _MISSING_COUNT, np.nan, lead * step[row] + centre[row])
    return signals
