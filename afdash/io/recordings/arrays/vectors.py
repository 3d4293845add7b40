"""Leads that are saved one to a variable, gathered into one array."""

import re
from collections import defaultdict

import numpy as np

from afdash.io.containers import variables as var
from afdash.io.recordings.arrays.neighbours import RATE, UNIT
from afdash.metadata.leads import STANDARD_LEADS, standard_name

STANDARD, NUMBERED = "standard leads", "numbered leads"  # the names of the gathered arrays

_NUMBERED = re.compile(r"(?:ch|chan|channel|lead)(\d{1,4})")
_NAME = re.compile("(?:lead)?name|label|lead")
_LIST_MEMBER = re.compile(r"(.*)\(\d+\)\.[^.]+")


def gather(variables: var.Variables) -> None:
    """Join into one array the vectors named I, II, V1, or channel_1, channel_2, that share a struct and a length."""
    groups: defaultdict[tuple[str, str], dict[str, int]] = defaultdict(dict)
    for name, values in variables.items():
        if values.ndim == 1 and var.is_numeric(values):
            if standard := standard_name(name.rpartition(".")[2]):
                groups[var.scope(name), STANDARD][name] = STANDARD_LEADS.index(standard)
            elif numbered := _NUMBERED.fullmatch(var.leaf(name)):
                groups[var.scope(name), NUMBERED][name] = int(numbered[1])
    attributes: defaultdict[str, var.Variables] = defaultdict(dict)
    for name, values in variables.items():
        if values.size == 1:
            attributes[var.scope(name).removesuffix(".")][var.leaf(name)] = values
    _gather_structs(variables, attributes)
    for (scope, title), ranks in groups.items():
        if len(ranks) > 1 and len({len(variables[name]) for name in ranks}) == 1:
            names = sorted(ranks, key=ranks.__getitem__)
            _join(variables, scope + title, {name: attributes[name] for name in names})


def _gather_structs(variables: var.Variables, attributes: dict[str, var.Variables]) -> None:
    """Join a list of structs, each of which has the samples of one lead and a different standard name."""
    groups: defaultdict[str, dict[str, var.Variables]] = defaultdict(dict)
    for name, values in variables.items():
        if (member := _LIST_MEMBER.fullmatch(name)) and values.ndim == 1 and var.is_numeric(values):
            own = attributes.get(var.scope(name).removesuffix("."), {})
            if any(_NAME.fullmatch(key) and standard_name(str(item)) for key, item in own.items()):
                groups[member[1]][name] = own
    for holder, leads in groups.items():
        labels = {str(item) for own in leads.values() for key, item in own.items() if _NAME.fullmatch(key)}
        if 1 < len(leads) == len(labels) and len({len(variables[name]) for name in leads}) == 1:
            _join(variables, var.scope(holder) + STANDARD, leads)
            for name in [name for name in variables if name.startswith(f"{holder}(")]:
                del variables[name]


def _join(variables: var.Variables, title: str, leads: dict[str, var.Variables]) -> None:
    """Stack the vectors into one array. `leads` has the attributes of each, which become those of the whole."""

    def of_each(pattern: re.Pattern[str]) -> list[np.ndarray | None]:
        return [next((item for key, item in own.items() if pattern.fullmatch(key)), None) for own in leads.values()]

    labels = (
        name.rpartition(".")[2] if label is None else label for name, label in zip(leads, of_each(_NAME), strict=True)
    )
    variables[f"{title}.lead names"] = np.array(list(map(str, labels)))
    for key, pattern in (("units", UNIT), ("fs", RATE), ("isi units", re.compile("isiunits"))):
        if any(value is not None for value in of_each(pattern)):
            variables[f"{title}.{key}"] = np.array(["" if value is None else str(value) for value in of_each(pattern)])
    if len(intervals := {own["isi"].item() for own in leads.values() if "isi" in own}) == 1:
        variables[f"{title}.isi"] = np.array(intervals.pop())
    variables[title] = np.stack([calibrated(variables.pop(name), own) for name, own in leads.items()])


def calibrated(values: np.ndarray, attributes: var.Variables) -> np.ndarray:
    """Multiply integers by their dataset's own `scale` and add its `offset`.

    netCDF's names for the two count as well.
    """
    numbers = {key: item.item() for key, item in attributes.items() if item.size == 1 and var.is_numeric(item)}
    scale = numbers.get("scale", numbers.get("scalefactor"))
    if not scale or values.dtype.kind == "f":
        return values
    return np.asarray(values, np.float32) * scale + numbers.get("offset", numbers.get("addoffset", 0))
