"""How much of a long recording is analysed at once, so that time and memory stay bounded."""

from dataclasses import replace

from afdash.analysis.settings import Settings
from afdash.errors import InputError
from afdash.recording import Recording
from afdash.support import limits
from afdash.support.wording import duration_text

_UNASKED_VALUES = 3_000_000  # leads x samples that a page analyses without being asked
_MINUTE_S = 60


def longest_selection_s(recording: Recording) -> float:
    affordable_s = limits.MAX_SELECTION_VALUES // (recording.n_leads * recording.fs_hz)
    return min(limits.MAX_SELECTION_S, max(affordable_s, 1))


def is_large(recording: Recording) -> bool:
    """Tell whether a page analyses more than the viewed window only when the user asks."""
    return recording.signals_mv.size > _UNASKED_VALUES


def check_minute(recording: Recording) -> None:
    """Refuse a recording of which one minute is over twice the usual selection. Termination needs a whole minute."""
    if min(recording.duration_s, _MINUTE_S) > 2 * longest_selection_s(recording):
        raise InputError(
            f"A minute of {recording.n_leads} leads at {recording.fs_hz:g} Hz is more than the dashboard analyses at "
            "once. Use `afdash termination` with --leads."
        )


def bounded(recording: Recording, settings: Settings) -> tuple[Settings, tuple[str, ...]]:
    """Give `settings` a duration if they would select too much, and return them with the warning that says so."""
    whole = settings.edits.describe(recording)
    longest_s = longest_selection_s(whole)
    if settings.duration_s is not None or whole.duration_s - settings.start_s <= longest_s:
        return settings, ()
    warning = (
        f"The recording lasts {duration_text(whole.duration_s)}; only {duration_text(longest_s)} of it, "
        f"from {duration_text(settings.start_s)}, is analysed."
    )
    return replace(settings, duration_s=longest_s), (warning,)
