"""Parameter groups. One declaration gives validation, a control, a `--set` option and a settings-file entry."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any, Self, TypeVar

from afdash.errors import InputError

Value = bool | int | float | str
V = TypeVar("V", bound=Value)


@dataclass(frozen=True)
class Spec:
    """What one parameter means and which values it takes. Its type is that of `default`."""

    default: Value
    label: str
    help: str
    unit: str = ""
    low: float = -math.inf
    high: float = math.inf
    step: float | None = None
    choices: tuple[str, ...] = ()
    choice_labels: tuple[str, ...] = ()  # what a page calls each choice, if not by its name

    @property
    def labelled_choices(self) -> dict[str, str]:
        return dict(zip(self.choices, self.choice_labels or self.choices, strict=True))

    @property
    def valid(self) -> str:
        """The values it takes, in words."""
        if isinstance(self.default, bool):
            return "true|false"
        return "|".join(self.choices) or f"{self.low:.10g} to {self.high:.10g} {self.unit}".rstrip()

    def parse(self, value: object) -> Value:
        """Return `value` in this parameter's type, from that type or from text."""
        given = "empty" if value is None or value == "" else f"{value!r:.40}"
        if isinstance(self.default, bool):
            words = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
            if str(value).lower() not in words:
                raise InputError(f"{self.label} must be true or false, not {given}.")
            return words[str(value).lower()]
        if isinstance(self.default, str):
            if str(value) not in self.choices:
                raise InputError(f"{self.label} must be one of {', '.join(self.choices)}, not {given}.")
            return str(value)
        whole = isinstance(self.default, int)
        try:
            number = float(str(value))
        except ValueError:
            number = math.nan
        if not (math.isfinite(number) and self.low <= number <= self.high) or (whole and not number.is_integer()):
            kind = "a whole number" if whole else "a number"
            span = f"from {self.low:.10g} to {self.high:.10g} {self.unit}".rstrip()
            raise InputError(f"{self.label} must be {kind} {span}, not {given}.")
        return int(number) if whole else number


def param(
    default: V,
    label: str,
    help: str,
    *,
    unit: str = "",
    low: float = -math.inf,
    high: float = math.inf,
    step: float | None = None,
    choices: tuple[str, ...] | Mapping[str, str] = (),
) -> V:
    """Declare a field of a `Params` dataclass. Numbers need `low` and `high`, text needs `choices`.

    Given as a mapping, the choices have labels for pages to show.
    """
    labels = tuple(choices.values()) if isinstance(choices, Mapping) else ()
    spec = Spec(default, label, help, unit, low, high, step, tuple(choices), labels)
    return field(default=default, metadata={"spec": spec})


@dataclass(frozen=True)
class Params:
    """Base of every parameter group. An instance is always valid."""

    def __post_init__(self) -> None:
        for name, spec in self.specs().items():
            object.__setattr__(self, name, spec.parse(getattr(self, name)))
        self.check()

    def check(self) -> None:
        """Override to raise `InputError` for values that are wrong only together."""

    @classmethod
    def specs(cls) -> dict[str, Spec]:
        return {f.name: f.metadata["spec"] for f in fields(cls)}

    @classmethod
    def from_values(cls, values: Mapping[str, Any]) -> Self:
        """Make the parameters from `values`, with defaults for those that are not given."""
        unknown = [name for name in values if name not in cls.specs()]
        if unknown:
            raise InputError(f"Unknown parameter {unknown[0]!r}; there are: {', '.join(cls.specs()) or 'none'}.")
        if not values and cls not in _DEFAULTS:
            _DEFAULTS[cls] = cls()
        return cls(**values) if values else _DEFAULTS[cls]


_DEFAULTS: dict[type, Any] = {}  # the default instance of each group, kept because checking it anew is slow
