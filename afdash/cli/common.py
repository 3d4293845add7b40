"""Options that several commands share, and the objects they stand for."""

import argparse
from collections.abc import Mapping
from dataclasses import fields, replace
from pathlib import Path

from afdash.analysis.cache import Cache
from afdash.analysis.layouts import with_layout
from afdash.analysis.settings import PRESETS, Settings
from afdash.errors import InputError
from afdash.frequency.registry import ESTIMATORS
from afdash.io.options import ReadOptions
from afdash.io.signals import read_recording
from afdash.params import Spec
from afdash.recording import Recording
from afdash.wording import flag


def names(text: str) -> tuple[str, ...]:
    """A comma-separated option."""
    return tuple(name.strip() for name in text.split(",") if name.strip())


def add_read_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading")
    for option in fields(ReadOptions):
        kind, metavar = (float, "HZ") if option.name == "fs_hz" else (str, "NAME")
        group.add_argument(flag(option.name), dest=option.name, type=kind, metavar=metavar, **option.metadata)


def add_layout_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--layout", metavar="FILE", help="electrode positions, or a generic layout such as generic:128")


def add_method_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--method", dest="methods", type=names, metavar="M[,M...]", help=f"{', '.join(ESTIMATORS)} (default: auto)"
    )


def add_settings_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("selection and parameters")
    group.add_argument("--leads", type=names, metavar="A,B", help="use these leads only, for beat detection too")
    group.add_argument("--start", dest="start_s", type=float, metavar="S", help="where the selection starts")
    group.add_argument("--duration", dest="duration_s", type=float, metavar="S", help="its length (default: all)")
    group.add_argument("--settings", type=Path, metavar="FILE", help="a settings file; other options override it")
    group.add_argument("--preset", choices=PRESETS, help="a paper's filters and parameters")
    group.add_argument(
        "--set", action="append", default=[], metavar="GROUP.NAME=VALUE", help="one of `afdash parameters`"
    )
    group.add_argument("--save-settings", type=Path, metavar="FILE", help="write the settings in force")


def add_parameter_options(parser: argparse._ActionsContainer, specs: Mapping[str, Spec]) -> None:
    """One option per parameter. A switch is `--name` or `--no-name`."""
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


def check_output(path: Path, *inputs: Path) -> None:
    """Refuse, before any long work, a file that cannot be written or that would replace one of `inputs`."""
    if path.is_dir() or not path.parent.is_dir():
        raise InputError(f"Cannot write {path}: {'it is a folder' if path.is_dir() else 'its folder does not exist'}.")
    if path.resolve() in (source.resolve() for source in inputs):
        raise InputError(f"Writing {path} would overwrite an input. Choose another name.")


def read_options(args: argparse.Namespace) -> ReadOptions:
    return ReadOptions(**{field.name: getattr(args, field.name, None) for field in fields(ReadOptions)})


def cache_from(args: argparse.Namespace) -> Cache:
    return Cache() if args.no_cache else Cache.default()


def settings_from(args: argparse.Namespace) -> Settings:
    """The settings file, then the preset, then single options, each overriding the one before."""
    settings = Settings.load(args.settings) if args.settings else Settings()
    changes: dict[str, dict[str, object]] = {g: dict(values) for g, values in PRESETS.get(args.preset, {}).items()}
    for assignment in args.set:
        target, equals, value = assignment.partition("=")
        group, dot, name = target.strip().partition(".")
        if not (equals and dot):
            raise InputError(f"--set takes GROUP.NAME=VALUE, such as welch.segment_s=4, not {assignment!r}.")
        changes.setdefault(group, {})[name] = value.strip()
    given = {name: getattr(args, name, None) for name in ("methods", "start_s", "duration_s", "window_s", "leads")}
    overridden = dict.fromkeys(name for name in ("fs_hz", "unit", "layout") if getattr(args, name, None) is not None)
    settings = replace(
        settings.updated(changes),
        edits=replace(settings.edits, **overridden),  # type: ignore[arg-type]
        **{name: value for name, value in given.items() if value is not None},
    )
    if args.save_settings:
        settings.save(args.save_settings)
    return settings


def recording_from(path: Path, args: argparse.Namespace, settings: Settings) -> Recording:
    """Read a file as the options say. A rate saved in the settings serves a file that states none."""
    options = read_options(args)
    if options.fs_hz is None:
        options = replace(options, fs_hz=settings.edits.fs_hz)
    recording = read_recording(path, options)
    layout = getattr(args, "layout", None)
    return with_layout(recording, layout) if layout else recording
