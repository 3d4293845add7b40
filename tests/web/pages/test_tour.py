"""The tour's words are fixed and its numbers are measured, so these tests hold the two together."""

import re

import numpy as np
import pytest
from playwright.sync_api import expect

from afdash import Cache, Settings, analyse_df, analyse_ecgi
from afdash.analysis.settings import PRESETS
from afdash.storage.demos import demo_recording
from afdash.web.figures.theme import LIGHT
from afdash.web.pages.tour.page import STEPS


def test_every_step_shows_what_its_words_say():
    cache = Cache()
    paper, breaks, minutes, torso, lambdas, driver = (step.make(cache, LIGHT) for step in STEPS)

    def numbers(slide):
        return [[float(number) for number in re.findall(r"\d[\d.]*", stat.value + stat.detail)] for stat in slide.stats]

    v1_hz = numbers(paper)[0][0]
    assert v1_hz == pytest.approx(demo_recording(STEPS[0].demo).truth.driver_hz, abs=0.2)
    assert np.nanmin(analyse_df(demo_recording(STEPS[0].demo), cache=cache).methods["auto"].lead_df_hz) < v1_hz - 0.5
    peak_hz, *counted_hz = (abs(after - before) for after, before in numbers(breaks))
    assert peak_hz == pytest.approx(256 / 150 / 2, abs=0.1) and max(counted_hz) < 0.2  # half the rate of the breaks
    assert [stat.value for stat in minutes.stats] == ["About to stop", "Goes on"]
    slow, fast = ([float(re.findall(r"[\d.]+", row.detail)[0]) for row in one.rows[1:]] for one in minutes.pictures)
    assert slow[0] < fast[0] and slow[1] < fast[1]
    assert np.ptp(numbers(torso)) < 0.3
    (small_hz,), (large_hz,), (range_hz,) = numbers(lambdas)
    assert range_hz < min(small_hz, large_hz)
    published = Settings(parameters={"ecgi": PRESETS["fambuena"]["ecgi"]})
    single = analyse_ecgi(demo_recording(STEPS[4].demo), published, cache=cache).to_json()["lc"]
    assert single["mean_error_hz"] == pytest.approx(range_hz, abs=0.2)
    radius_mm, miss_mm = numbers(driver)[1]
    assert miss_mm < radius_mm


def test_the_keys_go_through_it_without_the_server_and_lead_back(dashboard):
    page = dashboard.open("/lead?rec=demo-twelve-lead&methods=welch&wavelet.n_scales=30").go("Tour").page
    title, asked = page.locator("#tour h2:visible"), []
    expect(page.get_by_role("navigation")).to_be_hidden()
    assert page.evaluate("Boolean(document.fullscreenElement)")
    expect(page.locator(".tour-step.current .ecg-march")).to_have_count(1)
    page.on("request", lambda request: asked.append(request.url))
    for step in STEPS[1:]:
        page.keyboard.press("ArrowRight")
        expect(title).to_have_text(step.title)
        assert page.locator("#tour canvas:visible").count() and page.locator("#tour .stat:visible").count() > 1
        assert page.evaluate("document.documentElement.scrollHeight <= innerHeight")
    assert [url for url in asked if "/_" in url] == []

    page.locator("#tour canvas:visible").click()  # which must not keep the keys to itself
    dashboard.settle().page.keyboard.press("ArrowLeft")
    dashboard.settle().page.reload()
    expect(title).to_have_text(STEPS[-2].title)
    dashboard.settle().page.get_by_role("button", name="Explore this case").click()
    expect(page.locator("#ecgi-headline")).to_contain_text("The fastest region")
    dashboard.settle().go("Tour").page.keyboard.press("Escape")
    expect(page.locator("#ecgi-headline")).to_be_visible()
    assert not dashboard.settle().page.evaluate("Boolean(document.fullscreenElement)")
