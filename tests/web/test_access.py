import os
import re
import subprocess
import sys
import time
from pathlib import Path
from urllib.parse import urlencode
from urllib.request import HTTPCookieProcessor, build_opener

import pytest

from afdash.storage.accounts import Accounts
from afdash.web.config import Config
from testkit.recordings import fibrillation, write_csv

ROUTES = [("GET", "/"), ("GET", "/_dash-layout"), ("POST", "/_dash-update-component"), ("POST", "/api/uploads")]


def sign_in(client, token, name="ward 5", passphrase="a long phrase", action="create", path="/login"):
    return client.http.post(path, data={"token": token, "name": name, "passphrase": passphrase, action: ""})


@pytest.fixture
def token(tmp_path):
    return Accounts(tmp_path).server_secrets()["token"]


def test_locally_there_is_no_login_but_foreign_hosts_and_origins_are_refused(client):
    for host in ("localhost:8050", "127.0.0.1:8050", "[::1]:8050"):
        assert client.http.get("/", headers={"Host": host, "Origin": f"http://{host}"}).status_code == 200
    foreign = [{"Host": "evil.example"}, {"Host": "localhost.evil.example"}]
    foreign += [{"Origin": origin} for origin in ("http://evil.example", "http://localhost:9999", "null")]
    for method, path in ROUTES:
        for headers in foreign:
            assert client.http.open(path, method=method, headers=headers).status_code == 403


@pytest.mark.parametrize(
    "settings",
    [{"host": "0.0.0.0"}, {"host": None}, {"host": "127.0.0.1", "origin": "https://a.example"}, {"host": "::"}],
)
def test_any_other_way_of_serving_needs_a_login(settings):
    assert Config(**settings).login


def test_without_the_token_nothing_opens(make_client, token):
    client = make_client(host="0.0.0.0")
    assert sign_in(client, "wrong").status_code == 401
    assert [client.http.open(path, method=method).status_code for method, path in ROUTES] == [302, 401, 401, 401]
    assert client.http.get("/health").status_code == 200
    assert client.http.get(f"/?token={token}", follow_redirects=True).request.url == "http://localhost/login"
    assert client.http.get("/_dash-layout").status_code == 401
    assert sign_in(client, "", path="/login?next=//evil.example").location == "/"
    assert client.http.get("/_dash-layout").status_code == 200
    client.http.post("/logout")
    assert client.http.get("/_dash-layout").status_code == 401


def test_a_password_replaces_the_token_and_guessing_is_slowed(make_client, token):
    client = make_client(password="open sesame")
    assert sign_in(client, token).status_code == 401
    assert sign_in(client, "open sesame").status_code == 302
    client.http.post("/logout")
    answers = [sign_in(client, f"guess {index}").text for index in range(11)]
    assert "Too many" not in answers[0] and "Too many" in answers[-1]


def test_one_users_slips_do_not_shut_out_another_at_the_same_address(make_client, token):
    client = make_client(host=None)
    answers = [sign_in(client, token, action="open").text for _ in range(12)]
    assert "Too many" in answers[-1]
    assert sign_in(client, token, name="ward 6").status_code == 302


def test_a_workspace_is_private_and_reopens_from_another_browser_and_worker(make_client, token, tmp_path):
    owner, stranger, owner_again = (make_client(host=None) for _ in range(3))
    sign_in(owner, token)
    (id,) = owner.upload({"confidential.csv": write_csv(tmp_path / "a.csv", fibrillation()).read_bytes()}).json["added"]
    assert sign_in(stranger, token, passphrase="another phrase", action="open").status_code == 401
    assert sign_in(stranger, token, passphrase="another phrase").status_code == 401
    sign_in(stranger, token, name="ward 6")
    assert "not in your workspace" in stranger.settings(rec=id).json["error"]
    assert "confidential" not in stranger.page("/recordings", rec=id) + stranger.page("/", rec=id)
    sign_in(owner_again, token, name=" Ward 5", action="open")
    assert "confidential" in owner_again.page("/", rec=id)
    stranger.http.set_cookie("afdash", owner.http.get_cookie("afdash").value)
    assert stranger.settings(rec=id).status_code == 200  # one worker's cookie is good for another


def test_a_demo_server_needs_no_login_and_shows_and_stores_nothing_else(make_client, client, tmp_path):
    (id,) = client.upload({"confidential.csv": write_csv(tmp_path / "a.csv", fibrillation()).read_bytes()}).json[
        "added"
    ]
    audience = make_client(host="0.0.0.0", demo=True)
    listing = audience.page("/recordings")
    assert "Left-atrial rotor" in listing and "confidential" not in listing
    assert audience.settings(rec=id).status_code == 400
    assert "stores nothing" in audience.http.post("/api/uploads").json["error"]
    slow = {"view": {"methods": ["four-lms-mod"]}}
    assert "quick methods" in audience.http.post("/api/downloads/report", json=slow).json["error"]


def test_a_wsgi_server_with_two_workers_prints_one_token_and_asks_for_it(tmp_path):
    pytest.importorskip("gunicorn")
    log = tmp_path / "log"
    command = [sys.executable, "-m", "gunicorn", "--workers", "2", "--bind", "127.0.0.1:0", "app:server"]
    env = {**os.environ, "AFDASH_HOME": str(tmp_path), "AFDASH_WARM_UP": "0", "HOME": str(tmp_path)}
    with (
        open(log, "w") as file,
        subprocess.Popen(command, cwd=Path(__file__).parents[2], env=env, stderr=file) as server,
    ):
        try:
            while len(tokens := re.findall(r"token=(\w+)", log.read_text())) < 2:
                assert server.poll() is None, log.read_text()
                time.sleep(0.1)
            url = re.search(r"http://127.0.0.1:\d+", log.read_text()).group()
            browser = build_opener(HTTPCookieProcessor())
            assert tokens[0] == tokens[1] and "/login" in browser.open(url).url
            form = {"token": tokens[0], "name": "a", "passphrase": "a long phrase", "create": ""}
            browser.open(f"{url}/login", urlencode(form).encode())
            assert {browser.open(f"{url}/_dash-layout").status for _ in range(10)} == {200}
        finally:
            server.terminate()
