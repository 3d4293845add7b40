"""Tables with many samples of one lead in each row, as sensors that send packets write them."""

import re
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from afdash.io.recordings import timebase
from afdash.io.recordings.options import ReadOptions

_FEWEST_ROWS = 20
_NUMBERED = re.compile(r"(.*?)[\s_.\[(#-]*(\d+)[\])]?")
_SAMPLE_WORD = re.compile(r"(?i)[\W_]*samples?$")
# In packets of two samples of a smooth signal the ratio is 0.5, and it falls with their size. Between leads it is 1 or
# more. This lies between the two.
_CONTINUITY = 0.7
_SEAM_FACTOR = 3.0  # the step from one packet to the next is at most so many times a step inside a packet


def packet_columns(names: Sequence[str], values: np.ndarray) -> dict[str, list[int]]:
    """Return the columns of each lead by its name, if the rows are packets; otherwise nothing.

    `values` is the table's first rows, without any column of times.
    """
    groups: defaultdict[str, list[int]] = defaultdict(list)
    for column, name in enumerate(names):
        numbered = _NUMBERED.fullmatch(name)
        if numbered or not name:
            groups[numbered[1] if numbered else ""].append(column)
    for columns in groups.values():
        columns.sort(key=lambda column: int(re.findall(r"\d{1,9}", f"0 {names[column]}")[-1]))
    size = max(map(len, groups.values()), default=0)
    if size < 2 or len(values) < _FEWEST_ROWS:
        return {}
    largest = {stem: columns for stem, columns in groups.items() if len(columns) == size}
    if not any(_run_on(values[:, columns], bool(_SAMPLE_WORD.search(stem))) for stem, columns in largest.items()):
        return {}
    return {_SAMPLE_WORD.sub("", stem) if len(largest) == 1 else stem: columns for stem, columns in largest.items()}


def _run_on(values: np.ndarray, named_samples: bool) -> bool:
    """Tell whether a row continues the end of the row before, more than a cell continues the one above it."""

    def size(steps: np.ndarray) -> float:
        return float(np.abs(steps[np.isfinite(steps)]).sum() / max(np.isfinite(steps).sum(), 1))

    seam, inside = size(values[1:, 0] - values[:-1, -1]), size(np.diff(values, axis=1))
    down = size(np.diff(values[:, [0, -1]], axis=0))
    if named_samples:  # the name decides, unless the numbers clearly say otherwise
        return not down < _CONTINUITY * seam
    return seam < _CONTINUITY * down and inside < down and seam < _SEAM_FACTOR * inside


def packet_timebase(
    times: np.ndarray,
    sizes: np.ndarray,
    unit: str | None,
    stated_hz: float | None,
    options: ReadOptions,
    warnings: list[str],
) -> timebase.Timebase:
    """Find the rate and the gaps from each packet's time, or from its number, and how many samples it has."""
    firsts = np.cumsum(sizes) - sizes
    if not (unit or options.time_unit) and timebase.is_counter(times):
        skips = timebase.from_counter(times, warnings).gaps
        usual = int(np.median(sizes))
        return timebase.Timebase(stated_hz, tuple((int(firsts[at]), lost * usual) for at, lost in skips))
    of_samples = np.full(int(sizes.sum()), np.nan)
    of_samples[firsts[sizes > 0]] = times[sizes > 0]
    return timebase.from_times(of_samples, unit, True, stated_hz, options, warnings)
