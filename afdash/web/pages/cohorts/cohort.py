"""The cohort of a workspace: its recordings, and the uploads that could not be read."""

from collections.abc import Sequence
from dataclasses import replace

from afdash.analysis.cohort.row import CohortRow
from afdash.analysis.cohort.run import Cohort
from afdash.analysis.cohort.sources import StoredSource, workspace_sources
from afdash.storage import intake
from afdash.web.services import View

_ASK = "Answer on the Recordings page."


def workspace_cohort(view: View) -> Cohort[StoredSource]:
    """Give the cohort with the chosen methods and parameters. The time window is the open recording's alone."""
    return Cohort(workspace_sources(view.workspace), view.method_settings, cache=view.services.cache)


def with_unread(view: View, rows: Sequence[CohortRow]) -> list[CohortRow]:
    """Give `rows`, and after them one for each file in the inbox."""
    unread = []
    for message in intake.inbox(view.workspace).values():
        row = CohortRow(message.file, message.text.removeprefix(f"{message.file}: "))
        unread.append(replace(row, error=f"{row.error} {_ASK}") if message.option else row)
    return [*rows, *sorted(unread, key=lambda row: row.name)]
