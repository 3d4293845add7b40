import numpy as np
from playwright.sync_api import expect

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
