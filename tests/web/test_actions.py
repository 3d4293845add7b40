"""The pages' smaller actions and answers, asked for as the browser does."""

import numpy as np
import pytest

from afdash import Recording, read_recording
from afdash.storage.demos import FIRST_DEMO, demo_recording
from afdash.storage.workspace import Workspace
from testkit.channels import with_catheters
from testkit.holters import EPISODES, paroxysmal
from testkit.recordings import fibrillation


@pytest.fixture
def workspace(tmp_path):
    return Workspace(tmp_path / "workspaces" / "local")


def finished(client, name, view, **fields):
    while (answer := client.live(name, view, **fields))["job"]:
        assert answer["job"]["state"] == "running"
    return answer


def test_next_and_previous_go_round_the_episodes_and_a_dismissal_hits_only_the_one_shown(client, workspace):
    view = {"rec": workspace.add(paroxysmal()), "start_s": 0, "duration_s": 10}
    finished(client, "episodes", view)
    for by, episode in ((1, 0), (1, 1), (1, 0), (-1, 1)):
        shown = finished(client, "episodes", view)["drawn"]
        view |= client.live("episodes-step", view, args={"by": by})["change"]
        assert EPISODES[episode][0] - 5 <= view["start_s"] < EPISODES[episode][1]
    assert "another episode" in client.live("episodes-correct", view, drawn=shown, args={"how": "dismiss"})["error"]
    assert workspace.open(view["rec"]).edits.episodes == ()


def test_a_timeline_says_why_its_panels_are_empty(client, workspace):
    flat = Recording(np.random.default_rng(0).normal(0, 0.01, (1, 10_000)), 250, ("II",))
    notes = finished(client, "episodes", {"rec": workspace.add(flat)})["pictures"]["episodes-timeline"]["layout"]
    assert "An atrial rate is given in AF and flutter only" in [note["text"] for note in notes["annotations"]]


def test_the_unit_and_a_generic_vest_can_be_chosen_and_taken_back(client, workspace):
    view = {"rec": workspace.add(fibrillation(n_leads=16))}
    for name, value in (("preview-unit", "uV"), ("preview-layout", "generic:16")):
        client.live(name, view, args={"value": value})
    edits = workspace.open(view["rec"]).edits
    assert (edits.unit, edits.layout.generic, edits.layout.placed.sum()) == ("uV", True, 16)
    client.live("preview-layout", view, args={"value": "none"})
    assert not workspace.open(view["rec"]).edits.layout.placed.any()


def test_catheters_alone_get_their_paper(client, workspace):
    both = with_catheters(5.0, 7.0)
    alone = Recording(both.signals_mv[2:], both.fs_hz, both.lead_names[2:], both.lead_kinds[2:])
    paper = client.live("paper", {"rec": workspace.add(alone)}, args={"at_s": 0})["pictures"]["paper"]
    assert paper["sheet"]["names"] == list(alone.lead_names)
    assert paper["findings"]["rate"]["hz"] == pytest.approx(7, abs=0.3)


def test_a_downloaded_simulation_has_its_electrodes_and_truth(client, tmp_path):
    saved = client.http.post("/api/downloads/simulation", json={"view": {"rec": FIRST_DEMO}})
    (tmp_path / "saved.npz").write_bytes(saved.data)
    found, demo = read_recording(tmp_path / "saved.npz"), demo_recording(FIRST_DEMO)
    np.testing.assert_array_equal(found.signals_mv, demo.signals_mv)
    np.testing.assert_array_equal(found.layout.positions_mm, demo.layout.positions_mm)
    np.testing.assert_array_equal(found.truth.rate_hz, demo.truth.rate_hz)
