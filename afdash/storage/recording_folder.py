"""One stored recording as a folder; docs/file-formats.md has the format.

The uploaded file is not kept, since its header may name the patient. The samples are kept as a plain array. It is
memory-mapped, so that viewing a window of a long recording reads only that window.
"""

import zipfile
from collections.abc import Mapping
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np

from afdash.errors import StorageError
from afdash.geometry import Mesh
from afdash.io.atomic import retry_while_in_use
from afdash.io.recordings import native
from afdash.metadata.edits import Edits
from afdash.metadata.labels import RhythmLabels
from afdash.recording import Recording, Truth
from afdash.storage import fixed
from afdash.storage.files import loading, read_document, replacing, write_document

VERSION = 2  # of recording.json and edits.json
_ARRAYS_VERSION = 1
ATTACHMENTS = ("atria", "torso", "transfer")
_DAMAGE_ERRORS = (FileNotFoundError, ValueError, KeyError, EOFError, zipfile.BadZipFile)
_FIELDS = ("fs_hz", "lead_names", "lead_kinds", "name", "unit", "bad_leads", "warnings", "time_of_day_s", "simulated")


def write(folder: Path, recording: Recording, about: Mapping[str, Any]) -> None:
    with replacing(folder / "signals.npy") as file:
        # Given a real file, NumPy writes past Python, and then a full disk can cut the file short without any error.
        np.save(SimpleNamespace(write=file.write), recording.signals_mv.astype(np.float32, copy=False))
    if recording.truth:
        _write_arrays(folder / "truth.npz", native.to_arrays(recording.truth))
    described = {name: getattr(recording, name) for name in (*_FIELDS, "kind_reasons")}
    layout = Edits(layout=recording.layout).to_json()
    labels = labels_entry(recording.labels)
    write_about(folder, {**about, **described, **layout, **labels, "n_samples": recording.signals_mv.shape[1]})


def labels_entry(labels: RhythmLabels | None) -> dict[str, Any]:
    return {"labels": labels and {"samples": labels.samples.tolist(), "rhythms": labels.rhythms}}


def write_about(folder: Path, about: Mapping[str, Any]) -> None:
    write_document(folder / "recording.json", "afdash-stored-recording", VERSION, about)


def read_about(folder: Path) -> dict[str, Any]:
    return read_document(folder / "recording.json", "afdash-stored-recording", VERSION, [_about_from_1])


def _about_from_1(about: dict[str, Any]) -> dict[str, Any]:
    """Version 1 kept no time of day and no labels, and marked a simulation by its truth.npz alone."""
    return {**about, "time_of_day_s": None, "labels": None, "simulated": False}


def _edits_from_1(edits: dict[str, Any]) -> dict[str, Any]:
    return {**edits, "episodes": []}


def read(folder: Path, about: Mapping[str, Any]) -> Recording:
    try:
        with loading(folder / "signals.npy"):
            signals = np.load(folder / "signals.npy", mmap_mode="r")
            written = (folder / "signals.npy").stat()
        has_truth = (folder / "truth.npz").exists()
        truth = native.from_arrays(Truth, _read_arrays(folder / "truth.npz")) if has_truth else None
    except _DAMAGE_ERRORS as error:
        raise StorageError(f"The stored samples of {about['name']} are damaged. Upload the file again.") from error
    fixed.fix(signals, f"{folder} {written.st_mtime_ns}")
    fields = {name: tuple(about[name]) if isinstance(about[name], list) else about[name] for name in _FIELDS}
    fields["kind_reasons"] = tuple(about.get("kind_reasons", ()))
    layout = Edits.from_json({"layout": about["layout"]}).layout if "layout" in about else None
    labels = RhythmLabels(**about["labels"]) if about["labels"] else None
    return Recording(signals, layout=layout, truth=truth, labels=labels, **fields)  # type: ignore[arg-type]


def write_edits(folder: Path, edits: Edits) -> None:
    write_document(folder / "edits.json", "afdash-edits", VERSION, edits.to_json())


def read_edits(folder: Path) -> Edits:
    try:
        return Edits.from_json(read_document(folder / "edits.json", "afdash-edits", VERSION, [_edits_from_1]))
    except FileNotFoundError:
        return Edits()


def write_attachment(folder: Path, role: str, value: Mesh | np.ndarray) -> None:
    _write_arrays(folder / f"{role}.npz", native.to_arrays(value) if isinstance(value, Mesh) else {"matrix": value})


def read_attachment(folder: Path, role: str) -> Any:
    """Return a `Mesh` for the atria or the torso, an array for the transfer matrix, or None if none is stored."""
    try:
        arrays = _read_arrays(folder / f"{role}.npz")
    except FileNotFoundError:
        return None
    except _DAMAGE_ERRORS as error:
        raise StorageError(f"The stored {role} file is damaged. Add it again.") from error
    return arrays["matrix"] if "matrix" in arrays else native.from_arrays(Mesh, arrays)


def _write_arrays(path: Path, arrays: Mapping[str, Any]) -> None:
    with replacing(path) as file:
        np.savez(file, version=_ARRAYS_VERSION, **arrays)


def _read_arrays(path: Path) -> dict[str, np.ndarray]:
    with loading(path), retry_while_in_use(lambda: path.open("rb")) as stream, np.load(stream) as file:
        if (version := file["version"]) != _ARRAYS_VERSION:
            raise StorageError(f"The stored {path.name} has version {version}; this afdash reads {_ARRAYS_VERSION}.")
        return dict(file)
