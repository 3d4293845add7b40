"""Finding patients' records: beside the checkout, or else among what `afdash fetch` has downloaded."""

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from afdash.storage.physionet.catalogue import database_folder
from testkit.data import SHARED

MITDB = ("100", "101", "104", "200", "201", "203", "208", "209", "210", "228", "232")
# The folders of the reference recordings that hold records of a PhysioNet database, where the names differ.
_FOLDERS = {"mitdb": ("mitdb", "episodes"), "ecg-arrhythmia": ("chapman",)}
_PATIENT = re.compile(r"(iaf\d+)_\w+|(data_\d+)_\d+|afdb_(\d+)_\d+")


class MissingDataError(Exception):
    """A section cannot run. The message says how to get its data."""


@dataclass(frozen=True)
class Record:
    header: Path

    @property
    def name(self) -> str:
        return self.header.stem

    @property
    def patient(self) -> str:
        """From the name, by each database's convention. MIT-BIH records 201 and 202 are of one man."""
        if found := _PATIENT.fullmatch(self.name):
            return next(filter(None, found.groups()))
        return "201" if self.name == "202" else self.name


@dataclass
class Data:
    """What a section is given. It notes in `skipped` whatever it had to do without."""

    shared: Path = SHARED
    home: Path | None = None  # of afdash; by default the user's
    every_record: bool = False  # also use downloaded records that the published figures leave out
    skipped: list[str] = field(default_factory=list)

    def records(self, database: str, names: Sequence[str], needed: bool = True) -> list[Record]:
        """Those of the named records of a PhysioNet database that are here. None at all is an error if `needed`."""
        downloaded = database_folder(database, self.home)
        found = {path.stem: path for path in sorted(downloaded.rglob("*.hea"))}
        wanted = sorted({*names, *found}) if self.every_record else names
        for folder in _FOLDERS.get(database, (database,)):
            found |= {name: path for name in names if (path := self.shared / folder / f"{name}.hea").is_file()}
        if missing := [name for name in names if name not in found]:
            listed = ", ".join(missing[:6]) + f" and {len(missing) - 6} more" * (len(missing) > 6)
            advice = f"{database} lacks {listed}; get each as with `afdash fetch {database}/{missing[0]}`"
            if needed and not any(name in found for name in wanted):
                raise MissingDataError(advice)
            self.skipped.append(advice)
        return [Record(found[name]) for name in wanted if name in found]

    def folder(self, name: str) -> Path:
        """A folder of the reference recordings that PhysioNet does not have."""
        if not (self.shared / name).is_dir():
            raise MissingDataError(f"`{name}` is only among the reference recordings in ../shared/data")
        return self.shared / name

    def optional_folder(self, name: str) -> Path | None:
        try:
            return self.folder(name)
        except MissingDataError as error:
            self.skipped.append(str(error))
            return None


def read_table(path: Path) -> list[dict[str, str]]:
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))
