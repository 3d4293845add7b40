"""A strip of ECG paper around one instant: up to two leads, each beat's rate, and the rhythm that was found."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from afdash.analysis.episodes.rates import Window
from afdash.analysis.episodes.result import EpisodesResult
from afdash.analysis.selection import lead_rows, select
from afdash.analysis.settings import Settings
from afdash.atrial import filters
from afdash.leads import standard_name
from afdash.recording import Recording
from afdash.web.figures.base import Figure, Trace, decimated, figure, plain
from afdash.web.figures.theme import Theme
from afdash.web.pages.episodes.figures_timeline import colour, faded

SQUARE_PX = 15  # 0.2 s, and 0.5 mV at the usual gain: the proportions of 25 mm/s and 10 mm/mV
PX_PER_S = 5 * SQUARE_PX
_LANE_SQUARES = 5
_MARGIN_PX = {"l": 0, "r": 0, "t": 22, "b": 22}
_USUAL_SQUARE_MV = 0.5
_LEAST_FILLED = 0.15  # of its lane, or else a signal is enlarged
_DRIFT_HZ = 0.5
_PREFERRED = ("II", "V1")  # where P waves and f-waves show best


@dataclass(frozen=True)
class Strip:
    figure: Figure
    height_px: int
    scale: str  # the leads from the top down, and what one square stands for


def strip(
    recording: Recording,
    settings: Settings,
    result: EpisodesResult,
    theme: Theme,
    at: float | Window,
    length_s: float,
    lead: str | None = None,
) -> Strip:
    """An instant is marked by a line, and a window by shading. The strip is true to scale at `PX_PER_S`."""
    marked_s = (at.start_s, at.start_s + at.duration_s) if isinstance(at, Window) else (at, at)
    from_s = max(min(sum(marked_s) / 2 - length_s / 2, result.duration_s - length_s), 0)
    to_s, leads = from_s + length_s, _leads(recording, settings, lead)
    selection = select(recording, replace(settings, start_s=from_s, duration_s=length_s, leads=leads))
    part = selection.recording
    signals = [_without_drift(samples, part.fs_hz) for samples in part.signals_mv]
    times_s = selection.start_s + np.arange(len(signals[0])) / part.fs_hz
    extents = np.array([_extent(samples) for samples in signals])
    square = _square(float(np.ptp(extents, axis=1).max()))
    paper = {"gridcolor": faded(theme.mark, 0.17), "fixedrange": True, "showticklabels": False, "automargin": False}
    ticks = result.clock.ticks(from_s + 0.5, to_s - 0.5, int(length_s / 2) + 1)
    layout: dict[str, Any] = {
        "showlegend": False,
        "hovermode": False,
        "dragmode": False,
        "margin": _MARGIN_PX,
        "meta": {"at_s": sum(marked_s) / 2},
        "plot_bgcolor": faded(theme.mark, 0.025),
        "xaxis": {
            **paper,
            "range": [from_s, to_s],
            "anchor": f"y{len(signals)}",
            "showticklabels": True,
            "tickvals": list(ticks),
            "ticktext": list(ticks.values()),
            "minor": {"dtick": 0.2, "tick0": next(iter(ticks), 0), "showgrid": True, "gridcolor": paper["gridcolor"]},
        },
        "shapes": [_mark(marked_s, theme), *_rhythm_ribbon(result, from_s, to_s, theme)],
        "annotations": _beat_rates(result, from_s, to_s, theme),
    }
    traces: list[Trace] = []
    for row, (name, samples, extent) in enumerate(zip(part.lead_names, signals, extents, strict=True)):
        x, y = decimated(times_s, samples, round(4 * PX_PER_S * length_s))
        line = {"width": 1.1, "color": theme.text, "simplify": False}
        traces.append({"x": x, "y": y, "yaxis": f"y{row + 1}", "name": plain(name), "mode": "lines", "line": line})
        bottom = float(extent.mean()) - _LANE_SQUARES * square / 2
        layout[f"yaxis{row + 1 if row else ''}"] = {
            **paper,
            "domain": [1 - (row + 1) / len(signals), 1 - row / len(signals)],
            "range": [bottom, bottom + _LANE_SQUARES * square],
            "tick0": bottom,
            "dtick": square,
        }
    size = ", uncalibrated" if part.unit == "unknown" else f" by {square:.3g} mV"
    height_px = len(signals) * _LANE_SQUARES * SQUARE_PX + _MARGIN_PX["t"] + _MARGIN_PX["b"]
    return Strip(figure(traces, layout, theme), height_px, f"{' above '.join(leads)}; a square is 0.2 s{size}")


def _leads(recording: Recording, settings: Settings, wanted: str | None) -> tuple[str, ...]:
    whole, edits = settings.edits.describe(recording), settings.edits
    names = [whole.lead_names[row] for row in lead_rows(whole, settings)]
    used = [name for name in names if name in edits.restored or name not in (*edits.excluded, *whole.bad_leads)]
    best = sorted(used or names, key=lambda name: (name != wanted, standard_name(name) not in _PREFERRED))[:2]
    return tuple(name for name in names if name in best)


def _without_drift(samples: np.ndarray, fs_hz: float) -> np.ndarray:
    known = np.isfinite(samples)
    if known.sum() < 2 or fs_hz <= 4 * _DRIFT_HZ:
        return samples
    bridged = np.interp(np.arange(len(samples)), np.flatnonzero(known), samples[known])
    return np.where(known, filters.highpass(bridged, fs_hz, _DRIFT_HZ), np.nan)


def _extent(samples: np.ndarray) -> np.ndarray:
    """The lowest and highest value, but for a few samples of artefact."""
    known = samples[np.isfinite(samples)]
    return np.quantile(known, [0.003, 0.997]) if len(known) else np.zeros(2)


def _square(swing_mv: float) -> float:
    """The usual gain, halved until the signal fits its lane or doubled until it shows."""
    filled = swing_mv / (_LANE_SQUARES * _USUAL_SQUARE_MV)
    if filled < 1e-6 or _LEAST_FILLED <= filled <= 1:
        return _USUAL_SQUARE_MV
    return _USUAL_SQUARE_MV * 2.0 ** np.ceil(np.log2(filled if filled > 1 else filled * 1.5))


def _mark(marked_s: tuple[float, float], theme: Theme) -> dict[str, Any]:
    place = {"x0": marked_s[0], "x1": marked_s[1], "yref": "paper", "y0": 0, "y1": 1}
    if marked_s[0] == marked_s[1]:
        return {**place, "type": "line", "line": {"width": 1.5, "color": theme.mark}}
    return {**place, "fillcolor": faded(theme.accent, 0.07), "line": {"width": 0, "color": theme.mark}}


def _rhythm_ribbon(result: EpisodesResult, from_s: float, to_s: float, theme: Theme) -> list[dict[str, Any]]:
    edges_s = result.course.edges_s.clip(from_s, to_s)
    place = {"yref": "paper", "ysizemode": "pixel", "yanchor": 1, "y0": 0, "y1": 5, "line": {"width": 0}}
    return [
        {
            **place,
            "x0": edges_s[i].item(),
            "x1": edges_s[i + 1].item(),
            "fillcolor": colour(result.course.state[i], theme),
        }
        for i in np.flatnonzero(np.diff(edges_s))
    ]


def _beat_rates(result: EpisodesResult, from_s: float, to_s: float, theme: Theme) -> list[dict[str, Any]]:
    """Between each two beats their rate, as on a Holter printout."""
    beats = result.pulse.between(from_s, to_s)
    place = {"yref": "paper", "y": 1, "yanchor": "bottom", "yshift": 4, "showarrow": False}
    return [
        {**place, "x": time_s - rr_s / 2, "text": f"{60 / rr_s:.0f}", "font": {"size": 10, "color": theme.muted}}
        for time_s, rr_s in zip(beats.times_s.tolist(), beats.intervals_s.tolist(), strict=True)
    ]
