"""How much of a long recording is analysed at once, so that time and memory stay bounded."""

from dataclasses import replace

from afdash import limits
from afdash.analysis.settings import Settings
from afdash.recording import Recording
from afdash.wording import duration_text


def longest_selection_s(recording: Recording) -> float:
    affordable_s = limits.MAX_SELECTION_VALUES // (recording.n_leads * recording.fs_hz)
    return min(limits.MAX_SELECTION_S, max(affordable_s, 1))


def bounded(recording: Recording, settings: Settings) -> tuple[Settings, tuple[str, ...]]:
    """`settings` with a duration if they leave too much open, and then the warning that says so."""
    whole = settings.edits.describe(recording)
    longest_s = longest_selection_s(whole)
    if settings.duration_s is not None or whole.duration_s - settings.start_s <= longest_s:
        return settings, ()
    warning = (
        f"The recording lasts {duration_text(whole.duration_s)}; only {duration_text(longest_s)} of it, "
        f"from {duration_text(settings.start_s)}, is analysed."
    )
    return replace(settings, duration_s=longest_s), (warning,)
