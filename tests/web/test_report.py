import csv
import json
import shlex
import shutil
import struct
from xml.etree import ElementTree

import pytest
from playwright.sync_api import expect

from afdash.cli.main import main
from afdash.io.recordings.read import read_recording
from afdash.storage.demos import demo_recording
from testkit.browser import Dashboard

HOSTILE = "</script><img src=x onerror=alert(1)>"


def exported(tab, graph):
    """Save a graph in each format, check that the pictures hold something, and return its numbers."""
    saved = {kind: tab.download(graph.get_by_text(kind, exact=True)) for kind in ("SVG", "PNG", "CSV")}
    tags = [element.tag.rpartition("}")[2] for element in ElementTree.parse(saved["SVG"]).iter()]
    assert tags.count("path") > 2 and tags.count("text") > 5
    png = saved["PNG"].read_bytes()
    assert struct.unpack(">I", png[16:20])[0] == pytest.approx(3 * graph.bounding_box()["width"], abs=3)
    assert len(png) > 100_000
    with open(saved["CSV"], encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


@pytest.fixture
def vest(tmp_path, monkeypatch):
    """A file with beats that states no rate, and its electrode table. Every second lead keeps the test quick."""
    monkeypatch.chdir(tmp_path)
    demo = demo_recording("demo-af-qrst")
    names = [HOSTILE, "=1+1", *demo.lead_names[4::2]]
    with open("vest.csv", "w", newline="") as file:
        csv.writer(file).writerows([[f"{name} (mV)" for name in names], *demo.signals_mv[::2].T.tolist()])
    with open("electrodes.csv", "w", newline="") as file:
        positions = zip(names, demo.layout.positions_mm[::2], strict=True)
        csv.writer(file).writerows([["name", "x", "y", "z"], *([name, *xyz] for name, xyz in positions)])
    return tmp_path


def test_what_is_saved_from_the_dashboard_gives_its_numbers_anywhere(dashboard, browser, vest, capsys):
    page = dashboard.upload(vest / "vest.csv", vest / "electrodes.csv").page
    page.get_by_role("textbox", name="The file does not state").fill("500")
    page.get_by_role("button", name="Read the file").click()
    dashboard.settle()
    view = "methods=welch&start=1.5&length=8&welch.segment_s=3.5&preprocessing.lowpass_hz=35"
    dashboard.open(f"/lead?rec={page.evaluate('afdash.state.rec')}&{view}&lead=E11")
    beats = dashboard.picture("lead-time")["rows"][0]["series"][1]
    detected = beats["x"]
    dashboard.click_at(dashboard.in_strip("lead-time", 0, detected[3], beats["y"][3]))
    page.get_by_role("button", name="Exclude lead").click()
    dashboard.settle().page.evaluate("(lead) => afdash.set({lead})", HOSTILE)
    lead_rows = exported(dashboard.settle(), page.locator(".graph").first)
    atrial = read_recording(shutil.copy(dashboard.download(page.get_by_text("Save atrial signals")), "atrial.csv"))
    assert (atrial.duration_s, atrial.lead_names[1], "E11" in atrial.lead_names) == (8, "'=1+1", False)
    drawn = [float(row["y"]) for row in lead_rows if row["series"] == "Atrial signal"]
    assert drawn == pytest.approx(atrial.signals_mv[0].tolist(), abs=1e-5)
    page.get_by_text("Parameters", exact=True).click()
    shutil.copy(dashboard.download(page.locator('[data-download="settings"]')), "saved.json")

    def df(*words):
        assert main([*words, "--json", "--no-cache"]) == 0
        return json.loads(capsys.readouterr().out)

    found = df("df", "vest.csv", "--settings", "saved.json")
    assert found["beats_s"] == pytest.approx(detected[:3] + detected[4:], abs=1e-3)
    leads = found["methods"]["welch"]["leads"]
    assert [lead["df_hz"] for lead in leads if lead["name"] == "E11"] == [None]

    def check_map(rows):
        values = [float(row["value"]) if row["value"] else None for row in rows if row["series"] == "Welch leads"]
        assert values == pytest.approx([lead["df_hz"] if lead["trusted"] else None for lead in leads], abs=1e-3)
        texts = [row["label"] for row in rows if row["series"] == "Welch leads"]
        assert all(f"quality {a['quality']:.2f}" in b for a, b in zip(leads, texts, strict=True) if a["df_hz"])
        assert (texts[0].startswith(HOSTILE), texts[1][:5]) == (True, "'=1+1")
        assert sum(row["series"] == "Welch DF (Hz)" for row in rows) == 30 * 65

    dashboard.go("Maps")
    check_map(exported(dashboard, page.locator(".graph", has=page.locator("#maps-main"))))
    nodes = exported(dashboard, page.locator(".graph", has=page.locator("#maps-torso")))
    assert sum(bool(row["z"] and row["value"]) for row in nodes) > 1000

    path = vest / "report.html"
    shutil.copy(dashboard.download(page.get_by_role("button", name="Report")), path)
    report = Dashboard(browser, path.as_uri())
    report.page.context.set_offline(True)
    report.page.goto(report.url)
    expect(report.page.locator(".headline h2").first).to_have_text(page.inner_text("#maps-headline h2"))
    expect(report.page.get_by_role("heading", name=f"Lead {HOSTILE}").first).to_be_visible()
    expect(report.page.get_by_role("heading", name="ECG imaging")).to_be_visible()
    expect(report.page.locator(".graph:has(.main-svg .trace, canvas[style*=height])")).to_have_count(
        report.page.locator(".graph").count()
    )
    assert report.page.locator("img, .modebar-btn").count() == 0
    expect(report.page.locator(".ecg-trace").last).to_have_attribute("data-signal", "atrial")
    check_map(exported(report, report.page.locator(".graph").first))
    link = report.page.locator("#settings")
    shutil.copy(report.download(link), link.inner_text())
    assert df(*shlex.split(report.page.inner_text("#commands").splitlines()[0])[1:]) == found
    assert 2 <= report.page.pdf(format="A4").count(b"/Type /Page\n") <= 4
    report.page.context.close()
    assert report.problems == []
