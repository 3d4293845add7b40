"""Finding the way: the menus, and what a page offers for a recording that it cannot serve."""

import re

import pytest
from playwright.sync_api import expect

from afdash.recording import Recording
from afdash.storage.workspace import Workspace
from afdash.web.app import PAGES
from testkit.channels import with_catheters


def test_catheters_alone_are_offered_a_demo_that_each_page_serves(client, tmp_path):
    both = with_catheters(5.0, 7.0)
    alone = Recording(both.signals_mv[2:], both.fs_hz, both.lead_names[2:], both.lead_kinds[2:])
    id = Workspace(tmp_path / "workspaces" / "local").add(alone)
    for page in PAGES:
        if page.bar != "none" and page.path != "/":
            refusal = client.page(page.path, rec=id)
            assert "catheters alone" in refusal, page.title
            (demo,) = re.findall(r'"rec": "([\w-]+)"', refusal.replace("\\", ""))
            served = client.page(page.path, rec=demo)
            assert "card empty" not in served and "made for hours" not in served, page.title


def test_the_menus_by_keyboard_and_on_a_phone_and_the_way_out_of_a_refusal(dashboard):
    page = dashboard.open("/termination?rec=demo-twelve-lead").page
    navigation = page.get_by_role("navigation")
    links, menu = navigation.get_by_role("link"), navigation.get_by_role("button")
    main = ["Recordings", "Episodes", "Maps", "Leads", "ECGI", "Termination"]
    expect(links).to_have_text(main)
    menu.press("Enter")
    expect(links).to_have_text([*main, "Playback", "Simulate", "Method lab", "Cohorts"])
    page.keyboard.press("ArrowUp")
    expect(links.last).to_be_focused()
    page.keyboard.press("Escape")
    expect(menu).to_be_focused()
    expect(links).to_have_text(main)

    expect(page.locator(".empty")).to_contain_text("It lasts 10 s")
    page.get_by_role("button", name="Show the measures anyway").click()
    expect(page.locator("#termination-rule")).to_contain_text("Block 1")
    dashboard.open("/termination?rec=demo-twelve-lead").page.get_by_role("button", name="Open the demo").press("Enter")
    expect(page.locator("#termination-headline")).to_contain_text("looks about to stop")
    expect(page.locator("#main")).to_be_focused()

    one_row = dashboard.settle().page.locator(".top").bounding_box()["height"]
    page.set_viewport_size({"width": 390, "height": 800})
    assert page.locator(".top").bounding_box()["height"] == pytest.approx(one_row, abs=5)
    legend, plot = (
        dashboard.settle().page.locator(f"#termination-entropies .{part}") for part in ("legend", "nsewdrag")
    )
    assert legend.bounding_box()["y"] + legend.bounding_box()["height"] <= plot.bounding_box()["y"]
    dashboard.go("Simulate")
    expect(menu).to_have_text("Menu: Simulate")
    expect(links).to_have_count(0)
