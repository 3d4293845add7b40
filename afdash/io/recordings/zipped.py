"""A recording inside a ZIP archive, with its electrodes if they are there too."""

import tempfile
from dataclasses import replace
from pathlib import Path

from afdash.errors import AmbiguousInputError, InputError
from afdash.io.checks import choose, listing, reading
from afdash.io.containers.archive import extract
from afdash.io.geometry.electrodes import read_layout
from afdash.io.inventory import sort_files
from afdash.io.recordings import formats
from afdash.io.recordings.draft import attach_layout
from afdash.io.recordings.options import ReadOptions
from afdash.io.recordings.read import read_recording
from afdash.recording import Recording


def read(path: Path, options: ReadOptions) -> Recording:
    """Read one recording.

    `options.variable` is a file in the archive, or `file: array` where that file needs a choice as well.
    """
    with tempfile.TemporaryDirectory() as folder:
        files = extract(path, Path(folder))
        inventory = sort_files(files)
        known = [file for file in inventory.recordings if file.suffix.lower() in formats.SUFFIXES]
        entries = {file.relative_to(folder).as_posix(): file for file in sorted(known or inventory.recordings)}
        if not entries:
            raise InputError(f"The archive holds no recording; it holds {listing(f.name for f in files) or 'nothing'}.")
        name, variable = _choose(entries, options.variable)
        with reading(entries[name]):
            if formats.identify(entries[name]) is formats.ZIP:
                raise InputError("An archive inside an archive is not opened. Unpack the outer one first.")
        try:
            recording = read_recording(entries[name], replace(options, variable=variable))
        except AmbiguousInputError as error:
            if error.option != "variable":
                raise
            raise AmbiguousInputError(error.question, "variable", [f"{name}: {c}" for c in error.choices]) from None
        if recording.layout is None and len(inventory.layouts) == 1:
            try:
                return attach_layout(recording, read_layout(inventory.layouts[0]))
            except InputError as error:
                return replace(recording, warnings=(*recording.warnings, f"The electrodes were not used. {error}"))
        return recording


def _choose(entries: dict[str, Path], answer: str | None) -> tuple[str, str | None]:
    member, _, variable = (answer or "").partition(": ")
    matches = [name for name, file in entries.items() if member in (name, file.name, file.stem)]
    if len(matches) == 1:
        return matches[0], variable or None
    if len(entries) == 1:
        return next(iter(entries)), answer
    return choose(list(entries), member or None, "recording"), variable or None
