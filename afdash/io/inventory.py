"""Sort a set of files, dropped together or found in a folder, by what each is for."""

import re
from collections.abc import Iterable
from contextlib import closing, suppress
from dataclasses import dataclass, fields
from pathlib import Path

from afdash.errors import InputError
from afdash.io.checks import reading
from afdash.io.containers import cells
from afdash.io.containers import variables as var
from afdash.io.containers.lines import read_lines
from afdash.io.containers.table import Table
from afdash.io.geometry import array_layouts, meshes
from afdash.io.geometry.electrode_table import is_electrode_header
from afdash.io.recordings import formats
from afdash.io.recordings.arrays import signal_names
from afdash.io.recordings.read import entry_file
from afdash.io.recordings.wfdb_header import named_files
from afdash.support import limits

PEEK_BYTES = 4 << 20  # larger array files and workbooks are not opened: only recordings are that large

_ANNOTATIONS = re.compile(
    r"\.(?:atr|afd|qrs[c]?|ann|ari|ecg|man|pu\d?|q\dc|st[abc]?|xws|hea-|md|rst|json|py|m|bib|cff)"
)
_PAPERWORK = re.compile(
    r"(?:.*[-_. ])?(?:readme|licen[cs]e|copying|changelog|citation|(?:sha|md)\d+sums|answers?)(?:[-_. ].*)?"
    r"|records(?:-\w+)?(?:\.txt)?|annotators|doi|thumbs\.db|desktop\.ini|\..*|~\$.*"
)
_RECORD_COLUMN = re.compile(r"(?:record|recording|file|patient|subject|case)s?(?:name|id)?")


@dataclass(frozen=True)
class Inventory:
    """Paths in the order given. Whatever is not recognised is among `recordings`: reading it gives the reason."""

    recordings: tuple[Path, ...] = ()  # one path for each; a header stands for its signal files
    layouts: tuple[Path, ...] = ()
    meshes: tuple[Path, ...] = ()  # a .pts stands for its .fac
    transfers: tuple[Path, ...] = ()
    ignored: tuple[Path, ...] = ()  # annotations, labels, licences and the like


def sort_files(paths: Iterable[Path | str]) -> Inventory:
    files = list(dict.fromkeys(map(Path, paths)))
    present = {str(path).casefold() for path in files}
    parts = {part for path in files if path.suffix.lower() == ".hea" for part in named_files(path)}
    groups: dict[str, list[Path]] = {field.name: [] for field in fields(Inventory)}
    for path in files:
        suffix = path.suffix.lower()
        other = str(path.parent / path.stem).casefold() + (".fac" if suffix == ".pts" else ".pts")
        if suffix == ".pts":
            groups["meshes" if other in present else "layouts"].append(path)
        elif path not in parts and not (suffix == ".fac" and other in present):
            groups[_purpose(path)].append(path)
    return Inventory(**{name: tuple(group) for name, group in groups.items()})


def source_files(path: Path | str) -> list[Path]:
    """All the files that make up a recording, its entry file first."""
    with reading(Path(path)):
        entry = entry_file(Path(path))
        return list(dict.fromkeys([entry, *(named_files(entry) if entry.suffix.lower() == ".hea" else [])]))


def _purpose(path: Path) -> str:
    name, suffix = path.name.lower(), path.suffix.lower()
    with suppress(OSError):
        if name[0] not in ".~" and path.is_file() and formats.is_device_file(path):
            return "recordings"
    is_paperwork = _PAPERWORK.fullmatch(name) and (name[0] in ".~" or suffix in ("", ".txt", ".db", ".ini"))
    if is_paperwork or name.endswith("_truth.npz") or _ANNOTATIONS.fullmatch(suffix) or path.is_dir():
        return "ignored"
    if suffix in meshes.SUFFIXES:
        return "meshes"
    if suffix == ".leadlinks":
        return "layouts"
    with suppress(InputError), reading(path):
        found = formats.identify(path)
        small = path.stat().st_size <= PEEK_BYTES
        if found in (formats.TABLE, formats.WORKBOOK, formats.MATLAB, formats.NUMPY):
            if re.search(r"transfer|forward|lead.?field|^fwd|^ftm", path.stem.lower()):
                return "transfers"
            if small:
                return _array_purpose(path) if found in (formats.MATLAB, formats.NUMPY) else _table_purpose(path)
    return "recordings"


def _array_purpose(path: Path) -> str:
    variables = var.load(path)
    if _is_named_layout(path) and all(item.size <= 3 * limits.MAX_LEADS for item in variables.values()):
        return "layouts"
    surfaces = var.meshes(variables)
    # Beside a mesh, vectors are values per node.
    if any(variables[name].ndim >= 2 or not surfaces for name in signal_names(variables)):
        return "recordings"
    if any(var.TRANSFER.search(var.leaf(name)) and item.ndim == 2 for name, item in variables.items()):
        return "transfers"
    return "meshes" if surfaces else "layouts" if array_layouts.layout_variables(variables) else "recordings"


def _table_purpose(path: Path) -> str:
    with closing(read_lines(path, None, [])) as batches:
        lines = next(batches, [])
        first = next((line[:2000] for line in lines if line.strip() and not cells.is_comment(line)), "")
        headings = re.split("[,;\t]", first)
        if len(headings) > 1 and _RECORD_COLUMN.fullmatch(var.plain(headings[0])) and _lists_records(lines):
            return "ignored"
        if len(lines) > 2 * limits.MAX_LEADS + 100:
            return "recordings"
        lines += next(batches, [])
    table = Table(iter([lines]), None, [])
    if len(table.names) > 16 or sum(map(len, table.blocks())) > limits.MAX_LEADS:
        return "recordings"
    unheaded = len(table.names) <= 4 and (bool(table.labels) or _is_named_layout(path))
    return "layouts" if is_electrode_header(table.names, table.labels) or unheaded else "recordings"


def _lists_records(lines: list[str]) -> bool:
    """Whether a table that begins with `record` goes on with names, unlike a recording with that in its title."""
    body = [re.split("[,;\t]", line[:2000]) for line in lines[len(lines) // 2 :][:20] if line.strip()]
    return all(any(cells.kind_of(cell.strip('" ')) == "text" for cell in row) for row in body)


def _is_named_layout(path: Path) -> bool:
    return bool(re.search(r"electrode|elektrode|layout|position|coord|leadlinks", path.stem.lower()))
