"""The text files of OpenSignals (PLUX; BITalino and biosignalsplux): a header in JSON, then a converter's counts."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from afdash.errors import InputError
from afdash.io.recordings import timebase
from afdash.io.recordings.draft import Draft
from afdash.io.recordings.options import ReadOptions
from afdash.io.recordings.text import rows
from afdash.metadata.clock import time_of_day_s
from afdash.metadata.leads import Kind

ECG_SPAN_MV = 3.0  # of the converter's whole range: BITalino's 3.3 V over its gain of 1100, and alike on the others
STEADY_SHARE = 0.9  # of the packet counter's steps are 1, if it is one

_KEPT = ("column", "label", "sensor", "resolution", "sampling rate", "position", "convertedValues", "time")
_COUNTER = Kind("other", "The file has it as the packet counter.")
_DIGITAL = Kind("other", "The file has it as a digital input or output.")
_ECG = Kind("surface", "The file has an ECG sensor on it.")
_OTHER_SENSOR = Kind("other", "The file has another sensor than an ECG's on it.")


class _Column(NamedTuple):
    name: str
    kind: Kind | None
    bits: int = 0  # 0 if the file does not say
    converted: bool = False


def without_text(lines: Iterator[str]) -> Iterator[str]:
    """Remove the devices' addresses, the date and the comments."""
    for line in lines:
        if rows.is_row(line):
            yield line
            break
        if line.lstrip("# ").startswith("{"):
            kept = ({key: device[key] for key in _KEPT if key in device} for device in _devices(line))
            yield f"# {json.dumps(dict(enumerate(kept)))}"
        else:
            yield "# OpenSignals Text File Format" if "opensignals" in line.lower() else ""
    yield from lines


def read(path: Path, options: ReadOptions) -> Draft:
    warnings: list[str] = []
    header, body = rows.split_header(without_text(rows.lines_of(path, warnings)))
    devices = _devices(next((line for line in header if line.startswith("# {")), ""))
    if not devices:
        raise InputError("The header of this OpenSignals file is damaged: it describes no device.")
    devices.sort(key=lambda device: rows.number(str(device.get("position", 0))))
    columns = [column for device in devices for column in _columns(device)]
    signals, _ = rows.read_rows(body, len(columns), len(header), warnings)
    unit_texts = [""] * len(columns)
    for row, column in enumerate(columns):
        if column.kind is _ECG and (column.bits or column.converted):
            unit_texts[row] = "mV"
            if not column.converted:
                signals[row] = (signals[row] / 2**column.bits - 0.5) * ECG_SPAN_MV
    if columns[0].kind is _COUNTER:
        signals = timebase.open_gaps(signals, _lost_packets(signals[0], warnings))
    rates = {timebase.parse_rate(str(device.get("sampling rate"))) for device in devices}
    return Draft(
        signals,
        rates.pop() if len(rates) == 1 else None,
        [column.name for column in columns],
        unit_texts,
        warnings,
        counts=not any(column.converted for column in columns),
        time_of_day_s=time_of_day_s(str(devices[0].get("time"))),
        kinds={row: column.kind for row, column in enumerate(columns) if column.kind},
    )


def _devices(line: str) -> list[dict[str, Any]]:
    try:
        document = json.loads(line.lstrip("# ").rstrip("\t,; "))
    except (ValueError, RecursionError):
        return []
    return [device for device in document.values() if isinstance(device, dict) and _listed(device, "column")]


def _listed(device: dict[str, Any], key: str) -> list[str]:
    return list(map(str, device[key])) if isinstance(device.get(key), list) else []


def _columns(device: dict[str, Any]) -> Iterator[_Column]:
    """Describe a device's columns.

    Its sensors belong to the last columns, and so do labels and resolutions if there are fewer of them.
    """
    names = _listed(device, "column")
    sensors, labels, resolutions = (
        ([""] * len(names) + _listed(device, key))[-len(names) :] for key in ("sensor", "label", "resolution")
    )
    for name, sensor, label, resolution in zip(names, sensors, labels, resolutions, strict=True):
        kind: Kind | None = None
        if name.lower() == "nseq":
            kind = _COUNTER
        elif not sensor and re.fullmatch(r"D[IO]|[IO]\d", name):
            kind = _DIGITAL
        elif re.search("E[CK]G", sensor.upper()):
            kind = _ECG
        elif sensor and not sensor.upper().startswith(("RAW", "CUSTOM", "UNKNOWN")):
            kind = _OTHER_SENSOR
        bits = int(resolution) if re.fullmatch("[12]?[0-9]", resolution) else 0
        yield _Column(label or name, kind, bits, device.get("convertedValues") in (1, "1"))


def _lost_packets(counter: np.ndarray, warnings: list[str]) -> tuple[tuple[int, int], ...]:
    """Return the gaps that the packet counter shows.

    It starts again at a power of two, so a loss is known only up to whole rounds of it.
    """
    steps = np.diff(counter.astype(float))
    if not (len(steps) and np.isfinite(steps).all() and 0 <= counter.min() <= counter.max() < 2**24):
        return ()
    steps %= 2 ** int(counter.max()).bit_length()
    skips = np.flatnonzero(steps > 1) if np.mean(steps == 1) > STEADY_SHARE else ()
    if len(skips):
        warnings.append(f"The packet counter skips {len(skips)} time(s); each skip is kept as a gap.")
    return tuple((int(at) + 1, int(steps[at]) - 1) for at in skips)
