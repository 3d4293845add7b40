"""The place on a page where a background job shows its progress, its cancel button or why it failed."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

from dash import MATCH, Dash, Input, Output, State, ctx, dcc, html, set_props
from dash.development.base_component import Component

from afdash.support.progress import Progress
from afdash.web.jobs import Jobs
from afdash.web.parts import ui
from afdash.web.parts.controls import in_browser

T = TypeVar("T")


def _id(part: str, name: object) -> dict[str, object]:
    return {"job": part, "slot": name}


@dataclass(frozen=True)
class JobSlot:
    """Put `component()` in the layout, `inputs` among one callback's triggers, and call `watch` inside it."""

    name: str

    def component(self) -> Component:
        status = html.Div(
            [
                html.Progress(id=_id("bar", self.name), max="1", **ui.aria(label="Progress")),
                html.Span(id=_id("text", self.name), role="status"),
                ui.button("Cancel", id=_id("cancel", self.name), **ui.data(when="running")),
                ui.button("Run again", id=_id("again", self.name), **ui.data(when="stopped")),
            ],
            id=_id("box", self.name),
            className="job idle",
        )
        return html.Div(
            [status, dcc.Store(id=_id("state", self.name)), dcc.Store(id=_id("poll", self.name))], className="job-slot"
        )

    @property
    def inputs(self) -> list[Input | State]:
        buttons = [Input(_id(part, self.name), "n_clicks") for part in ("cancel", "again")]
        return [Input(_id("poll", self.name), "data"), *buttons, State(_id("state", self.name), "data")]

    @property
    def polling(self) -> bool:
        """Whether the callback runs only to follow the job, so that outputs which do not need it can stay."""
        return list(ctx.triggered_prop_ids.values()) == [_id("poll", self.name)]

    @property
    def stopped(self) -> bool:
        """Whether the page shows the job as cancelled or failed."""
        return self._shown_state in ("cancelled", "failed")

    @property
    def _shown_state(self) -> str:
        own = _id("state", self.name)
        shown = next(given.get("value") for given in ctx.states_list if isinstance(given, dict) and given["id"] == own)
        return shown["state"] if shown else "done"

    def watch(
        self,
        jobs: Jobs,
        inputs: object,
        work: Callable[[Progress], T],
        *,
        keep: bool = False,
        wait_s: float = 0.3,
        prefix: str = "",
    ) -> T | None:
        """The cached result of `work`, or None while it runs, and after it failed or was cancelled.

        `work` runs outside the request and must depend on nothing but `inputs`. The callback is called again
        until the job ends. With `keep`, the job goes on when the user leaves the page.
        `prefix` goes before its messages.
        """
        if _id("cancel", self.name) in ctx.triggered_prop_ids.values():
            job = jobs.cancel(self.name, inputs)
        else:
            job = jobs.watch(self.name, inputs, work, polling=self.polling, keep=keep, wait_s=wait_s)
        self._show(job.state, job.fraction, prefix + ("Cancelled." if job.state == "cancelled" else job.message))
        return job.result

    def clear(self) -> None:
        """Hide the slot, when the callback has no job to watch."""
        self._show("done", 1, "")

    def _show(self, state: str, fraction: float, message: str) -> None:
        if state == "done" == self._shown_state:
            return
        shown = {"state": state, "fraction": fraction, "message": message, "nonce": time.time()}
        set_props(_id("state", self.name), {"data": shown})


def register(app: Dash) -> None:
    in_browser(
        app,
        "jobChanged",
        Output(_id("box", MATCH), "className"),
        Output(_id("bar", MATCH), "value"),
        Output(_id("text", MATCH), "children"),
        Input(_id("state", MATCH), "data"),
        Input(_id("cancel", MATCH), "n_clicks"),
        State(_id("poll", MATCH), "id"),
    )
