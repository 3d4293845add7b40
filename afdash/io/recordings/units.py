"""Voltage units: how files spell them, and whether the numbers fit them."""

import re

import numpy as np

from afdash.recording import MV_PER_UNIT

MV_PER_FILE_UNIT = MV_PER_UNIT | {"nV": 1e-6}
# A lead on the skin swings by about a millivolt, and by some tens of microvolts with the ventricles removed.
PLAUSIBLE_SWING_MV = (0.008, 40.0)

_STRETCH_S, _STRETCHES, _JUDGED_LEADS = 2.0, 9, 32  # a stretch of this length nearly always has a beat

_VOLTAGE = re.compile(r"(|m|milli|u|μ|âμ|î¼|mc|micro|mikro|n|nano)-?v(?:olts?)?")
_PREFIXES = {"": "V", "m": "mV", "milli": "mV", "n": "nV", "nano": "nV"}
_OTHER_QUANTITIES = {
    "a pressure": r"mm ?hg|cm ?h2o|[hk]?pa|m?bar|psi|torr",
    "a share": r"%|percent",
    "a rate": r"[bcr]pm|/min|1/min|(?:beats|breaths)/min",
    "a temperature": r"(?:deg(?:rees)?|°|º) ?[cf]",
    "an impedance or a conductance": r"k?ohms?|k?ω|[uμ]mhos?|microsiemens",
    "a volume or a flow": r"m?l(?:iters?|itres?)?(?:/s|/sec|/min)?",
    "a force or a movement": r"[mk]?g|m/\(?s.?2|(?:deg|°|rad)/s|dps",
    "a time": r"m?s|m?secs?|(?:milli)?seconds",
    "a switch": r"bool(?:ean)?",
}


def voltage_unit(text: str) -> str | None:
    """Return the key of `MV_PER_FILE_UNIT` that `text` spells, if it is a voltage."""
    match = _VOLTAGE.fullmatch("".join(text.casefold().split()).strip("'\"()[].*"))
    return _PREFIXES.get(match[1], "uV") if match else None


def other_quantity(text: str) -> str | None:
    """Return what `text` is the unit of, if that is a pressure, a temperature or the like."""
    word = text.strip(" \t'\"()[]").casefold()
    return next((quantity for quantity, pattern in _OTHER_QUANTITIES.items() if re.fullmatch(pattern, word)), None)


def is_other_quantity(text: str) -> bool:
    return other_quantity(text) is not None


def typical_swing(signals: np.ndarray, rows: list[int], fs_hz: float) -> float:
    """Return the median peak-to-peak range over 2 s stretches of some leads; NaN if all are flat or missing."""
    width = max(2, round(_STRETCH_S * fs_hz))
    starts = np.unique(np.linspace(0, max(0, signals.shape[1] - width), _STRETCHES).astype(int))
    stretches = [signals[rows[:: 1 + len(rows) // _JUDGED_LEADS], start : start + width] for start in starts]
    swings = np.concatenate([_swing(part) for part in stretches])
    swings = swings[swings > 0]
    return float(np.median(swings)) if swings.size else np.nan


def _swing(stretch: np.ndarray) -> np.ndarray:
    """Return each row's range. A lone sample far out of range does not count, as it takes two to reach a level."""
    if stretch.shape[1] < 3:
        return np.fmax.reduce(stretch, axis=1) - np.fmin.reduce(stretch, axis=1)
    pairs = stretch[:, :-1], stretch[:, 1:]
    return np.fmax.reduce(np.minimum(*pairs), axis=1) - np.fmin.reduce(np.maximum(*pairs), axis=1)


def fitting_unit(swing: float) -> str:
    """Return the unit in which a swing of this size would be that of an ECG."""
    low, high = PLAUSIBLE_SWING_MV
    return next((unit for unit in ("mV", "uV", "V") if low <= swing * MV_PER_UNIT[unit] <= high), "unknown")


def shown(unit: str) -> str:
    return unit.replace("uV", "µV")
