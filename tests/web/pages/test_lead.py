import csv
from dataclasses import replace

import numpy as np
import pytest
from playwright.sync_api import expect

from afdash.analysis.cache import Cache
from afdash.analysis.df.lead import best_lead, lead_detail, quick_estimate
from afdash.analysis.prepare import prepare
from afdash.analysis.settings import Settings
from afdash.web.figures.theme import LIGHT
from afdash.web.pages.lead.figures_time import lead_strips
from testkit.recordings import fibrillation, write_csv


def test_beats_and_leads_are_corrected_by_mouse_and_keyboard(dashboard, tmp_path):
    dashboard.upload(write_csv(tmp_path / "beats.csv", fibrillation(beats=True, fs_hz=1000)))
    page = dashboard.go("Leads").page
    page.evaluate("afdash.set({lead: 'L1'})")
    expect(page.locator("#lead-title")).to_have_text("Lead L1")

    def beats():
        return dashboard.settle().picture("lead-time")["rows"][0]["series"][1]

    found, level = beats()["x"], beats()["y"][0]
    dashboard.click_at(dashboard.in_strip("lead-time", 0, found[4], level))
    assert beats()["x"] == found[:4] + found[5:]
    dashboard.click_at(dashboard.in_strip("lead-time", 0, found[4] + 0.03, 0))
    assert np.allclose(beats()["x"], found, atol=0.02)

    page.mouse.dblclick(*dashboard.in_strip("lead-time", 0, (found[1] + found[2]) / 2, 0))  # it only zooms out
    page.wait_for_timeout(450)
    assert len(beats()["x"]) == len(found)

    page.mouse.move(*dashboard.in_strip("lead-time", 1, 2, 0))
    page.mouse.down()
    page.mouse.move(*dashboard.in_strip("lead-time", 1, 4, 0), steps=3)
    page.mouse.up()
    dashboard.settle().page.reload()
    with dashboard.download(dashboard.settle().page.get_by_text("CSV", exact=True).first).open(
        encoding="utf-8-sig"
    ) as file:
        times = [float(row["x"]) for row in csv.DictReader(file) if row["series"] == "As recorded"]
    assert (times[0], times[-1]) == pytest.approx((2, 4), abs=0.02)
    assert np.diff(times).max() < 0.0011  # the zoom is kept, and has every sample

    page.keyboard.press("ArrowRight")
    expect(page.locator("#lead-title")).to_have_text("Lead L2")
    dashboard.settle().page.get_by_role("button", name="Exclude lead").click()
    expect(page.locator("#lead-warnings")).to_contain_text("This lead is left out")
    page.get_by_role("button", name="Restore lead").click()
    expect(page.locator("#lead-warnings")).not_to_contain_text("left out")
    dashboard.settle()


def test_the_phase_break_methods_show_their_working(dashboard):
    dashboard.open("/lead?rec=demo-twelve-lead&lead=V1&methods=wa-cycle,four-lms&show.wavelet=morlet")
    titles = " ".join(row["title"] for row in dashboard.picture("lead-time")["rows"])
    assert [text for text in ("Instantaneous phase", "each cycle", "Morlet") if text not in titles] == []
    expect(dashboard.page.locator("#lead-spectrum")).to_contain_text("Normalised error")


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
        _, atrial, scalogram, *_ = lead_strips(prepared, 0, detail, False, LIGHT).rows
        return (*atrial.limits, np.median(scalogram.image.values) / scalogram.image.scale.limits[1])

    clean = prepare(fibrillation(), Settings(), Cache())
    signals_mv = clean.atrial.signals_mv.copy()
    signals_mv[:, end] += 1.0
    spoilt = replace(clean, atrial=replace(clean.atrial, signals_mv=signals_mv))
    assert scales(spoilt) == pytest.approx(scales(clean), rel=0.15)
