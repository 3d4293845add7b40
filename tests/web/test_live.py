"""Live answers: their bytes, their markup, and the order in which the page shows them."""

import json

import numpy as np
import pytest
from dash import dcc, html
from playwright.sync_api import expect

from afdash import Cache
from afdash.web.figures.frames import Held, encode
from afdash.web.live.markup import markup
from tests.web.client import decoded

TWELVE = {"rec": "demo-twelve-lead", "methods": ["welch"]}


@pytest.mark.parametrize("seed", range(5))
def test_arrays_of_any_kind_and_length_arrive_as_they_were(seed):
    rng = np.random.default_rng(seed)
    arrays = [rng.integers(low, high, rng.integers(9)) for low, high in ((0, 256), (0, 70_000), (-3, 3), (300, 900))]
    arrays += [rng.random(7) > 0.5, np.r_[rng.normal(size=4), np.nan], 86_000 + np.arange(3) / 1000, np.eye(3)[:, ::2]]
    found = decoded(encode({"arrays": arrays, "none": np.float32("nan")}))["answer"]
    for sent, got in zip(arrays, found["arrays"], strict=True):
        np.testing.assert_allclose(got, sent.ravel(), atol=1e-6, rtol=0)
    assert found["none"] is None


def test_what_the_browser_holds_is_neither_made_nor_sent_again():
    made = []
    mesh = Held("mesh", lambda: made.append(1) or np.arange(3))
    assert list(decoded(encode([mesh, mesh]))["held"]) == ["mesh"] and made == [1]
    assert decoded(encode([mesh], ["mesh"])) == {"answer": [{"$held": "mesh"}], "held": {}} and made == [1]


def test_text_stays_text_in_markup():
    made = markup(html.P(["<img>", None, html.B(3)], className="a", title='" onclick="x', hidden=True, lang=None))
    assert made.startswith("<p ") and made.endswith(">&lt;img&gt;<b>3</b></p>")
    assert all(part in made for part in ('class="a"', 'title="&quot; onclick=&quot;x"', 'hidden=""'))
    with pytest.raises(TypeError, match="Input needs Dash"):
        markup(html.Div(dcc.Input()))


def test_a_bad_question_gets_its_reason(client):
    assert "Ask with a view" in client.live("maps", "demo")["error"]
    assert "12 s" in client.live("maps", {**TWELVE, "parameters": {"welch": {"segment_s": 12}}})["error"]


def test_messages_name_a_method_as_the_page_does_and_show_no_python(client):
    def refusal(**parameters):
        return client.live("maps", {**TWELVE, "parameters": parameters})["error"]

    assert refusal(welch={"segment_s": 12}).startswith("Welch needs")
    assert refusal(**{"four-lms": {"high_hz": None}}).startswith("Adaptive fit: ")
    assert "None" not in refusal(welch={"segment_s": None})
    assert "2147483647" in client.live("simulate-run", {}, form={"simulate-seed": "-1"})["error"]


def test_results_reach_other_workers_once_the_answer_has_been_sent(make_client, tmp_path, monkeypatch):
    monkeypatch.setenv("AFDASH_HOME", str(tmp_path))
    response = make_client().http.post("/_live/maps", json={"view": TWELVE})
    assert not list(tmp_path.rglob("*.afdash"))
    response.close()
    monkeypatch.setattr(Cache, "put", lambda _, key, __: pytest.fail(f"{key} was not stored"))
    assert "The atria" in make_client().live("maps", TWELVE)["html"]["maps-headline"]


def test_asking_ahead_starts_no_job(client, tmp_path):
    answer = client.live(
        "maps", {**TWELVE, "methods": ["welch", "four-lms-mod"], "start_s": 0.7, "duration_s": 5}, why="ahead"
    )
    assert (answer["drawn"]["methods"], answer["job"]["state"]) == (["welch"], "running")
    assert not list(tmp_path.glob("jobs/job-*"))


def test_an_overtaken_answer_is_dropped_and_a_lead_fetched_ahead_is_not_asked_for_again(dashboard):
    page, held, asked = dashboard.open("/lead?rec=demo-twelve-lead&methods=welch&lead=V1").page, [], []

    def hold_v5(route):
        fields = json.loads(route.request.post_data)
        asked.append((fields["lead"], fields["why"]))
        held.append(route) if asked[-1] == ("V5", "change") else route.continue_()

    page.route("**/_live/lead", hold_v5)
    page.evaluate("afdash.set({lead: 'V5'})")
    while not held:
        page.wait_for_timeout(20)
    page.evaluate("afdash.set({lead: 'I'})")
    expect(page.locator("#lead-title")).to_have_text("Lead I")
    held[0].continue_()
    assert dashboard.settle().page.inner_text("#lead-title") == "Lead I"
    assert ("II", "ahead") in asked
    page.keyboard.press("ArrowRight")
    expect(page.locator("#lead-title")).to_have_text("Lead II")
    assert ("II", "change") not in asked

    # What was fetched ahead does not outlive a correction.
    dashboard.settle().page.get_by_role("button", name="Exclude lead").click()
    expect(page.locator("#lead-warnings")).to_contain_text("This lead is left out")
    for key, lead in (("ArrowRight", "III"), ("ArrowLeft", "II")):
        dashboard.settle().page.keyboard.press(key)
        expect(page.locator("#lead-title")).to_have_text(f"Lead {lead}")
    page.get_by_role("button", name="Restore lead").click()
    expect(page.locator("#lead-warnings")).to_be_empty()
    dashboard.settle()
