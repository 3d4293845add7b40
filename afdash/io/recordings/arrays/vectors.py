"""Leads that are saved one to a variable, gathered into one array."""

import re
from collections import defaultdict

import numpy as np

from afdash.io.containers import variables as var
from afdash.io.recordings.arrays.neighbours import RATE, UNIT
from afdash.metadata.leads import STANDARD_LEADS, standard_name

STANDARD, NUMBERED = "standard leads", "numbered leads"  # the names of the gathered arrays

_NUMBERED = re.compile(r"(?:ch|chan|channel|lead)(\d{1,4})")
_NAME = re.compile("name|label")


def gather(variables: var.Variables) -> None:
    """Vectors named I, II, V1, or channel_1, channel_2, that share a struct and a length."""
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
    for (scope, title), ranks in groups.items():
        if len(ranks) > 1 and len({len(variables[name]) for name in ranks}) == 1:
            names = sorted(ranks, key=ranks.__getitem__)
            _join(variables, scope + title, {name: attributes[name] for name in names})


def _join(variables: var.Variables, title: str, leads: dict[str, var.Variables]) -> None:
    """`leads` has the attributes of each, which become those of the whole."""

    def of_each(pattern: re.Pattern[str]) -> list[np.ndarray | None]:
        return [next((item for key, item in own.items() if pattern.fullmatch(key)), None) for own in leads.values()]

    labels = (
        name.rpartition(".")[2] if label is None else label for name, label in zip(leads, of_each(_NAME), strict=True)
    )
    variables[f"{title}.lead names"] = np.array(list(map(str, labels)))
    for key, pattern in (("units", UNIT), ("fs", RATE)):
        if any(value is not None for value in of_each(pattern)):
            variables[f"{title}.{key}"] = np.array(["" if value is None else str(value) for value in of_each(pattern)])
    variables[title] = np.stack([calibrated(variables.pop(name), own) for name, own in leads.items()])


def calibrated(values: np.ndarray, attributes: var.Variables) -> np.ndarray:
    """Integers times their dataset's own `scale` plus its `offset`, also as netCDF spells the two."""
    numbers = {key: item.item() for key, item in attributes.items() if item.size == 1 and var.is_numeric(item)}
    scale = numbers.get("scale", numbers.get("scalefactor"))
    if not scale or values.dtype.kind == "f":
        return values
    return np.asarray(values, np.float32) * scale + numbers.get("offset", numbers.get("addoffset", 0))
