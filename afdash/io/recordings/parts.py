"""Recordings that are kept in several files: which of them is opened, and which others belong to it."""

from pathlib import Path

from afdash.io.recordings import formats, wfdb_header
from afdash.io.recordings.devices import brainvision_header
from afdash.io.recordings.text.recognise import cardiolab_header, cardiolab_samples


def entry_file(path: Path) -> Path:
    """Return the file by which the recording that `path` is part of is opened. Usually that is `path` itself."""
    suffix = path.suffix.lower()
    if suffix == ".inf":
        return cardiolab_samples(path) or path
    if suffix in brainvision_header.PART_SUFFIXES and (header := brainvision_header.header_of(path)):
        return header
    may_be_wfdb = suffix in (".mat", ".ecg") or suffix not in formats.SUFFIXES
    return (wfdb_header.header_of(path) if may_be_wfdb else None) or path


def other_files(entry: Path) -> list[Path]:
    """Return the files that are present and belong to the recording that `entry` opens."""
    suffix = entry.suffix.lower()
    if suffix == ".hea":
        return wfdb_header.named_files(entry)
    if suffix == ".vhdr":
        return brainvision_header.named_files(entry)
    header = cardiolab_header(entry)
    return [header] if header else []
