"""Sort a set of files, dropped together or found in a folder, by what each is for."""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, fields
from pathlib import Path

from afdash.errors import InputError
from afdash.io import purposes
from afdash.io.annotations import is_annotation_file
from afdash.io.checks import reading, sibling
from afdash.io.geometry import meshes
from afdash.io.geometry.mesh_text import FACE_SUFFIXES
from afdash.io.recordings import formats
from afdash.io.recordings.parts import entry_file, other_files

PEEK_BYTES = 4 << 20  # a larger array file or workbook is a recording, unless its name suggests something else

_ANNOTATIONS = re.compile(
    r"\.(?:atr|afd|qrs[c]?|ann|ari|man|pu\d?|q\dc|st[abc]?|xws|hea-|md|rst|py|m|bib|cff|lon|vtx|mrml)"
)
_PAPERWORK = re.compile(
    r"(?:.*[-_. ])?(?:readme|licen[cs]e|copying|changelog|citation|(?:sha|md)\d+sums|answers?)(?:[-_. ].*)?"
    r"|records(?:-\w+)?(?:\.txt)?|annotators|doi|thumbs\.db|desktop\.ini|\..*|~\$.*"
)


@dataclass(frozen=True)
class Inventory:
    """Paths in the order given. Whatever is not recognised is among `recordings`: reading it gives the reason."""

    recordings: tuple[Path, ...] = ()  # one path for each; a header stands for its signal files
    layouts: tuple[Path, ...] = ()
    meshes: tuple[Path, ...] = ()  # a .pts stands for its .fac or .elem
    transfers: tuple[Path, ...] = ()
    ignored: tuple[Path, ...] = ()  # annotations, labels, licences and the like


def sort_files(paths: Iterable[Path | str]) -> Inventory:
    files = list(dict.fromkeys(map(Path, paths)))
    present = {str(path).casefold() for path in files}
    parts = {part for path in files for part in other_files(path)}
    groups: dict[str, list[Path]] = {field.name: [] for field in fields(Inventory)}
    for path in files:
        suffix, stem = path.suffix.lower(), str(path.parent / path.stem).casefold()
        if suffix == ".pts":
            groups["meshes" if any(stem + faces in present for faces in FACE_SUFFIXES) else "layouts"].append(path)
        elif path not in parts and not (suffix in FACE_SUFFIXES and f"{stem}.pts" in present):
            groups[_purpose(path)].append(path)
    return Inventory(**{name: tuple(group) for name, group in groups.items()})


def source_files(path: Path | str) -> list[Path]:
    """Return all the files that make up a recording, its entry file first."""
    with reading(Path(path)):
        entry = entry_file(Path(path))
        return list(dict.fromkeys([entry, *other_files(entry)]))


def _purpose(path: Path) -> purposes.Purpose:
    name, suffix = path.name.lower(), path.suffix.lower()
    if (name[0] in ".~" and _PAPERWORK.fullmatch(name)) or path.is_dir():
        return "ignored"
    with suppress(OSError):
        if path.is_file() and formats.is_device_file(path):
            return "recordings"
        if suffix == ".ecg":  # the extension of WFDB annotations, and of a Holter's file whose start is damaged
            is_annotation = sibling(path, f"{path.stem}.hea") or is_annotation_file(path)
            return "ignored" if is_annotation else "recordings"
    if _ANNOTATIONS.fullmatch(suffix):
        return "ignored"
    if suffix in meshes.SUFFIXES:
        return "meshes"
    if suffix in (".leadlinks", ".fcsv"):
        return "layouts"
    is_paperwork = _PAPERWORK.fullmatch(name) and suffix in ("", ".txt", ".db", ".ini")
    suggested = "ignored" if is_paperwork or name.endswith("_truth.npz") else purposes.by_name(path)
    with suppress(InputError), reading(path):
        found = formats.identify(path)
        if found is formats.JSON:
            return purposes.of_json(path)
        if found is not formats.TABLE and path.stat().st_size > PEEK_BYTES and suggested in (None, "layouts"):
            return "recordings"
        if found in (formats.MATLAB, formats.NUMPY):
            return purposes.of_arrays(path, suggested)
        return purposes.of_table(path, suggested) if found in formats.TABLES else "recordings"
    return "ignored" if suggested == "ignored" or suffix == ".json" else "recordings"
