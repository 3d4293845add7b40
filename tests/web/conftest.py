import pytest

from afdash.web.app import create_app
from afdash.web.config import Config
from testkit.browser import Dashboard, Server
from tests.web.client import Client


@pytest.fixture
def make_client(tmp_path):
    """Each client talks to an app of its own, as a worker process would be; all share one home."""
    return lambda **settings: Client(create_app(Config(tmp_path, **{"host": "127.0.0.1", **settings})).server)


@pytest.fixture
def client(make_client):
    return make_client()


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("server")) as running:
        yield running


@pytest.fixture
def dashboard(server, browser):
    """A fresh tab. The test fails if the page logs an error or asks another host for anything."""
    tab = Dashboard(browser, server.url)
    yield tab
    tab.page.context.close()
    assert tab.problems == []
