"""Prepare downloaded public records for the commands that learn from them: `python -m tools.records FOLDER`.

It checks that FOLDER has every record that the rhythm classifier's manifest names, which include the beat network's.
Then it writes each `labels.csv` that is missing, from the database's own labels. See docs/methods/models.md.
"""

import argparse
import csv
from collections.abc import Mapping, Sequence
from pathlib import Path

from afdash.rhythm.model import LEARNED

# The name of each database on PhysioNet, by the name of its folder here.
DATABASES = {"cinc2017": "challenge-2017", "cpsc2021": "cpsc2021", "chapman": "ecg-arrhythmia"}
# Our label for each of a database's codes. The rows of `labels.csv` follow this order, and a fit depends on it.
_CINC_LABELS = {"A": "AF", "N": "normal", "O": "other rhythm", "~": "noisy"}
_CHAPMAN_LABELS = {"164889003": "AF", "164890007": "flutter", "426783006": "sinus"}  # SNOMED CT


def read_labels(folder: Path) -> dict[str, str]:
    """Return the rhythm of each record, in the order of `labels.csv`."""
    with open(folder / "labels.csv", newline="") as file:
        return {row["record"]: row["rhythm"] for row in csv.DictReader(file)}


def record_names(folder: Path) -> list[str]:
    return [header.stem for header in sorted(folder.glob("*.hea"))]


def require_folders(parser: argparse.ArgumentParser, data: Path, folders: Sequence[str]) -> None:
    if missing := [name for name in folders if not (data / name).is_dir()]:
        parser.error(f"{data} has no {' or '.join(missing)}. docs/methods/models.md says how to get the records.")


def _cinc_codes(folder: Path) -> dict[str, list[str]]:
    with open(folder / "REFERENCE.csv", newline="") as file:
        return {Path(row[0]).name: row[1:] for row in csv.reader(file) if row}


def _chapman_codes(folder: Path) -> dict[str, list[str]]:
    """A header lists the diagnoses in a comment such as `#Dx: 164889003,59118001`."""
    return {
        header.stem: line.partition(":")[2].strip().split(",")
        for header in folder.glob("*.hea")
        for line in header.read_text().splitlines()
        if line.replace(" ", "").startswith("#Dx:")
    }


def _write_labels(folder: Path, names: Sequence[str], codes: dict[str, list[str]], labels: dict[str, str]) -> None:
    rows = [(name, label) for code, label in labels.items() for name in sorted(names) if code in codes.get(name, ())]
    if sorted(name for name, _ in rows) != sorted(names):
        raise ValueError(f"Not every record in {folder} has exactly one of the codes {', '.join(labels)}.")
    with open(folder / "labels.csv", "w", newline="") as file:
        csv.writer(file).writerows([("record", "rhythm"), *rows])


def prepare(data: Path, records: Mapping[str, Sequence[str]]) -> None:
    """`records` has the wanted names by database, as a manifest has them."""
    for folder, database in DATABASES.items():
        if missing := sorted(set(records[database]) - set(record_names(data / folder))):
            raise FileNotFoundError(f"{data / folder} lacks these records of {database}: {' '.join(missing)}")
    for folder, codes, labels in (
        ("cinc2017", _cinc_codes, _CINC_LABELS),
        ("chapman", _chapman_codes, _CHAPMAN_LABELS),
    ):
        if not (data / folder / "labels.csv").exists():
            _write_labels(data / folder, records[DATABASES[folder]], codes(data / folder), labels)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, metavar="FOLDER")
    try:
        prepare(parser.parse_args().data, LEARNED.manifest().records)
    except (OSError, ValueError) as error:
        parser.error(str(error))


if __name__ == "__main__":
    main()
