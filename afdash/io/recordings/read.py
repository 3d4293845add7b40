"""Read a recording in any supported format."""

from contextlib import suppress
from importlib import import_module
from pathlib import Path

from afdash.errors import InputError
from afdash.io.checks import first_bytes, reading
from afdash.io.containers.text import encoding_of
from afdash.io.recordings import formats, tables, waiting
from afdash.io.recordings.arrays import ArrayFile
from afdash.io.recordings.draft import Draft, finish
from afdash.io.recordings.options import NO_OPTIONS, ReadOptions
from afdash.io.recordings.parts import entry_file
from afdash.io.recordings.window import cut_draft
from afdash.metadata.kinds import parse_kinds, with_kinds
from afdash.metadata.leads import clean_name
from afdash.recording import Recording


def read_recording(path: Path | str, options: ReadOptions = NO_OPTIONS) -> Recording:
    """Read a recording in any supported format.

    Args:
        path: The file. Any file of a WFDB, BrainVision or CardioLab recording finds the others in the same folder.
        options: Answers to what the file leaves open, such as its sampling rate.

    Returns:
        A `Recording` in mV, with every repair and guess among its `warnings`.

    Raises:
        AmbiguousInputError: If one of `options` must be set first; its `option` says which.
        InputError: If the file cannot be read.
    """
    path = Path(path)
    with reading(path):
        entry = entry_file(path)
        if entry.suffix.lower() == ".dat" and not (encoding_of(first_bytes(entry)) or formats.is_device_file(entry)):
            raise InputError(f"A WFDB signal file needs its header, {clean_name(path.stem)}.hea, which is missing.")
        if entry.suffix.lower() in (".eeg", ".vmrk") and not formats.is_device_file(entry):
            raise InputError(f"A BrainVision file needs its header, {clean_name(path.stem)}.vhdr, which is missing.")
    with reading(entry):
        found = import_module(f"afdash.io.recordings.{formats.identify(entry).module}").read(entry, options)
        if isinstance(found, Draft):
            name = (clean_name(entry.stem) or "recording") + (f" ({clean_name(found.part)})" if found.part else "")
            found = finish(cut_draft(found, options), options, name)
        return with_kinds(found, parse_kinds(options.kinds or ""))


def recordings_in(path: Path, options: ReadOptions = NO_OPTIONS) -> list[str]:
    """Return the `variable` that picks each recording, if the file is a collection of them, such as a stack."""
    with suppress(InputError), reading(path):  # reading the file gives the reason
        found = formats.identify(path) if options.variable is None else None
        if found in formats.ARRAYS:
            return ArrayFile(path).recordings(options)
        if found is formats.TABLE:
            return tables.recordings(path)
        if found is formats.WAITING:
            return waiting.recordings(path, options)
    return []
