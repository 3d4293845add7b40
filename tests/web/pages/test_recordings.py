import json
import re

import numpy as np
import pytest
from playwright.sync_api import expect

from testkit.channels import with_catheters
from testkit.recordings import fibrillation, write_csv


def command_line(*words, capsys):
    from afdash.cli.main import main

    assert main(["df", *map(str, words), "--json"]) == 0
    return json.loads(capsys.readouterr().out)["methods"]


def show_rate(dashboard):
    dashboard.page.get_by_role("button", name="Show the atrial rate").click()
    dashboard.settle()
    return dashboard.page.locator("#maps-headline")


def test_a_12_lead_ecg_gets_its_values_at_the_standard_positions(dashboard, shared, capsys):
    header = shared / "chapman/JS00001.hea"
    dashboard.upload(header, header.with_suffix(".mat"))
    expect(dashboard.page.get_by_text("12 channels, 12 in use, 10 s at 500 Hz.")).to_be_visible()
    expected = command_line(header, capsys=capsys)["auto"]
    expect(show_rate(dashboard)).to_contain_text(f"{expected['df_hz']:.1f} Hz")
    traces = dashboard.traces("maps-main")
    assert {trace["type"] for trace in traces} == {"scatter"}
    drawn = next(trace for trace in traces if trace["name"] == "Auto DF (Hz)")
    v1 = next(lead for lead in expected["leads"] if lead["name"] == "V1")
    assert drawn["color"][drawn["text"].index("V1")] == pytest.approx(v1["df_hz"], abs=1e-3)
    expect(dashboard.page.locator("#maps-torso-card")).to_be_hidden()


def test_a_2_lead_ecg_gets_values_per_lead_and_over_time(dashboard, shared, capsys):
    header = shared / "aftdb/n01.hea"
    dashboard.upload(header, header.with_suffix(".dat"), header.with_suffix(".qrs"))
    expected = command_line(header, "--window", 10, capsys=capsys)["auto"]
    expect(show_rate(dashboard)).to_contain_text(f"{expected['df_hz']:.1f} Hz")
    assert {(trace["type"], len(trace["y"])) for trace in dashboard.traces("maps-main")} == {("scatter", 2)}
    over_time = np.array([window["df_hz"] for window in expected["windows"]], dtype=float)
    assert dashboard.traces("trend")[0]["y"] == pytest.approx(over_time, abs=1e-3, nan_ok=True)


def test_a_bspm_gets_a_surface_only_once_it_has_electrodes(dashboard, shared, capsys):
    case, electrodes = shared / "simulated-af/case001.mat", shared / "simulated-af/electrodes.csv"
    dashboard.upload(case)
    show_rate(dashboard)
    assert {trace["type"] for trace in dashboard.traces("maps-main")} == {"scatter"}
    dashboard.page.get_by_role("button", name="Add electrode positions").click()
    dashboard.settle().upload(electrodes)
    expected = command_line(case, "--layout", electrodes, "--method", "auto,welch", capsys=capsys)
    expect(show_rate(dashboard)).to_contain_text(f"{expected['auto']['hdf_hz']:.1f} Hz")
    drawn = next(panel["values"] for panel in dashboard.picture("maps-main")["panels"] if panel["title"] == "Welch")
    assert len(drawn) == 30 * 65
    assert np.nanmedian(drawn) == pytest.approx(expected["welch"]["df_hz"], abs=0.3)
    assert np.nanmedian(dashboard.picture("maps-torso")["panels"][0]["values"]) == pytest.approx(
        expected["auto"]["df_hz"], abs=0.3
    )


@pytest.mark.parametrize("press_ms", [0, 150])
def test_a_typed_rate_counts_without_enter(dashboard, tmp_path, press_ms):
    page = dashboard.upload(write_csv(tmp_path / "typed.csv", fibrillation(6))).page
    page.fill("#preview-rate input", "300")
    page.get_by_role("button", name="Show the atrial rate").click(delay=press_ms)
    expect(page.locator("#maps-headline")).to_contain_text("7.2 Hz")


def test_a_file_is_asked_about_corrected_renamed_and_deleted(dashboard, tmp_path):
    page = dashboard.page
    (tmp_path / "nothing.edf").touch()
    dashboard.upload(write_csv(tmp_path / "bare.csv", fibrillation(5), with_time=False), tmp_path / "nothing.edf")
    expect(page.get_by_role("alert").filter(has_text="nothing.edf")).to_contain_text("empty")
    page.get_by_role("button", name="Dismiss").click()
    dashboard.settle()
    page.locator(".card", has_text="A question about bare.csv").locator("input").fill("250")
    page.get_by_role("button", name="Read the file").click()
    expect(page.get_by_text("10 s at 250 Hz")).to_be_visible()
    dashboard.settle()
    for control, text in (("#preview-rate input", "375"), ("#preview-name input", "<b>Zoë</b>")):
        page.fill(control, text)
        page.press(control, "Enter")
        dashboard.settle()
    page.get_by_role("gridcell", name="L1", exact=True).dblclick()
    page.keyboard.type("<i>x</i>\n")
    dashboard.settle()
    page.locator('.ag-row[row-index="2"] input').click()
    dashboard.settle().page.reload()
    expect(page.get_by_role("heading", name="<b>Zoë</b>")).to_be_visible()
    expect(page.get_by_text("3 channels, 2 in use, 6.7 s at 375 Hz.")).to_be_visible()
    expect(page.locator("#preview-signals .ytick").first).to_have_text("<i>x</i>")
    expect(show_rate(dashboard)).to_contain_text(re.compile(r"7\.[456] Hz"))
    dashboard.go("Recordings")
    page.once("dialog", lambda dialog: dialog.accept())
    page.get_by_role("button", name="Delete").click()
    expect(page.get_by_text("The recording is deleted.")).to_be_visible()
    expect(dashboard.settle().page.get_by_text("<b>Zoë</b>")).to_have_count(0)


def test_one_click_changes_a_kind_and_the_catheters_stand_beside_the_skin(dashboard, tmp_path):
    page = dashboard.upload(write_csv(tmp_path / "study.csv", with_catheters(5.0, 7.0))).page
    expect(page.get_by_text("It has the name of a catheter's electrode.")).to_have_count(3)

    def make(name, kind):
        button = page.get_by_role("group", name=f"Kind of {name}").get_by_role("button", name=kind)
        button.click()
        expect(button).to_have_attribute("aria-pressed", "true")
        dashboard.settle()

    make("RV", "Other")
    expect(page.get_by_text("left out unless chosen: RV.")).to_be_visible()
    expect(show_rate(dashboard)).to_contain_text(re.compile(r"catheters record 7\.\d Hz.*2 of 2 channels clear"))
    expect(page.locator("#catheters .ytick")).to_have_count(2)
    drawn = {trace["name"]: trace["x"][0] for trace in dashboard.traces("catheters")}
    assert (drawn["Skin"], drawn["Catheters"]) == pytest.approx((5, 7), abs=0.2)
    dashboard.go("Recordings")
    make("II", "Other")
    page.locator('.ag-row[row-index="1"] [col-id="kind"]').click(position={"x": 3, "y": 3})
    for key in ("Enter", "Tab", "Tab", "Enter"):  # the same by keyboard, for V1
        page.keyboard.press(key)
    expect(page.get_by_text("left out unless chosen: II, V1, RV.")).to_be_visible()
    show_rate(dashboard)
    expect(page.locator("#alone-headline")).to_contain_text("At the catheters the atria fire at 7.")
    expect(dashboard.go("Episodes").page.get_by_text("This needs a lead on the skin")).to_be_visible()
