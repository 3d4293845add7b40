"""The header (`.vhdr`) and the markers (`.vmrk`) of a BrainVision recording, and which files belong to it."""

import re
from contextlib import suppress
from pathlib import Path

from afdash.errors import InputError
from afdash.io.checks import sibling
from afdash.io.containers.text import read_text

PART_SUFFIXES = (".eeg", ".vmrk", ".dat", ".seg")
_MOST_BYTES = 32 << 20

Sections = dict[str, dict[str, str]]  # by the section's title and the key, both in lower case


def read_sections(path: Path) -> Sections:
    """Read the `key=value` lines. The section `[Comment]` is free text, which runs to the end and is not read."""
    sections: Sections = {}
    entries: dict[str, str] = {}
    for line in map(str.strip, read_text(path, "a BrainVision header", _MOST_BYTES).split("\n")):
        if title := re.fullmatch(r"\[(.*)\]", line):
            if title[1].lower() == "comment":
                break
            entries = sections.setdefault(title[1].lower(), {})
        elif "=" in line and not line.startswith(";"):
            key, _, value = line.partition("=")
            entries[key.strip().lower()] = value.strip()
    return sections


def named_file(header: Path, sections: Sections, key: str) -> Path | None:
    """Find the "datafile" or the "markerfile" beside the header.

    People rename the three files without editing the header, so one with the header's own name comes first.
    """
    name = re.split(r"[/\\]", sections.get("common infos", {}).get(key, ""))[-1].replace("$b", header.stem)
    found = sibling(header, header.stem + Path(name).suffix) or sibling(header, name) if name else None
    return found if found != header else None


def named_files(header: Path) -> list[Path]:
    with suppress(InputError, OSError):
        sections = read_sections(header)
        return [path for key in ("datafile", "markerfile") if (path := named_file(header, sections, key))]
    return []


def header_of(path: Path) -> Path | None:
    """Find the header beside a data or marker file that names it."""
    headers = sorted(each for each in path.parent.iterdir() if each.suffix.lower() == ".vhdr")
    headers.sort(key=lambda header: header.stem != path.stem)
    return next((header for header in headers if path in named_files(header)), None)
