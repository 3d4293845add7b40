"""The scripts beside the package are too slow to run in the tests, but a rename must not break them unseen."""

import importlib.util
import sys
from pathlib import Path
from unittest.mock import Mock

import pytest

ROOT = Path(__file__).parents[1]


@pytest.mark.parametrize("folder", ["validation", "benchmarks", "tools"])
def test_every_script_imports(folder, monkeypatch):
    assert importlib.util.find_spec("antropy")
    monkeypatch.setitem(sys.modules, "antropy", Mock())  # importing it compiles for ten seconds
    names = [".".join(path.relative_to(ROOT).with_suffix("").parts) for path in (ROOT / folder).rglob("*.py")]
    assert len(names) > 1
    for name in sorted(names):
        importlib.import_module(name.removesuffix(".__init__"))
