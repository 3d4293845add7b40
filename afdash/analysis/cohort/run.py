"""Many recordings, one row each. Every row is cached as soon as it is known, so an interrupted run resumes."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Generic, TypeVar

from afdash.analysis.cache import MISSING, Cache
from afdash.analysis.cache.keys import content_key
from afdash.analysis.cohort.row import CohortRow, analyse_source
from afdash.analysis.cohort.sources import Source
from afdash.analysis.parallel import run_all
from afdash.analysis.settings import Settings
from afdash.metadata.edits import Edits
from afdash.storage import lineage
from afdash.support.progress import Progress, silent

S = TypeVar("S", bound=Source)


class Cohort(Generic[S]):
    """Recordings under one set of settings. Edits belong to one recording, so only the sources' own are applied."""

    def __init__(
        self,
        sources: Sequence[S],
        settings: Settings | None = None,
        *,
        cache: Cache | None = None,
        progress: Progress = silent,
    ) -> None:
        self.sources = sources
        self.settings = replace(settings or Settings(), edits=Edits(), window_s=None)
        self._cache = cache or Cache()
        shared = content_key(self.settings.to_json())
        self._keys: list[str] = []
        for source in sources:
            progress(0, f"Checking {len(self._keys) + 1} of {len(sources)} files")
            self._keys.append(Cache.key("cohort-row", (shared, source.identity())))
        self.key = content_key(self._keys)  # stands for the whole table

    def rows(self) -> list[CohortRow]:
        """Return the table as far as it is known, in the order of the sources."""
        found = map(self._cache.get, self._keys)
        return [CohortRow(s.name) if row is MISSING else row for s, row in zip(self.sources, found, strict=True)]

    def run(
        self, *, workers: int | None = None, scheduler: str | None = None, progress: Progress = silent
    ) -> list[CohortRow]:
        """Analyse the rows that are missing, and those that failed before, since their cause may have passed.

        `workers` and `scheduler` are as for `run_all`.
        """
        rows = self.rows()
        todo = [index for index, row in enumerate(rows) if row.status != "analysed"]

        def report(fraction: float, _message: str) -> None:
            done = len(rows) - len(todo) + round(fraction * len(todo))
            progress(done / len(rows), f"{done} of {len(rows)} recordings")

        for position, row in run_all(
            partial(analyse_source, settings=self.settings),
            [self.sources[index] for index in todo],
            workers=workers,
            scheduler=scheduler,
            progress=report,
            if_lost=_lost,
        ):
            rows[todo[position]] = row
            with lineage.following(self.sources[todo[position]].stored_in()):  # a row outlives the other recordings
                self._cache.put(self._keys[todo[position]], row)
        return rows


def _lost(source: Source) -> CohortRow:
    return CohortRow(source.name, "Every process that worked on it was ended, perhaps for lack of memory.")
