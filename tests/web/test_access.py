import mimetypes
import os
import re
import subprocess
import sys
import time
from pathlib import Path
from urllib.parse import urlencode
from urllib.request import HTTPCookieProcessor, build_opener

import pytest
from werkzeug.wrappers import Request

from afdash.errors import InputError, StorageError
from afdash.storage.accounts import Accounts
from afdash.web.access import addresses
from afdash.web.config import Config
from testkit import disks
from testkit.recordings import fibrillation, write_csv

ROUTES = [("GET", "/"), ("GET", "/_dash-layout"), ("POST", "/_dash-update-component"), ("POST", "/api/uploads")]
ROUTES += [("POST", "/_live/maps")]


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
    assert [client.http.open(path, method=method).status_code for method, path in ROUTES] == [302, 401, 401, 401, 401]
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


def test_behind_a_trusted_proxy_a_guesser_locks_out_nobody_else(make_client, token):
    client = make_client(trusted_proxies=("127.0.0.1",))

    def attempt(key, forwarded):
        form = {"token": key, "name": "a", "passphrase": "a long phrase", "create": ""}
        return client.http.post("/login", data=form, headers={"X-Forwarded-For": forwarded})

    answers = [attempt("wrong", f"198.51.100.{index}, 192.0.2.1").text for index in range(11)]
    assert "Too many" not in answers[9] and "Too many" in answers[10]
    assert attempt(token, "192.0.2.2").status_code == 302


@pytest.mark.parametrize(
    ("peer", "forwarded", "trusted", "expected"),
    [
        ("127.0.0.1", "192.0.2.1", "", "127.0.0.1"),
        ("192.0.2.9", "192.0.2.1", "127.0.0.1", "192.0.2.9"),
        ("::ffff:127.0.0.1", "192.0.2.7, 192.0.2.1:5000, 10.0.0.3", "127.0.0.1 10.0.0.0/24", "192.0.2.1"),
        ("127.0.0.1", "192.0.2.7, unknown", "127.0.0.1", "127.0.0.1"),
        ("", "192.0.2.7, [2001:db8::5]:5000", "unix", "2001:db8::/64"),
        ("", "192.0.2.7", "127.0.0.1", "unix"),
    ],
)
def test_the_client_is_the_nearest_address_that_is_no_trusted_proxy(peer, forwarded, trusted, expected):
    request = Request({"REMOTE_ADDR": peer, "HTTP_X_FORWARDED_FOR": forwarded})
    assert addresses.client(request, trusted.split()) == expected


@pytest.mark.parametrize(
    "settings",
    [
        {"trusted_proxies": ("*",)},
        *({"origin": o} for o in ("a.example", "https://a.example/x", "https://a.example:x")),
    ],
)
def test_an_unusable_setting_is_named(settings):
    with pytest.raises(InputError, match=f"AFDASH_{next(iter(settings)).upper()}"):
        Config(**settings)


def test_a_default_port_compares_equal(make_client, token):
    assert Config(origin="HTTP://Härz.example:80/").origin == "http://xn--hrz-qla.example"
    client = make_client(origin="https://a.example:443")

    def status(origin, host="127.0.0.1:8050"):
        return client.http.get("/health", headers={"Origin": origin, "Host": host}).status_code

    assert status("https://a.example") == status("https://b.example", "b.example:443") == 200
    assert status("https://a.example:8443") == status("http://a.example:443") == status("http://a.example") == 403


def test_a_cookie_is_void_in_every_worker_after_signing_out_and_other_browsers_stay(make_client, token):
    user, other_worker = make_client(host=None), make_client(host=None)
    user.http.get(f"/login?token={token}")
    copies = [user.http.get_cookie("afdash").value]
    sign_in(user, "")
    copies.append(user.http.get_cookie("afdash").value)
    with user.http.session_transaction() as session:
        del session["id"]  # as the first release made it
    copies.append(user.http.get_cookie("afdash").value)
    sign_in(other_worker, token, action="open")
    for copy in copies[1:]:
        user.http.set_cookie("afdash", copy)
        assert user.http.get("/_dash-layout").status_code == 200
        user.http.post("/logout")
    assert other_worker.http.get("/_dash-layout").status_code == 200
    for copy in copies:
        other_worker.http.set_cookie("afdash", copy)
        assert other_worker.http.get("/_dash-layout").status_code == 401
        other_worker.http.set_cookie("afdash", copy)
        assert sign_in(other_worker, "", name="a new one").status_code == 401
    assert sign_in(user, token, action="open").status_code == 302
    assert user.http.get("/_dash-layout").status_code == 200


def test_media_types_do_not_depend_on_the_system(client, monkeypatch):
    mimetypes.init()
    types = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}
    for suffix in types:
        monkeypatch.setitem(mimetypes.types_map, suffix, "text/plain")
    addresses = re.findall(r'(?:src|href)="(/[^"?]+)', client.http.get("/").text)
    found = {(url.split("/")[1], Path(url).suffix, client.http.head(url, buffered=True).mimetype) for url in addresses}
    assert found == {("_dash-component-suites", ".js", types[".js"]), *(("assets", *pair) for pair in types.items())}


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


@pytest.mark.parametrize("password", ["", "open sesame"])
def test_on_a_read_only_home_users_sign_in_look_and_sign_out(make_client, token, tmp_path, password):
    key, writable = password or token, make_client(host=None, password=password)
    sign_in(writable, key)
    content = write_csv(tmp_path / "a.csv", fibrillation()).read_bytes()
    (id,) = writable.upload({"a.csv": content}).json["added"]
    with disks.read_only(tmp_path):
        client = make_client(host=None, password=password)
        refused = sign_in(client, key, name="ward 6")
        assert (refused.status_code, refused.mimetype) == (507, "text/html") and "read-only" in refused.text
        assert sign_in(client, key, action="open").status_code == 302
        assert client.settings(rec=id).status_code == 200
        assert "read-only" in client.http.post("/api/uploads").json["error"]
        cookie = client.http.get_cookie("afdash").value
        assert client.http.post("/logout").status_code == 302
        client.http.set_cookie("afdash", cookie)
        assert client.settings(rec=id).status_code == 401


@pytest.mark.parametrize(("disk", "cause"), [(disks.read_only, "read-only"), (disks.full, "full")])
def test_a_new_home_that_takes_no_secrets_is_named_and_can_still_serve_the_demos(make_client, tmp_path, disk, cause):
    with disk(tmp_path):
        with pytest.raises(StorageError, match=f"because the disk is {cause}. Set AFDASH_HOME"):
            make_client(host=None)
        assert make_client(host=None, demo=True).http.get("/").status_code == 200


def test_an_account_that_a_full_disk_refused_can_be_made_later(make_client, token, tmp_path):
    client = make_client(host=None)
    with disks.full(tmp_path):
        assert "the disk is full" in sign_in(client, token).text
    assert sign_in(client, token).status_code == 302
