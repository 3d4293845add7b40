"""LabChart's MAT export. Each block is a recording of its own, between a start and a stop of the amplifier.

From version 7.2 all channels and blocks lie end to end in `data`. Older exports have an array for each block.
"""

import re

import numpy as np

from afdash.errors import InputError
from afdash.io.checks import check_size, choose, listing
from afdash.io.containers import variables as var
from afdash.io.recordings.devices.traces import Trace, aligned
from afdash.io.recordings.draft import Draft
from afdash.io.recordings.options import ReadOptions
from afdash.metadata.clock import DAY_S

_NEEDED = ("data", "datastart", "dataend", "samplerate")
_OLD_BLOCK = re.compile(r"data_block(\d{1,6})")


def blocks(variables: var.Variables) -> list[str]:
    """Return the names of the blocks. There are none if this is not LabChart's export."""
    if all(name in variables and var.is_numeric(variables[name]) for name in _NEEDED):
        return [f"block {number}" for number in range(1, _table(variables, "datastart").shape[1] + 1)]
    numbers = (int(found[1]) for name in variables if (found := _OLD_BLOCK.fullmatch(name)))
    return [f"block {number}" for number in sorted(numbers) if f"ticktimes_block{number}" in variables]


def draft(variables: var.Variables, options: ReadOptions) -> Draft:
    names = blocks(variables)
    name = choose(names, options.variable, "block")
    number = int(name.split()[1])
    warnings: list[str] = []
    is_old = f"data_block{number}" in variables and "datastart" not in variables
    found = aligned(_old_traces(variables, number) if is_old else _traces(variables, number - 1, warnings), warnings)
    found.counts, found.part = False, name if len(names) > 1 else ""
    days = np.ravel(variables.get("blocktimes", []))
    if not is_old and len(days) == len(names) and var.is_numeric(days) and np.isfinite(days[number - 1]):
        found.time_of_day_s = round(float(days[number - 1]) % 1 * DAY_S, 3) % DAY_S or None
    return found


def _damaged(name: str) -> InputError:
    return InputError(f"The LabChart export is damaged: {name} does not fit its channels and blocks.")


def _texts(variables: var.Variables, name: str) -> list[str]:
    values = variables.get(name)
    return values.ravel().tolist() if values is not None and values.dtype.kind == "U" else []


def _table(variables: var.Variables, name: str, default: float = np.nan) -> np.ndarray:
    """Return a variable as (n_channels, n_blocks). Where one of the two is 1, only the number of titles says which."""
    starts = variables["datastart"]
    n_channels = len(starts) if starts.ndim == 2 else len(_texts(variables, "titles")) or starts.size
    values = variables.get(name, np.array(default))
    if starts.size % n_channels or values.size not in (1, starts.size) or not var.is_numeric(values):
        raise _damaged(name)
    return np.resize(np.asarray(values, float), (n_channels, starts.size // n_channels))


def _traces(variables: var.Variables, block: int, warnings: list[str]) -> list[Trace]:
    data, units = np.ravel(variables["data"]), _texts(variables, "unittext")
    defaults = {"datastart": 0, "dataend": 0, "samplerate": 0, "unittextmap": 0, "scaleunits": 1, "scaleoffset": 0}
    rows = np.column_stack([_table(variables, name, default)[:, block] for name, default in defaults.items()])
    check_size(len(rows), 1)
    titles = _texts(variables, "titles") + [""] * len(rows)
    traces: list[Trace] = []
    empty = []
    for channel, (first, last, fs_hz, unit_number, scale, offset) in enumerate(rows.tolist()):
        if first == -1:
            empty.append(titles[channel])
            continue
        if not 1 <= first <= last <= len(data) or not 0 <= fs_hz < np.inf:
            raise _damaged("datastart, dataend or samplerate")
        check_size(len(traces) + 1, last - first + 1)
        if "unittextmap" not in variables and len(units) in (1, len(rows)):  # one unit for all, or one for each
            unit_number = 1 if len(units) == 1 else channel + 1
        unit = units[int(unit_number) - 1] if 1 <= unit_number <= len(units) else ""
        samples = (data[int(first) - 1 : int(last)].astype(np.float32) + offset) * scale
        traces.append(Trace(titles[channel], samples, unit, fs_hz))
    if empty:
        warnings.append(f"Switched off in this block: {listing(empty)}.")
    return traces


def _old_traces(variables: var.Variables, number: int) -> list[Trace]:
    data, times_s = variables[f"data_block{number}"], np.ravel(variables[f"ticktimes_block{number}"])
    if not (var.is_numeric(data) and var.is_numeric(times_s)) or data.ndim > 2 or data.shape[-1:] != times_s.shape:
        raise _damaged(f"ticktimes_block{number}")
    leads = np.atleast_2d(np.asarray(data, np.float32))
    check_size(*leads.shape)
    span_s = float(times_s[-1]) - float(times_s[0])
    fs_hz = round((len(times_s) - 1) / span_s, 4) if span_s > 1e-9 else 0
    titles, units = (_texts(variables, f"{name}_block{number}") + [""] * len(leads) for name in ("titles", "units"))
    return [Trace(title, lead, unit, fs_hz) for title, lead, unit in zip(titles, leads, units, strict=False)]
