"""What a lead's name says about it, and which leads stand for many."""

import functools
import math
import re
import unicodedata
from collections.abc import Iterable
from typing import NamedTuple, TypeVar

import numpy as np

from afdash.recording import LeadKind

STANDARD_LEADS = ("I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6")
# The other limb leads as sums of I and II, by Einthoven's and Goldberger's definitions.
LIMB_WEIGHTS = {"III": (-1.0, 1.0), "aVR": (-0.5, -0.5), "aVL": (1.0, -0.5), "aVF": (-0.5, 1.0)}
MAX_NAME_LENGTH = 80
ENOUGH_LEADS = 16
Leads = TypeVar("Leads", np.ndarray, list[int])

_STANDARD = {name.lower(): name for name in STANDARD_LEADS} | {
    prefix + name.lower(): name for prefix in ("ml", "d") for name in STANDARD_LEADS[:3]
}
_DECORATION = re.compile(r"\(einthoven\)|^(?!-)(?:mdc|ecg|ekg|lead|surface|[\W_])+|(?:ecg|ekg|lead|ref|[\W_])+$")


class Kind(NamedTuple):
    """What a channel is, and how that is known."""

    kind: LeadKind
    why: str  # a short sentence for the user, such as "The file marks it as test data."


@functools.lru_cache(maxsize=4096)
def standard_name(name: str) -> str | None:
    """Return the 12-lead position that a name such as `v1`, `ECG V1` or `MLII` stands for, if any."""
    return _STANDARD.get(re.sub(r"\s", "", _DECORATION.sub("", name[:MAX_NAME_LENGTH].casefold())))


def computed_limb_leads(names: Iterable[str], usable: np.ndarray) -> np.ndarray:
    """Mark the leads that are sums of I and II, where both of those are usable.

    They show nothing that these two do not.
    """
    standard = [standard_name(name) for name in names]
    has_both = {"I", "II"} <= {name for name, is_usable in zip(standard, usable, strict=True) if is_usable}
    return np.array([has_both and name in LIMB_WEIGHTS for name in standard], dtype=bool)


def clean_name(name: str) -> str:
    """Return a name on one line, trimmed, without control or invisible characters."""
    words = unicodedata.normalize("NFC", name[: 4 * MAX_NAME_LENGTH]).split()
    return "".join(filter(str.isprintable, " ".join(words)))[:MAX_NAME_LENGTH].strip()


def unique_names(names: Iterable[str]) -> tuple[str, ...]:
    """Return cleaned names, with `ch3` for a third lead that has none and `ECG_2` for a second `ECG`."""
    cleaned = [clean_name(name) or f"ch{number}" for number, name in enumerate(names, 1)]
    taken = set(cleaned)
    unique: dict[str, None] = {}
    for name in cleaned:
        candidate, copy = name, 1
        while candidate in unique or (copy > 1 and candidate in taken):
            copy += 1
            candidate = f"{name}_{copy}"
        unique[candidate] = None
    return tuple(unique)


def some_leads(leads: Leads) -> Leads:
    """Pick enough leads of a body-surface map to judge its rhythm by, spread evenly."""
    return leads[:: math.ceil(len(leads) / ENOUGH_LEADS)]
