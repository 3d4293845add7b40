import json
import shutil
import socket
import subprocess
import time
from types import SimpleNamespace

import numpy as np
import pytest

from afdash.analysis.cache import Cache
from afdash.analysis.settings import Settings
from afdash.analysis.termination.evaluation import measure_folder
from afdash.cli.main import main
from afdash.ecgi.inverses import tikhonov0
from afdash.ecgi.inverses.method import Decomposition
from afdash.ecgi.regions import Tissue
from afdash.forward.bem import transfer_matrix
from afdash.geometry import Mesh
from afdash.simulation.params import EpisodeParams
from afdash.simulation.propagation import propagate
from testkit.browser import chromium_path, launch
from testkit.shapes import on_sphere, sphere

pytest_plugins = ["testkit.skips"]  # has the `shared` fixture, and makes a skip fail in CI


@pytest.fixture(scope="session", autouse=True)
def private_home(tmp_path_factory):
    """Keep every test, and every process it starts, away from the user's own recordings and cache."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("AFDASH_HOME", str(tmp_path_factory.mktemp("home")))
        yield


@pytest.fixture
def afdash(capsys):
    """Run a command in this process and return the JSON document that it prints."""

    def run(*words):
        code = main([*map(str, words), "--json"])
        printed = capsys.readouterr()
        assert code == 0, printed.err
        return json.loads(printed.out)

    return run


@pytest.fixture(scope="session")
def ball():
    """Spherical atria in a spherical torso with 64 electrodes."""
    atria, torso, electrodes_mm = sphere(35, 3), sphere(110), on_sphere(64, 110)
    matrix = transfer_matrix(atria, torso, electrodes_mm)
    tissue, basis = Tissue.of(atria, matrix.shape[1]), Decomposition.of(matrix, tikhonov0.METHOD)
    return SimpleNamespace(
        atria=atria, torso=torso, electrodes_mm=electrodes_mm, matrix=matrix, basis=basis, tissue=tissue
    )


@pytest.fixture(scope="session")
def tank(shared):
    """The transfer matrix of the Utah torso tank, and the potentials measured on its cage and its wall."""
    data = np.load(shared / "tank" / "utah_cage_tank.npz")
    cage, wall = (Mesh(data[f"{name}_nodes"], data[f"{name}_faces"]) for name in ("cage", "tank"))
    matrix = transfer_matrix(cage, wall, wall.vertices_mm[data["electrode_tank_node"]])
    return matrix, data["cage_potentials"], data["tank_potentials"]


@pytest.fixture(scope="session")
def rotor():
    return propagate(EpisodeParams())


@pytest.fixture(scope="session")
def learning_set(shared, private_home):
    """The termination database, measured through the command line's cache so that each record is measured once."""
    return measure_folder(shared / "aftdb", Settings(), Cache.default())


@pytest.fixture(scope="session", autouse=True)
def no_physionet():
    """A download that was given no local address is refused before it starts."""
    with pytest.MonkeyPatch.context() as patch:
        patch.delenv("AFDASH_AFTDB_URL", raising=False)
        patch.setenv("AFDASH_PHYSIONET_URL", "no address")
        yield


@pytest.fixture
def redis_server(tmp_path_factory):
    if not shutil.which("redis-server"):
        pytest.skip("redis-server is not installed")
    path = tmp_path_factory.mktemp("redis") / "socket"
    command = ["redis-server", "--port", "0", "--unixsocket", str(path), "--save", "", "--dir", str(path.parent)]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        try:
            for _ in range(1000):
                with socket.socket(socket.AF_UNIX) as probe:
                    if probe.connect_ex(str(path)) == 0:
                        break
                time.sleep(0.02)
            yield SimpleNamespace(url=f"unix://{path}", path=path, process=process)
        finally:
            process.kill()


@pytest.fixture(scope="session")
def browser():
    if not chromium_path():
        pytest.skip("Chromium is not on the PATH")
    with launch() as running:
        yield running


def pytest_collection_modifyitems(items):
    for item in items:
        if "browser" in item.fixturenames:
            item.add_marker(pytest.mark.browser)
