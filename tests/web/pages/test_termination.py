import re
from dataclasses import replace

from playwright.sync_api import expect

from afdash import Cache, Settings, analyse_termination
from afdash.analysis.episodes.analyse import find_episodes
from afdash.storage.demos import HOLTER, demo_recording
from afdash.web.pages.termination.words import outcome
from testkit.browser import Dashboard, Server
from testkit.mirror import serve, site


def test_from_a_fresh_install_to_refitted_thresholds(browser, shared, tmp_path):
    files = site(shared, ("n01", "n04", "t03", "t06"), {"a01": "t10"})
    with serve(files) as (url, requests), Server(tmp_path, env={"AFDASH_AFTDB_URL": url}) as server:
        tab = Dashboard(browser, server.url).open("/termination?rec=demo-non-terminating")
        page = tab.page
        headline, rule = page.locator("#termination-headline"), page.locator("#termination-rule")
        expect(headline).to_contain_text("looks set to go on (simulated)")
        page.get_by_role("button", name="Slow AF, as before it stops").click()
        expect(headline).to_contain_text("looks about to stop (simulated)")
        expect(rule).to_contain_text("is below 0.0902")
        assert len(tab.settle().traces("termination-signals")) == 4
        assert 4.5 < tab.traces("termination-spectrum")[1]["x"][0] < 5.5
        assert requests == []
        page.locator(".side .dash-dropdown").first.click()
        page.get_by_role("option", name="V1, quality").click()
        page.wait_for_url("**termination.lead=2*")
        expect(headline).to_contain_text("in lead V1")

        page.get_by_role("button", name="Download the database").click()
        expect(page.locator("#termination-confusions")).to_contain_text("1 of 1 right")
        drawn = {trace["name"]: trace for trace in tab.settle().traces("termination-entropies")}
        assert drawn["Goes on (records)"]["text"] == ["n01", "n04"]
        assert len(tab.traces("termination-roc")) == 3

        refitted = page.locator("#termination-thresholds tbody td").nth(3).inner_text()
        page.get_by_role("button", name="Use the refitted thresholds").click()
        expect(rule).to_contain_text(f"below {refitted}")
        assert f"termination.time_threshold={refitted}" in page.url
        page.get_by_role("button", name="Paper's values").click()
        expect(rule).to_contain_text("is below 0.0902")
        tab.settle().page.context.close()
    assert tab.problems == []


def test_a_long_recording_says_how_the_episode_went_on():
    holter, cache = demo_recording(HOLTER), Cache()
    first_s, end_s = holter.labels.samples[5:7] / holter.fs_hz  # its longest episode
    minute = analyse_termination(holter, Settings(start_s=end_s - 210, duration_s=60), cache=cache)
    (said,) = outcome(minute, found := find_episodes(holter, Settings(), cache))
    assert re.search(r"ends 2 min [23]\d s after this minute", said)
    assert outcome(replace(minute, start_s=first_s - 120), found) == []


def test_a_labels_file_tests_the_methods_on_the_users_recordings(client, shared):
    names = ("n01", "n04", "t03", "t06")
    client.upload(
        {name + end: (shared / "aftdb" / (name + end)).read_bytes() for name in names for end in (".hea", ".dat")}
    )
    table = "\n".join(["record;group;patient", *(f"{name};{name[0]};Smith {name}" for name in names)])
    assert (
        "'n99', but none"
        in client.live("termination-labels", {}, args={"bytes": list(b"record,group\nn99,N")})["error"]
    )
    form = client.live("termination-labels", {}, args={"bytes": list(table.encode())})["change"]["with_form"]
    assert "Smith" not in str(form)
    while (answer := client.live("termination-groups", {"rec": "demo-terminating"}, form=form))["job"]:
        assert answer["job"]["state"] == "running"
    assert "of 4 right" in answer["html"]["termination-confusions"]
