import csv

from playwright.sync_api import expect

from afdash.storage.demos import FIRST_DEMO, demo_recording
from afdash.storage.workspace import Workspace


def test_the_lab_opens_on_stored_results_and_runs_quick_studies(dashboard, server, request):
    workspace, recording = Workspace(server.home / "workspaces" / "local"), demo_recording(FIRST_DEMO)
    recording_id = workspace.add(recording)
    request.addfinalizer(lambda: workspace.delete(recording_id))
    workspace.rename(recording_id, "=<b>Patient</b>")
    page = dashboard.open("/lab").page
    headline, form = page.locator("#lab-result .headline"), page.locator(".lab-form:visible")
    expect(headline).to_contain_text("Stored result")
    expect(headline).to_contain_text("of 11 cases")

    form.get_by_text("Auto", exact=True).click()
    form.get_by_text("Your recordings", exact=True).click()
    form.locator(".field", has_text="=<b>Patient</b>").locator("input").fill(f"{recording.truth.driver_hz:.2f}")
    page.get_by_role("button", name="Run study").click()
    expect(headline).to_contain_text("1 of your recordings")
    boxes = dashboard.settle().traces("lab-plot-3")
    assert [box["name"] for box in boxes if box["type"] == "box"] == ["Welch", "Wavelet"]
    assert boxes[0]["x"][1:] == ["64", "16"]
    page.get_by_text("Every measurement").click()
    saved = dashboard.download(page.get_by_title("Save “Every measurement” as CSV"))
    rows = list(csv.DictReader(saved.read_text("utf-8-sig").splitlines()))
    assert len(rows) == 2 * 9
    assert rows[0]["Case"] == "'=<b>Patient</b>"
    assert float(rows[0]["Absolute error (Hz)"]) < 1

    page.get_by_text("Phase breaks (Cabasson et al.)").click()
    expect(headline).to_contain_text("500 simulated trials")
    for method in ("Median phase rate", "FFT after SSA"):
        dashboard.settle().page.locator(".lab-form:visible").get_by_text(method, exact=True).click()
    page.get_by_role("button", name="Run study").click()
    expect(headline).to_contain_text("Your run 50 simulated trials")
    widths = {line["name"]: line["y"][-1] for line in dashboard.settle().traces("lab-plot-1")}
    assert list(widths) == ["Cycle average", "FFT"]
    assert 5 * widths["Cycle average"] < widths["FFT"]
