"""JSON as the same tree of dicts, strings and arrays that a MAT file gives, so that one set of rules reads both.

Apps write a signal as a list of numbers, as an object for each sample, or as an object for each packet of samples.
Each becomes one array here, beside an array `time` if the objects have times.
"""

import json
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from afdash.errors import InputError
from afdash.io.containers import xml_tree
from afdash.io.containers.cells import clock_seconds
from afdash.io.containers.matlab import Budget
from afdash.io.containers.text import encoding_of, read_text
from afdash.io.recordings.units import voltage_unit

MAX_BYTES = 256 << 20
SUFFIXES = (".json", ".jsonl", ".ndjson")
LONGEST_PACKET = 2000  # samples. A sensor sends at most a second or two at once; a watch's recording has 7500 or more

_START = re.compile(r'\s*(?:\{\s*"|\[\s*(?:\{\s*"|(?:\[\s*)?-?[\d.]+(?:[eE][-+]?\d+)?\s*,))')
_NUMBER = re.compile(r"[-+]?[0-9]+(?:\.[0-9]*)?(?:[eE][-+]?[0-9]+)?")
_SPACE = re.compile(r"\s*")
_TIME_KEY = re.compile(r"(?i)t|ts|date(?:time)?|time(?:_?stamp|_?since\w*)?")
_FEWEST_OBJECTS = 2


def is_json(start: bytes) -> bool:
    encoding = encoding_of(start)
    return bool(encoding and _START.match(start.decode(encoding, errors="replace")))


def parse(path: Path) -> Any:
    """Return the document, or a list of them if there is one on each line. No error quotes the file."""
    text = read_text(path, "a JSON document", MAX_BYTES)
    decoder, at = json.JSONDecoder(parse_int=_integer, strict=False), 0
    documents = []
    try:
        while (at := _SPACE.match(text, at).end()) < len(text):  # type: ignore[union-attr]
            document, at = decoder.raw_decode(text, at)
            documents.append(document)
    except json.JSONDecodeError as error:
        raise InputError(f"The file is not JSON, or is damaged or cut short at line {error.lineno}.") from None
    except RecursionError:
        raise InputError("The JSON is nested too deeply.") from None
    return documents[0] if len(documents) == 1 else documents


def load(path: Path) -> dict[str, Any]:
    tree = _converted(parse(path), Budget(path.stat().st_size), 0)
    return tree if isinstance(tree, dict) else {"data": tree}


def _integer(text: str) -> int | float:
    """Keep integers within 64 bits, so that they fit an array."""
    return int(text) if len(text) < 19 else float(text)


def _converted(value: Any, budget: Budget, depth: int) -> Any:
    budget.spend(n_items=1, depth=depth)
    if isinstance(value, dict):
        return {key: _converted(item, budget, depth + 1) for key, item in _with_known_meanings(value).items()}
    if not isinstance(value, list):
        return np.array(value) if type(value) in (int, float) else value
    if (numbers := _numbers(value)) is not None:
        return numbers
    if all(isinstance(item, dict) for item in value) and (columns := _columns(value, budget, depth)):
        return columns
    items = [_converted(item, budget, depth + 1) for item in value]
    is_matrix = all(isinstance(item, np.ndarray) and item.shape == items[0].shape for item in items)
    return np.array(items) if items and is_matrix else items


def _numbers(items: Sequence[Any]) -> np.ndarray | None:
    """Return a list of numbers, or of equally long lists of numbers, as an array. `null` is a missing sample."""
    if not items:
        return None
    is_nested = all(isinstance(item, list) and len(item) == len(items[0]) for item in items)
    types = {type(cell) for item in items for cell in item} if is_nested else set(map(type, items))
    if types == {str} and not is_nested and all(map(_NUMBER.fullmatch, items)):  # some apps quote their numbers
        return np.array(items, float)
    if not types & {int, float} or not types <= {int, float, type(None)}:
        return None
    return np.array(items, np.int64 if types == {int} else float)


def _columns(objects: Sequence[dict[str, Any]], budget: Budget, depth: int) -> dict[str, Any] | None:
    """Return one array for each key, if the objects are samples or packets and not whole leads or recordings."""
    budget.spend(depth=depth)
    if len(objects) < _FEWEST_OBJECTS or any("valueSampledData" in each for each in objects):
        return None
    keys = list(dict.fromkeys(key for each in objects for key in each))
    budget.spend(n_items=len(keys))
    fields = {key: [each.get(key) for each in objects] for key in keys}
    nested = {key for key, cells in fields.items() if any(isinstance(cell, dict) for cell in cells)}
    if nested and nested == set(keys):  # each object only wraps a packet, and may be of another sensor than the next
        wrapped = {key: [cell for cell in fields[key] if isinstance(cell, dict)] for key in keys}
        columns = {key: _columns(cells, budget, depth + 1) for key, cells in wrapped.items()}
        return {key: found for key, found in columns.items() if found} or None
    time_key = next((key for key in keys if _TIME_KEY.fullmatch(key)), None)
    times = _times(fields.pop(time_key)) if time_key else None
    lists = {key: cells for key, cells in fields.items() if any(isinstance(cell, list) for cell in cells)}
    if lists:
        return _joined_packets(lists, fields, times, budget, depth)
    if nested:
        return None
    found = {key: _column(cells) for key, cells in fields.items()}
    return found if times is None else found | {"time": times}


def _joined_packets(
    lists: dict[str, list[Any]], fields: dict[str, list[Any]], times: np.ndarray | None, budget: Budget, depth: int
) -> dict[str, Any] | None:
    """Put the packets' samples end to end. Each packet's time goes to its first sample, and the others get none."""
    sizes = {key: [len(cell) if isinstance(cell, list) else 0 for cell in cells] for key, cells in lists.items()}
    longest = max(sizes.values(), key=sum)
    others = {key: _column(cells) for key, cells in fields.items() if key not in lists}
    has_own_names = any(isinstance(column, list) for column in others.values())  # each object is a lead or a recording
    if has_own_names or max(longest) > LONGEST_PACKET or not sum(longest):
        return None
    joined = {key: column for key, column in others.items() if np.ndim(column) == 0}
    for key in (key for key in lists if sizes[key] == longest):
        samples = [sample for cell in lists[key] if isinstance(cell, list) for sample in cell]
        if (values := _numbers(samples)) is not None:
            joined[key] = values
        elif all(isinstance(sample, dict) for sample in samples):
            joined[key] = _columns(samples, budget, depth + 1)
    if all(joined.get(key) is None for key in lists):
        return None
    if times is not None:
        filled = np.flatnonzero(longest)
        joined["time"] = np.full(sum(longest), np.nan)
        joined["time"][(np.cumsum(longest) - longest)[filled]] = times[filled]
    return joined


def _column(cells: list[Any]) -> Any:
    """Return numbers as an array and texts as a list, or just the one value if all objects have the same."""
    if (numbers := _numbers(cells)) is not None:
        return np.array(numbers[0]) if (numbers == numbers[0]).all() else numbers
    texts = [cell for cell in cells if isinstance(cell, str)]
    meanings = {voltage_unit(text) or text for text in set(texts)}
    return texts[0] if len(meanings) == 1 else texts or None


def _times(cells: list[Any]) -> np.ndarray | None:
    if (times := _numbers(cells)) is not None and times.ndim == 1:
        return times.astype(float)
    seconds = [clock_seconds(cell[:100]) if isinstance(cell, str) else cell for cell in cells]
    times = _numbers(seconds)
    return times.astype(float) if times is not None and times.ndim == 1 else None


def _with_known_meanings(fields: dict[str, Any]) -> dict[str, Any]:
    """Add what the documentation of a few services says, and their files do not."""
    if "wearposition" in fields and "signal" in fields:  # Withings
        return {"unit": "uV", "lead_name": "I"} | fields
    if "waveformSamples" in fields and "scalingFactor" in fields:  # Fitbit: the factor is in counts per mV
        return {"unit": "mV", "lead_name": "I", "adc_gain": fields["scalingFactor"]} | fields
    if "voltageMeasurements" in fields:  # Apple's HealthKit
        return {"lead_name": "I"} | fields
    if isinstance(sampled := fields.get("valueSampledData"), dict):
        return _fhir_lead(sampled, fields.get("code"))
    return fields


def _fhir_lead(sampled: dict[str, Any], code: Any) -> dict[str, Any]:
    """Read HL7 FHIR's SampledData: numbers in one string, where E, L and U mark samples that are missing."""
    origin = sampled["origin"] if isinstance(sampled.get("origin"), dict) else {}
    if sampled.get("dimensions", 1) != 1:
        raise InputError("The FHIR observation has several values at each time. Export one lead to a component.")
    counts = xml_tree.numbers(re.sub(r"(?<!\S)[ELU](?!\S)", "nan", str(sampled.get("data", ""))), "a lead")
    factor = xml_tree.number(str(sampled.get("factor", 1)), "a lead's factor")
    zero = xml_tree.number(str(origin.get("value", 0)), "a lead's origin")
    step = sampled.get("period", sampled.get("interval"))
    lead = {"signal": (zero + factor * counts).tolist(), "isi": step, "isi_units": sampled.get("intervalUnit", "ms")}
    name = re.search(r"MDC_ECG_(?:ELEC_POTL|LEAD)_(\w{1,4})\b", str(code))
    return lead | {"unit": origin.get("code", origin.get("unit")), "lead_name": name and name[1]}
