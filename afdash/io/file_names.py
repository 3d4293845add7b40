"""File names that every system can store. Windows has the strictest rules, so they are applied everywhere."""

import re

_FORBIDDEN = re.compile(r'[\x00-\x1f<>:"/\\|?*\ud800-\udfff]')  # the last range has no encoding in UTF-8
# Windows takes these names for devices, in any letter case and with any suffix.
_DEVICE = re.compile(r"(?:CON|PRN|AUX|NUL|CONIN\$|CONOUT\$|(?:COM|LPT)[0-9¹²³]) *(?:\.|$)", re.IGNORECASE)


def portable_name(name: str) -> str:
    """Return a name for one file or folder that every system can store. An ordinary name stays as it is.

    A forbidden character becomes "_", dots and spaces at the end are dropped, and `CON.csv` becomes `_CON.csv`.
    """
    name = _FORBIDDEN.sub("_", name).rstrip(". ") or "_"
    return f"_{name}" if _DEVICE.match(name) else name


def portable_path(path: str) -> str:
    """Apply `portable_name` to each part of a relative path that is written with "/"."""
    return "/".join(map(portable_name, path.split("/")))
