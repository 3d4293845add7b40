import pytest

from tests.browser.driver import Dashboard, Server, chromium_path, launch
from tests.conftest import unavailable


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("server")) as running:
        yield running


@pytest.fixture(scope="session")
def browser():
    if not chromium_path():
        unavailable("Chromium is not on the PATH")
    with launch() as running:
        yield running


@pytest.fixture
def dashboard(server, browser):
    """A fresh tab. The test fails if the page logs an error or asks another host for anything."""
    tab = Dashboard(browser, server.url)
    yield tab
    tab.page.context.close()
    assert tab.problems == []


def pytest_collection_modifyitems(items):
    for item in items:
        if "browser" in item.fixturenames:
            item.add_marker(pytest.mark.browser)
