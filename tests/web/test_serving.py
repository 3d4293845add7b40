"""`afdash serve` over real connections, where a test client would hide what the HTTP server does."""

import contextlib
import json
import socket
import time
from http.client import HTTPConnection, HTTPResponse
from urllib.parse import urlencode, urlsplit

import psutil
import pytest

from testkit.browser import Server

PASSWORD = "a throwaway password"
MB = bytes(2**20)


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("guarded"), env={"AFDASH_PASSWORD": PASSWORD}) as running:
        yield running


def ask(server, method, path, body=None, **headers):
    with contextlib.closing(HTTPConnection(urlsplit(server.url).netloc, timeout=30)) as connection:
        connection.request(method, path, body, {name.replace("_", "-"): value for name, value in headers.items()})
        response = connection.getresponse()
        response.text = response.read().decode()
        return response


def begin(server, *lines):
    connection = socket.create_connection(("127.0.0.1", urlsplit(server.url).port), 30)
    connection.sendall("\r\n".join([*lines, "Host: localhost", "", ""]).encode())
    return connection


def answer(connection):
    response = HTTPResponse(connection)
    response.begin()
    return response.status, response.read().decode()


def until(condition):
    deadline = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def test_a_stranger_is_refused_before_the_body_and_nothing_of_it_is_stored(guarded):
    process = psutil.Process(guarded.process.pid)
    ask(guarded, "GET", "/login")
    written = process.io_counters().write_chars
    large, form = f"Content-Length: {2**30}", "Content-Type: multipart/form-data; boundary=b"
    for status, lines in (
        (401, ["PUT /api/uploads/0123456789abcdef?name=a HTTP/1.1", large]),
        (401, ["POST /_dash-update-component HTTP/1.1", "Transfer-Encoding: chunked"]),
        (413, ["POST /login HTTP/1.1", f"Content-Length: {2**23}", form]),
    ):
        with begin(guarded, *lines) as connection:
            assert answer(connection)[0] == status
    assert "signed out" in ask(guarded, "PUT", "/api/uploads/0123456789abcdef", MB * 20, Connection="close").text
    assert process.io_counters().write_chars - written < len(MB)


def test_slow_clients_hold_no_thread(guarded):
    with contextlib.ExitStack() as slow:
        for _ in range(50):
            lines = ["POST /login HTTP/1.1", "Content-Length: 9", "Content-Type: application/x-www-form-urlencoded"]
            slow.enter_context(begin(guarded, *lines))
        assert ask(guarded, "GET", "/health").status == 200


def test_abandoned_downloads_leave_the_server_answering(tmp_path):
    body = json.dumps({"view": {"rec": "demo-holter"}}).encode()
    lines = [
        "POST /api/downloads/episodes-csv HTTP/1.1",
        f"Content-Length: {len(body)}",
        "Content-Type: application/json",
    ]
    with Server(tmp_path) as server:
        for _ in range(12):
            with begin(server, *lines) as connection:
                connection.sendall(body)
                time.sleep(0.05)  # or the server drops the request before it starts
        until(lambda: len(list(tmp_path.glob("jobs/job-download*"))) == 12)
        assert ask(server, "GET", "/health").status == 200
        assert len(list(tmp_path.glob("jobs/job-download*"))) == 12  # none had to end for that


def test_a_users_file_arrives_whole_or_not_at_all(guarded):
    form = urlencode({"token": PASSWORD, "name": "a", "passphrase": "a long phrase", "create": ""})
    signed_in = ask(guarded, "POST", "/login", form, Content_Type="application/x-www-form-urlencoded")
    cookie = signed_in.headers["Set-Cookie"].split(";")[0]

    def new_batch():
        batch = json.loads(ask(guarded, "POST", "/api/uploads", Cookie=cookie).text)["batch"]
        return f"/api/uploads/{batch}", next(guarded.home.rglob(batch))

    url, folder = new_batch()
    content = bytes(range(251)) * 20_000
    for name, body in (("stated", content), ("chunked", iter([content[:1000], content[1000:]]))):
        assert ask(guarded, "PUT", f"{url}?name={name}", body, Cookie=cookie).status == 200
        assert (folder / name).read_bytes() == content
    assert ask(guarded, "DELETE", url).status == 401 and folder.exists()
    assert [ask(guarded, "DELETE", url, Cookie=cookie).status for _ in range(2)] == [204, 204]
    assert not folder.exists()

    for framing, start in ((f"Content-Length: {2**23}", b""), ("Transfer-Encoding: chunked", b"800000\r\n")):
        url, folder = new_batch()
        with begin(guarded, f"PUT {url}?name=a HTTP/1.1", framing, f"Cookie: {cookie}") as connection:
            connection.sendall(start + MB * 2)
            until((folder / "a").exists)
        until(lambda folder=folder: not folder.exists())

    url, folder = new_batch()
    with begin(guarded, f"PUT {url}?name=a HTTP/1.1", f"Content-Length: {2**30}", f"Cookie: {cookie}") as connection:
        until((folder / "a").exists)
        ask(guarded, "DELETE", url, Cookie=cookie)
        connection.sendall(MB * 2)
        assert "no longer open" in answer(connection)[1] and not folder.exists()


def test_a_server_without_a_login_refuses_what_a_proxy_relays(server):
    assert ask(server, "GET", "/").status == 200
    for header in ("X_Forwarded_For", "X_Forwarded_Proto", "X_Real_IP", "Forwarded", "Via"):
        refusal = ask(server, "GET", "/", **{header: "192.0.2.1"})
        assert refusal.status == 403 and "AFDASH_ORIGIN" in refusal.text
    with begin(server, "GET / HTTP/1.0", "Connection: close") as bare_nginx:
        assert answer(bare_nginx)[0] == 403


def test_cancel_and_closing_the_tab_remove_the_files_that_were_sent(server, dashboard):
    page, held = dashboard.open("/recordings").page, []
    page.route("**/api/uploads/*?name=second*", lambda route: held.append(route))
    start = "() => void afdash.upload(['first', 'second'].map((name) => new File(['1,2'], name)), () => '/')"
    for leave in (page.locator("#tray .when-running").click, lambda: page.goto("about:blank")):
        held.clear()
        page.evaluate(start)
        until(lambda: page.wait_for_timeout(10) or held)
        (first,) = server.home.rglob("first")
        leave()
        until(lambda first=first: page.wait_for_timeout(10) or not first.parent.exists())
