"""Imports point one way, and the declared dependencies are the ones in use."""

import ast
import re
import sys
import tomllib
from collections import Counter
from importlib.metadata import packages_distributions
from pathlib import Path

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "afdash"
MOST_MODULES = 18

# A package may import the shared types (top-level modules, metadata/, support/), itself, and what is listed here.
NUMERICS = {"atrial", "catheters", "rhythm", "frequency", "forward", "locating", "ecgi", "simulation", "termination"}
CORE = {*NUMERICS, "compute", "io", "studies", "storage", "analysis"}
MAY_IMPORT = {
    "types": set(),
    "io": set(),
    "compute": set(),
    "atrial": {"compute"},
    "frequency": {"compute", "locating"},
    "rhythm": {"atrial"},
    "catheters": {"atrial"},
    "forward": set(),
    "locating": {"forward"},
    "ecgi": {"frequency", "forward"},
    "simulation": {"compute", "forward"},
    "termination": {"atrial", "compute", "frequency", "simulation"},
    "studies": NUMERICS,
    "storage": {"io", "simulation", "termination"},
    "analysis": CORE,
    "web": CORE,
    "cli": {*CORE, "web"},
}
DASH_FREE = ("figures", "words", "report")  # the modules of a page that `afdash report` and `afdash.plot` use


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def layer(name):
    return name if (PACKAGE / name).is_dir() and name not in ("metadata", "support") else "types"


SOURCES = {path.relative_to(PACKAGE): set(imports(path)) for path in PACKAGE.rglob("*.py") if path.stem != "__main__"}


def test_imports_point_one_way():
    wrong = []
    for path, names in SOURCES.items():
        own = layer(path.parts[0])
        allowed = MAY_IMPORT.keys() if path == Path("__init__.py") else {"types", own, *MAY_IMPORT[own]}
        wrong += [f"{path}: {n}" for n in names if n.startswith("afdash.") and layer(n.split(".")[1]) not in allowed]
    assert wrong == []


def test_only_the_dashboard_knows_of_dash_and_flask():
    def is_dashboard(path):
        shared_with_reports = path.parts[1] in ("figures", "report", "plot.py") or path.stem.startswith(DASH_FREE)
        return path.parts[0] == "web" and not shared_with_reports

    users = [path for path, names in SOURCES.items() if {n.split(".")[0] for n in names} & {"dash", "flask"}]
    assert users and [path for path in users if not is_dashboard(path)] == []


def test_tests_validation_and_benchmarks_share_only_the_test_kit():
    folders = {"tests", "validation", "benchmarks"}
    wrong = [
        f"{path.relative_to(ROOT)}: {name}"
        for folder in (*folders, "testkit", "afdash")
        for path in (ROOT / folder).rglob("*.py")
        for name in imports(path)
        if name.split(".")[0] in folders - {folder}
    ]
    assert wrong == []


def test_the_tests_mirror_the_package():
    tested = {path.parent.relative_to(ROOT / "tests") for path in (ROOT / "tests").rglob("test_*.py")}
    strays = {
        str(folder) for folder in tested if not any((top / folder).is_dir() for top in (PACKAGE, ROOT / "testkit"))
    }
    assert strays <= {"releases"}
    untested = {layer(path.parts[0]) for path in SOURCES} - {part for folder in tested for part in folder.parts[:1]}
    assert untested == {"types"}


def test_a_folder_shows_its_job_at_a_glance():
    sizes = Counter(path.parent for path in SOURCES if path.stem != "__init__")
    assert {str(folder): size for folder, size in sizes.items() if size > MOST_MODULES} == {}


def test_every_dependency_is_declared_used_and_pinned():
    def spelled(requirement):
        return re.match(r"[\w.-]+", requirement).group().lower().replace("_", "-")

    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    required = set(map(spelled, project["dependencies"]))
    optional = {spelled(name) for extra in ("cluster", "redis") for name in project["optional-dependencies"][extra]}
    modules = {name.split(".")[0] for names in SOURCES.values() for name in names} - {
        "afdash",
        *sys.stdlib_module_names,
    }
    distributions = packages_distributions()
    assert {spelled(distributions[module][0]) for module in modules} == required | optional
    pinned = {spelled(line) for line in (ROOT / "requirements.txt").read_text().splitlines() if "==" in line}
    assert required <= pinned
