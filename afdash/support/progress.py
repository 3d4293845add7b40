"""How long computations report progress, and how they are cancelled."""

import contextlib
from collections.abc import Callable, Iterator
from contextvars import ContextVar

# Called with the share done (0-1) and a few words. It may raise `CancelledError`, which must pass through.
Progress = Callable[[float, str], None]

_should_stop: ContextVar[Callable[[], bool] | None] = ContextVar("should_stop", default=None)


class Interrupted(BaseException):
    """The work was cancelled at a checkpoint.

    It is not an `Exception`, so that no handler on the way takes it for a failure and stores that.
    """


def checkpoint() -> None:
    """Stop here if the work has been cancelled. Call it in every loop that can take more than about a second."""
    should_stop = _should_stop.get()
    if should_stop is not None and should_stop():
        raise Interrupted


@contextlib.contextmanager
def cancellable(should_stop: Callable[[], bool]) -> Iterator[None]:
    """Make each `checkpoint` inside this block raise `Interrupted` once `should_stop()` is true."""
    token = _should_stop.set(should_stop)
    try:
        yield
    finally:
        _should_stop.reset(token)


def silent(fraction: float, message: str) -> None:
    """Ignore a report of progress. This is the `Progress` of a caller who is not watching."""


def part(progress: Progress, start: float, stop: float) -> Progress:
    """Map a step's own 0-1 onto `start`-`stop` of the whole."""
    return lambda fraction, message: progress(start + (stop - start) * fraction, message)
