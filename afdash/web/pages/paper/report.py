"""ECG paper in a report: the whole ECG where it has few leads, and each key lead."""

from collections.abc import Sequence

from afdash.analysis.cache import Cache
from afdash.analysis.df.maps import MethodMap, display
from afdash.analysis.prepare import Prepared
from afdash.analysis.settings import Settings
from afdash.metadata.leads import ENOUGH_LEADS
from afdash.web.display import number
from afdash.web.figures.paper import Paper, Sheet
from afdash.web.pages.paper.figures import NOTE, SHEET_S, findings, stretch, window_sheet
from afdash.web.report.blocks import Plot
from afdash.web.report.subject import Subject

_MARKS = "Triangles are ventricular beats, and dots atrial activations: hollow ones are doubtful."
_MARCH = " Blue lines march at the rate given under the paper."


def ecg_paper(
    prepared: Prepared, methods: Sequence[MethodMap], lead: int, subject: Subject, cache: Cache
) -> list[Plot]:
    """Draw all leads with the user's paper settings. A recording with many leads is drawn only if it has calipers."""
    rows, own = range(prepared.recording.n_leads), subject.display.paper
    measured = "calipers" in own or "march" in own
    if not measured and (display(prepared) == "surface" or len(rows) > ENOUGH_LEADS):
        return []
    at_s = None
    if measured or "at" in own:  # the sheet starts where the dashboard's does
        at_s = min(max((number(own, "at", "The paper's start") or 0) - prepared.start_s, 0), _latest_s(prepared))
    if measured and subject.lead and subject.lead in prepared.atrial.lead_names:
        lead = prepared.atrial.lead_names.index(subject.lead)
    sheet, shown = _sheet(prepared, methods, rows, lead, subject.settings, cache, at_s)
    shown = {**shown, **({"march": ""} if measured else {}), **own, "at": shown["at"]}
    note = NOTE + _MARCH if sheet["rate"] and not measured else NOTE
    return [Plot("ECG", Paper(sheet, "ECG", shown, compact=False), note)]


def lead_paper(
    title: str, prepared: Prepared, methods: Sequence[MethodMap], lead: int, settings: Settings, cache: Cache
) -> Plot:
    sheet, shown = _sheet(prepared, methods, [lead], lead, settings, cache)
    return Plot(title, Paper(sheet, title, shown), _MARKS + _MARCH if sheet["rate"] else _MARKS, half=True)


def _latest_s(prepared: Prepared) -> float:
    return max(prepared.recording.duration_s - SHEET_S, 0)


def _sheet(
    prepared: Prepared,
    methods: Sequence[MethodMap],
    rows: Sequence[int],
    lead: int,
    settings: Settings,
    cache: Cache,
    at_s: float | None = None,
) -> tuple[Sheet, dict[str, str]]:
    """Return a sheet and its settings. By default it is from the middle, where the filters have settled."""
    at_s = _latest_s(prepared) // 2 if at_s is None else at_s
    stretch_s = stretch(prepared.recording, at_s, most_values=0)
    sheet = window_sheet(prepared, rows, stretch_s) | findings(prepared, methods, rows, stretch_s, settings, cache)
    sheet["window"] = [prepared.start_s + time_s for time_s in stretch_s]
    march = "lead" if methods[0].estimate.lead_trusted[lead] and len(rows) == 1 else "measured"
    return sheet, {"lead": prepared.atrial.lead_names[lead], "at": str(prepared.start_s + at_s), "march": march}
