"""Naming a database or one of its records, the databases that afdash suggests, and where downloads are kept."""

import re
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import unquote

from afdash.errors import InputError
from afdash.support.home import state_folder

PHYSIONET = "https://physionet.org/"
FIRST_VERSION = "1.0.0"  # each suggested database has only this version
PARTIAL = ".partial"  # this file marks a folder that holds only some of its database's records
VERSION = re.compile(r"\d+\.\d+(?:\.\d+)?", re.ASCII)

_LONGEST_PATH = 240  # characters; most file systems allow 255 in one name, and suffixes are added
_DATABASE = re.compile(r"[a-z0-9][a-z0-9-]{0,59}")
_NAME = re.compile(r"\w(?:[\w .,+()=-]{0,118}[\w+)-])?", re.ASCII)
_PAGE_ADDRESS = re.compile(r"(?:https?://)?(?:www\.)?physionet\.org/(?:content|files)/([^?#]*).*", re.IGNORECASE)
_CITE_PHYSIONET = "PhysioNet (Goldberger et al., Circulation 2000)"


@dataclass(frozen=True)
class Suggestion:
    title: str
    about: str
    example: str  # a record to begin with
    paper: str


SUGGESTIONS = {
    "aftdb": Suggestion(
        "AF Termination Challenge Database",
        "80 minutes of AF that stops or goes on, 3 MB in all",
        "t01",
        "Moody, Computers in Cardiology 2004",
    ),
    "iafdb": Suggestion(
        "Intracardiac Atrial Fibrillation Database",
        "32 ECGs with right-atrial electrograms, about 2 MB each",
        "iaf1_afw",
        "",
    ),
    "afdb": Suggestion(
        "MIT-BIH Atrial Fibrillation Database",
        "23 Holters of 10 hours with labelled episodes, 28 MB each",
        "04043",
        "Moody and Mark, Computers in Cardiology 1983",
    ),
    "ltafdb": Suggestion(
        "Long Term AF Database",
        "84 Holters of a day with labelled episodes, about 40 MB each",
        "00",
        "Petrutiu, Sahakian and Swiryn, Europace 2007",
    ),
    "mitdb": Suggestion(
        "MIT-BIH Arrhythmia Database",
        "48 half-hours with every beat labelled, 2 MB each",
        "201",
        "Moody and Mark, IEEE Engineering in Medicine and Biology 2001",
    ),
}


@dataclass(frozen=True)
class Wanted:
    database: str
    record: str = ""  # a record, with or without its folders, or a folder of records; empty for all
    version: str = ""  # empty for the latest

    @classmethod
    def parse(cls, text: str) -> "Wanted":
        """Read `DATABASE[/VERSION][/RECORD]`, or the address of a page or file on physionet.org."""
        typed = text.strip().strip("\"'").replace("\\", "/")
        if pasted := _PAGE_ADDRESS.fullmatch(typed):
            typed = unquote(pasted[1])
        database, *rest = (part.strip() for part in typed.strip("/").split("/"))
        version = rest.pop(0) if rest and VERSION.fullmatch(rest[0]) else ""
        record = re.sub(r"\.(?:hea|dat|mat|atr|qrs)$", "", "/".join(rest))
        if not _DATABASE.fullmatch(database.lower()) or (record and not is_plain_path(record)):
            raise InputError(f"Name a PhysioNet database or record, such as mitdb or mitdb/201, not {text[:80]!r}.")
        return cls(database.lower(), record, version)

    def __str__(self) -> str:
        return "/".join(filter(None, (self.database, self.version, self.record)))

    def folder(self, home: Path | None = None) -> Path:
        """Return the folder for the download. A version that is asked for by number has a folder of its own."""
        usual = not self.version or (self.database in SUGGESTIONS and self.version == FIRST_VERSION)
        return database_folder(self.database if usual else f"{self.database}-{self.version}", home)


def is_plain_path(name: str) -> bool:
    """Say whether a name from a user or a server stays inside the folder that it is joined to, on any system."""
    return len(name) <= _LONGEST_PATH and all(map(_NAME.fullmatch, name.split("/")))


def entry_name(record: str) -> str:
    """Return the name of the file that opens a record: its header, or the record itself if that is an EDF file."""
    return record if record.lower().endswith((".edf", ".rec")) else f"{record}.hea"


def database_folder(database: str, home: Path | None = None) -> Path:
    return (home or state_folder()) / "databases" / database


def is_whole(folder: Path) -> bool:
    return folder.is_dir() and not (folder / PARTIAL).exists()


def page(database: str) -> str:
    address = f"{PHYSIONET}content/{database}/"
    return f"{address}{FIRST_VERSION}/" if database in SUGGESTIONS else address


def credit(database: str) -> str:
    if known := SUGGESTIONS.get(database):
        paper = f" ({known.paper})" if known.paper else ""
        return f"{known.title}{paper}, on {_CITE_PHYSIONET}. Licence and citation: {page(database)}"
    return f"The database {database} on {_CITE_PHYSIONET}. Authors, licence and citation: {page(database)}"
