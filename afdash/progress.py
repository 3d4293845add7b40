"""How long computations report progress, and how they are cancelled."""

from collections.abc import Callable

# Called with the share done (0-1) and a few words. It may raise `CancelledError`, which must pass through.
Progress = Callable[[float, str], None]


def silent(fraction: float, message: str) -> None:
    """The `Progress` of a caller who is not watching."""


def part(progress: Progress, start: float, stop: float) -> Progress:
    """Map a step's own 0-1 onto `start`-`stop` of the whole."""
    return lambda fraction, message: progress(start + (stop - start) * fraction, message)
