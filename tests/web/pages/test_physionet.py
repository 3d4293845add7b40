from playwright.sync_api import expect

from testkit.browser import Dashboard, Server
from testkit.mirror import serve, site, site_of


def test_from_a_suggestion_to_an_open_record(browser, shared, tmp_path):
    files = site(shared, ("n01", "t01"), {})
    with serve(files) as (url, requests), Server(tmp_path, env={"AFDASH_PHYSIONET_URL": site_of(url)}) as server:
        tab = Dashboard(browser, server.url).open("/recordings")
        page = tab.page
        page.get_by_text("Open from PhysioNet").click()
        page.get_by_label("Any open database").fill("aftdb/n11")
        assert requests == []
        page.get_by_label("Any open database").press("Enter")
        expect(page.locator(".toast.bad")).to_contain_text("has no record 'n11'. It has n01")

        page.get_by_role("button", name="Open aftdb/t01").click()
        expect(page.get_by_role("heading", name="aftdb t01")).to_be_visible()
        expect(page.get_by_text("Moody, Computers in Cardiology 2004")).to_be_visible()

        tab.settle().page.get_by_text("Open from PhysioNet").click()
        page.get_by_role("button", name="Choose a record of aftdb").click()
        tab.choose("#physionet-record", "aftdb/learning-set/n01")
        expect(page.get_by_role("heading", name="aftdb n01")).to_be_visible()

        tab.settle().go("Termination")
        expect(page.get_by_role("button", name="Download the database")).to_be_visible()
        tab.settle().page.context.close()
    assert tab.problems == []
