import csv

from playwright.sync_api import expect


def test_the_lab_opens_on_stored_results_and_runs_the_quick_study(dashboard):
    page = dashboard.open("/lab").page
    headline = page.locator("#lab-result .headline")
    expect(headline).to_contain_text("Stored result")
    expect(headline).to_contain_text("of 11 cases")

    page.locator("#lab-form").get_by_text("auto", exact=True).click()  # it takes longer than all the rest
    page.get_by_role("button", name="Run study").click()
    page.get_by_role("button", name="Cancel").click()
    page.get_by_role("button", name="Run again").click()
    expect(headline).to_contain_text("Your run", timeout=300_000)
    expect(headline).to_contain_text("of 6 cases")
    boxes = dashboard.settle().traces("lab-plot-3")
    assert [box["name"] for box in boxes] == ["welch", "wavelet"]
    assert boxes[0]["x"] == ["567"] * 6 + ["64"] * 6 + ["16"] * 6

    page.get_by_text("Every measurement").click()
    saved = dashboard.download(page.get_by_title("Save “Every measurement” as CSV"))
    rows = list(csv.DictReader(saved.read_text("utf-8-sig").splitlines()))
    assert len(rows) == 6 * 2 * 9
    errors_hz = sorted(float(row["Absolute error (Hz)"]) for row in rows if row["Level"] == "567")
    assert errors_hz[len(errors_hz) // 2] < 1

    page.get_by_text("Phase breaks (Cabasson et al.)").click()
    expect(headline).to_contain_text("500 simulated trials")
    widths = {line["name"]: line["y"][-1] for line in dashboard.settle().traces("lab-plot-1")}
    assert 5 * widths["wa-cycle"] < widths["fft-raw"]
