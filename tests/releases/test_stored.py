"""What each pinned release stored opens whole. `python -m tools.pin_release COMMIT` pins another."""

import json
import re

import numpy as np
import pytest
from playwright.sync_api import expect

from afdash import Settings
from afdash.storage import intake
from afdash.web.app import create_app
from afdash.web.config import Config
from testkit.browser import Dashboard, Server
from testkit.releases.stored import LEADS, contents, workspace_in


def lost(then, now, path=""):
    """Where `now` differs from `then`. A field that `then` did not have is no loss."""
    if isinstance(then, dict) and isinstance(now, dict):
        return [where for key in then for where in lost(then[key], now.get(key, "absent"), f"{path}/{key}")]
    if isinstance(then, list) and isinstance(now, list) and len(then) == len(now):
        return [where for index, item in enumerate(then) for where in lost(item, now[index], f"{path}/{index}")]
    return [] if then == now else [f"{path}: {then!r} became {now!r}"]


def vest_id(stored):
    return next(entry["id"] for entry in stored.contents["entries"] if entry["title"] == "Vest, café")


def test_every_stored_value_is_read_back(stored):
    assert lost(stored.contents, contents(stored.folder)) == []


def test_the_samples_are_those_that_were_uploaded(stored):
    uploaded = np.loadtxt(stored.folder / "vest.csv", delimiter=",", skiprows=1)[:, 1:].T
    recording = workspace_in(stored.folder).open(vest_id(stored)).recording
    np.testing.assert_array_equal(recording.signals_mv, uploaded.astype(np.float32))


@pytest.mark.parametrize("pattern", ["edits.json", "truth.npz", "torso.npz", "message.json"])
def test_a_lost_file_would_be_noticed(stored, pattern):
    next(stored.folder.rglob(pattern)).unlink()
    assert lost(stored.contents, contents(stored.folder))


def test_the_waiting_question_can_still_be_answered(stored):
    workspace = workspace_in(stored.folder)
    questions = [id for id, message in stored.contents["inbox"].items() if message["option"]]
    assert questions
    for question in questions:
        (added,) = intake.answer(workspace, question, 125)
        answered, vest = workspace.open(added), workspace.open(vest_id(stored))
        assert (answered.recording.fs_hz, list(answered.recording.lead_names)) == (125, LEADS)
        np.testing.assert_array_equal(answered.recording.signals_mv, vest.recording.signals_mv[:, :500])
        np.testing.assert_array_equal(answered.edits.layout.positions_mm, vest.edits.layout.positions_mm)


def test_the_settings_files_still_drive_a_command(stored, afdash):
    chosen = afdash("df", stored.folder / "vest.csv", "--settings", stored.folder / "settings.json")
    assert [lead["name"] for lead in chosen["methods"]["welch"]["leads"]] == ["E1", "E2"]
    assert [window["start_s"] for window in chosen["methods"]["welch"]["windows"]] == [1]
    corrected = afdash("df", stored.folder / "vest.csv", "--settings", stored.folder / "dashboard-settings.json")
    assert (corrected["fs_hz"], corrected["start_s"], list(corrected["methods"])) == (128, 1.5, ["welch", "fft-raw"])


def test_the_account_opens_its_workspace_with_its_passphrase_only(stored):
    http = create_app(Config(stored.folder / "home")).server.test_client()
    form = {"token": stored.token, **stored.account}
    assert http.post("/login", data={**form, "passphrase": "not its passphrase"}).status_code == 401
    assert http.post("/login", data=form).status_code == 302
    saved = http.post("/api/downloads/settings", json={"view": {"rec": vest_id(stored)}})
    then = json.loads((stored.folder / "dashboard-settings.json").read_text())
    assert lost(then["edits"], saved.json["edits"]) == []


def test_the_bookmark_restores_its_view(stored, browser):
    password = "a throwaway password"
    with Server(stored.folder / "home", env={"AFDASH_PASSWORD": password}) as server:
        dashboard = Dashboard(browser, server.url)
        page = dashboard.page
        page.goto(server.url + stored.bookmark)
        for name, text in {"token": password, **stored.account}.items():
            page.fill(f"input[name={name}]", text)
        page.press("input[name=passphrase]", "Enter")
        expect(page.locator("#lead-title")).to_have_text("Lead E3")
        expect(page.locator("#bar-recording")).to_contain_text("Vest, café")
        expect(page.locator("#lead-time canvas")).to_have_attribute("aria-label", re.compile("Morlet"))
        dashboard.settle()
        saved = Settings.load(dashboard.download(save_button(page)))
        page.context.close()
    assert (saved.methods, saved.start_s, saved.duration_s) == (("welch", "fft-raw"), 1.5, 5)
    assert (saved.group("welch").segment_s, saved.edits.excluded) == (3, ("E4",))
    assert dashboard.problems == []


def save_button(page):
    page.get_by_text("Parameters", exact=True).click()
    return page.locator("[data-download=settings]")
