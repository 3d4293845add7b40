"""ECG paper: what is drawn is measured in millimetres against a signal whose every feature is known."""

import base64
import csv
import re
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
from playwright.sync_api import expect

from afdash.analysis.cache import Cache
from afdash.analysis.df.maps import method_map
from afdash.analysis.prepare import prepare
from afdash.analysis.settings import Settings
from afdash.metadata.leads import STANDARD_LEADS
from afdash.recording import Recording
from afdash.web.figures import paper
from afdash.web.pages.paper.figures import MOST_VALUES, SHEET_S, findings, raw_sheet, stretch, window_sheet
from testkit.ecg import synthetic_ecg
from testkit.recordings import fibrillation, write_csv

HOSTILE = "=<b>x</b>"


def decoded(sent):
    counts = np.frombuffer(base64.b64decode(sent["counts"]), "<i2").reshape(len(sent["steps"]), -1)
    return np.where(counts == -32768, np.nan, counts * np.array(sent["steps"])[:, None])


@pytest.mark.parametrize("fs_hz", [128, 500, 2048])
def test_a_sheet_keeps_waves_and_gaps_in_place_and_loses_the_drift(fs_hz):
    times_s = np.arange(20 * fs_hz) / fs_hz
    signals = np.array([np.sin(12 * np.pi * times_s) + 300 + times_s, 0 * times_s, np.nan * times_s])
    signals[0, 10 * fs_hz : 11 * fs_hz] = np.nan
    sheet = raw_sheet(Recording(signals, fs_hz, ("x", "v1", "MLII")), 5000, range(3), (3, 17))
    sent, found = sheet["raw"], decoded(sheet["raw"])
    at_s = sent["start"] - 5000 + np.arange(found.shape[1]) / sent["fs"]
    settled = (abs(at_s - 7) < 2) | (abs(at_s - 14) < 1)
    assert found[0, settled] == pytest.approx(np.sin(12 * np.pi * at_s[settled]), abs=0.02)
    assert at_s[np.isnan(found[0])][[0, -1]] == pytest.approx([10, 11], abs=0.01)
    assert not found[1].any() and np.isnan(found[2]).all() and sent["fs"] <= 1000
    assert (sheet["order"], sheet["twelve"], sheet["window"]) == ([2, 1, 0], False, [5000, 5020])


def test_any_swing_gets_a_round_gain_at_which_it_can_be_read():
    assert [paper.suitable_gain(swing_mv) for swing_mv in (0, 0.1, 0.5, 2.5, 5)] == [10, 100, 10, 10, 5]
    for swing_mv in 10 ** np.random.default_rng(0).uniform(-4, 4, 200):
        assert 3 <= swing_mv * paper.suitable_gain(swing_mv) <= 40


def test_of_a_large_window_a_bounded_stretch_is_sent_that_holds_the_sheet():
    part = Recording(np.broadcast_to(np.float32(0), (128, 100_123)), 500, tuple(map(str, range(128))))
    for at_s in np.linspace(0, part.duration_s - SHEET_S, 50):
        first_s, last_s = stretch(part, at_s)
        assert 0 <= first_s <= at_s and at_s + SHEET_S <= last_s + 1e-9 <= part.duration_s + 1e-6
        assert (last_s - first_s) * 500 * 128 <= MOST_VALUES + 1


def test_sinus_rhythm_has_beats_but_no_activations_and_no_rate_to_march_at():
    ecg, settings, cache = synthetic_ecg(rhythm="sinus", fs_hz=250), Settings(start_s=2), Cache.default()
    prepared = prepare(Recording(ecg.signals_mv, 250, tuple("abc")), settings, cache)
    methods = [method_map(prepared, "welch", settings, cache)]
    assert findings(prepared, methods, range(3), (0, 8), settings, cache) == {"rate": None, "activations": None}
    times_s, intervals_s = np.transpose(window_sheet(prepared, range(3), (0, 8))["beats"])
    assert abs(times_s[:, None] - ecg.beats_s).min(axis=1).max() < 0.05
    assert intervals_s[0] == 0 and intervals_s[1:] == pytest.approx(0.75, abs=0.06)


def points(path):
    return np.array(re.findall(r"[ML](-?[\d.]+) (-?[\d.]+)", path.get_attribute("d")), float)


def test_the_paper_is_true_to_scale_and_measures_without_the_server(dashboard, tmp_path):
    names = (*STANDARD_LEADS[::-1], HOSTILE)
    recording = replace(fibrillation(6.25, 14, n_leads=13, beats=True), lead_names=names)
    page = dashboard.upload(write_csv(tmp_path / "ecg.csv", recording)).page
    dashboard.open(f"/?rec={page.evaluate('afdash.state.rec')}&methods=welch&lead=V6&show.paper_calipers=1_x")
    sheet, reading = page.locator("#paper .ecg-stage"), page.locator("#paper output")
    traces = sheet.locator(".ecg-trace")
    expect(traces).to_have_count(14)
    by_rows = [name for row in range(3) for name in STANDARD_LEADS[row::3]]
    assert traces.evaluate_all("(all) => all.map((path) => path.dataset.name)") == [*by_rows, "V6", "V6"]
    assert sheet.bounding_box()["y"] < page.locator("#maps-main").bounding_box()["y"]
    asked = []
    page.on("request", lambda request: asked.append(request.url))

    def press(name):
        page.locator("#paper").get_by_role("button", name=name, exact=isinstance(name, str)).click()

    def first_beat_mm(speed):
        """Where V6's first beat, at 0.5 s, is on the rhythm strip, its height, and the calibration pulse's."""
        strip = points(sheet.locator("[data-name=V6][data-signal=raw]").last)
        x, y = min(strip[strip[:, 0] < 10 + speed], key=lambda point: point[1])
        pulse = re.match(r"M1 (\d+)h1.5v-([\d.]+)", sheet.locator(".ecg-pulse").nth(-2).get_attribute("d"))
        return x - 10, float(pulse[1]) - y, float(pulse[2])

    tall_mv = recording.signals_mv[0, :250].max() - np.median(recording.signals_mv[0])
    assert first_beat_mm(25) == pytest.approx((12.5, 10 * tall_mv, 10), rel=0.06)
    assert points(sheet.locator(".ecg-beats"))[0, 0] + 1 == pytest.approx(22.5, abs=0.5)
    dots_mm = points(sheet.locator(".ecg-activations"))[:, 0]
    assert np.median(np.diff(dots_mm)) == pytest.approx(25 / 6.25, rel=0.05)

    press(re.compile("March at 6.[23] Hz"))
    lines_mm = points(sheet.locator(".ecg-march"))[:, 0]
    assert np.diff(lines_mm) == pytest.approx(25 / 6.25, abs=0.08) and len(lines_mm) > 60
    atrial = points(sheet.locator("[data-signal=atrial]"))
    assert np.interp(lines_mm, *atrial.T).mean() < np.quantile(atrial[:, 1], 0.35)  # on the crests

    sheet.scroll_into_view_if_needed()
    box = sheet.bounding_box()
    for act, mm in ((page.mouse.down, 50), (page.mouse.up, 75)):
        page.mouse.move(box["x"] + mm * box["width"] / 260, box["y"] + box["height"] / 2, steps=2)
        act()
    assert int(reading.inner_text().split()[0]) == pytest.approx(1000, abs=10)
    press("Calipers")
    page.get_by_role("button", name="Calipers", exact=True).press("Enter")
    for key in ("Shift+ArrowRight", *["ArrowRight"] * 5):
        page.keyboard.press(key)
    expect(reading).to_have_text("250 ms, 4.00 Hz, 240/min")
    page.get_by_label("Waves", exact=True).select_option("2")
    press("March")
    press("50 mm/s")
    page.get_by_label("Gain", exact=True).select_option("20")
    assert first_beat_mm(50) == pytest.approx((25, 20 * tall_mv, 20), rel=0.06)
    press("Atrial")
    press("Later")
    expect(sheet.locator("[data-signal=raw]")).to_have_count(0)
    page.wait_for_url("**paper_at=5*")
    assert [url for url in asked if not url.endswith("icon.svg")] == []  # the browser asks for it with each address

    before = sheet.inner_html()
    page.reload()
    expect(reading).to_have_text("250 ms over 2 waves: 125 ms, 8.00 Hz, 480/min")
    assert dashboard.settle() and sheet.inner_html() == before

    press("Leads below")
    expect(sheet.locator("[data-lead]")).to_have_text(HOSTILE)
    expect(page.locator("#maps-lead .lead-name")).to_have_text(HOSTILE)
    saved = {kind: dashboard.download(page.locator("#paper").get_by_text(kind)) for kind in ("SVG", "PNG", "CSV")}
    picture = ElementTree.parse(saved["SVG"]).getroot()
    assert any("8.00 Hz" in text for text in picture.itertext())
    assert picture.get("width") == "260mm" and HOSTILE in picture.itertext() and "var(" not in saved["SVG"].read_text()
    assert saved["PNG"].stat().st_size > 20_000
    rows = [row for row in csv.DictReader(saved["CSV"].read_text("utf-8-sig").splitlines()) if row["value_mv"]]
    assert {row["lead"] for row in rows} == {f"'{HOSTILE}"}
    assert np.std([float(row["value_mv"]) for row in rows]) == pytest.approx(0.08 / 2**0.5, rel=0.2)
