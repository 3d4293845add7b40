"""The plots of estimated against known rates."""

from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np
from matplotlib.figure import Figure

from testkit.evidence.intervals import share

_BLUE, _ORANGE, _GREY = "#0b6a90", "#c8551b", "#9aa3ad"
_SHOWN_HZ = 2.0


def bland_altman(found_hz: Mapping[str, np.ndarray], truth_hz: np.ndarray) -> Figure:
    """One panel per method. The truth is exact, so it is the horizontal axis instead of the mean of both."""
    figure = Figure(figsize=(11, 4.8), layout="constrained")
    panels = figure.subplots(2, -(-len(found_hz) // 2), sharex=True, sharey=True).ravel()
    for axes, (method, found) in zip(panels, found_hz.items(), strict=False):
        error = found - truth_hz
        far = np.abs(error) > _SHOWN_HZ
        axes.plot(truth_hz[~far], error[~far], ".", color=_BLUE, markersize=3)
        axes.plot(truth_hz[far], np.sign(error[far]) * _SHOWN_HZ, "x", color=_ORANGE, markersize=4)
        if np.isfinite(error).any():
            axes.axhline(np.nanmean(error), color="black", linewidth=0.8)
            for limit in np.nanpercentile(error, [2.5, 97.5]):
                axes.axhline(limit, color="black", linewidth=0.8, linestyle="--")
        axes.set_title(f"{method}: {np.isfinite(error).sum()} answers", fontsize=10)
        axes.set_ylim(-1.1 * _SHOWN_HZ, 1.1 * _SHOWN_HZ)
    figure.supxlabel(
        f"True rate (Hz).  Solid: mean error.  Dashed: 2.5th and 97.5th percentiles.  ×: beyond {_SHOWN_HZ:g} Hz.",
        fontsize=10,
    )
    figure.supylabel("Estimate less truth (Hz)", fontsize=10)
    return figure


def errors_against(
    errors_hz: Mapping[str, np.ndarray],
    patients: np.ndarray,
    factors: Mapping[str, tuple[np.ndarray, Sequence[float]]],
    tolerance_hz: float,
) -> Figure:
    """Misses and the median error in bins of each factor. The last of `errors_hz` is the baseline."""
    figure = Figure(figsize=(11, 5.6), layout="constrained")
    columns = figure.subplots(2, len(factors), sharex="col", sharey="row", squeeze=False).T
    styles = {
        "auto": (_BLUE, "-"),
        "welch": (_ORANGE, "-"),
        "wavelet": (_ORANGE, ":"),
        [*errors_hz][-1]: ("black", "--"),
    }
    for (top, bottom), (label, (values, edges)) in zip(columns, factors.items(), strict=True):
        bins = [(values >= low) & (values < high) for low, high in pairwise(edges)]
        centres = [(low + high) / 2 for (low, high), rows in zip(pairwise(edges), bins, strict=True) if rows.any()]
        bins = [rows for rows in bins if rows.any()]
        for method, error in errors_hz.items():
            colour, dashes = styles.get(method, (_GREY, "-"))
            line = {"color": colour, "linestyle": dashes, "linewidth": 1.8 if method in styles else 0.7}
            line |= {"label": method if method in styles else "the other methods", "zorder": 2 + (method in styles)}
            missed = [share(~(np.abs(error[rows]) <= tolerance_hz), patients[rows]) for rows in bins]
            top.plot(centres, [100 * one.value for one in missed], **line)
            answers = [np.abs(error[rows & np.isfinite(error)]) for rows in bins]
            bottom.plot(centres, [np.median(some) if len(some) else np.nan for some in answers], **line)
            if method == "auto":
                ends = 100 * np.array([(one.low, one.high) for one in missed]).T
                top.fill_between(centres, *ends, color="#d5e6ee", zorder=1, label="95% interval of auto")
        bottom.set(xlabel=label, yscale="log")
    columns[0, 0].set(ylabel=f"Not within {tolerance_hz:g} Hz (%)", ylim=(0, 100))
    columns[0, 1].set(ylabel="Median error of answers (Hz)")
    columns[0, 1].yaxis.set_major_formatter("{x:g}")
    handles = dict(zip(*columns[0, 0].get_legend_handles_labels()[::-1], strict=True))
    figure.legend(handles.values(), handles, loc="outside upper center", ncols=len(handles), frameon=False)
    return figure
