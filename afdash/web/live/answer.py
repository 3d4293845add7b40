"""What the browser asks, and what a page's function answers."""

import math
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any, NamedTuple, TypeVar

from afdash.errors import InputError
from afdash.storage import job_list
from afdash.storage.workspace import Workspace
from afdash.support.progress import Progress
from afdash.web.figures.pictures import Picture
from afdash.web.jobs import Job, Jobs
from afdash.web.parts.answer import Tone
from afdash.web.services import View

T = TypeVar("T")


@dataclass
class Asked:
    """What a request says besides the view. Long work goes through `watch`."""

    jobs: Jobs
    workspace: Workspace
    why: str = "change"  # or "poll", "cancel", "again", or "ahead" for a view that the user has not chosen yet
    drawn: Mapping[str, Any] = field(default_factory=dict)  # the `drawn` of the answer that the user is looking at
    args: Mapping[str, Any] = field(default_factory=dict)  # those of an action's button, or a control's `value`
    click: str = ""  # different for every action of every user, and the same in each of its polls
    job: Job | None = None  # the unfinished job that `watch` met
    listed: bool = False  # whether that job is in the user's list

    @property
    def polling(self) -> bool:
        return self.why == "poll"

    def argument(self, name: str, kind: type[T]) -> T:
        """Give one of `args`. They come from the browser, so each is checked."""
        value = self.args.get(name)
        if kind is float and type(value) is int and abs(value) < sys.float_info.max:
            value = float(value)
        if not isinstance(value, kind) or (isinstance(value, float) and not math.isfinite(value)):
            raise InputError(f"This request has no usable {name}. Reload the page.")
        return value

    def file_content(self) -> bytes:
        """Give the small file that `sendFile` of `assets/common/uploads.js` sent with an action."""
        try:
            return bytes(self.argument("bytes", list))
        except (TypeError, ValueError):
            raise InputError("The file did not arrive whole. Choose it again.") from None

    def watch(
        self, name: str, inputs: object, work: Callable[[Progress], T], *, keep: bool = False, wait_s: float = 0.3
    ) -> T | None:
        """Return the result of `work` if it is ready within `wait_s`, and otherwise None.

        The page then shows the progress and a Cancel button, and asks again until the job ends. `work` runs outside
        the request and must depend on nothing but `inputs`. With `keep`, it goes on when nobody asks any more.
        """
        if self.why == "ahead":  # a guess starts no job
            result = self.jobs.result(name, inputs)
            job = Job("running") if result is None else Job("done", result=result)
        elif self.why == "cancel":
            job = self.jobs.cancel(name, inputs)
        else:
            job = self.jobs.watch(name, inputs, work, again=self.why == "again", keep=keep, wait_s=wait_s)
        self.job = None if job.state == "done" else job
        return job.result

    def watch_listed(
        self,
        title: str,
        link: dict[str, Any],
        name: str,
        inputs: object,
        work: Callable[[Progress], T],
        wait_s: float = 0.3,
    ) -> T | None:
        """Watch a kept job that also stands in the user's list of jobs, unless it ends within `wait_s`.

        `link` is the change of state that shows its result. If that is known only at the end, `work` returns a dict
        with the final "link". A demo server neither keeps nor lists a job.
        """
        result = self.watch(name, inputs, work, keep=self.workspace.writable, wait_s=wait_s)
        if not (self.job and self.workspace.writable) or self.why == "ahead":
            return result
        self.listed, key, state = True, self.jobs.key(name, inputs), self.job.state
        if not any((entry.key, entry.state) == (key, state) for entry in job_list.listed_jobs(self.workspace)):
            message = self.job.message if state == "failed" else ""
            job_list.put(
                self.workspace, job_list.Listed(key, title, link, datetime.now(UTC).isoformat(), state, message)
            )
        return result


class File(NamedTuple):
    name: str
    media_type: str
    content: bytes


@dataclass(frozen=True)
class Answer:
    """What the browser should show or do. Keys are the ids of elements; one that is not named stays as it is."""

    html: Mapping[str, Any] = field(default_factory=dict)  # text, or components of `dash.html`
    hidden: Mapping[str, bool] = field(default_factory=dict)
    pictures: Mapping[str, Picture] = field(default_factory=dict)  # for each `ui.picture`
    drawn: Mapping[str, Any] = field(default_factory=dict)  # a few facts, which the requests that follow bring back
    props: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)  # of Dash's components, such as a table's rows
    data: Mapping[str, Any] = field(default_factory=dict)  # for the page's own script alone
    change: Mapping[str, Any] = field(default_factory=dict)  # of the shared state, as `ui.go` describes
    toast: tuple[str, Tone] | None = None  # a passing message
    file: File | None = None  # the browser saves it
    refusal: str | None = None  # why a value is bad. If its control can be marked, the last good answer stays instead

    def __or__(self, other: "Answer") -> "Answer":
        """Join the answers for two parts of a page."""
        pairs = {name: (mine, vars(other)[name]) for name, mine in vars(self).items()}
        joined: dict[str, Any] = {
            name: {**a, **b} if isinstance(a, Mapping) else b or a for name, (a, b) in pairs.items()
        }
        return Answer(**joined)


Respond = Callable[[View, Asked], Answer]
