"""What channels' names suggest that they are. `decide` then checks that against the signal."""

import re
from collections import Counter
from collections.abc import Sequence

from afdash.metadata.leads import Kind, standard_name

LEAD = Kind("surface", "It has the name of an ECG lead.")
CATHETER = Kind("intracardiac", "It has the name of a catheter's electrode.")
BRAIN_OR_MUSCLE = Kind("other", "It has the name of an EEG, EOG or EMG channel.")
COMPUTED = Kind("other", "It has the name of a marker, a counter or a computed value.")
OTHER_SIGNAL = Kind("other", "It has the name of another kind of signal.")
SCALP_SHARE = 1 / 3  # of the unknown names are scalp sites in an EEG, and fewer by chance on a vest; chosen by hand
SMALLEST_STRIP = 8  # electrodes of a vest that are numbered under one name


def _words(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![a-z])(?:{pattern})(?![a-z])")


_PLACE = (
    r"(?:d?cs|his|hbe?|hra|lra|rva|rvot|abl|map|lasso|halo|penta(?:ray)?|octa(?:ray)?|(?:duo)?deca|orion|basket"
    r"|spiral|[lr][si]pv|pv|laa|raa|svc|cti|egm|iegm|aeg|20[ab])"
)
_POLE = r"[\W_]*(?:d|m|p|ds|md|px|dist(?:al)?|mid|prox(?:imal)?|uni|bi|bip)?[\W\d_]*"
_CATHETER = re.compile(
    rf"(?:{_PLACE}{_POLE}){{1,2}}(?:uni|bi)?|rv[\W_]*(?:d|p|dist(?:al)?|prox(?:imal)?)?"
    r"|[lr][av][\W_]*\d+[-,]\d+|(?:i?egm|intracardiac)[\W_].*"
)
_LEAD = re.compile(r"e[ck]g|(?<![a-z])lead|^(?:v\d\d?r?|(?:mcl|mv|c[mc])\d|v?[xyz]|[lr][al])$")
_COMPUTED = _words(
    r"status|mark(?:ers?)?|trig(?:gers?)?|events?|annot[a-z]*|labels?|stim|sync|counter|n?seq(?:uence)?|packets?|hrv?"
    r"|(?:heart.?)?rate|bpm|r-?ri?|ibi|(?:r.?)?peaks?|onsets?|offsets?|quality|phase|(?:lead.?)off|battery|impedance"
)
_BRAIN_OR_MUSCLE = _words("eeg|eog|emg|erg|chin|loc|roc")
_OTHER_SIGNAL = _words(
    r"resp[a-z]*|rsp|breath[a-z]*|(?:air)?flow|thor|abdo?|nasal|therm[a-z]*|s[pa]o2|(?:et)?co2|pleth?|ppg|bvp|abp|art"
    r"|bp|cvp|pap|icp|pressure|temp(?:erature)?|pulse|acc(?:el[a-z]*|[xyz])?|gyro[a-z]*|gsr|eda|snore|position|pcg"
)
_SCALP_SITE = r"(?:fp|af|f[ct]?|cp?|tp?|po?|o)(?:z|10|\d)"
_SCALP = re.compile(rf"(?:{_SCALP_SITE}|[ame][12])(?:[-:/ ]+(?:ref|avg|le|[am][12]|{_SCALP_SITE}))?")
_ONLY_ON_SCALP = re.compile(r"fp|[a-z]z|^o[12]|^[cf][34][-:/ ]+[am][12]")  # C3 alone is also a chest electrode


def suggested(name: str) -> Kind | None:
    """Return the kind that one name suggests, if any."""
    lower = name.strip().casefold()
    if standard_name(name):
        return LEAD
    if _CATHETER.fullmatch(lower):
        return CATHETER
    if _COMPUTED.search(re.sub(r"\(.*\)", "", lower)):
        return COMPUTED
    if re.search("e[ck]g", lower):
        return LEAD
    if _BRAIN_OR_MUSCLE.search(lower):
        return BRAIN_OR_MUSCLE
    if _OTHER_SIGNAL.search(lower):
        return OTHER_SIGNAL
    return LEAD if _LEAD.search(lower) else None


def all_suggested(names: Sequence[str]) -> list[Kind | None]:
    """Return the kind that each of a file's names suggests.

    Together they can also be those of the scalp's 10-20 system.
    """
    found = list(map(suggested, names))
    lower = [name.strip().casefold() for name in names]
    scalp = {row for row, name in enumerate(lower) if found[row] is None and _SCALP.fullmatch(name)}
    if any(_ONLY_ON_SCALP.search(lower[row]) for row in scalp) and len(scalp) > SCALP_SHARE * found.count(None):
        return [BRAIN_OR_MUSCLE if row in scalp else kind for row, kind in enumerate(found)]
    return found


def in_strips(names: Sequence[str]) -> list[bool]:
    """Tell for each name whether it is one of many that differ only in their numbers, as on a vest."""
    stems = [re.sub(r"\d+", "#", name) for name in names]
    counts = Counter(stems)
    return [counts[stem] >= SMALLEST_STRIP for stem in stems]
