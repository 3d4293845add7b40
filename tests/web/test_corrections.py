"""One history of corrections, as two tabs see it."""

from playwright.sync_api import expect

from testkit.recordings import fibrillation, write_csv


def test_each_tab_undoes_its_own_step_and_sees_the_others(dashboard, tmp_path):
    page = dashboard.upload(write_csv(tmp_path / "two tabs.csv", fibrillation())).page
    rec = page.evaluate("afdash.state.rec")
    dashboard.open(f"/lead?rec={rec}&methods=welch&lead=L1")
    other = page.context.new_page()
    other.goto(f"{dashboard.url}/recordings?rec={rec}")
    in_use = other.locator("#preview-facts")
    before = in_use.inner_text()

    page.get_by_role("button", name="Exclude lead").click()
    expect(other.locator("#corrections")).to_contain_text("1 correction. Last: L1 is left out.")
    expect(in_use).not_to_have_text(before)
    other.fill("#preview-rate input", "300")
    other.press("#preview-rate input", "Enter")
    expect(page.locator(".bar-caption")).to_contain_text("300 Hz")

    page.reload()
    page.click("#corrections-undo")
    expect(page.locator("#corrections")).to_contain_text("1 correction. Last: The sampling rate is 300 Hz.")
    expect(page.get_by_role("button", name="Exclude lead")).to_be_visible()
    expect(page.locator("#corrections-undo")).to_have_count(0)
    page.click("#corrections-redo")
    expect(page.locator("#lead-warnings")).to_contain_text("This lead is left out")

    page.click("#corrections summary")
    page.locator("#corrections li", has_text="sampling rate").get_by_role("button", name="Undo").click()
    expect(page.locator(".bar-caption")).not_to_contain_text("300 Hz")
    expect(dashboard.settle().go("Maps").page.locator("#corrections")).to_contain_text("Last: L1 is left out.")


def test_a_click_beside_a_beat_adds_none_and_says_so(client):
    view = {"rec": "demo-twelve-lead", "methods": ["welch"]}
    strips = client.live("lead", view)["pictures"]["lead-time"]
    beat_s = float(next(series for series in strips["rows"][0]["series"] if series["action"] == "remove")["x"][2])
    assert "already" in client.live("lead-beat", view, args={"action": "add", "time_s": beat_s + 0.02})["error"]
    assert client.live("corrections", view)["html"]["corrections"] == ""
