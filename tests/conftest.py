import os
from pathlib import Path

import pytest

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the tests already use every core

SHARED = Path(__file__).resolve().parents[2] / "shared" / "data"


def unavailable(reason):
    """Skip on a user's machine; fail in CI, where everything must be present."""
    if os.environ.get("CI"):
        pytest.fail(reason)
    pytest.skip(reason)


@pytest.fixture(scope="session")
def shared():
    """The folder of reference recordings beside the checkout."""
    if not SHARED.is_dir():
        unavailable("the reference recordings are not in ../shared/data")
    return SHARED


@pytest.fixture(scope="session", autouse=True)
def private_home(tmp_path_factory):
    """Keep every test, and every process it starts, away from the user's own recordings and cache."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("AFDASH_HOME", str(tmp_path_factory.mktemp("home")))
        yield
