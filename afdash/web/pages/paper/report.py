"""ECG paper in a report: the whole ECG where it has few leads, and each key lead."""

from collections.abc import Sequence

from afdash.analysis.cache import Cache
from afdash.analysis.df.maps import MethodMap, display
from afdash.analysis.prepare import Prepared
from afdash.analysis.settings import Settings
from afdash.metadata.leads import ENOUGH_LEADS
from afdash.web.figures.paper import Paper, Sheet
from afdash.web.pages.paper.figures import NOTE, SHEET_S, findings, stretch, window_sheet
from afdash.web.report.blocks import Plot

_MARKS = "Triangles are ventricular beats, and dots atrial activations: hollow ones are doubtful."
_MARCH = " Blue lines march at the rate given under the paper."


def ecg_paper(
    prepared: Prepared, methods: Sequence[MethodMap], lead: int, settings: Settings, cache: Cache
) -> list[Plot]:
    """Nothing for a map, whose key leads stand for it. `lead` is the rhythm strip."""
    rows = range(prepared.recording.n_leads)
    if display(prepared) == "surface" or len(rows) > ENOUGH_LEADS:
        return []
    sheet, shown = _middle(prepared, methods, rows, lead, settings, cache)
    return [Plot("ECG", Paper(sheet, "ECG", shown, compact=False), NOTE + _MARCH if sheet["rate"] else NOTE)]


def lead_paper(
    title: str, prepared: Prepared, methods: Sequence[MethodMap], lead: int, settings: Settings, cache: Cache
) -> Plot:
    sheet, shown = _middle(prepared, methods, [lead], lead, settings, cache)
    return Plot(title, Paper(sheet, title, shown), _MARKS + _MARCH if sheet["rate"] else _MARKS, half=True)


def _middle(
    prepared: Prepared, methods: Sequence[MethodMap], rows: Sequence[int], lead: int, settings: Settings, cache: Cache
) -> tuple[Sheet, dict[str, str]]:
    """One sheet from the middle of the selection, where filters and cancellation have settled, and how it opens."""
    at_s = max(prepared.recording.duration_s - SHEET_S, 0) // 2
    stretch_s = stretch(prepared.recording, at_s, most_values=0)
    sheet = window_sheet(prepared, rows, stretch_s) | findings(prepared, methods, rows, stretch_s, settings, cache)
    sheet["window"] = [prepared.start_s + time_s for time_s in stretch_s]
    march = "lead" if methods[0].estimate.lead_trusted[lead] and len(rows) == 1 else "measured"
    return sheet, {"lead": prepared.atrial.lead_names[lead], "at": str(prepared.start_s + at_s), "march": march}
