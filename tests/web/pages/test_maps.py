import numpy as np
from playwright.sync_api import expect

from afdash.recording import Recording
from testkit.ecg import synthetic_ecg
from testkit.recordings import write_csv


def test_the_first_screen_is_a_map_whose_controls_work_and_survive_a_reload(dashboard):
    page = dashboard.open().page
    expect(page.locator(".bar-caption")).to_contain_text("Simulated")
    expect(page.locator("#maps-headline")).to_contain_text("True driver")

    def welch_map():
        return np.array(dashboard.picture("maps-main")["panels"][2]["values"])

    assert np.nanmax(welch_map()) > 6.5
    name = "E61"
    dashboard.click_at(dashboard.electrode("maps-main", name))
    expect(page.locator("#maps-main .picture-tip")).to_contain_text(f"{name}: 7.")
    expect(page.locator("#maps-lead .lead-name")).to_have_text(name)

    page.get_by_role("button", name="Back", exact=True).click()
    page.get_by_text("Parameters", exact=True).click()
    dashboard.choose("#parameter-group", "Welch")
    dashboard.type_parameter("high_hz", 6)
    assert np.nanmax(welch_map()) <= 6

    def sees_the_back():
        names = page.evaluate("document.getElementById('maps-torso').viewer.kind.spots()")
        seen = [{spot.get("name") for spot in spots} for spots in names[:3]]
        return seen[0] == seen[1] == seen[2] and "E100" in seen[0] and "E36" not in seen[0]

    assert sees_the_back()
    page.get_by_role("button", name="Welch", exact=True).click()
    dashboard.settle().page.reload()
    dashboard.settle()
    assert np.nanmax(welch_map()) <= 6 and sees_the_back()
    expect(page.get_by_role("button", name="Welch", exact=True)).to_have_attribute("aria-pressed", "true")
    expect(dashboard.go("Leads").page.locator("#lead-title")).to_have_text(f"Lead {name}")


def test_a_slow_method_fills_in_and_the_window_plays(dashboard):
    page = dashboard.open("/?rec=demo-twelve-lead&methods=welch").page
    page.get_by_text("Adaptive fit, fixed size").click()
    expect(page.locator("#maps-lead")).to_contain_text("Adaptive fit, fixed size")
    page.get_by_role("button", name="Play", exact=True).click()
    page.wait_for_url("**start=2&length=4*")
    page.get_by_role("button", name="Pause").click()
    expect(page.get_by_role("button", name="Play", exact=True)).to_be_visible()


def test_the_segment_and_the_hdf_rule_are_chosen_beside_the_maps(dashboard):
    page = dashboard.open("/?rec=demo-twelve-lead&methods=welch").page
    page.get_by_text("Segment and highest DF").click()
    dashboard.choose("""[id*='map.hdf_rule'].dash-dropdown""", "Highest on the map")
    expect(page.locator("#maps-headline")).to_contain_text("plain maximum")
    dashboard.choose("""[id*='map.segment'].dash-dropdown""", "4 s in the longest RR pause")
    expect(page.locator("#maps-warnings")).to_contain_text("at the longest RR pause")
    assert "map.hdf_rule=maximum" in page.url and "map.segment=longest-pause" in page.url
    page.get_by_role("button", name="2 parameters changed").click()
    expect(page.locator(".side")).to_contain_text("Shared by trusted leads")


def test_a_refused_setting_hides_the_old_result_until_it_is_put_right(dashboard):
    page = dashboard.open("/?rec=demo-twelve-lead&methods=welch").page
    page.evaluate("afdash.set({parameters: {welch: {segment_s: 12}}})")
    expect(page.locator("#page-error")).to_contain_text("12 s")
    expect(page.locator("#maps-headline")).to_be_hidden()
    page.get_by_role("button", name="1 parameter changed").click()
    expect(page.locator("#maps-headline")).to_be_visible()
    page.get_by_text("Parameters", exact=True).click()
    dashboard.type_parameter("high_hz", 999)
    expect(page.locator(".field-error")).to_contain_text("to 20.")
    assert "auto.high_hz" not in page.url and "auto.high_hz=20" in dashboard.type_parameter("high_hz", 20).page.url


def test_on_a_tablet_the_controls_dock_beside_the_map(dashboard):
    dashboard.page.set_viewport_size({"width": 820, "height": 1180})
    page = dashboard.open("/?rec=demo-twelve-lead").page
    expect(page.locator("#methods")).not_to_be_in_viewport()
    page.get_by_role("button", name="Controls").click()
    for part in ("#methods", "#maps-headline"):
        expect(page.locator(part)).to_be_in_viewport(ratio=1)


def test_an_unsettled_rhythm_is_measured_anyway_in_one_click_and_for_that_recording_alone(dashboard, tmp_path):
    junctional = synthetic_ecg(31, fs_hz=250, n_leads=4, rhythm="sinus", atrial_mv=0.0, rr_s=1.3, rr_spread=0.005)
    path = write_csv(tmp_path / "junctional.csv", Recording(junctional.signals_mv, 250, tuple("abcd")))
    page = dashboard.upload(path).go("Maps").page
    page.get_by_role("button", name="Measure anyway").click()
    expect(page.locator("#maps-headline")).to_contain_text("measured anyway")
    expect(page.get_by_role("button", name="Measure anyway")).to_have_count(0)
    assert "rhythm=fibrillation" in dashboard.settle().page.url
    page.evaluate("afdash.set({rec: 'demo-twelve-lead'})")
    assert "rhythm=" not in dashboard.settle().page.url
