import json
import shutil
import socket
from urllib.request import Request, urlopen

from playwright.sync_api import expect

from testkit.browser import Dashboard, Server
from testkit.recordings import fibrillation, write_csv


def upload_two(dashboard, folder):
    """Returns the ids of a slow and of a fast recording."""
    ids = []
    for name, rate_hz in (("slow", 4), ("fast", 9)):
        dashboard.upload(write_csv(folder / f"{name}.csv", fibrillation(rate_hz)))
        ids.append(dashboard.page.evaluate("afdash.state.rec"))
    return ids


def test_a_late_answer_never_stands_under_a_newer_recording(dashboard, tmp_path):
    slow, fast = upload_two(dashboard, tmp_path)
    page, held = dashboard.page, []

    def hold_slow(route):
        body = route.request.post_data
        held.append(route) if slow in body else route.continue_()

    page.route("**/_live/maps", hold_slow)
    page.goto(f"{dashboard.url}/?rec={slow}&methods=welch")
    while not held:
        page.wait_for_timeout(50)
    page.evaluate("(rec) => afdash.set({rec})", fast)
    expect(page.locator("#maps-headline")).to_contain_text("fire at 9.0 Hz")
    with page.expect_response(lambda response: slow in (response.request.post_data or "")):
        held[0].continue_()
    assert "fire at 9.0 Hz" in dashboard.settle().page.inner_text("#maps-headline")
    assert page.inner_text("#bar-recording") == "fast"


def test_open_pages_outlive_an_emptied_cache_and_a_deletion_elsewhere(dashboard, server, browser, tmp_path):
    slow, fast = upload_two(dashboard, tmp_path)
    page = dashboard.open(f"/?rec={slow}&methods=welch").page
    shutil.rmtree(server.home / "cache")
    page.get_by_text("Wavelet", exact=True).click()
    expect(page.locator("#maps-lead")).to_contain_text("Wavelet")

    other = Dashboard(browser, server.url).open(f"/recordings?rec={slow}")
    other.page.once("dialog", lambda dialog: dialog.accept())
    other.page.get_by_role("button", name="Delete").click()
    expect(other.page.get_by_text("The recording is deleted.")).to_be_visible()
    other.page.context.close()
    page.get_by_text("FFT", exact=True).click()
    expect(page.locator("#page-error")).to_contain_text("may have been deleted")
    expect(page.locator("#maps-headline")).to_be_hidden()
    expect(dashboard.open(f"/?rec={fast}").page.locator("#maps-headline")).to_contain_text("9.0 Hz")


def test_no_old_result_stands_when_the_server_stops_answering(dashboard):
    page = dashboard.open("/?rec=demo-twelve-lead&methods=welch").page
    page.route("**/_live/*", lambda route: route.abort())
    page.evaluate("afdash.set({duration_s: 4})")
    expect(page.locator("#unreachable")).to_contain_text("did not answer")
    expect(page.locator("#maps-headline")).to_be_hidden()
    page.close()
    dashboard.problems.clear()  # the browser logs each failed request


def test_a_server_killed_during_an_upload_restarts_with_what_it_had(tmp_path):
    content, home = write_csv(tmp_path / "a.csv", fibrillation()).read_bytes(), tmp_path / "home"

    def call(url, method="POST", data=b""):
        return json.load(urlopen(Request(url, data, {"Content-Type": "application/json"}, method=method)))

    with Server(home) as first, socket.create_connection(("127.0.0.1", int(first.url.rpartition(":")[2]))) as line:
        whole, broken = (call(f"{first.url}/api/uploads")["batch"] for _ in range(2))
        for batch in (whole, broken):
            call(f"{first.url}/api/uploads/{batch}?name=a.csv", "PUT", content)
        (id,) = call(f"{first.url}/api/uploads/{whole}/finish")["added"]
        head = f"PUT /api/uploads/{broken}?name=b.csv HTTP/1.1\r\nHost: localhost\r\nContent-Length: 9999999\r\n\r\n"
        line.sendall(head.encode() + content)
        first.process.kill()
    with Server(home) as second:
        asked = json.dumps({"view": {"rec": id}}).encode()
        assert call(f"{second.url}/api/downloads/settings", data=asked)["duration_s"] == 10
    assert [path.name for path in home.glob("workspaces/local/*/*")] == [id]
