import pytest

from afdash.analysis.cache import Cache


@pytest.fixture(scope="module")
def cache(private_home):
    """The command line's cache too, so that each record is measured once."""
    return Cache.default()
