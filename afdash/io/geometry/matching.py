"""Pair electrode positions with leads."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

import numpy as np

from afdash.errors import InputError
from afdash.geometry import Layout
from afdash.io.checks import listing
from afdash.metadata.leads import standard_name

_MOST_DIGITS = 4  # in the number of an electrode
_ELECTRODE = re.compile(rf"[A-Za-z]{{0,2}}[ _-]?\d{{1,{_MOST_DIGITS}}}")


def match_layout(layout: Layout, lead_names: Sequence[str], lead_kinds: Sequence[str] = ()) -> Layout:
    """Return `layout` with one row per lead, NaN where a lead has no position.

    Electrodes are paired with leads by name; failing that, in order, if there are as many as surface leads.
    """
    surface = [row for row in range(len(lead_names)) if not lead_kinds or lead_kinds[row] == "surface"]
    n_electrodes = len(layout.names)
    pairs = max((_by_name(layout.names, lead_names, key) for key in (str, _spelling)), key=len)
    named = sum(row in pairs for row in surface)
    in_order = next((rows for rows in (surface, range(len(lead_names))) if len(rows) == n_electrodes), None)
    # Names that only count (1, 2, 3; ch1, ch2) may agree by accident, so a partial match of them proves nothing.
    counted = _only_counts(layout.names) and _only_counts([lead_names[row] for row in surface])
    warnings = list(layout.warnings)
    if pairs and named == len(surface) and (in_order is not None or not counted):
        pass
    elif 2 * named > min(len(surface), n_electrodes) and not counted:
        unplaced = [lead_names[row] for row in surface if row not in pairs]
        warnings.append(f"{len(unplaced)} of {len(surface)} leads have no electrode position: {listing(unplaced)}.")
    elif in_order is not None:
        numbered = _by_name(layout.names, [lead_names[row] for row in in_order], _number)
        if len(numbered) == n_electrodes and any(lead != electrode for lead, electrode in numbered.items()):
            pairs = {in_order[lead]: electrode for lead, electrode in numbered.items()}
            warnings.append("The electrodes are not named like the leads, so they were paired by their numbers.")
        else:
            pairs = {row: electrode for electrode, row in enumerate(in_order)}
            if not layout.generic:
                warnings.append("The electrodes are not named like the leads, so they were paired in order.")
    else:
        raise InputError(
            f"The layout has {n_electrodes} electrodes and the recording {len(surface)} surface leads, "
            "and their names do not say which belong together."
        )
    if len(pairs) < n_electrodes:
        warnings.append(f"{n_electrodes - len(pairs)} of {n_electrodes} electrodes have no lead and are not used.")
    positions = np.full((len(lead_names), layout.positions_mm.shape[1]), np.nan)
    positions[list(pairs)] = layout.positions_mm[list(pairs.values())]
    return replace(layout, names=tuple(lead_names), positions_mm=positions, warnings=tuple(dict.fromkeys(warnings)))


def without_other_names(layout: Layout, lead_names: Iterable[str]) -> Layout:
    """Keep only what can pair an electrode with one of these leads: a name that a lead has too, or else a number.

    A table that was taken for electrodes by mistake may list people.
    """
    known = set(map(_spelling, lead_names))
    others = [name for name in layout.names if _spelling(name) not in known and not _ELECTRODE.fullmatch(name)]
    numbers = {name: _number(name) if len(_number(name)) <= _MOST_DIGITS else "" for name in others}
    warnings = tuple(text for text in layout.warnings if not any(name in text for name in others))
    return replace(layout, names=tuple(numbers.get(name, name) for name in layout.names), warnings=warnings)


def _by_name(electrodes: Sequence[str], leads: Sequence[str], key: Callable[[str], str]) -> dict[int, int]:
    """Map each lead's row to its electrode's row, wherever the key occurs once on each side."""
    electrode_keys, lead_keys = [key(name) for name in electrodes], [key(name) for name in leads]
    electrode_counts, lead_counts = Counter(electrode_keys), Counter(lead_keys)
    rows = {name: row for row, name in enumerate(electrode_keys) if name and electrode_counts[name] == 1}
    return {row: rows[name] for row, name in enumerate(lead_keys) if name in rows and lead_counts[name] == 1}


def _spelling(name: str) -> str:
    """Return a spelling that is the same for `E001`, `e 1` and `ECG E1`."""
    bare = re.sub(r"^(?:ecg|ekg|eeg)[\W_]+(?=[a-z])", "", name.casefold())
    return standard_name(name) or re.sub(r"[\W_]|(?<!\d)0+(?=\d)", "", bare)


def _number(name: str) -> str:
    match = re.fullmatch(r"\D*?0*(\d+)", name)
    return match[1] if match else ""


def _only_counts(names: Sequence[str]) -> bool:
    return all(name in (str(number), f"ch{number}") for number, name in enumerate(names, 1))
