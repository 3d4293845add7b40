"""Finding the labelled recordings in a folder: PhysioNet's termination database, or a user's own."""

import csv
import re
from dataclasses import dataclass
from pathlib import Path

from afdash.errors import InputError
from afdash.support import limits

GROUPS = ("N", "S", "T")  # goes on for an hour; stops a minute after the record; stops within a second
SETS = ("learning", "test", "test-b")  # the challenge's set B has no N records, so it is scored on its own
_SPELLED = {"NON-TERMINATING": "N", "TERMINATING": "T"}
_LEARNING_NAME = re.compile(r"([nst])(\d\d)")
_TEST_NAME = re.compile(r"[ab]\d\d")
_ANSWER = re.compile(r"\b([ab]\d\d)\b[\s,;:]+([NST])\b", re.IGNORECASE)


@dataclass(frozen=True)
class Label:
    name: str
    group: str  # one of `GROUPS`
    set: str  # one of `SETS`
    patient: str  # one patient's records stay on one side of every split


@dataclass(frozen=True)
class LabelledFolder:
    files: dict[Label, Path]
    warnings: tuple[str, ...]


def find_labelled(folder: Path) -> LabelledFolder:
    """Find the records named in `labels.csv`, or else the challenge's records by their names and its answer files."""
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder. `afdash fetch aftdb` downloads the PhysioNet database.")
    if (folder / "labels.csv").is_file():
        return LabelledFolder(_from_table(folder / "labels.csv"), ())
    headers = {path.stem: path for path in sorted(folder.rglob("???.hea"))}
    answers = {
        name.lower(): group.upper()
        for path in sorted(folder.rglob("*"))
        if "answer" in path.name.lower() and path.is_file()
        for name, group in _ANSWER.findall(_text(path.read_bytes()))
    }
    groups = {name: name[0].upper() for name in headers if _LEARNING_NAME.fullmatch(name)} | answers
    files = {_label(name, groups[name]): path for name, path in headers.items() if name in groups}
    if not files:
        raise InputError(
            f"No labelled recordings in {folder}: expected the challenge's records (n01.hea, t01.hea, ...) or a "
            "labels.csv with the columns record and group."
        )
    unanswered = sum(1 for name in headers if _TEST_NAME.fullmatch(name) and name not in groups)
    note = f"{unanswered} test records were left out: no answer file, such as event-1-answers, gives their group."
    return LabelledFolder(files, (note,) if unanswered else ())


def _label(name: str, group: str, set: str = "", patient: str = "") -> Label:
    """Make a label. What is not given follows the challenge's names, in which `s01` and `t01` are one patient."""
    stem = Path(name).stem
    if not set:
        set = {"a": "test", "b": "test-b"}[stem[0]] if _TEST_NAME.fullmatch(stem) else "learning"
    if not patient:
        patient = f"t{stem[1:]}" if _LEARNING_NAME.fullmatch(stem) and stem[0] != "n" else name
    return Label(name, group, set, patient)


def _from_table(table: Path) -> dict[Label, Path]:
    files: dict[Label, Path] = {}
    for label in read_table(table.read_bytes()):
        found = [path for path in (table.parent / f"{label.name}.hea", table.parent / label.name) if path.is_file()]
        if not found:
            raise InputError(f"labels.csv names {label.name!r}, but there is no such file, with or without .hea.")
        if found[0] in files.values():
            raise InputError(f"labels.csv names {label.name!r} twice.")
        files[label] = found[0]
    return files


def read_table(content: bytes) -> list[Label]:
    """Read the rows of a `labels.csv`."""
    lines = [line for line in _text(content).splitlines() if line.strip(" ,;\t")] or [""]
    try:
        header, *rows = csv.reader(lines, delimiter=max(",;\t", key=lines[0].count))
    except csv.Error as error:
        raise InputError(f"labels.csv is not a table: {error}.") from error
    columns = [title.strip().lower() for title in header]
    if not {"record", "group"} <= set(columns):
        raise InputError("labels.csv needs the columns record and group; set and patient are optional.")
    if len(rows) > limits.MAX_FILES:
        raise InputError(f"labels.csv lists {len(rows)} records; the limit is {limits.MAX_FILES}.")
    labels = []
    for cells in rows:
        row = dict(zip(columns, map(str.strip, cells), strict=False))
        name, group, part = row.get("record", ""), row.get("group", "").upper(), row.get("set", "").lower()
        group = _SPELLED.get(group, group)
        if group not in GROUPS:
            raise InputError(f"labels.csv: the group of {name!r} must be N, S or T, not {row.get('group', '')!r}.")
        if part and part not in SETS:
            raise InputError(f"labels.csv: the set of {name!r} must be one of {', '.join(SETS)}, not {part!r}.")
        labels.append(_label(name, group, part, row.get("patient", "")))
    return labels


def _text(content: bytes) -> str:
    return content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig", errors="replace")
