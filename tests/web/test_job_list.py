"""Long jobs are stored things: they stay cancelled, stay in the list, and can be reached from every page."""

import html
import re

from playwright.sync_api import expect

from afdash.storage.demos import FIRST_DEMO, demo_recording
from afdash.storage.workspace import Workspace
from testkit.browser import Dashboard, Server

LONG_STUDY = {"params": {"size": "full", "seed": 77}, "methods": ["four-lms-mod"]}


def test_a_cancelled_study_stays_so_and_another_worker_lists_it(make_client):
    first, second = make_client(), make_client()
    asked = {"options": {"study": "cabasson"}, "form": {"lab-cabasson-run": LONG_STUDY}}
    assert first.live("lab", {}, **asked)["job"]["state"] == "running"
    listed = second.live("jobs", {})
    assert listed["drawn"] == {"running": 1} and "seed 77" in listed["html"]["jobs-list"]
    second.live("job-cancel", {}, args={"key": re.search(r"job-lab-\w+", listed["html"]["jobs-list"])[0]})
    for theme in ("dark", "light"):
        assert first.live("lab", {"theme": theme}, **asked)["job"]["state"] == "cancelled"
    assert "Cancelled." in make_client().live("jobs", {})["html"]["jobs-list"]


def test_a_listed_study_opens_with_its_own_values_in_the_form(client):
    asked = {"options": {"study": "cabasson"}, "form": {"lab-cabasson-run": LONG_STUDY}}
    client.live("lab", {}, **asked)
    listed = client.live("jobs", {})["html"]["jobs-list"]
    client.live("lab", {}, why="cancel", **asked)
    assert '"lab-cabasson-seed": 77' in html.unescape(listed)


def test_a_study_goes_on_without_a_recording_that_was_deleted(client, tmp_path):
    workspace = Workspace(tmp_path / "workspaces" / "local")
    kept = workspace.add(demo_recording(FIRST_DEMO))
    form = {"lab-marques-run": {"methods": ["welch"], "references": {kept: 7.4, "0123456789abcdef": 7.0}}}
    while (answer := client.live("lab", {}, form=form))["job"]:
        assert answer["job"]["state"] == "running"
    assert "without 1 deleted recording" in answer["html"]["lab-result"]


def test_a_simulation_is_stored_although_the_user_leaves_and_reloads(browser, tmp_path):
    with Server(tmp_path) as server:
        tab = Dashboard(browser, server.url).open("/simulate")
        page = tab.page
        page.click("#simulate-run")
        expect(page.locator("#jobs-summary")).to_be_visible()
        page.goto(f"{server.url}/tour-that-is-not-there")
        page.click("#jobs-summary")
        expect(page.locator("#jobs-list")).to_contain_text("Finished.")
        page.locator("#jobs-list").get_by_role("button", name="Open").click()
        expect(page.locator(".bar-recording")).to_contain_text("Simulated rotor, left atrial posterior wall")
        assert "/playback" in page.url

        page.set_viewport_size({"width": 390, "height": 800})
        tab.open("/lab").page.click("#jobs-summary")
        box = page.locator("#jobs-list").bounding_box()
        assert box["x"] >= 0 and page.evaluate("document.documentElement.scrollWidth") <= 390
        page.keyboard.press("Escape")
        expect(page.locator("#jobs-list")).to_be_hidden()
        tab.settle().page.context.close()
    assert tab.problems == []
