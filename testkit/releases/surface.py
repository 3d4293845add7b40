"""What a program can rely on in the imported afdash, and which of an earlier release's promises it breaks.

`offers` may only grow: names, arguments, attributes, flags, choices, JSON keys and routes. `limits` may only shrink:
what a call requires, and the types and values that a JSON key takes. A parameter's range may only widen. No figure
that an analysis computes is recorded.
"""

import argparse
import ast
import contextlib
import importlib
import inspect
import io
import json
import os
import re
import sys
import tempfile
import typing
from collections import defaultdict
from pathlib import Path
from unittest import mock

import numpy as np

import afdash
from afdash.cli.main import main

ROOT = Path(afdash.__file__).parents[1]
DEMO, EPISODES = ROOT / "data" / "demos" / "la-rotor.npz", ROOT / "data" / "termination"
# The JSON keys whose text is one of a fixed set. Keys that share a set share a name.
CLOSED_KEYS = {
    "rhythm": r"\w+(\[\]|\.rows\[\])?\.rhythm",
    "prediction": r".*(prediction|_block|termination_published)",
    "trust": r".*_trust",
    "verdict": r".*verdict",
    **{key: rf".*\.{key}" for key in ("status", "group", "set", "decided_by")},
}

ANY_TEXT = "<any text>"  # an argument that takes this still takes each of its former choices


class Surface:
    def __init__(self):
        self.offers, self.limits, self.ranges = set(), defaultdict(set), {}

    def to_json(self):
        limits = {key: sorted(values) for key, values in sorted(self.limits.items())}
        return {"offers": sorted(self.offers), "limits": limits, "ranges": self.ranges}

    def call(self, name, function):
        """The fields of a parameter group are given by name only, so their order is free."""
        required = self.limits[f"arguments that {name} requires"]
        with contextlib.suppress(ValueError):  # an exception without arguments of its own has no signature
            for index, argument in enumerate(inspect.signature(function).parameters.values()):
                self.offers.add(f"argument {name}({argument.name})")
                if argument.kind is argument.POSITIONAL_OR_KEYWORD and not hasattr(function, "specs"):
                    self.offers.add(f"argument {name}({argument.name}) in place {index + 1}")
                if argument.default is argument.empty:
                    required.add(argument.name)

    def parameters(self, group, specs):
        for name, spec in specs.items():
            self.offers |= {f"parameter {group}.{name}", *(f"parameter {group}.{name}={one}" for one in spec.choices)}
            if not isinstance(spec.default, bool | str):
                self.ranges[f"{group}.{name}"] = [spec.low, spec.high]

    def document(self, path, value):
        """Any value may be null. Whole and other numbers are one type, as they are in JSON."""
        self.offers.add(f"json {path}")
        if value is not None:
            self.limits[f"types of json {path}"].add("number" if type(value) in (int, float) else type(value).__name__)
        if isinstance(value, dict):
            for name, item in value.items():
                self.document(f"{path}.{name}", item)
        elif isinstance(value, list):
            for item in value:
                self.document(f"{path}[]", item)
            self.offers.discard(f"json {path}[]")  # whether a list has entries is a result
        elif isinstance(value, str):
            for key in (key for key, paths in CLOSED_KEYS.items() if re.fullmatch(paths, path)):
                self.limits[f"values of json {key}"].add(value)


def broken(pinned, today):
    """Each promise of the `pinned` surface that `today`'s does not keep, in words."""
    offers = set(today["offers"])
    gone = sorted(set(pinned["offers"]) - offers)
    found = [f"gone: {offer}" for offer in gone if f"{offer.rpartition(' ')[0]} {ANY_TEXT}" not in offers]
    for key, allowed in pinned["limits"].items():
        found += [f"new among the {key}: {new}" for new in today["limits"].get(key, ()) if new not in allowed]
    for name, (low, high) in pinned["ranges"].items():
        new_low, new_high = today["ranges"].get(name, (low, high))
        if new_low > low or new_high < high:
            found.append(f"narrower: {name} took {low} to {high}")
    return found


def record(folder, examples, manual=None):
    """The surface, using the empty `folder`. With a `manual`, only the attributes and constructors that it shows."""
    surface = Surface()
    record_names(surface, examples, manual)
    record_flags(surface)
    record_documents(surface, folder)
    record_attributes(surface, manual)
    record_routes(surface)
    return surface.to_json()


def record_names(surface, examples, manual=None):
    for name in afdash.__all__:
        value = getattr(afdash, name)
        surface.offers.add(f"name {name}")
        if isinstance(value, type) and issubclass(value, Exception):
            surface.offers |= {f"name {name} is caught as {base.__name__}" for base in value.__mro__[1:-2]}
        elif callable(value) and (manual is None or f"{name}(" in manual):
            surface.call(name, value)
    for node in ast.walk(ast.parse("\n".join(examples))):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("afdash."):
            for alias in node.names:
                with contextlib.suppress(ImportError, AttributeError):  # reported as gone
                    value = getattr(importlib.import_module(node.module), alias.name)
                    surface.offers.add(f"import {node.module}.{alias.name}")
                    if callable(value):
                        surface.call(alias.name, value)
    settings = afdash.Settings()
    for group in settings.to_json()["parameters"]:
        surface.parameters(group, settings.group(group).specs())
        with contextlib.suppress(afdash.InputError):
            surface.offers.add(f"method {afdash.Settings(methods=(group,)).methods[0]}")
    surface.parameters("simulation", afdash.SimulationParams.specs())


def _subcommands(*words):
    """The parsers that the command line builds for these words."""
    stopped = mock.patch.object(argparse.ArgumentParser, "parse_args", autospec=True, side_effect=SystemExit)
    with stopped as parse, contextlib.suppress(SystemExit):
        main(words)
    parser = parse.call_args.args[0]
    return parser, next(action.choices for action in parser._actions if action.nargs == argparse.PARSER)


def record_flags(surface):
    top, commands = _subcommands("--help")
    surface.offers |= {f"flag {flag}" for action in top._actions for flag in action.option_strings}
    for command in commands:
        actions = _subcommands(command)[1][command]._actions
        places = [action for action in actions if not action.option_strings]
        required = surface.limits[f"arguments that `{command}` requires"]
        for action in actions:
            for flag in action.option_strings or [f"argument {places.index(action) + 1}"]:
                takes = f"flag {command} {flag} with {1 if action.nargs is None else action.nargs} values"
                surface.offers |= {takes, *(f"flag {command} {flag} {one}" for one in action.choices or ())}
                if action.nargs == argparse.OPTIONAL:
                    surface.offers.add(f"flag {command} {flag} with 1 values")
                if action.nargs != 0 and action.choices is None and action.type is None:
                    surface.offers.add(f"flag {command} {flag} {ANY_TEXT}")
                required.update([flag] * action.required)


def _printed(*words):
    with contextlib.redirect_stdout(io.StringIO()) as output:
        assert main([*map(str, words), "--json"]) == 0, words
    return json.loads(output.getvalue())


def _write_cohort(folder):
    """Stretches of the simulated episodes as labelled patients, a recording of noise, and a damaged file."""
    folder.mkdir()
    labels = ["record,group,set"]
    for group, name in (("N", "non-terminating"), ("T", "terminating")):
        episode = afdash.read_recording(EPISODES / f"{name}.npz")
        for number, part in enumerate(("learning", "learning", "test", "test-b")[: 3 + (group == "T")]):
            signals = episode.signals_mv[:, round(12 * number * episode.fs_hz) :][:, : round(12 * episode.fs_hz)]
            np.savez(folder / f"{group}{number}.npz", signals=signals, fs=episode.fs_hz, unit="mV")
            labels.append(f"{group}{number}.npz,{group},{part}")
    np.savez(folder / "noise.npz", signals=np.random.default_rng(0).normal(0, 0.1, (2, 2500)), fs=250)
    (folder / "labels.csv").write_text("\n".join([*labels, "noise.npz,S,learning"]))
    (folder / "damaged.edf").write_text("This is not a recording.")


def record_documents(surface, folder):
    cohort = folder / "cohort"
    _write_cohort(cohort)
    episodes = sorted(EPISODES.glob("*.npz"))
    for words in (
        ("df", episodes[0], "--method", "auto,welch", "--duration", 10, "--window", 5),
        ("df", cohort / "noise.npz"),
        ("ecgi", DEMO, "--reproducibility"),
        ("termination", *episodes, cohort / "noise.npz", "--trend"),
        ("termination-evaluate", cohort),
        ("batch", cohort, "--method", "auto,fft-raw", "--workers", 0),
        ("simulate", folder / "simulated.npz", "--layout", 16, "--duration-s", 2, "--ventricles"),
        ("study", "cabasson", "--method", "fft-raw", "--workers", 0),
    ):
        surface.document(words[0], _printed(*words))
    surface.document("settings", json.loads(json.dumps(afdash.Settings().to_json())))


def record_attributes(surface, manual):
    cache, episode = afdash.Cache.default(), afdash.read_recording(EPISODES / "terminating.npz")
    df = afdash.analyse_df(episode, afdash.Settings(("welch",), duration_s=10), cache=cache)
    simulation = afdash.run_simulation(afdash.SimulationParams(layout="16", duration_s=2), cache=cache)
    termination = afdash.analyse_termination(episode, cache=cache)
    objects = {
        "Recording": simulation.recording,
        "Layout": simulation.recording.layout,
        "Mesh": afdash.Mesh(np.eye(3), np.array([[0, 1, 2]])),
        "Settings": afdash.Settings(),
        "Cache": cache,
        "AmbiguousInputError": afdash.AmbiguousInputError("", ""),
        "analyse_df()": df,
        "analyse_df().rhythm": df.rhythm,
        "analyse_df().methods[]": df.methods["welch"],
        "analyse_ecgi()": afdash.analyse_ecgi(afdash.read_recording(DEMO), cache=cache),
        "analyse_termination()": termination,
        "run_simulation()": simulation,
        "run_simulation().truth": simulation.truth,
    }
    for owner, item in objects.items():
        for name in dir(item):
            if not name.startswith("_") and (manual is None or re.search(rf"\b{name}\b", manual)):
                surface.offers.add(f"attribute {owner}.{name}")
                if inspect.ismethod(value := getattr(item, name)):
                    surface.call(f"{owner}.{name}", value)
    # These declare values that the few recordings above do not produce.
    for key, item, field in (("rhythm", df.rhythm, "kind"), ("decided_by", termination.published.path, "decided_by")):
        surface.limits[f"values of json {key}"] |= set(typing.get_args(typing.get_type_hints(type(item))[field]))
    modules = [module for name, module in sys.modules.items() if name.startswith("afdash.analysis.")]
    surface.limits["values of json trust"] |= set(typing.get_args(next(m.Trust for m in modules if "Trust" in vars(m))))


def record_routes(surface):
    password = "a throwaway password"
    settings = {"AFDASH_PASSWORD": password, "AFDASH_WARM_UP": "0", "AFDASH_DEMO": "", "AFDASH_ORIGIN": ""}
    with mock.patch.dict(os.environ, settings):
        servers = {module: importlib.import_module(module).server for module in ("afdash.web.wsgi", "app")}
    for module, server in servers.items():
        health = server.test_client().get("/health").json
        surface.offers.add(f"server {module}:server is {health['status']}")
    for rule in server.url_map.iter_rules():
        if not rule.rule.startswith("/_"):  # Dash's own
            surface.offers |= {f"route {method} {rule.rule}" for method in rule.methods - {"HEAD", "OPTIONS"}}
    http = server.test_client()
    http.post("/login", data={"token": password, "create": "1", "name": os.urandom(8).hex(), "passphrase": password})
    layout = json.dumps(http.get("/_dash-layout").json)
    surface.offers |= {f"page {path}" for path in re.findall(r'"href": "(/.*?)"', layout)}
    refusal = http.post("/api/downloads/none", json={}).json
    surface.offers |= {f"download {kind}" for kind in re.findall(r"[\w-]+", refusal["error"].partition("one of:")[2])}
    surface.document("refusal", refusal)
    table = "time (s),V1 (mV)\n" + "".join(f"{index / 100},{index % 17 / 100}\n" for index in range(400))
    for ending in ("finish", "cohort"):
        begun = http.post("/api/uploads").json
        address = f"/api/uploads/{begun['batch']}"
        surface.document("POST /api/uploads", begun)
        surface.document("PUT /api/uploads/<batch>", http.put(f"{address}?name=a.csv", data=table).json)
        surface.document(f"POST /api/uploads/<batch>/{ending}", http.post(f"{address}/{ending}").json)


def write(pin):
    pages = [page.read_text(encoding="utf-8") for page in sorted((ROOT / "docs").rglob("*.md"))]
    blocks = [block for page in pages for block in re.findall(r"^```python\n(.*?)^```", page, re.S | re.M)]
    examples = [block for block in blocks if "from afdash." in block]
    reference = next(page[page.index("```python") :] for page in pages if "`AmbiguousInputError`" in page)
    manual = " ".join(re.findall(r"`(.+?)`", re.sub(r"```.*?```", "", reference, flags=re.S)))
    with tempfile.TemporaryDirectory() as folder:
        os.environ["AFDASH_HOME"] = folder
        surface = record(Path(folder), examples, manual)
    (pin / "surface.json").write_text(json.dumps({"examples": examples, **surface}, indent=1) + "\n")


if __name__ == "__main__":
    write(Path(sys.argv[1]))
