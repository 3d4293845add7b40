"""DF over the whole length of a recording, in bounded time and memory."""

import contextlib
from dataclasses import dataclass, replace

import numpy as np

from afdash.analysis.cache import Cache
from afdash.analysis.catheters import CatheterWindow, are_alone, catheters_alone, catheters_beside
from afdash.analysis.df.analyse import Window, estimate_windows
from afdash.analysis.prepare import prepare
from afdash.analysis.settings import Settings
from afdash.errors import InputError
from afdash.recording import Recording
from afdash.support.progress import Progress, silent

WINDOW_S = 10.0
_STRETCH_S = 60.0  # windows share beats and QRST templates with the stretch around them
_STRETCH_VALUES = 8_000_000
_MOST_STRETCHES = 120


@dataclass(frozen=True)
class Trend:
    windows: dict[str, list[Window]]  # per method
    covered: float  # the share of the recording that was analysed
    catheters: tuple[CatheterWindow, ...] = ()


def df_trend(recording: Recording, settings: Settings, progress: Progress = silent) -> Trend:
    """Measure every window of up to two hours of signal. Of a longer recording, measure evenly spaced minutes."""
    whole = settings.edits.describe(recording)
    stretch_s = WINDOW_S * max(min(_STRETCH_S, _STRETCH_VALUES / whole.n_leads / whole.fs_hz) // WINDOW_S, 1)
    starts_s = np.arange(0, whole.duration_s - WINDOW_S + 1e-6, stretch_s)
    chosen_s = starts_s[np.unique(np.linspace(0, len(starts_s) - 1, _MOST_STRETCHES).round().astype(int))]
    windows: dict[str, list[Window]] = {method: [] for method in settings.methods}
    alone, catheters = are_alone(recording, settings), list[CatheterWindow]()
    for index, start_s in enumerate(chosen_s):
        progress(index / len(chosen_s), "Following the rate through the recording")
        part, cache = replace(settings, start_s=float(start_s), duration_s=stretch_s, window_s=WINDOW_S), Cache()
        with contextlib.suppress(InputError):  # a stretch that is a gap, or has no usable lead, stays empty
            if alone:
                catheters += catheters_alone(recording, part, cache).windows
                continue
            prepared = prepare(recording, part, cache)
            for method in settings.methods:
                windows[method] += estimate_windows(prepared, method, part, cache)
            found = catheters_beside(recording, part, prepared, cache)
            catheters += found.windows if found else ()
    return Trend({} if alone else windows, len(chosen_s) / len(starts_s), tuple(catheters))
