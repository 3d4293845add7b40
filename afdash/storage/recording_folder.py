"""One stored recording as a folder; docs/file-formats.md has the format.

The uploaded file is not kept, since its header may name the patient. The samples are kept as a plain array. It is
memory-mapped, so that viewing a window of a long recording reads only that window.
"""

import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from afdash.errors import StorageError
from afdash.geometry import Mesh
from afdash.io import mapped
from afdash.io.atomic import retry_while_in_use
from afdash.io.recordings import native
from afdash.metadata.edits import Edits
from afdash.metadata.history import History
from afdash.metadata.labels import RhythmLabels
from afdash.recording import Recording, Truth
from afdash.storage import fixed
from afdash.storage.files import describe_file, loading, read_document, replacing, write_document

VERSION = 2  # of recording.json
_EDITS_VERSION = 3
_ARRAYS_VERSION = 1
ATTACHMENTS = ("atria", "torso", "transfer")
_DAMAGE_ERRORS = (FileNotFoundError, ValueError, KeyError, EOFError, zipfile.BadZipFile)
_FIELDS = ("fs_hz", "lead_names", "lead_kinds", "name", "unit", "bad_leads", "warnings", "time_of_day_s", "simulated")


def write(folder: Path, recording: Recording, about: Mapping[str, Any]) -> None:
    with replacing(folder / "signals.npy") as file:
        # `np.save` would keep all of a mapped recording in memory, and does not always notice a full disk.
        header = {"descr": "<f4", "fortran_order": False, "shape": recording.signals_mv.shape}
        np.lib.format.write_array_header_1_0(file, header)
        file.writelines(mapped.stored_blocks(recording.signals_mv))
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


def _edits_from_2(edits: dict[str, Any]) -> dict[str, Any]:
    """Version 2 kept no history. `read_history` then makes a step of each correction."""
    return {**edits, "history": None}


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


def write_edits(folder: Path, edits: Edits, history: History) -> None:
    """Store the corrections in force beside their history, so that opening a recording need not replay it."""
    write_document(
        folder / "edits.json", "afdash-edits", _EDITS_VERSION, {**edits.to_json(), "history": history.to_json()}
    )


def _read_edits_document(folder: Path) -> dict[str, Any]:
    try:
        return read_document(folder / "edits.json", "afdash-edits", _EDITS_VERSION, [_edits_from_1, _edits_from_2])
    except FileNotFoundError:
        return {"history": None}


def read_edits(folder: Path) -> Edits:
    return Edits.from_json({name: value for name, value in _read_edits_document(folder).items() if name != "history"})


def read_history(folder: Path, recording: Recording) -> History:
    steps = _read_edits_document(folder).get("history")
    try:
        return History.of(read_edits(folder), recording) if steps is None else History.from_json(steps)
    except TypeError as error:
        raise StorageError("The stored file edits.json is damaged.") from error


def write_attachment(folder: Path, role: str, value: Mesh | np.ndarray, source: Mapping[str, str] | None) -> None:
    arrays = native.to_arrays(value) if isinstance(value, Mesh) else {"matrix": value}
    _write_arrays(
        folder / f"{role}.npz", {**arrays, **({"source": [source["name"], source["sha256"]]} if source else {})}
    )


def attachment_file(folder: Path, role: str) -> dict[str, str]:
    """Return the name and SHA-256 of the file that an attachment was read from, or else those of the stored copy."""
    if "source" in (arrays := _read_arrays(folder / f"{role}.npz")):
        return dict(zip(("name", "sha256"), map(str, arrays["source"]), strict=True))
    return describe_file(folder / f"{role}.npz")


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
