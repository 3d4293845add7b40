"""What the variables around an array of signals say about it: its rate, its leads' names and units, its bad leads."""

import re
from collections.abc import Iterator

import numpy as np

from afdash.errors import AmbiguousInputError
from afdash.io.checks import listing
from afdash.io.containers import variables as var
from afdash.io.recordings import timebase
from afdash.io.recordings.options import ReadOptions
from afdash.metadata.clock import time_of_day_s
from afdash.metadata.leads import standard_name
from afdash.support import limits

RATE = re.compile(
    r"(?:fs|sr|srate|sfreq|fsample|fsamp|samp(?:le|ling)?(?:rate|freq|frequency)|samplespersec(?:ond)?)(?:hz)?"
)
TIME = re.compile(r"(?:t|tm|times?|timestamps?|timevec(?:tor)?)(s|sec|ms|us)?")
UNIT = re.compile(r"(?:signal|physical)?units?")
BAD = re.compile(r"(?:bad|broken|excl|excluded)(?:leads?|chans?|channels?|electrodes?)|bads?|leadinfo")
_NAMES = re.compile(r"(?:lead|chan|channel|ch|sig|signal|electrode)?(?:names?|labels?)|leads?|channels")
_DESCRIPTIONS = re.compile("desc|description")
_ANYTHING_NAMED = re.compile(r"names?|labels?")
_PERSON = re.compile(r"patient|subject|person|participant|physician|doctor|operator|demograph", re.IGNORECASE)
_RECORD_HEADER = re.compile("nsig|nsamp|adczero")  # fields of WFDB's header as a struct, which ecg-kit saves
_INTERVAL, _INTERVAL_UNIT = re.compile("isi"), re.compile("isiunits?")  # BIOPAC's time between samples


class Neighbours:
    """The variables that describe one array: the closest, and never those of another signal or in its struct."""

    def __init__(self, variables: var.Variables, name: str, candidates: list[str]) -> None:
        others = [other for other in candidates if other != name]
        scopes = {*map(var.scope, others), *(f"{other}." for other in others)}
        foreign = {scope for scope in scopes if not name.startswith(scope)}
        self.name = name
        self.variables = {key: values for key, values in variables.items() if foreign.isdisjoint(_holders(key))}

    def find(self, pattern: re.Pattern[str]) -> var.Variables:
        """Return the matching attributes of the array, or else the variables in the innermost struct that has any."""
        matching = sorted((key for key in self.variables if pattern.fullmatch(var.leaf(key))), key=len)
        for holder in (f"{self.name}.", *_holders(self.name)):
            if inside := [key for key in matching if key.startswith(holder)]:
                return {key: self.variables[key] for key in [k for k in inside if var.scope(k) == holder] or inside}
        return {}

    def units(self, count: int) -> list[str]:
        found = [texts for _, texts in self._texts(UNIT)]
        fitting = [texts for texts in found if len(texts) == count] + [t * count for t in found if len(t) == 1]
        return fitting[0] if fitting else [""] * count

    def names(self, count: int, beside_stack: bool = False) -> list[str]:
        """Return the leads' names.

        A lone `name` may be the patient's. Beside a stack, so may any `names`.
        """
        for key, texts in [*self._texts(_NAMES), *(self._texts(_DESCRIPTIONS) if self._has_header else ())]:
            texts = re.split(r"\s*[,;]\s*", texts[0]) if len(texts) == 1 < count else texts
            is_doubtful = _ANYTHING_NAMED.fullmatch(var.leaf(key)) and (
                beside_stack or (var.leaf(key), count) == ("name", 1)
            )
            looks_right = any(standard_name(text) or re.search("(?i)e[ck]g", text) for text in texts[:count])
            if len(texts) == count and (looks_right or not (is_doubtful or self._is_personal(key))):
                return texts
        return []

    @property
    def _has_header(self) -> bool:
        return bool(self.find(_RECORD_HEADER))

    def calibration(self, count: int) -> tuple[np.ndarray, np.ndarray] | None:
        """Return each lead's zero and its counts per unit, where the gain is known to be meant so."""

        def per_lead(pattern: str) -> np.ndarray | None:
            found = (np.ravel(values) for values in self.find(re.compile(pattern)).values() if var.is_numeric(values))
            return next((np.resize(each, (count, 1)) for each in found if each.size in (1, count)), None)

        gains = per_lead("adcgain|gains?" if self._has_header else "adcgain")
        if gains is None or not (np.isfinite(gains) & (gains != 0)).all():
            return None
        zeros = next((found for key in ("baselines?", "adczero") if (found := per_lead(key)) is not None), 0 * gains)
        return zeros.astype(np.float32), gains.astype(np.float32)

    def time_of_day_s(self) -> float | None:
        return next((time_of_day_s(texts[0]) for _, texts in self._texts(re.compile("btime"))), None)

    def _is_personal(self, key: str) -> bool:
        return not self.name.startswith(var.scope(key)) and bool(_PERSON.search(key.removeprefix(self.name)))

    def _texts(self, pattern: re.Pattern[str]) -> list[tuple[str, list[str]]]:
        found = self.find(pattern).items()
        return [(key, values.ravel().tolist()) for key, values in found if values.dtype.kind == "U"]

    def rate_hz(self, options: ReadOptions, member: tuple[int, int] | None = None) -> float | None:
        """Return the stated rate.

        A stack may have one for each recording, so `member` gives this one's index and their number.
        """
        rates: set[float | None] = {self._rate_from_interval()}
        # A bare `freq` may as well be that of a filter or of the mains, except in a record's header.
        for values in (self.find(RATE) or (self.find(re.compile("freq")) if self._has_header else {})).values():
            own = values[member[0]] if member and values.shape == member[1:] else values
            distinct = np.unique(np.ravel(own)[: limits.MAX_LEADS]).tolist()
            rates |= {timebase.parse_rate(value) if isinstance(value, str) else float(value) for value in distinct}
        stated = sorted(rate for rate in rates if rate and np.isfinite(rate))
        if len(stated) > 1 and options.fs_hz is None:
            shown = listing(f"{rate:g}" for rate in stated)
            raise AmbiguousInputError(f"The file states several sampling rates ({shown} Hz). Which is right?", "fs_hz")
        return stated[0] if len(stated) == 1 else None

    def _rate_from_interval(self) -> float | None:
        steps = [item.item() for item in self.find(_INTERVAL).values() if item.size == 1 and var.is_numeric(item)]
        units = [timebase.time_unit(texts[0]) for _, texts in self._texts(_INTERVAL_UNIT)]
        if not (steps and units and units[0] and steps[0] > 1e-12):
            return None
        return round(1 / (steps[0] * timebase.SECONDS[units[0]]), 6)

    def bad_rows(self, n_leads: int, first: int, warnings: list[str]) -> list[int]:
        """Return the bad leads' rows. The file may give names, a mask, or numbers that count from `first`."""
        rows: set[int] = set()
        names = self.names(n_leads)
        for key, values in self.find(BAD).items():
            marks = np.ravel(values)
            if marks.dtype.kind == "U" and set(marks.tolist()) <= {*names, ""}:
                rows |= {row for row, name in enumerate(names) if name and name in marks}
            elif var.is_whole(marks) and len(marks) == n_leads and np.isin(marks, (0, 1)).all():
                rows |= set(np.flatnonzero(marks).tolist())
            elif var.leaf(key) == "leadinfo" or (first and var.is_numeric(marks) and not marks.any()):
                continue
            elif var.is_whole(marks) and first <= marks.min() and marks.max() < n_leads + first:
                rows |= set((marks.astype(int) - first).tolist())
            else:
                warnings.append(f"{key} does not fit these {n_leads} leads and was ignored.")
        if rows:
            warnings.append(f"The file marks {len(rows)} of {n_leads} leads as bad.")
        return sorted(rows)


def _holders(name: str) -> Iterator[str]:
    """Yield the structs around a variable, from the innermost to the file itself."""
    while name:
        name = var.scope(name.removesuffix("."))
        yield name
