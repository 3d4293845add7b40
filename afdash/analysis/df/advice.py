"""What a user can do when a window has AF or flutter but no trustworthy rate."""

from afdash.analysis.prepare import Prepared

_SHORTEST_WINDOW_S = 4.0  # the shortest that the dashboard offers


def no_rate_advice(prepared: Prepared) -> str:
    """Suggest another window only if the recording has room for one."""
    part, whole = prepared.recording, prepared.whole or prepared.recording
    if whole.signals_mv.shape[1] - part.signals_mv.shape[1] >= _SHORTEST_WINDOW_S * part.fs_hz:
        return "Try another time window, or look at the signal on the Leads page."
    return "Look at the signal on the Leads page. A longer recording may give a rate."
