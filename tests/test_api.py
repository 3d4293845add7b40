"""The Python API as a researcher meets it: in a type checker, in `help` and at the prompt."""

import ast
import inspect
import re
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import numpy as np
import pytest

import afdash
from testkit.recordings import fibrillation
from testkit.wheel import install_wheel

NAMES = [name for name in afdash.__all__ if name != "__version__"]
USERS_SCRIPT = """
from typing import assert_type

import afdash
from afdash import DfResult, Estimate

r = afdash.read_recording("af.csv", afdash.ReadOptions(fs_hz=500))
assert_type(afdash.analyse_df(r).methods["auto"].df_hz, float)
assert_type(afdash.analyse_df(r, afdash.Settings(methods=("welch",))), DfResult)
assert_type(afdash.analyse_df(r).methods["auto"], Estimate)
assert_type(afdash.analyse_df(r).rhythm.fibrillatory, bool)
assert_type(afdash.analyse_ecgi(afdash.with_layout(r, "generic:128")), afdash.EcgiResult)
assert_type(afdash.analyse_episodes(r).episodes[0].df_hz, float)
assert_type(afdash.analyse_termination(r).probability, float)
assert_type(afdash.run_simulation(afdash.SimulationParams(driver_hz=6.5)).truth.driver_hz, float)
afdash.plot(afdash.analyse_df(r)).write_html("df.html")

afdash.analyze_df(r)  # type: ignore[attr-defined]
afdash.analyse_df("af.csv")  # type: ignore[arg-type]
afdash.plot(r)  # type: ignore[arg-type]
"""


def test_mypy_sees_the_types_in_the_installed_wheel(tmp_path):
    """Strict mode also fails on an `ignore` that is not needed, so the three mistakes must be found."""
    venv.create(tmp_path / "venv", symlinks=sys.platform != "win32")
    paths = sysconfig.get_paths("venv", vars={"base": tmp_path / "venv", "platbase": tmp_path / "venv"})
    install_wheel(paths["purelib"])
    (tmp_path / "script.py").write_text(USERS_SCRIPT)
    python = Path(paths["scripts"], "python")
    command = [sys.executable, "-m", "mypy", "--strict", "--python-executable", python, "script.py"]
    checked = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert checked.returncode == 0, checked.stdout + checked.stderr


def test_type_checkers_and_python_are_given_the_same_names():
    nodes = [node for node in ast.walk(ast.parse(inspect.getsource(afdash))) if isinstance(node, ast.ImportFrom)]
    typed = {alias.asname: node.module for node in nodes for alias in node.names if alias.asname}
    assert typed == {"__version__": "afdash.version", **{name: f"afdash.{afdash._MODULES[name]}" for name in NAMES}}


def test_importing_afdash_loads_nothing_heavy_and_plotting_loads_no_dash():
    script = """
import sys, afdash
assert "numpy" not in sys.modules
from testkit.recordings import fibrillation
figure = afdash.plot(afdash.analyse_df(fibrillation(), afdash.Settings(("welch",))))
assert figure.data and not {"dash", "flask"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", script], cwd=Path(__file__).parents[1], check=True)


@pytest.mark.parametrize("name", [name for name in NAMES if inspect.isfunction(getattr(afdash, name))])
def test_a_public_function_documents_each_argument_and_its_result(name):
    function = getattr(afdash, name)
    described, _, returned = inspect.getdoc(function).partition("\nReturns:\n")
    assert re.findall(r"^    (\w+): ", described, re.M) == list(inspect.signature(function).parameters)
    assert returned.strip()


def test_a_repr_is_one_line_that_gives_no_rate_without_its_quality():
    recording = fibrillation()
    result = afdash.analyse_df(recording, afdash.Settings(("welch",)))
    found = result.methods["welch"]
    assert f"welch {found.df_hz:.1f} Hz (quality {found.quality:.2f})" in repr(result)
    assert f"{recording.n_leads} leads, {recording.duration_s:g} s at {recording.fs_hz:g} Hz" in repr(recording)
    noise = afdash.Recording(np.random.default_rng(0).normal(0, 0.1, (1, 2500)), 250, ("V1",))
    nothing = afdash.analyse_df(noise)
    assert "Hz" not in repr(nothing) and "no DF" in repr(nothing.methods["auto"])
    mesh = afdash.Mesh(np.zeros((500, 3)), np.zeros((996, 3), int), ("A hole was closed.",))
    assert repr(mesh) == "<Mesh: 500 nodes, 996 triangles; 1 warning>"
    assert all(len(repr(item)) < 120 and "\n" not in repr(item) for item in (recording, result, found))


def test_the_package_lists_its_names_and_a_simulation_prints_in_one_line():
    assert dir(afdash) == sorted(afdash.__all__)
    simulation = afdash.run_simulation(afdash.SimulationParams(layout="16", duration_s=2), cache=afdash.Cache.default())
    for item in (simulation, simulation.recording.truth, simulation.recording.layout):
        assert repr(item).startswith(f"<{type(item).__name__}") and "\n" not in repr(item) and len(repr(item)) < 250
