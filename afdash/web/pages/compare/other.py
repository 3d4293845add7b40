"""Which window the options `with` and `with_start` mean."""

from afdash.analysis.catheters import are_alone
from afdash.errors import InputError
from afdash.web.display import number
from afdash.web.pages.episodes.opening import clearest
from afdash.web.services import View

_HALF_A_STEP_S = 0.05  # times are shown in tenths of a second


class StartError(InputError):
    """The typed start of the other window cannot be used."""


def other_view(view: View) -> View:
    """Give a window as long as this one. Without a typed start, another recording starts at its clearest AF."""
    other = chosen(view)
    length_s = min(view.settings.duration_s or 0, other.longest_window_s)
    if (start_s := typed_start_s(view)) is not None:
        if start_s > (latest_s := round(other.recording.duration_s - length_s, 1)) + _HALF_A_STEP_S:
            raise StartError(f"The other window can start from 0 to {latest_s:g} s, not at {start_s:.10g}.")
    elif other.stored.id == view.stored.id:
        start_s = _next_start_s(view)
    else:
        start_s = clearest(other).get("start_s", 0) if other.seeks_af else 0
    return other.with_data(start_s=start_s, duration_s=length_s)


def chosen(view: View) -> View:
    """Give the other recording as if it had just been opened, with this one's parameters."""
    id, parameters = view.options["with"], {group: dict(values) for group, values in view.settings.parameters.items()}
    if id != view.stored.id:
        parameters.get("preprocessing", {}).pop("rhythm", None)  # overruling the rhythm speaks for one recording
    elif (view.settings.duration_s or 0) >= view.recording.duration_s:
        raise InputError("This window is the whole recording. Choose a shorter one at the top of the page.")
    opened = {"rec": id, "parameters": parameters, "start_s": 0, "duration_s": None, "fresh": id != view.stored.id}
    other = view.with_data(**opened)
    try:
        recording = other.recording
    except InputError as error:
        raise InputError(f"The other recording cannot be opened. {error}") from error
    if are_alone(recording, other.settings):
        raise InputError("The other recording has catheters alone, and a comparison needs a lead on the skin.")
    return other


def typed_start_s(view: View) -> float | None:
    try:
        return number(view.options, "with_start", "The other window's start")
    except InputError as error:
        raise StartError(str(error)) from None


def _next_start_s(view: View) -> float:
    """Start the other window after this one, or before it if it fits better there."""
    start_s, length_s = view.settings.start_s, view.settings.duration_s or 0
    after_s = view.recording.duration_s - start_s - length_s
    return start_s + length_s if after_s >= min(start_s, length_s) else max(start_s - length_s, 0)
