"""Stopping a computation that reports no progress, without its help.

Python cannot end a thread, but a trace function sees every call that the thread makes, and may raise. This one raises
only in the numerics, which hold no lock and write no file, so that no library, cache or workspace is left half way.
A single call into compiled code still runs to its end.
"""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator
from types import FrameType

_ASK_EVERY_S = 0.1
_WITH_STATE = {"analysis", "cli", "io", "storage", "web"}  # the other packages of afdash are numerics
_CLEANING_UP = ("__exit__", "__del__")


class Interrupted(BaseException):
    """Not an `Exception`, so that no handler on the way takes it for a failure and stores that."""


@contextlib.contextmanager
def interruptible(should_stop: Callable[[], bool]) -> Iterator[None]:
    """Raise `Interrupted` in this thread soon after `should_stop()` turns true."""
    clock, ask_at = time.monotonic, 0.0

    def on_call(frame: FrameType, _event: str, _argument: object) -> None:
        nonlocal ask_at
        if clock() >= ask_at and _may_raise_in(frame):
            if should_stop():
                raise Interrupted  # which also ends the tracing, so that cleaning up is left in peace
            ask_at = clock() + _ASK_EVERY_S

    earlier = sys.gettrace()
    sys.settrace(on_call)
    try:
        yield
    finally:
        sys.settrace(earlier)


def _may_raise_in(frame: FrameType) -> bool:
    """At the start of a call that the numerics make."""
    names = frame.f_back.f_globals.get("__name__", "").split(".") if frame.f_back else []
    by_numerics = len(names) > 2 and names[0] == "afdash" and names[1] not in _WITH_STATE
    return by_numerics and frame.f_code.co_name not in _CLEANING_UP
