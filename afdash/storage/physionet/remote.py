"""One database on a server: its address, and what its listings say of records, annotations and checksums.

PhysioNet serves a database from `files/DATABASE/VERSION/`. There, `RECORDS` names the records, or folders that have a
`RECORDS` of their own, `ANNOTATORS` the suffixes of annotation files, and `SHA256SUMS.txt` every file.
"""

import difflib
import os
import posixpath
import re
from collections import Counter
from collections.abc import Iterator
from functools import cached_property
from pathlib import PurePosixPath
from urllib.parse import quote

from afdash.errors import InputError
from afdash.io.checks import listing
from afdash.storage.physionet.catalogue import (
    FIRST_VERSION,
    PHYSIONET,
    SUGGESTIONS,
    VERSION,
    Wanted,
    entry_name,
    is_plain_path,
)
from afdash.storage.physionet.transfer import DownloadError, TooLargeError, get_text
from afdash.support.progress import Progress, silent

_USUAL_ANNOTATORS = ("atr", "qrs")  # looked for also where `ANNOTATORS` is missing
_DEEPEST_FOLDER = 6  # chosen by hand; it stops a server whose folders never end
_N_EXAMPLES = 5  # records that are suggested after a wrong name


def _locate(wanted: Wanted, url: str | None = None) -> str:
    """Return the address of the database's folder: `url`, a mirror that the environment names, or PhysioNet's."""
    if own := url or (wanted.database == "aftdb" and os.environ.get("AFDASH_AFTDB_URL")):
        return _checked(own)
    site = _checked(os.environ.get("AFDASH_PHYSIONET_URL") or PHYSIONET)
    version = wanted.version
    if not version and wanted.database not in SUGGESTIONS:
        stated = re.search(rf"Version:\s*({VERSION.pattern})", get_text(f"{site}content/{wanted.database}/") or "")
        version = stated[1] if stated else ""
    return f"{site}files/{wanted.database}/{version or FIRST_VERSION}/"


def _checked(url: str) -> str:
    base = url.strip().rstrip("/") + "/"
    if not re.match(r"https?://[^/\s]+/\S*$", base):
        raise InputError(f"The database's address must start with http:// or https:// and name a server, not {url!r}.")
    return base


class Remote:
    """A database on a server. Each of its listings is downloaded once, when it is first needed."""

    def __init__(self, base: str, progress: Progress = silent) -> None:
        self.base = base
        self._progress = progress

    @classmethod
    def of(cls, wanted: Wanted, url: str | None = None, progress: Progress = silent) -> "Remote":
        progress(0, f"Asking for {wanted}")
        return cls(_locate(wanted, url), progress)

    def address(self, name: str) -> str:
        return self.base + quote(name)

    @cached_property
    def checksums(self) -> dict[str, str]:
        """The SHA-256 of each file by its path; empty if the server lists none."""
        try:
            text = get_text(self.address("SHA256SUMS.txt")) or ""
        except TooLargeError:
            return {}
        lines = re.findall(r"^([0-9a-fA-F]{64})[ \t]+\*?(?:\./)?(.*\S)", text, re.MULTILINE)
        return {name: digest.lower() for digest, name in lines if is_plain_path(name)}

    def annotation_files(self, record: str) -> list[str]:
        """List a record's annotation files. If no checksums tell which ones exist, list all that may exist."""
        names = [f"{record}.{annotator}" for annotator in self._annotators]
        return [name for name in names if name in self.checksums or not self.checksums]

    def records(self, wanted: Wanted) -> list[str]:
        """List the paths of the wanted records, without `.hea`."""
        name, top = wanted.record, self._top
        headers = [path.removesuffix(".hea") for path in self.checksums if path.endswith(".hea")]
        if top is None and not headers:
            raise InputError(
                f"There is no open database of WFDB records at {self.base}. Check the name {wanted.database!r}. "
                "A database that needs an account must be downloaded from PhysioNet by hand."
            )
        # A record that the checksums name is found without reading the listing of every folder.
        if name and (found := _matching(name, [entry for entry in (*(top or ()), *headers) if entry[-1] != "/"])):
            return found
        inside = any(entry[-1] == "/" and f"{name}/".startswith(entry) for entry in top or ())
        every = headers if top is None else list(dict.fromkeys(self._walk(top, f"{name}/" if inside else "")))
        found = _matching(name, every) or [path for path in every if not name or path.startswith(f"{name}/")]
        if not found:
            short = [PurePosixPath(path).name for path in every]
            near = difflib.get_close_matches(PurePosixPath(name).name, short, _N_EXAMPLES) or short[:_N_EXAMPLES]
            advice = f" It has {listing(near)}, for instance." if near else ""
            raise InputError(f"{wanted.database} has no record {name!r}.{advice}")
        return found

    @cached_property
    def _top(self) -> list[str] | None:
        return self._listed("")

    @cached_property
    def _annotators(self) -> list[str]:
        stated = re.findall(r"^(\w+)(?:\s|$)", get_text(self.address("ANNOTATORS")) or "", re.MULTILINE | re.ASCII)
        return list(dict.fromkeys((*stated, *_USUAL_ANNOTATORS)))

    def _listed(self, folder: str) -> list[str] | None:
        text = get_text(self.address(f"{folder}RECORDS"))
        if text is None:
            return None
        lines = [line.replace("\t", " ").strip().removeprefix("./") for line in text.splitlines() if line.strip()]
        plain = all(is_plain_path(folder + line.removesuffix("/")) for line in lines)
        if not (plain and (lines or folder)) or folder.count("/") > _DEEPEST_FOLDER:
            raise DownloadError(f"What {self.base}{folder}RECORDS holds is not the database's list of records.")
        n_lines_in = Counter(map(posixpath.dirname, lines))
        return [folder + name for line in lines for name in self._names_on(line, folder, n_lines_in)]

    def _names_on(self, line: str, folder: str, n_lines_in: Counter[str]) -> list[str]:
        """Return the name on a line of `folder`'s RECORDS, or the two names if a line break is missing.

        PTB-XL has the line `records100/21000/21837_lrrecords500/00000/00001_hr`. A line is split only if it is no
        record itself, and there is exactly one way to split it into two records that exist. `n_lines_in` counts the
        list's lines by their subfolder.
        """
        if line.endswith("/"):
            return [line]
        if self.checksums and self._has_record(folder + line):
            return [line]
        if not self.checksums and n_lines_in[posixpath.dirname(line)] > 1:
            return [line]
        pairs = {(line[:cut].strip(), line[cut:].strip()) for cut in range(1, len(line))}
        if not self.checksums:  # each question is then a request, so ask only about subfolders that other lines name
            own = posixpath.dirname(line)
            pairs = {
                pair for pair in pairs if all(at != own and at in n_lines_in for at in map(posixpath.dirname, pair))
            }
        found = [pair for pair in pairs if all(self._has_record(folder + name) for name in pair)]
        return list(found[0]) if len(found) == 1 and not self._has_record(folder + line) else [line]

    def _has_record(self, record: str) -> bool:
        if self.checksums:
            return entry_name(record) in self.checksums
        return is_plain_path(record) and get_text(self.address(f"{record}.hea")) is not None

    def _walk(self, entries: list[str], towards: str) -> Iterator[str]:
        """Yield the records among `entries` and in their folders. Only folders above or below `towards` are read."""
        for entry in entries:
            if not entry.endswith("/"):
                yield entry
            elif entry.startswith(towards) or towards.startswith(entry):
                self._progress(0, f"Listing {entry}")
                yield from self._walk(self._listed(entry) or [], towards)


def _matching(name: str, paths: list[str]) -> list[str]:
    """Find the record that has this path, or else the only one whose path ends with it."""
    if name in paths:
        return [name]
    found = sorted({path for path in paths if f"/{path.lower()}".endswith(f"/{name.lower()}")})
    if len(found) > 1:
        raise InputError(f"Several records are named {name}. Choose one of {listing(found)}.")
    return found
