"""Reading no more of a long file than one selection needs."""

import math
from dataclasses import replace
from pathlib import Path

from afdash.analysis.settings import Settings
from afdash.errors import AmbiguousInputError, InputError
from afdash.io import mapped
from afdash.io.inventory import source_files
from afdash.io.recordings.options import ReadOptions
from afdash.io.recordings.read import read_recording
from afdash.recording import Recording
from afdash.rhythm.features import WINDOW_S

LONG_FILE_BYTES = 200 << 20  # a smaller file is read in a second or two


def read_for_selection(path: Path, options: ReadOptions, settings: Settings) -> Recording:
    """Read a recording that is good for this selection alone.

    Of a long file, what lies far from the selection is left flat.
    """
    if settings.duration_s is None:
        return read_recording(path, options)
    if sum(file.stat().st_size for file in source_files(path)) < LONG_FILE_BYTES:
        try:
            return read_recording(path, options)
        except AmbiguousInputError:
            raise
        except InputError:
            pass  # a compressed file may hold too much to load. Any other fault comes up again
    start_s = max(math.floor(settings.start_s - WINDOW_S), 0)  # the rhythm is judged with the windows on either side
    duration_s = settings.start_s + settings.duration_s + WINDOW_S + 1 - start_s
    part = read_recording(path, replace(options, start_s=start_s, duration_s=duration_s))
    signals = mapped.after_zeros(part.signals_mv, round(start_s * part.fs_hz))
    return replace(part, signals_mv=signals, time_of_day_s=None, labels=None)
