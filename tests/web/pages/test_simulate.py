import io
import re

import numpy as np
from PIL import Image
from playwright.sync_api import expect


def picture(page, selector):
    return np.asarray(Image.open(io.BytesIO(page.locator(selector).screenshot())).convert("RGB")).astype(int)


def test_a_simulation_is_stored_opened_and_played(dashboard):
    page = dashboard.open("/simulate").page
    for label, value in (("Duration (s)", "4"), ("Driver rate (Hz)", "6")):
        box = page.locator(".field", has_text=label).locator("input[type=number]").last
        box.fill(value)
        box.press("Enter")
    dashboard.settle()
    page.click("#simulate-run")
    expect(page.locator("#playback-headline")).to_contain_text("6.0 Hz by a rotor at the left atrial posterior wall")
    page.wait_for_function("afdash.player()?.time > 0.02")

    expect(page.locator("#playback-imaged-note")).to_contain_text("Reconstructed from the atrial signal")
    dashboard.settle()

    requests = []
    page.on("request", lambda request: requests.append(request.url))
    page.locator("#playback-trace").press("End")
    expect(page.locator("#playback-clock")).to_have_text("4.00 s")
    expect(page.locator("#playback-toggle")).to_have_text("Resume")
    before = [picture(page, f"#playback-{name}") for name in ("torso", "imaged", "atria")]
    page.locator("#playback-trace").press("Shift+ArrowLeft")
    expect(page.locator("#playback-clock")).to_have_text("3.90 s")
    for name, old in zip(("torso", "imaged", "atria"), before, strict=True):
        assert (np.abs(picture(page, f"#playback-{name}") - old).max(axis=2) > 25).mean() > 0.02, name
    page.get_by_role("button", name="Front").click()
    expect(page.locator(".playback-side").first).to_have_text("Seen from the front")
    page.get_by_role("button", name="Phase").click()
    expect(page.locator("#playback-imaged-note")).to_contain_text("simulations with a focal driver had such places")
    page.get_by_role("button", name="Activation").click()
    expect(page.locator("#playback-imaged-legend")).to_contain_text(re.compile(r"1[67]\d ms"))
    assert requests == []
    assert dashboard.download(page.locator("[data-snapshot=atria]")).read_bytes().startswith(b"\x89PNG")

    dashboard.go("Recordings")
    expect(page.locator("#page")).to_contain_text("Simulated rotor, left atrial posterior wall, 6.0 Hz")


def test_a_twelve_lead_ecg_is_played_as_leads_and_not_as_a_surface(dashboard):
    page = dashboard.open("/playback?rec=demo-twelve-lead").page
    expect(page.locator("#playback-leads")).to_be_visible()
    expect(page.locator("#playback-torso")).to_be_hidden()
    expect(page.locator("#playback-imaged-card")).to_be_hidden()
    assert (np.ptp(picture(page, "#playback-leads"), axis=2) > 40).mean() > 0.01  # coloured lines


def test_start_from_names_the_case_that_the_form_holds(dashboard):
    page = dashboard.open("/simulate").page
    expect(page.locator("#simulate-start")).to_contain_text("The defaults")
    dashboard.choose("#simulate-start button.dash-dropdown", "Atrial flutter").settle().page.reload()
    expect(page.locator("#simulate-start")).to_contain_text("Atrial flutter")
