"""The sampling rate and the gaps that a column of times implies."""

import re
from dataclasses import dataclass
from unicodedata import normalize

import numpy as np

from afdash.errors import AmbiguousInputError, InputError
from afdash.io.checks import check_size
from afdash.io.recordings import arrival
from afdash.io.recordings.options import CHOICES, ReadOptions

SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0, "h": 3600.0}
# At most one of s, ms, µs and ns puts a rate inside this range, and an ECG's minutes read as seconds fall above it.
ECG_RATES_HZ = (32.0, 5000.0)

_SPELLINGS = {
    "s": r"s|secs?|seconds?|sek|sekunden|secondes|segundos",
    "ms": r"ms|msecs?|millis|millise[ck]\w*",
    "us": r"[uμ]s|[uμ]secs?|micros|mi[ck]rose[ck]\w*",
    "ns": r"ns|nsecs?|nanos|nanose[ck]\w*",
    "min": r"min|minutes?",
    "h": r"h|hrs|hours?",
}
_RATE = re.compile(
    r"\+?(\d{1,3}(?:[ ,]\d{3})(?![\d,])|\d+)(?:[.,](\d*))?(e[-+]?\d+)?\s*(k?)"
    r"(?:hz|hertz|sps|(?:samples|points|sa?| 1)?\s*(?:/|per )\s*s(?:ec(?:ond)?)?)?"
)
# The thresholds below were chosen by hand, on times that were rounded and cut as in the tests.
_INTERVAL_ROUNDING = 2e-4  # a stated interval may be off by this share from that of a whole rate
_COUNTING_SHARE = 0.95  # of a counter's steps are 1
_RISING_SHARE = 0.02  # of the steps rise, even where the times are rounded to far more than a sample
_ALIKE_STEP, _ALIKE_SHARE = 0.51, 0.9  # a clock's steps are within this share of the usual one, in this share of cases
_LONGEST_RISE = 200  # no lead rises for more samples without ever falling
_SHORTEST_WRAP_S, _MOST_WRAPS = 3500, 100  # a clock that shows only minutes steps back by nearly an hour
_FEW_JUMPS = 3  # more jumps of one tick than this come from rounding
_MOST_JUMPS_SHARE = 0.2  # of the steps
_DRIFT_PARTS, _DRIFT_STEPS = 200, 3  # the times are checked at so many places, and may be off by so many samples
_UNCERTAINTY_RANGE = (1e-7, 1e-3)  # as shares of the rate
_JUDGED_STEPS = 500_000  # so many steps tell which kind of times a file has
_FASTEST_HZ = 10_000.0  # samples that follow each other faster, between long waits, have arrived together
_AGREEMENT = 0.005  # two rates that differ by a smaller share are the same


@dataclass(frozen=True)
class Timebase:
    fs_hz: float | None
    gaps: tuple[tuple[int, int], ...] = ()  # the sample that follows each gap, and how many are missing


def time_unit(text: str) -> str | None:
    word = text.strip(" \t'\"()[]").casefold()
    return next((unit for unit, pattern in _SPELLINGS.items() if re.fullmatch(pattern, word)), None)


def parse_rate(text: str) -> float | None:
    """Return the rate in `2048 Hz`, `2034,5` or `1 kHz`. `1.000` and `1,000` give none, as they may be 1 or 1000."""
    word = " ".join(normalize("NFKC", text).casefold().split())
    match = _RATE.fullmatch(word)
    if not match or (not match[4] and re.fullmatch(r"\d{1,2}[.,]\d{3}\D*", word)):
        return None
    whole = match[1].replace(" ", "")
    if "," in whole:
        number = whole.replace(",", "") + f".{match[2]}" if match[2] else whole.replace(",", ".")
    else:
        number = f"{whole}.{match[2] or 0}"
    return float(number + (match[3] or "")) * (1000 if match[4] else 1)


def typed_rate(text: str) -> float:
    """Return the rate in Hz that a user has typed, such as `500`, `500 Hz`, `2034,5` or `1 kHz`."""
    rate_hz = parse_rate(text)
    if rate_hz is None:
        raise InputError(
            f"The sampling rate must be a number without a thousands mark, such as 1000 or 500 Hz, not {text!r:.40}."
        )
    return rate_hz


def rate_of_interval(text: str) -> float | None:
    """Return the rate for a time between samples such as `2 ms`.

    Rounding of that time does not make 360 Hz into 359.997.
    """
    match = re.fullmatch(r"(\d*[.,]?\d+(?:e[-+]?\d+)?)\s*(\D+)", text.strip(" ()").casefold())
    if not match or not (unit := time_unit(match[2])):
        return None
    interval_s = float(match[1].replace(",", ".")) * SECONDS[unit]
    if not 1e-12 < interval_s < 1e12:
        return None
    whole_hz = round(1 / interval_s)
    return float(whole_hz) if abs(whole_hz * interval_s - 1) < _INTERVAL_ROUNDING else 1 / interval_s


def is_counter(values: np.ndarray) -> bool:
    """Tell whether the values count samples, perhaps with a few skipped."""
    steps = np.diff(values[:10_000])
    return bool(steps.size and (steps >= 1).all() and (steps % 1 == 0).all() and np.mean(steps == 1) > _COUNTING_SHARE)


def is_ramp(values: np.ndarray) -> bool:
    """Tell whether the values rise as a clock does, and no lead can."""
    steps = np.diff(values[:10_000])
    rising = steps[steps > 0]
    if len(rising) < 3 or len(rising) < _RISING_SHARE * len(steps) or not (steps >= 0).all():
        return False
    alike = np.abs(rising / np.median(rising) - 1) < _ALIKE_STEP
    return bool(alike.mean() > _ALIKE_SHARE or len(rising) > _LONGEST_RISE)


def from_counter(counter: np.ndarray, warnings: list[str]) -> Timebase:
    """Return the gaps in a sample index, which are the numbers that it skips. An index gives no rate."""
    steps = np.diff(counter)
    skips = np.flatnonzero(steps > 1) if is_counter(counter) and np.isfinite(steps).all() else ()
    if len(skips):
        warnings.append(f"The sample numbers skip {len(skips)} time(s); each skip is kept as a gap.")
    return Timebase(None, tuple((int(at) + 1, int(steps[at]) - 1) for at in skips))


def from_times(
    times: np.ndarray, unit: str | None, named: bool, stated_hz: float | None, options: ReadOptions, warnings: list[str]
) -> Timebase:
    """Find the rate over the whole span, leaving out jumps.

    `named` says that the file calls these numbers time, and `stated_hz` is a rate that it gives elsewhere.
    """
    unit = options.time_unit or unit
    if unit is None and is_counter(times):
        return Timebase(stated_hz, from_counter(times, warnings).gaps)
    try:
        step, uncertainty, gaps, are_arrivals = _fit(times, 1 / (_FASTEST_HZ * SECONDS[unit]) if unit else 0)
    except InputError as error:
        if options.fs_hz is None:
            raise AmbiguousInputError(f"{error} To ignore the times, give the sampling rate in Hz.", "fs_hz") from None
        warnings.append(f"{error} The times were ignored.")
        return Timebase(stated_hz)
    units = [unit] if unit else list(SECONDS)

    def agrees(rate_hz: float | None, time_per_sample: float) -> bool:
        errors = (abs((rate_hz or 0) * time_per_sample * SECONDS[each] - 1) for each in units)
        return min(errors) < max(_AGREEMENT, uncertainty)

    known_hz = options.fs_hz or stated_hz
    if gaps and known_hz and not agrees(known_hz, step) and _fills_span(times, step, known_hz, unit):
        warnings.append("The times come in bursts, and do not fit the sampling rate. They were ignored.")
        return Timebase(stated_hz)
    if are_arrivals:
        warnings.append(
            "The times are uneven, as when samples arrive in bursts. The samples were taken to be evenly spaced, at "
            "the rate over the whole span. Give the device's rate if you know it: a short loss cannot be seen."
        )
    if gaps:
        warnings.append(f"The time jumps {len(gaps)} time(s); each jump is kept as a gap.")
    if agrees(stated_hz, step):
        return Timebase(stated_hz, gaps)
    if unit is None and options.fs_hz:
        return Timebase(stated_hz, gaps)
    if unit is None:
        unit = _only_possible_unit(step, named)
        warnings.append(f"The times state no unit. They were read as {unit}, the only one that gives an ECG's rate.")
    fs_hz = 1 / (step * SECONDS[unit])
    if stated_hz and not options.fs_hz:
        question = f"The file states a rate of {stated_hz:g} Hz, but its times give {fs_hz:.5g} Hz. Which is right?"
        raise AmbiguousInputError(question, "fs_hz")
    # The roundest rate that the rounding of the times allows.
    rounded = (float(np.round(fs_hz, digits)) for digits in range(7))
    return Timebase(next((rate for rate in rounded if abs(rate - fs_hz) <= uncertainty * fs_hz), fs_hz), gaps)


def unwrap_clock(seconds: np.ndarray) -> None:
    """Undo, in place, the steps back of a clock that passes midnight, or shows only 12 hours or only minutes."""
    steps = np.diff(seconds)
    for at in np.flatnonzero(steps < -_SHORTEST_WRAP_S)[:_MOST_WRAPS]:
        periods = [period for period in (3600, 43200) if 0 <= steps[at] + period <= 1] or [86400]
        if periods[0] < 86400 or steps[at] < -43200:
            seconds[at + 1 :] += periods[0]


def open_gaps(signals: np.ndarray, gaps: tuple[tuple[int, int], ...]) -> np.ndarray:
    if not gaps:
        return signals
    n_samples = signals.shape[1] + sum(missing for _, missing in gaps)
    check_size(len(signals), n_samples)
    spread = np.full((len(signals), n_samples), np.nan, np.float32)
    start = shift = 0
    for stop, missing in (*gaps, (signals.shape[1], 0)):
        spread[:, start + shift : stop + shift] = signals[:, start:stop]
        start, shift = stop, shift + missing
    return spread


def _only_possible_unit(step: float, named: bool) -> str:
    low, high = ECG_RATES_HZ
    fitting = [unit for unit in ("s", "ms", "us", "ns") if low <= 1 / (step * SECONDS[unit]) <= high]
    if not fitting or (not named and step >= 1):  # nameless whole steps may as well number every other sample
        question = f"The time advances by {step:.4g} per sample, but in which unit?"
        raise AmbiguousInputError(question, "time_unit", CHOICES["time_unit"])
    return fitting[0]


def _fills_span(times: np.ndarray, step: float, fs_hz: float, unit: str | None) -> bool:
    """Tell whether the rate fits the whole span far better than it fits the steps between the jumps."""
    timed = np.flatnonzero(np.isfinite(times))
    mean_step = float(times[timed[-1]] - times[timed[0]]) / int(timed[-1] - timed[0])
    scales = np.array([SECONDS[each] for each in ([unit] if unit else ("s", "ms", "us", "ns"))])
    misfit = np.abs(np.log(fs_hz * scales * mean_step))
    return bool(2 * misfit.min() < abs(np.log(fs_hz * scales[misfit.argmin()] * step)))


def _fit(times: np.ndarray, shortest: float) -> arrival.Fit:
    """Find the time per sample and the gaps."""
    # Measure between the samples at which the clock ticks: coarse times repeat, and some files leave them out.
    at: np.ndarray | None = None
    spans = np.diff(times)
    counts = np.broadcast_to(1, spans.shape)
    if not (spans > 0).all():
        at = np.arange(len(times), dtype=np.int32)[np.isfinite(times)]
        spans = np.diff(times[at])
        if (spans < 0).any():
            raise InputError(f"The time runs backwards at sample {at[np.argmax(spans < 0) + 1] + 1}.")
        if not spans.all():
            at = at[1:][spans > 0]
        spans, counts = np.diff(times[at]), np.diff(at)
    if not spans.size or not 1e-12 < spans.sum() < 1e30:
        raise InputError("The time does not advance enough to give a sampling rate.")
    some = slice(None, None, 1 + 2 * (len(spans) // 200_000))
    typical = float(np.median(spans[some] / counts[some]))
    tick = _resolution(spans[-1000:])
    if arrival.look_like_arrivals(spans[:_JUDGED_STEPS], counts[:_JUDGED_STEPS], typical, tick, shortest):
        return arrival.fit(times)
    jumps = spans > counts * (arrival.JUMP_STEPS * typical)
    # Rounding may add a tick to a step, but then does so again and again.
    by_rounding = np.flatnonzero(jumps)[
        spans[jumps] <= counts[jumps] * typical + arrival.TICK_MARGIN * min(tick, typical)
    ]
    if at is not None or len(by_rounding) > _FEW_JUMPS:
        jumps[by_rounding] = False
    regular, n_steps = ~jumps, int(counts.sum(where=~jumps))
    span = float(spans.sum(where=regular))
    step = span / n_steps
    length = 1 + len(spans) // _DRIFT_PARTS
    parts = (slice(start, start + length) for start in range(0, len(spans), length))
    drift = np.cumsum([(spans[part] - counts[part] * step).sum(where=regular[part]) for part in parts])
    allowed = max(_DRIFT_STEPS * step, 2 * float(spans.max(where=regular, initial=0)), arrival.DRIFT_SHARE * span)
    if jumps.mean() > _MOST_JUMPS_SHARE or np.abs(drift).max() > allowed:
        raise InputError(arrival.UNEVEN)
    after = np.flatnonzero(jumps) + 1
    missing = np.rint(np.minimum(spans[jumps] / step, 1e15)) - counts[jumps]
    gaps = tuple((int(i if at is None else at[i]), int(n)) for i, n in zip(after, missing, strict=True) if n > 0)
    uncertainty = min(tick, step) * (1 + len(gaps)) / span
    return arrival.Fit(step, float(np.clip(uncertainty, *_UNCERTAINTY_RANGE)), gaps)


def _resolution(spans: np.ndarray) -> float:
    """Return the power of ten to which the times were rounded, or 0 if that is too fine to matter."""
    coarsest = int(np.floor(np.log10(max(spans.min(), 1e-12) * arrival.TICK_MARGIN)))
    for tick in 10.0 ** np.arange(coarsest, coarsest - 4, -1):
        if np.abs(spans / tick - np.rint(spans / tick)).max() < 0.01:
            return float(tick)
    return 0.0
