"""Every control with empty, extreme and repeated input, and what a report and a settings file keep of the view."""

import base64
import hashlib
import json
import random
import re

import pytest
from playwright.sync_api import expect

from afdash.web.app import PAGES
from tests.web.client import decoded

TWELVE = {"rec": "demo-twelve-lead", "methods": ["welch", "wavelet"]}
ODD_TEXTS = ["", "NaN", "-1", "0", "1e999", "99999999999", "abc", "1,5", "<b>", "0-1e9"]
ODD_VALUES = [None, True, -1, 1e300, "x", [], [[]], {}, {"a": {}}, 10**400]


def walk(node):
    yield node
    for child in node.values() if isinstance(node, dict) else node if isinstance(node, list) else ():
        yield from walk(child)


def page_parts(client, path, view):
    """Return the page's results, and its controls' bindings."""
    parts = [node for node in walk(json.loads(client.page(path, **view))) if isinstance(node, dict)]
    bound = [node for node in parts if "bind" in node]
    bound += [{key: node[f"data-{key}"] for key in ("bind", "name")} for node in parts if "data-bind" in node]
    return [node["data-result"] for node in parts if "data-result" in node], bound


def status(client, name, **fields):
    return client.http.post(f"/_live/{name}", json={"why": "ahead", **fields}, buffered=True).status_code


@pytest.mark.parametrize("path", [page.path for page in PAGES if page.path not in ("/tour", "/cohorts")])
def test_no_text_in_any_option_or_field_breaks_a_page(client, path):
    view = {**TWELVE, "rec": "demo-la-rotor", "duration_s": 4} if path == "/ecgi" else TWELVE
    results, bound = page_parts(client, path, view)
    assert results
    for text in ODD_TEXTS:
        fields = {
            key: {b["name"]: text for b in bound if b["bind"] == kind}
            for key, kind in (("options", "option"), ("form", "field"))
        }
        fields |= {"view": view, "drawn": {"methods": ["welch"]}, "args": {"path": path}}
        assert {name: code for name in ("page", *results) if (code := status(client, name, **fields)) != 200} == {}, (
            text
        )


def test_no_malformed_request_gives_a_server_error(client):
    rng, names = (
        random.Random(0),
        [name for page in PAGES for name in page.answers] + ["page", "correction-undo", "settings-file"],
    )
    slow = ("cohorts", "tour", "physionet", "termination-fetch", "simulate-run", "download")
    arguments = (
        "value",
        "time_s",
        "reach_s",
        "at_s",
        "role",
        "id",
        "place",
        "undo",
        "table",
        "how",
        "by",
        "bytes",
        "path",
    )
    for name in (name for name in names if name not in slow):
        for _ in range(12):
            fields = {
                "view": {**TWELVE, "methods": ["welch"]},
                "args": {key: rng.choice(ODD_VALUES) for key in arguments},
            }
            where, key = rng.choice(
                [(fields, key) for key in ("view", "lead", "options", "form", "drawn", "held", "click")]
                + [(fields["view"], key) for key in ("rec", "start_s", "duration_s", "methods", "parameters", "theme")]
            )
            where[key] = rng.choice(ODD_VALUES)
            assert status(client, name, **fields) in (200, 400), (name, fields)


def test_a_report_and_a_settings_file_keep_how_the_view_is_drawn(client, tmp_path):
    options = {"low": "4", "high": "9", "of": "wavelet", "minus": "auto", "paper_calipers": "1_1.2_0", "zoom": "1-2"}
    asked = {"view": {"rec": "demo-la-rotor", "duration_s": 4}, "options": {**options, "certainty": "paper"}}
    saved = client.http.post("/api/downloads/settings", json=asked).data
    loaded = client.live("settings-file", TWELVE, args={"bytes": list(saved)})["change"]["with_options"]
    assert loaded == {name: text for name, text in asked["options"].items() if name != "zoom"}
    report = client.http.post("/api/downloads/report", json=asked).text
    frames = re.findall(r'<script type="application/octet-stream">(.*?)</script>', report)
    pictures = [decoded(base64.b64decode(frame))["answer"] for frame in frames]
    panels = [panel for picture in pictures for panel in picture.get("panels", ())]
    assert panels[0]["scale"]["limits"] == [4, 9]
    titles = " | ".join(panel["name"] for panel in panels)
    assert "Difference, Wavelet − Auto" in titles and any(panel["title"] == "Probability" for panel in panels)
    assert any(picture.get("settings", {}).get("calipers") == "1_1.2_0" for picture in pictures)


def test_a_report_names_and_hashes_an_uploaded_mesh(client):
    mesh = b"v 0 0 0\nv 40 0 0\nv 0 40 0\nv 0 0 40\nf 1 3 2\nf 1 2 4\nf 2 3 4\nf 1 4 3\n"
    assert client.upload({"my atria.obj": mesh}, rec=TWELVE["rec"], role="atria").status_code == 200
    report = client.http.post("/api/downloads/report", json={"view": TWELVE}).text
    assert "my atria.obj" in report and hashlib.sha256(mesh).hexdigest() in report


def test_a_bad_value_is_marked_at_its_field_while_the_last_good_result_stays(dashboard):
    page = dashboard.open("/?rec=demo-twelve-lead&methods=welch").page
    page.get_by_text("Colours and difference").click()
    low, high = (page.get_by_label(label) for label in ("Lowest (Hz)", "Highest (Hz)"))
    high.fill("8")
    page.wait_for_url("**show.high=8*")
    for _ in range(2):
        dashboard.settle()
        low.fill("9")
        expect(page.locator(".field-error")).to_contain_text("must run upwards")
        expect(page.locator("#maps-headline")).to_be_visible()
        assert "show.low" not in page.url
        low.fill("")
        expect(page.locator(".field-error")).to_have_count(0)
    assert "show.low" not in dashboard.settle().page.url and not page.inner_text("#page-error")

    page.get_by_text("Welch", exact=True).last.click()
    expect(page.locator(".toast")).to_contain_text("at least one method")
    expect(page.locator("#methods input:checked")).to_have_count(1)


def test_a_form_survives_going_back_and_refuses_what_is_out_of_range(dashboard):
    page = dashboard.open("/simulate").page
    rate = page.get_by_role("spinbutton", name="Driver rate (Hz)")
    for text in ("5", "15"):
        rate.fill(text)
        rate.press("Enter")
    page.click("#simulate-run")
    expect(page.locator(".toast.bad")).to_contain_text("Enter a number from")
    dashboard.go("Recordings").page.go_back()
    expect(rate).to_have_value("5")
    dashboard.settle()


def test_reset_reaches_every_control(dashboard):
    page = dashboard.open("/episodes?rec=demo-twelve-lead&episodes.shortest_s=300").page
    page.click("#parameters-changed")
    expect(page.locator("[data-name='episodes.shortest_s'] [type=number]")).to_have_value("30")
    dashboard.settle()
