import pytest

from afdash.analysis.cache import Cache
from afdash.analysis.settings import Settings
from afdash.analysis.termination_evaluation import measure_folder


@pytest.fixture(scope="package")
def cache(private_home):
    """The command line's cache too, so that each record is measured once."""
    return Cache.default()


@pytest.fixture(scope="package")
def learning_set(shared, cache):
    return measure_folder(shared / "aftdb", Settings(), cache)


@pytest.fixture(autouse=True)
def no_physionet(monkeypatch):
    """A download that was given no local address is refused before it starts."""
    monkeypatch.setenv("AFDASH_AFTDB_URL", "no address")
