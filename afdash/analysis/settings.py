"""Everything that decides a result, and the file it is saved in."""

import json
from collections import Counter
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

from afdash.analysis.episodes.params import EpisodesParams
from afdash.atrial.params import PRESETS as PREPROCESSING_PRESETS
from afdash.atrial.params import Preprocessing
from afdash.ecgi.params import PUBLISHED as PUBLISHED_ECGI
from afdash.ecgi.params import EcgiParams
from afdash.errors import InputError
from afdash.frequency.registry import ESTIMATORS, estimator
from afdash.frequency.registry import PRESETS as ESTIMATOR_PRESETS
from afdash.frequency.torso_map import MapParams
from afdash.io.atomic import write_whole
from afdash.metadata.edits import Edits, text_list
from afdash.params import Params, Value
from afdash.termination.params import TerminationParams

FORMAT = "afdash-settings"
VERSION = 1
_LONGEST_S = 1e12  # far beyond any recording; it keeps out infinity and numbers that overflow as sample counts
_LEAST_S = {"start_s": 0, "duration_s": 0.01, "window_s": 1}
_MAX_FILE_BYTES = 5_000_000
_DISPLAY = "display"  # an optional entry: how the dashboard and reports draw, which changes no result

GROUPS: dict[str, type[Params]] = {
    "preprocessing": Preprocessing,
    "map": MapParams,
    **{name: method.params for name, method in ESTIMATORS.items()},
    "ecgi": EcgiParams,
    "termination": TerminationParams,
    "episodes": EpisodesParams,
}
PRESETS: dict[str, dict[str, dict[str, Value]]] = {
    paper: {"preprocessing": values, **ESTIMATOR_PRESETS.get(paper, {})}
    for paper, values in PREPROCESSING_PRESETS.items()
}
PRESETS["fambuena"]["ecgi"] = PUBLISHED_ECGI


@dataclass(frozen=True, eq=False)
class Settings:
    """Which part of a recording to analyse, with which methods and parameters. An instance is always valid.

    Args:
        methods: The DF estimators, such as `("auto", "welch")`.
        start_s: Where the selection starts, in s.
        duration_s: Its length in s; None goes to the end.
        window_s: Also report consecutive windows of this length, in s.
        leads: The names of the leads to use, for beat detection too; None takes the surface leads.
        parameters: Overrides defaults by group, as in `{"welch": {"segment_s": 4}}`; `afdash parameters` lists them.
    """

    methods: tuple[str, ...] = ("auto",)
    start_s: float = 0.0
    duration_s: float | None = None  # None: to the end
    window_s: float | None = None  # also report consecutive windows of this length
    leads: tuple[str, ...] | None = None  # None: the surface leads
    parameters: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    edits: Edits = field(default_factory=Edits)

    def __post_init__(self) -> None:
        methods = (self.methods,) if isinstance(self.methods, str) else text_list(self.methods)
        if not methods:
            raise InputError(f"Choose at least one method from: {', '.join(ESTIMATORS)}.")
        object.__setattr__(self, "methods", tuple(dict.fromkeys(estimator(name).name for name in methods)))
        if self.leads is not None:
            object.__setattr__(self, "leads", tuple(dict.fromkeys(text_list(self.leads))))
        for name, least in _LEAST_S.items():
            value = getattr(self, name)
            if value is None and name != "start_s":
                continue
            if isinstance(value, bool) or not isinstance(value, int | float) or not least <= value < _LONGEST_S:
                raise InputError(
                    f"The {name.removesuffix('_s')} must be a number from {least} s up, not {value!r:.40}."
                )
        if not isinstance(self.parameters, Mapping):
            raise InputError("The parameters must map each group to its values.")
        for group in self.parameters:
            self.group(group)

    def group(self, name: str) -> Any:
        """Return the parameters of a group, by its name in `GROUPS`."""
        if name not in GROUPS:
            raise InputError(f"Unknown parameter group {name!r}; there are: {', '.join(GROUPS)}.")
        values = self.parameters.get(name, {})
        if not isinstance(values, Mapping):
            raise InputError(f"The parameters of {name} must map names to values, not {values!r}.")
        try:
            return GROUPS[name].from_values(values)
        except InputError as error:
            raise InputError(f"{name}: {error}") from error

    def group_text(self, name: str) -> str:
        """Write a group's values on one line, with a * after each that is not the default."""
        specs, values = GROUPS[name].specs(), asdict(self.group(name))
        return ", ".join(f"{key}={value}{'' if value == specs[key].default else '*'}" for key, value in values.items())

    def updated(self, parameters: Mapping[str, Mapping[str, Any]]) -> "Settings":
        """Return these settings with some parameters changed."""
        groups = {**self.parameters, **parameters}
        return replace(self, parameters={g: {**self.parameters.get(g, {}), **parameters.get(g, {})} for g in groups})

    def to_json(self) -> dict[str, Any]:
        """Return all settings. Defaults are included, so that the file means the same if a release changes one."""
        return {
            "format": FORMAT,
            "version": VERSION,
            "methods": list(self.methods),
            "start_s": self.start_s,
            "duration_s": self.duration_s,
            "window_s": self.window_s,
            "leads": self.leads,
            "parameters": {name: asdict(self.group(name)) for name in GROUPS},
            "edits": self.edits.to_json(),
        }

    @classmethod
    def from_json(cls, text: str | bytes) -> "Settings":
        document = _parsed(text)
        if not isinstance(document, dict) or document.pop("format", None) != FORMAT:
            raise InputError(f'This is not an afdash settings file: it lacks "format": "{FORMAT}".')
        if (version := document.pop("version", None)) != VERSION:
            raise InputError(f"The settings file has version {version!r}; this afdash reads version {VERSION}.")
        document.pop(_DISPLAY, None)
        if unknown := document.keys() - cls.__dataclass_fields__.keys():
            raise InputError(f"The settings file has an unknown entry {sorted(unknown)[0]!r}.")
        return cls(**{**document, "edits": Edits.from_json(document.get("edits", {}))})

    @classmethod
    def load(cls, path: Path | str) -> "Settings":
        """Read the settings in a file from `save`, `--save-settings` or the dashboard."""
        try:
            with open(path, "rb") as file:
                return cls.from_json(file.read(_MAX_FILE_BYTES + 1))
        except OSError as error:
            raise InputError(f"Cannot read the settings file {Path(path).name}: {error.strerror}.") from error

    def to_text(self) -> str:
        return settings_text(self, {})

    def save(self, path: Path | str) -> None:
        """Write these settings as JSON, which `load` and `--settings` read. A failure is an `OSError`."""
        write_whole(Path(path), self.to_text().encode())


def settings_text(settings: Settings, display: Mapping[str, str]) -> str:
    return json.dumps({**settings.to_json(), **({_DISPLAY: display} if display else {})}, indent=2) + "\n"


def display_options(text: str | bytes) -> dict[str, str]:
    """Return the options for drawing in a settings file that `Settings.from_json` has accepted."""
    if not isinstance(options := _parsed(text).get(_DISPLAY, {}), dict):
        raise InputError(f"The entry {_DISPLAY!r} of the settings file must map names to values.")
    return {name: str(value) for name, value in options.items() if value is not None}


def _parsed(text: str | bytes) -> Any:
    if not text.strip():
        raise InputError("The settings file is empty.")
    if len(text) > _MAX_FILE_BYTES:
        raise InputError(f"This is not an afdash settings file: it has over {_MAX_FILE_BYTES // 10**6} MB.")
    try:
        return json.loads(text, object_pairs_hook=_without_repeats)
    except InputError:
        raise
    except UnicodeDecodeError as error:
        line = error.object.count(b"\n", 0, error.start) + 1
        raise InputError(f"Line {line} of the settings file is not Unicode text. Save the file as UTF-8.") from error
    except json.JSONDecodeError as error:
        advice = "It takes no comments, no comma after a last entry, and a point in numbers."
        raise InputError(
            f"The settings file is not valid JSON at line {error.lineno}: {error.msg}. {advice}"
        ) from error
    except (ValueError, RecursionError) as error:
        raise InputError(f"The settings file is not valid JSON: {error}.") from error


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Refuse a name that is given twice. Python's JSON reader would silently keep only its last value."""
    if repeated := [name for name, count in Counter(name for name, _ in pairs).items() if count > 1]:
        raise InputError(f"The settings file gives {repeated[0]!r} twice.")
    return dict(pairs)
