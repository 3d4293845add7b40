"""The answers to the test sets of the AF Termination Challenge, which are published apart from its database."""

import contextlib
import hashlib
import re
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import urljoin

from afdash.io.atomic import write_output
from afdash.storage.physionet.catalogue import PHYSIONET
from afdash.storage.physionet.remote import Remote
from afdash.storage.physionet.transfer import DownloadError, get_text

_CHALLENGES_SITES = ("https://moody-challenge.physionet.org/", "https://physionetchallenges.org/")  # the same site
_ON_CHALLENGES_SITE = "2004/top-scores/"
_CHALLENGE_PROJECT = "../../challenge-2004/1.0.0/"  # seen from the database's folder
_NAMES = ("event-1-answers", "event-2-answers")
_CONTENT = re.compile(r"^\s*[ab]\d\d[\s,;:]+[NST]\b", re.MULTILINE | re.IGNORECASE)


def fetch_answers(database: Remote, folder: Path) -> list[str]:
    """Put the answer files into `folder` from the first place that has each, and return a warning if one is missing."""
    places = [database, Remote(urljoin(database.base, _CHALLENGE_PROJECT))]
    missing = []
    for name in _NAMES:
        if text := next(filter(_CONTENT.search, _copies(name, places)), None):
            write_output(folder / name, text.encode())
        elif not any(folder.glob(f"{name}*")):
            missing.append(name)
    advice = (
        f"The answers for the test sets were not found. To score them, put {' and '.join(missing)} from "
        f"{_CHALLENGES_SITES[0]}{_ON_CHALLENGES_SITE} into the database's folder."
    )
    return [advice] if missing else []


def _copies(name: str, projects: list[Remote]) -> Iterator[str]:
    """Yield the file's text from each place that may have it. With a mirror, no other server is contacted."""
    for project in projects:
        with contextlib.suppress(DownloadError):
            for path, checksum in project.checksums.items():
                if Path(path).name.removesuffix(".txt") == name:
                    text = get_text(project.address(path)) or ""
                    if hashlib.sha256(text.encode()).hexdigest() == checksum:
                        yield text
    base = projects[0].base
    for site in _CHALLENGES_SITES if base.startswith(PHYSIONET) else [urljoin(base, "../../../")]:
        with contextlib.suppress(DownloadError):
            yield get_text(f"{site}{_ON_CHALLENGES_SITE}{name}") or ""
