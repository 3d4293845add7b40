"""A cohort's rows as flat records: the same columns on the page, in JSON, in CSV and in XLSX."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict
from typing import Any

from afdash.analysis.cohort.row import CohortRow, MethodCells
from afdash.analysis.jsonable import number
from afdash.analysis.settings import Settings
from afdash.io.exports.tables import Rows
from afdash.version import __version__


def column(method: str, quantity: str) -> str:
    """Return a column name that statistics packages accept as a variable, such as `fft_raw_df_hz`."""
    return f"{method.replace('-', '_')}_{quantity}"


def record(row: CohortRow, methods: Sequence[str]) -> dict[str, Any]:
    """Return a row's cells by the names of their columns. A missing value is None."""
    cells = {
        "recording": row.name,
        "status": row.status,
        "rhythm": row.rhythm,
        "rhythm_probability": row.rhythm_probability,
        **{
            column(method, quantity): value
            for method in methods
            for quantity, value in asdict(row.methods.get(method, MethodCells())).items()
            if quantity != "hdf_quality"
        },
        "termination_verdict": row.termination.verdict,
        "termination_probability": row.termination.probability,
        "termination_prediction": row.termination.prediction,
        "termination_published": row.termination.published_prediction,
        "termination_doubts": " ".join(row.termination.doubts) or None,
        "simulated": row.simulated,
        "usable_leads": row.n_leads,
        "fs_hz": row.fs_hz,
        "total_s": row.total_s,
        "start_s": row.start_s,
        "duration_s": row.duration_s,
        "layout": row.layout,
        "warnings": " ".join(row.warnings) or None,
        "error": row.error,
        "burden": row.episodes.burden,
        "episodes": row.episodes.count,
        "longest_episode_s": row.episodes.longest_s,
        "analysable_s": row.episodes.analysable_s,
        "catheter_df_hz": row.catheters and row.catheters.df_hz,
        "catheter_quality": row.catheters and row.catheters.quality,
        # New columns go last, so that scripts which count columns keep working.
        **{column(method, "hdf_quality"): row.methods.get(method, MethodCells()).hdf_quality for method in methods},
        "rhythm_text": row.rhythm_text,
        "rhythm_close_call": row.rhythm_close_call if row.rhythm else None,
        "rhythm_changes": (row.rhythm_changes or row.af_elsewhere) if row.rhythm else None,
    }
    return {name: number(value) if isinstance(value, float) else value for name, value in cells.items()}


def sheets(rows: Sequence[CohortRow], settings: Settings) -> dict[str, Rows]:
    """Return the table, and what it was made with, for `table_export`."""
    header = list(record(CohortRow(""), settings.methods))
    table = [header, *(list(record(row, settings.methods).values()) for row in rows)]
    return {"Cohort": table, "Settings": list(_settings_rows(settings))}


def _settings_rows(settings: Settings) -> Iterator[Sequence[object]]:
    yield "group", "values (* marks a change from the default)"
    yield "software", f"afdash {__version__}: research software, not a medical device"
    leads = " ".join(settings.leads or ["surface"])
    yield "selection", f"start_s={settings.start_s}, duration_s={settings.duration_s or 'all'}, leads={leads}"
    for group in ("preprocessing", *settings.methods, "termination", "episodes", "map"):
        yield group, settings.group_text(group)
