"""The example of "Adding a page" in docs/architecture.md works as it is written."""

import re
import threading
from pathlib import Path

import numpy as np
from dash import html
from dash.development.base_component import Component
from playwright.sync_api import expect
from werkzeug.serving import make_server

from afdash.web.app import create_app
from afdash.web.config import Config
from afdash.web.figures.base import figure
from afdash.web.live.answer import Answer, Asked
from afdash.web.page import Page
from afdash.web.parts import controls, ui
from afdash.web.parts.corrections import correct
from afdash.web.services import View
from testkit.browser import Dashboard

MANUAL = Path(__file__).parents[2] / "docs" / "architecture.md"


def example_page():
    names = {"np": np, "html": html, "controls": controls, "ui": ui}
    names |= {thing.__name__: thing for thing in (Component, correct, figure, Answer, Asked, Page, View)}
    exec(re.search(r"## Adding a page.*?```py\n(.*?)```", MANUAL.read_text("utf-8"), re.DOTALL)[1], names)
    return names["PAGE"]


def test_the_example_page_shows_a_result_follows_its_control_and_acts(browser, tmp_path):
    server = make_server("127.0.0.1", 0, create_app(Config(tmp_path, "127.0.0.1"), [example_page()]).server, True)
    threading.Thread(target=server.serve_forever).start()
    try:
        tab = Dashboard(browser, f"http://127.0.0.1:{server.port}").open("/recordings?rec=demo-twelve-lead")
        headline = tab.go("Intervals").page.locator("#rr-headline")
        expect(headline).to_contain_text("intervals in 12 leads")
        in_s = tab.traces("rr-plot")[0]["y"]
        assert 0.3 < np.median(in_s) < 1.5
        np.testing.assert_allclose(tab.choose("#rr-unit", "ms").traces("rr-plot")[0]["y"], 1000 * np.array(in_s), 1e-5)
        tab.page.get_by_role("button", name="Leave the lead out").click()
        expect(headline).to_contain_text("intervals in 11 leads")
        tab.settle().page.context.close()
    finally:
        server.shutdown()
        server.server_close()
    assert tab.problems == []
