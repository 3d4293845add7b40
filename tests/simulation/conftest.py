import pytest

from afdash.simulation.params import EpisodeParams
from afdash.simulation.propagation import propagate


@pytest.fixture(scope="session")
def rotor():
    return propagate(EpisodeParams())
