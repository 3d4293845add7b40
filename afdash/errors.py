"""Errors whose message is written for the user and shown without a traceback."""

from collections.abc import Sequence


class AfdashError(Exception):
    """Base of every error that afdash raises on purpose."""


class InputError(AfdashError, ValueError):
    """A file, setting or request that cannot be used. The message names the cause."""


class AmbiguousInputError(InputError):
    """Input that can be read once the user answers a question.

    `option` is the `ReadOptions` field that takes the answer; `choices` is empty when the answer is a number.
    """

    def __init__(self, question: str, option: str, choices: Sequence[str] = ()) -> None:
        super().__init__(question, option, tuple(choices))
        self.question = question
        self.option = option
        self.choices = tuple(choices)

    def __str__(self) -> str:
        return self.question


class StorageError(AfdashError):
    """Something could not be written to disk or read back."""


class CancelledError(AfdashError):
    """The user stopped a long computation."""
