"""One lead in time: raw, atrial, scalogram and cycle lengths, on one shared time axis."""

from dataclasses import replace

import numpy as np

from afdash.analysis.df.lead import LeadDetail
from afdash.analysis.prepare import Prepared
from afdash.frequency.estimate import Curve
from afdash.frequency.registry import estimator
from afdash.signals import EDGE_S
from afdash.web.figures.df_style import method_colour
from afdash.web.figures.scene import Scale
from afdash.web.figures.strips import Image, Row, Series, Strips, limits_around, signal
from afdash.web.figures.theme import SCALOGRAM_COLOURS, Theme

_SCALOGRAM_COLUMNS = 1000
_SCALOGRAM_ROWS = 48
_SCALOGRAM = Scale("Scalogram, percent of its maximum away from the ends (y is log10 Hz)", SCALOGRAM_COLOURS, (0, 100))
_MARKER_ROOM = 0.06  # of the range, added above the raw lead for the beats' marks
_LEAST_CYCLE_AXIS_MS = 300
_CYCLE_HEADROOM = 1.1


def lead_strips(
    prepared: Prepared, lead: int, detail: LeadDetail, morlet: bool, theme: Theme, editable: bool = False
) -> Strips:
    """Draw one lead's rows. If `editable`, a click on the first row adds or removes a beat."""
    rows = [
        _raw_row(prepared, lead, theme, editable),
        _atrial_row(prepared, lead, detail, theme),
        _scalogram_row(prepared, detail, morlet),
        _cycle_row(prepared, detail, theme),
        *_method_rows(prepared, detail, theme),
    ]
    return Strips(rows, (prepared.start_s, prepared.start_s + prepared.atrial.duration_s), theme)


def _unit(prepared: Prepared) -> str:
    return "Uncalibrated" if prepared.recording.unit == "unknown" else "mV"


def _away_from_the_ends(prepared: Prepared, times_s: np.ndarray, reach_s: np.ndarray | float = 0.0) -> np.ndarray:
    """Tell which times may set a scale: those clear of the ends' artefacts, and always the middle half."""
    duration_s = prepared.atrial.duration_s
    return np.minimum(times_s, duration_s - times_s) >= np.minimum(EDGE_S + reach_s, duration_s / 4)


def _raw_row(prepared: Prepared, lead: int, theme: Theme, editable: bool) -> Row:
    values, beats_s = prepared.recording.signals_mv[lead], prepared.start_s + prepared.atrial.beats_s
    low, high = limits_around(values)
    line = signal("As recorded", values, prepared.start_s, prepared.recording.fs_hz, theme.text)
    beats = Series("Beat", np.full(len(beats_s), high), theme.mark, beats_s, symbol="triangle", radius=5)
    if editable:
        line = replace(line, action="add", hint="Click to add a beat")
        beats = replace(beats, action="remove", hint="Click to remove it")
    found = f"with {len(beats_s)} ventricular beats" if len(beats_s) else "no ventricular beats"
    return Row("As recorded", found, _unit(prepared), (low, high + _MARKER_ROOM * (high - low)), [line, beats])


def _atrial_row(prepared: Prepared, lead: int, detail: LeadDetail, theme: Theme) -> Row:
    values, fs_hz, found_s = prepared.atrial.signals_mv[lead], prepared.atrial.fs_hz, detail.activations_s
    times_s, colour = np.arange(len(values)) / fs_hz, method_colour("wavelet", theme)
    series = [
        signal("Atrial signal", values, prepared.start_s, fs_hz, theme.accent),
        Series("Activation", np.interp(found_s, times_s, values), colour, prepared.start_s + found_s, symbol="circle"),
    ]
    limits = limits_around(values[_away_from_the_ends(prepared, times_s)])
    return Row("Atrial signal", "with the wavelet method's activations", _unit(prepared), limits, series)


def _scalogram_row(prepared: Prepared, detail: LeadDetail, morlet: bool) -> Row:
    """Draw the scalogram, resampled to even steps of log frequency so that the browser can show it as one image."""
    found, start_s, stop_s = detail.scalogram, prepared.start_s, prepared.start_s + prepared.atrial.duration_s
    log_hz = np.log10(found.frequencies_hz)
    even = np.linspace(log_hz[0], log_hz[-1], _SCALOGRAM_ROWS)
    weights = np.array([np.interp(even, log_hz, row) for row in np.eye(len(log_hz))]).T
    starts = np.linspace(0, len(found.times_s), min(len(found.times_s), _SCALOGRAM_COLUMNS), endpoint=False).astype(int)
    brightest = found.magnitude[_away_from_the_ends(prepared, found.times_s, found.cone_s[:, None])].max()
    percent = weights @ np.maximum.reduceat(found.magnitude, starts, axis=1) * (100 / max(brightest, 1e-30))
    heights = np.r_[log_hz[0], log_hz, log_hz[-1]]
    veils = [(end_s + inwards * np.r_[0, found.cone_s, 0], heights) for end_s, inwards in ((start_s, 1), (stop_s, -1))]
    image = Image(percent.round().clip(0, 255).astype(np.uint8), len(starts), (start_s, stop_s), _SCALOGRAM, veils)
    chosen = Series("", np.full(2, np.log10(found.chosen_hz)), "#ffffff", np.array([start_s, stop_s]), dashed=True)
    if morlet:
        words = "Morlet scalogram", f"brighter is stronger; strongest at {found.chosen_hz:.1f} Hz", "Frequency (Hz)"
    else:
        meaning = "brighter is stronger; the dashed line is the chosen scale, which is not the DF"
        words = "Scalogram", meaning, "Pseudo-freq. (Hz)"
    ticks = [(float(np.log10(hz)), str(hz)) for hz in (1, 2, 3, 5, 10, 20, 30, 50)]
    return Row(*words, (float(even[0]), float(even[-1])), [chosen], image, ticks)


def _cycle_row(prepared: Prepared, detail: LeadDetail, theme: Theme) -> Row:
    cycles_ms, ends_s = 1000 * np.diff(detail.activations_s), prepared.start_s + detail.activations_s[1:]
    spread = f"mean {cycles_ms.mean():.0f} ms, standard deviation {cycles_ms.std():.0f} ms" if len(cycles_ms) else ""
    dots = Series("Cycle length (ms)", cycles_ms, method_colour("wavelet", theme), ends_s, symbol="circle", radius=3)
    top_ms = max(_LEAST_CYCLE_AXIS_MS, _CYCLE_HEADROOM * float(cycles_ms.max(initial=0)))
    return Row("Cycle lengths", spread, "ms", (0, top_ms), [dots])


def _method_rows(prepared: Prepared, detail: LeadDetail, theme: Theme) -> list[Row]:
    rows = []
    for panel, curves in panels(detail, "time").items():
        series = [
            Series(
                estimator(name).label,
                curve.y,
                method_colour(name, theme),
                prepared.start_s + curve.x,
                symbol="circle" if curve.points else None,
            )
            for name, curve in curves
        ]
        by = ", ".join(dict.fromkeys(estimator(name).label for name, _ in curves))
        rows.append(Row(panel, by, curves[0][1].y_label, limits_around(*(one.y for one in series)), series))
    return rows


def panels(detail: LeadDetail, axis: str) -> dict[str, list[tuple[str, Curve]]]:
    """Return the methods' curves against time or against frequency, grouped by the plot that they share."""
    grouped: dict[str, list[tuple[str, Curve]]] = {}
    for name, curves in detail.curves.items():
        for curve in curves:
            if curve.axis == axis:
                grouped.setdefault(curve.panel, []).append((name, curve))
    return grouped
