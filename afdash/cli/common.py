"""Options that several commands share, and the objects they stand for."""

import argparse
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from afdash.analysis.cache import Cache
from afdash.analysis.layouts import layout_for, load_layout, with_layout
from afdash.analysis.long_files import read_for_selection
from afdash.analysis.settings import PRESETS, Settings
from afdash.errors import InputError
from afdash.frequency.registry import ESTIMATORS
from afdash.geometry import Mesh
from afdash.io.annotations import annotation_files
from afdash.io.atomic import write_output
from afdash.io.geometry.mesh_text import FACE_SUFFIXES
from afdash.io.inventory import source_files
from afdash.io.recordings.options import ANSWERS, ReadOptions
from afdash.io.recordings.read import read_recording
from afdash.io.recordings.timebase import typed_rate
from afdash.metadata.edits import Edits
from afdash.metadata.kinds import parse_kinds
from afdash.params import Spec
from afdash.recording import Recording
from afdash.support.wording import flag

_INPUT_OPTIONS = ("layout", "atria", "torso", "transfer", "settings")
_NOT_APPLIED = "The corrections in the settings file belong to one recording, so they are not applied."


def names(text: str) -> tuple[str, ...]:
    """Split a comma-separated option."""
    return tuple(name.strip() for name in text.split(",") if name.strip())


def _rate(text: str) -> float:
    try:
        return typed_rate(text)
    except InputError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def add_read_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading")
    for option in ANSWERS:
        kind, metavar = (_rate, "HZ") if option.name == "fs_hz" else (str, "NAME")
        metavar = "NAME=KIND[,...]" if option.name == "kinds" else metavar
        group.add_argument(flag(option.name), dest=option.name, type=kind, metavar=metavar, **option.metadata)


def add_layout_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--layout", metavar="FILE", help="electrode positions, or a generic layout such as generic:128")


def add_method_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--method", dest="methods", type=names, metavar="M[,M...]", help=f"{', '.join(ESTIMATORS)} (default: auto)"
    )


def add_settings_options(parser: argparse.ArgumentParser, window: bool = True) -> None:
    group = parser.add_argument_group("selection and parameters")
    group.add_argument("--leads", type=names, metavar="A,B", help="use these leads only, for beat detection too")
    if window:
        group.add_argument("--start", dest="start_s", type=float, metavar="S", help="where the selection starts")
        group.add_argument("--duration", dest="duration_s", type=float, metavar="S", help="its length (default: all)")
    group.add_argument("--settings", type=Path, metavar="FILE", help="a settings file; other options override it")
    group.add_argument("--preset", choices=PRESETS, help="a paper's filters and parameters")
    group.add_argument(
        "--set", action="append", default=[], metavar="GROUP.NAME=VALUE", help="one of `afdash parameters`"
    )
    group.add_argument("--save-settings", type=Path, metavar="FILE", help="write the settings in force")


def add_parameter_options(parser: argparse._ActionsContainer, specs: Mapping[str, Spec]) -> None:
    """Add one option for each parameter. A switch is `--name` or `--no-name`."""
    for name, spec in specs.items():
        option = "--" + name.replace("_", "-")
        if isinstance(spec.default, bool):
            parser.add_argument(option, action=argparse.BooleanOptionalAction, help=spec.help)
        else:
            text = f"{spec.help} ({spec.valid}; default {spec.default})"
            parser.add_argument(option, metavar="NAME" if spec.choices else "N", help=text.replace("%", "%%"))


def add_parallel_options(parser: argparse.ArgumentParser, cluster: str) -> None:
    parser.add_argument("--workers", type=int, metavar="N", help="processes (default: one per core; 0: none)")
    parser.add_argument("--scheduler", metavar="ADDRESS", help=f"a Dask cluster {cluster}")


def add_output_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print one JSON document and nothing else")
    parser.add_argument("--no-cache", action="store_true", help="neither read nor write cached results")


def check_output(path: Path, args: argparse.Namespace, *recordings: Path) -> None:
    """Refuse, before any long work, a file that cannot be written or that would replace an input."""
    if path.is_dir() or not path.parent.is_dir():
        raise InputError(f"Cannot write {path}: {'it is a folder' if path.is_dir() else 'its folder does not exist'}.")
    if not path.exists():
        return
    inputs = [Path(given) for name in _INPUT_OPTIONS if (given := getattr(args, name, None))]
    pairs = [path for path in inputs if path.suffix.lower() in (".pts", *FACE_SUFFIXES)]
    inputs += [path.with_suffix(suffix) for path in pairs for suffix in (".pts", *FACE_SUFFIXES)]
    for recording in recordings:
        inputs.append(recording)
        with suppress(InputError):
            files = source_files(recording)
            inputs += [*files, *annotation_files(files)]
    if any(source.exists() and path.samefile(source) for source in inputs):
        raise InputError(f"Writing {path} would overwrite an input. Choose another name.")


def read_options(args: argparse.Namespace) -> ReadOptions:
    return ReadOptions(**{field.name: getattr(args, field.name) for field in ANSWERS if hasattr(args, field.name)})


def cache_from(args: argparse.Namespace) -> Cache:
    return Cache() if args.no_cache else Cache.default()


def open_one(
    path: Path, args: argparse.Namespace, torso: Mesh | None = None, whole: bool = True
) -> tuple[Recording, Settings]:
    """Open a recording and its settings. These take in --layout, so that a settings file is all that a repeat needs.

    Unless the command needs the `whole` recording, only the selection of a long file is read.
    """
    settings = _settings(_from_file(args), args)
    options = replace(read_options(args), fs_hz=args.fs_hz or settings.edits.fs_hz)
    recording = read_recording(path, options) if whole else read_for_selection(path, options, settings)
    if source := getattr(args, "layout", None):
        layout = layout_for(settings.edits.describe(recording), load_layout(source, torso))
        settings = replace(settings, edits=replace(settings.edits, layout=layout))
    _save(settings, args)
    return recording, settings


def settings_for_many(args: argparse.Namespace) -> tuple[Settings, list[str]]:
    """Return settings without any one recording's corrections, and the warning if there were some."""
    loaded = _from_file(args)
    settings = replace(_settings(loaded, args), edits=Edits())
    _save(settings, args)
    return settings, [_NOT_APPLIED] if loaded.edits.to_json() else []


def read_one_of_many(path: Path, args: argparse.Namespace) -> Recording:
    recording, layout = read_recording(path, read_options(args)), getattr(args, "layout", None)
    return with_layout(recording, layout) if layout else recording


def _from_file(args: argparse.Namespace) -> Settings:
    return Settings.load(args.settings) if args.settings else Settings()


def _settings(settings: Settings, args: argparse.Namespace) -> Settings:
    """Return the settings from the file, then the preset, then single options, each overriding the one before."""
    changes: dict[str, dict[str, object]] = {g: dict(values) for g, values in PRESETS.get(args.preset, {}).items()}
    for assignment in args.set:
        target, equals, value = assignment.partition("=")
        group, dot, name = target.strip().partition(".")
        if not (equals and dot):
            raise InputError(f"--set takes GROUP.NAME=VALUE, such as welch.segment_s=4, not {assignment!r}.")
        changes.setdefault(group, {})[name] = value.strip()
    given = {name: getattr(args, name, None) for name in ("methods", "start_s", "duration_s", "window_s", "leads")}
    corrections = {name: value for name in ("fs_hz", "unit") if (value := getattr(read_options(args), name))}
    corrections["kinds"] = {**settings.edits.kinds, **parse_kinds(read_options(args).kinds or "")}
    return replace(
        settings.updated(changes),
        edits=replace(settings.edits, **corrections),
        **{name: value for name, value in given.items() if value is not None},
    )


def _save(settings: Settings, args: argparse.Namespace) -> None:
    if not (path := args.save_settings):
        return
    if path.is_file() and path.stat().st_size:
        try:
            Settings.load(path)
        except InputError:
            raise InputError(f"{path} exists and is no settings file. Choose another name.") from None
    write_output(path, settings.to_text().encode())
