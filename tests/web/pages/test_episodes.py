"""The Episodes page, as a user goes through it: from a dropped Holter to a strip, a correction and the other pages."""

import csv
import re
from urllib.parse import parse_qs, urlsplit

import pytest
from playwright.sync_api import expect

from afdash.io.recordings.native import write_recording
from afdash.storage.demos import HOLTER, demo_recording
from testkit.holters import EPISODES, paroxysmal


def query(dashboard):
    return {name: values[0] for name, values in parse_qs(urlsplit(dashboard.page.url).query).items()}


def episode_viewed(dashboard):
    start_s = float(query(dashboard).get("start", 0))
    return next((n for n, (first_s, last_s, _) in enumerate(EPISODES, 1) if first_s - 5 <= start_s < last_s), None)


def point(dashboard, time_s, down):
    """Where on the screen the timeline shows `time_s`, at a share of the way `down` its panels."""
    area = dashboard.page.locator("#episodes-timeline .nsewdrag")
    area.first.scroll_into_view_if_needed()
    top, bottom = area.first.bounding_box(), area.last.bounding_box()
    return top["x"] + top["width"] * time_s / 300, top["y"] + down * (bottom["y"] + bottom["height"] - top["y"])


def test_from_a_dropped_holter_to_a_corrected_episode_and_the_other_pages(dashboard, tmp_path):
    write_recording(paroxysmal(), tmp_path / "holter.npz")
    page = dashboard.upload(tmp_path / "holter.npz").page
    headline, title = page.locator("#episodes-headline"), page.locator("#episodes-title")
    expect(headline).to_contain_text("2 episodes of AF")
    expect(page).to_have_url(re.compile(r"/episodes\?.*start="))
    clearest = episode_viewed(dashboard.settle())
    expect(title).to_contain_text(f"Episode {clearest} of 2")

    page.mouse.click(*point(dashboard, 30, 0.4))
    expect(title).to_contain_text("No AF or flutter at 23:58:2")
    page.mouse.click(*point(dashboard.settle(), 100, 0.08))
    expect(title).to_contain_text("Episode 1 of 2")
    assert episode_viewed(dashboard.settle()) == 1
    plans = [page.evaluate(f"document.getElementById('episodes-{name}').viewer.now.plan") for name in ("onset", "end")]
    assert [(plan["from"] + plan["to"]) / 2 for plan in plans] == pytest.approx(EPISODES[0][:2], abs=8)
    page.fill("#episodes-from input", "")
    page.click("#episodes-onset .ecg-stage")
    expect(page.locator("#episodes-from input")).to_have_value(re.compile(r"23:5\d:\d\d\.\d"))
    page.locator("#episodes-timeline").scroll_into_view_if_needed()

    page.mouse.move(*point(dashboard, 50, 0.4))
    page.mouse.down()
    page.mouse.move(*point(dashboard, 160, 0.4), steps=4)
    page.mouse.up()
    expect(page).to_have_url(re.compile(r"show\.zoom=(49|50)\.\d-1(59|60)\."))

    page.fill("#episodes-at input", "23:59:45")
    page.click("#episodes-split")
    expect(headline).to_contain_text("3 episodes of AF")
    page.reload()
    expect(page.locator("#episodes-timeline .legend")).to_contain_text("Split")
    expect(headline).to_contain_text("3 episodes of AF")
    assert dashboard.settle().download(page.get_by_title("Save the episodes as a table")).read_text().count("fibr") == 3
    page.click("#corrections-undo")
    expect(headline).to_contain_text("2 episodes of AF")

    dashboard.settle().page.get_by_text("Termination trend of its last minutes").click()
    expect(page.locator("#termination-trend")).to_contain_text("from the end of the episode")
    minutes_s = dashboard.settle().traces("termination-trend")[0]["x"]
    assert minutes_s[-1] == 0 and -40 < minutes_s[0] < -15

    rec = query(dashboard)["rec"]
    assert (
        "start" not in query(dashboard.open(f"/lead?rec={rec}")) and not page.locator("[data-result=opening]").count()
    )
    dashboard.open("/lead?rec=demo-twelve-lead").choose("#bar-recording", "holter")
    expect(page).to_have_url(re.compile(r"/lead\?.*start="))
    assert episode_viewed(dashboard) == clearest


def test_a_demo_server_makes_the_holter_and_finds_what_was_simulated(make_client):
    client = make_client(demo=True)
    page = client.page("/episodes", rec=HOLTER)
    assert "Simulated" in page and "stores no corrections" in page and "episodes-dismiss" not in page
    table = client.http.post("/api/downloads/episodes-csv", json={"view": {"rec": HOLTER}}).data.decode("utf-8-sig")
    rows = list(csv.DictReader(table.splitlines()))
    holter = demo_recording(HOLTER)
    kinds = {"AFIB": "fibrillation", "AFL": "flutter", "NOISE": "unreadable"}
    truth = [span for span in holter.labels.spans(holter.fs_hz, holter.duration_s) if span[2] in kinds]
    assert holter.duration_s >= 3600 and len(truth) == 7
    for start_s, end_s, code in truth:
        (row,) = [row for row in rows if float(row["start_s"]) < (start_s + end_s) / 2 < float(row["end_s"])]
        assert (row["kind"], float(row["duration_s"])) == (kinds[code], pytest.approx(end_s - start_s, abs=15))
    assert sum(row["counted"] == "True" for row in rows) == 5
