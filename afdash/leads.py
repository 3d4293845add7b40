"""What a lead's name says about it, and which leads stand for many."""

import math
import re
import unicodedata
from collections.abc import Iterable
from typing import NamedTuple, TypeVar

import numpy as np

from afdash.recording import LeadKind

STANDARD_LEADS = ("I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6")
MAX_NAME_LENGTH = 80
ENOUGH_LEADS = 16
Leads = TypeVar("Leads", np.ndarray, list[int])

_STANDARD = {name.lower(): name for name in STANDARD_LEADS} | {
    prefix + name.lower(): name for prefix in ("ml", "d") for name in STANDARD_LEADS[:3]
}
_DECORATION = re.compile(r"\(einthoven\)|^(?!-)(?:mdc|ecg|ekg|lead|surface|[\W_])+|(?:ecg|ekg|lead|ref|[\W_])+$")
_INTRACARDIAC = re.compile(
    r"(?:cs|his|hbe?|hra|rva|rvot|abl|map|lasso|halo|penta(?:ray)?|[lr][si]pv|pv|laa|raa|egm|iegm|aeg)"
    r"[\W_]*(?:d|m|p|ds|md|px|dist(?:al)?|mid|prox(?:imal)?|uni|bi)?[\W\d_]*"
    r"|rv[\W_]*(?:d|p|dist(?:al)?|prox(?:imal)?|\d+-\d+)?|(?:i?egm|intracardiac)[\W_].*"
)
_OTHER = re.compile(
    r"(?<![a-z])(?:status|mark(?:ers?)?|trig(?:gers?)?|events?|annot[a-z]*|labels?|stim|sync|counter|resp[a-z]*"
    r"|breath[a-z]*|(?:air)?flow|s[pa]o2|co2|pleth?|ppg|abp|art|bp|cvp|pap|icp|pressure|temp(?:erature)?|pulse|hr"
    r"|heart.?rate|acc(?:el[a-z]*|[xyz])?|gyro[a-z]*|eeg|eog|emg|gsr|eda|erg|battery|snore|position)(?![a-z])"
)


class Kind(NamedTuple):
    """What a channel is, and how that is known."""

    kind: LeadKind
    why: str  # a short sentence for the user, such as "The file marks it as test data."


def standard_name(name: str) -> str | None:
    """The 12-lead position that a name such as `v1`, `ECG V1` or `MLII` stands for, if any."""
    return _STANDARD.get(re.sub(r"\s", "", _DECORATION.sub("", name[:MAX_NAME_LENGTH].casefold())))


def lead_kind(name: str) -> LeadKind:
    """A lead is on the skin unless its name is that of a catheter electrode or of another kind of signal."""
    lower = name.strip().casefold()
    if _INTRACARDIAC.fullmatch(lower):
        return "intracardiac"
    return "other" if _OTHER.search(lower) and not re.search("e[ck]g", lower) else "surface"


def clean_name(name: str) -> str:
    """A name on one line, trimmed, without control or invisible characters."""
    words = unicodedata.normalize("NFC", name[: 4 * MAX_NAME_LENGTH]).split()
    return "".join(filter(str.isprintable, " ".join(words)))[:MAX_NAME_LENGTH].strip()


def unique_names(names: Iterable[str]) -> tuple[str, ...]:
    """Cleaned names, with `ch3` for a third lead that has none and `ECG_2` for a second `ECG`."""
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
    """Enough leads of a body-surface map to judge its rhythm by, spread evenly."""
    return leads[:: math.ceil(len(leads) / ENOUGH_LEADS)]
