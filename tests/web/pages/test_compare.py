import re

import numpy as np
import pytest
from playwright.sync_api import expect

from afdash.storage.demos import HOLTER, demo_recording

MINUTE = {"rec": "demo-terminating", "methods": ["auto"], "duration_s": 10}


def compared(client, view, **options):
    return "".join(client.live("compare", view, options=options, drawn={"methods": ["auto"]})["html"].values())


@pytest.mark.parametrize(("start_s", "other"), [(0, "10 to 20 s"), (45, "35 to 45 s")])
def test_another_window_is_the_next_one_that_fits(client, start_s, other):
    said = compared(client, {**MINUTE, "start_s": start_s}, **{"with": "demo-terminating"})
    assert other in said and "share" not in said.replace("share one scale", "")


@pytest.mark.parametrize(
    ("view", "options", "reason"),
    [
        (MINUTE, {"with_start": "4"}, "The windows share 6.0 s"),
        (MINUTE, {"with_start": "55"}, "from 0 to 50 s, not at 55"),
        (MINUTE, {"with_start": "<i>"}, "not &lt;i&gt;"),
        (MINUTE, {"with": "0123456789abcdef"}, "The other recording cannot be opened"),
        ({**MINUTE, "duration_s": 60}, {}, "the whole recording"),
    ],
)
def test_what_is_wrong_with_the_other_window_is_said_in_the_card(client, view, options, reason):
    assert reason in compared(client, view, **{"with": "demo-terminating", **options})


def test_two_maps_share_a_scale_and_the_address_and_report_keep_them(dashboard):
    page = dashboard.open("/?methods=auto").page
    expect(page.locator("#compare-body")).to_be_hidden()
    dashboard.choose("#compare-card button.dash-dropdown", "Right-atrial rotor").page.reload()
    expect(page.locator("#compare-words")).to_contain_text("0.4 Hz faster")  # the drivers are at 7.4 and 7.8 Hz
    this, other, difference, _ = dashboard.settle().picture("compare")["panels"]
    assert this["scale"] == other["scale"]
    leads_hz = [np.array(panel["marks"][0]["values"]) for panel in (this, other, difference)]
    np.testing.assert_allclose(leads_hz[2], leads_hz[1] - leads_hz[0], atol=1e-5)
    report = dashboard.download(page.get_by_role("button", name="Report")).read_text(encoding="utf-8")
    assert "<h2>Comparison</h2>" in report and page.inner_text("#compare-words h3") in report
    page.locator("#compare-start input").fill("3")
    expect(page.locator("#compare-start .field-error")).to_contain_text("not at 3")
    expect(page.locator("#compare-words")).to_contain_text("0.4 Hz faster")
    assert "with_start" not in page.url and not page.locator("#compare-card .stale").count()
    dashboard.choose("#compare-card button.dash-dropdown", "Atrial flutter")
    expect(page.locator("#compare-table")).to_contain_text("different electrodes")
    expect(page.locator(".field-error")).to_have_count(0)


def test_a_holter_is_compared_at_its_af(dashboard):
    page = dashboard.open("/?rec=demo-twelve-lead&methods=auto&show.with=demo-holter").page
    expect(page.locator("#compare-table")).to_contain_text("Holter with paroxysmal AF")
    start_s = float(re.search(r"paroxysmal AF \(simulated\), ([\d.]+) to", page.inner_text("#compare-table"))[1])
    holter = demo_recording(HOLTER)
    assert holter.labels.rhythms[np.searchsorted(holter.labels.samples, start_s * holter.fs_hz, "right") - 1] == "AFIB"
