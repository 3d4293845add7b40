import base64
from dataclasses import replace

import numpy as np
import pytest
from playwright.sync_api import expect

from afdash.analysis.cache import Cache
from afdash.analysis.df.lead import best_lead, lead_detail, quick_estimate
from afdash.analysis.prepare import prepare
from afdash.analysis.settings import Settings
from afdash.web.figures.theme import LIGHT
from afdash.web.pages.lead.figures_time import lead_figure
from testkit.recordings import fibrillation, write_csv


def test_beats_and_leads_are_corrected_by_mouse_and_keyboard(dashboard, tmp_path):
    dashboard.upload(write_csv(tmp_path / "beats.csv", fibrillation(beats=True, fs_hz=1000)))
    page = dashboard.go("Leads").page
    page.evaluate("afdash.set({lead: 'L1'})")
    expect(page.locator("#lead-title")).to_have_text("Lead L1")

    def beats():
        return dashboard.settle().traces("lead-time")[1]["x"]

    found = beats()
    dashboard.click_point("lead-time", 1, 4)
    assert beats() == found[:4] + found[5:]
    raw = dashboard.traces("lead-time")[0]
    dashboard.click_point("lead-time", 0, int(np.argmin(abs(np.array(raw["x"]) - found[4] - 0.03))))
    assert np.allclose(beats(), found, atol=0.02)

    box = page.locator("#lead-time .nsewdrag").nth(1).bounding_box()
    page.mouse.move(box["x"] + 0.2 * box["width"], box["y"] + 20)
    page.mouse.down()
    page.mouse.move(box["x"] + 0.4 * box["width"], box["y"] + 22, steps=3)
    page.mouse.up()
    times = np.array(dashboard.settle().traces("lead-time")[0]["x"])
    assert np.diff(times[(times > 2.1) & (times < 3.9)]).max() < 0.0011  # zoomed in, every sample is drawn

    page.keyboard.press("ArrowRight")
    expect(page.locator("#lead-title")).to_have_text("Lead L2")
    dashboard.settle().page.get_by_role("button", name="Exclude lead").click()
    expect(page.locator("#lead-warnings")).to_contain_text("This lead is left out")
    page.get_by_role("button", name="Restore lead").click()
    expect(page.locator("#lead-warnings")).not_to_contain_text("left out")
    dashboard.settle()


def test_the_phase_break_methods_show_their_working(dashboard):
    dashboard.open("/lead?rec=demo-twelve-lead&lead=V1&methods=wa-cycle,four-lms&show.wavelet=morlet")
    for graph, texts in (
        ("time", ("Instantaneous phase", "each cycle", "Morlet")),
        ("spectrum", ("Normalised error",)),
    ):
        for text in texts:
            expect(dashboard.page.locator(f"#lead-{graph}")).to_contain_text(text)


def test_the_default_lead_is_the_one_that_the_method_rates_best():
    cache, settings = Cache(), Settings(["four-lms-mod", "auto"])
    prepared = prepare(fibrillation(n_leads=4), settings, cache)
    found = quick_estimate(prepared, settings, cache)
    assert found.lead_trusted.all()
    for best in range(4):
        rated = replace(found, lead_quality=0.6 + 0.1 * (np.arange(4) == best))
        assert best_lead(prepared, rated, cache) == best
        assert best_lead(prepared, replace(rated, lead_trusted=np.arange(4) != best), cache) != best


@pytest.mark.parametrize("end", [slice(None, 15), slice(-15, None)])
def test_an_artefact_at_an_end_sets_no_scale(end):
    def scales(prepared):
        detail = lead_detail(prepared, 0, [], Settings(), Cache())
        drawn = lead_figure(prepared, 0, detail, False, None, LIGHT)[0]
        (image,) = (trace for trace in drawn["data"] if trace.get("type") == "heatmap")
        brightness = np.median(np.frombuffer(base64.b64decode(image["z"]["bdata"]), np.uint8)) / image["zmax"]
        return (*drawn["layout"]["yaxis2"]["range"], brightness)

    clean = prepare(fibrillation(), Settings(), Cache())
    signals_mv = clean.atrial.signals_mv.copy()
    signals_mv[:, end] += 1.0
    spoilt = replace(clean, atrial=replace(clean.atrial, signals_mv=signals_mv))
    assert scales(spoilt) == pytest.approx(scales(clean), rel=0.15)
