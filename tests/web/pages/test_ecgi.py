import csv

import numpy as np
import trimesh
from playwright.sync_api import expect

from afdash.forward.bem import transfer_matrix
from afdash.io.recordings.native import write_recording
from testkit.shapes import cap, electrograms, observed, on_sphere, recording_of, sphere


def save(mesh, path, shift_mm=0):
    trimesh.Trimesh(mesh.vertices_mm + shift_mm, mesh.faces, process=False).export(path)
    return path


def test_from_misaligned_meshes_to_exported_maps(dashboard, tmp_path):
    atria, torso, electrodes_mm = sphere(40, 3), sphere(150), on_sphere(64, 150)
    rates = cap(atria, 0.3, 7.5, 4.5)
    signals = observed(transfer_matrix(atria, torso, electrodes_mm), electrograms(atria, rates))
    write_recording(recording_of(signals, electrodes_mm), tmp_path / "ball.npz")
    page = dashboard.page
    dashboard.upload(tmp_path / "ball.npz", save(torso, tmp_path / "torso.ply"), save(atria, tmp_path / "off.ply", 300))
    dashboard.go("ECGI")
    expect(page.locator("#ecgi-headline")).to_contain_text("642 of 642 atrial nodes are outside the torso")
    expect(page.locator("#ecgi-geometry")).to_be_visible()
    expect(page.locator("#ecgi-atria")).to_be_hidden()

    page.get_by_label("Remove Atria").click()
    expect(page.locator("#ecgi-headline")).to_contain_text("none of the atria")
    dashboard.upload(save(atria, tmp_path / "atria.ply"), button="[data-upload=atria]")
    expect(page.locator("#ecgi-headline")).to_contain_text("The fastest region fires at 7.5 Hz")
    expect(page.locator("#ecgi-reason")).to_contain_text("L-curve corner down to")
    expect(page.locator("#ecgi-repeat-note")).to_contain_text("Lower is more reproducible")

    def probabilities():
        return next(
            p["values"] for p in dashboard.settle().picture("ecgi-atria")["panels"] if p["name"] == "Probability"
        )

    assert "ecgi.inverse=tikhonov0" in page.url
    assert "Chance right" in [panel["name"] for panel in dashboard.picture("ecgi-atria")["panels"]]
    expect(page.locator("#parameters-changed")).to_be_empty()
    dashboard.choose("""[id*='"certainty"']""", "The paper's probability")
    automatic = probabilities()
    page.locator("#ecgi-range input").first.press("Home")
    expect(page.locator("#ecgi-reason")).to_contain_text("λ from 1e-12")
    assert "ecgi.range_rule=manual" in page.url
    widened = probabilities()
    assert np.mean(widened) < np.mean(automatic)
    with dashboard.download(page.locator("[data-download=ecgi-csv]")).open() as file:
        np.testing.assert_allclose([float(row["lr_probability"]) for row in csv.DictReader(file)], widened, atol=1e-4)
    page.click("#ecgi-auto")
    expect(page.locator("#ecgi-reason")).to_contain_text("L-curve corner down to")

    expect(page.locator("#ecgi-node-title")).to_contain_text("7.5 Hz")
    views = page.locator("#ecgi-atria").get_by_role("group", name="Point of view")
    expect(views.get_by_role("button", pressed=True)).to_have_text("Superior")  # where the fast cap is
    views.get_by_role("button", name="AP").click()
    box = dashboard.settle().page.locator("#ecgi-atria canvas").bounding_box()
    page.click("#ecgi-atria canvas", position={"x": box["width"] / 3, "y": box["height"] * 0.7}, delay=100)
    expect(page.locator("#ecgi-node-title")).to_contain_text("4.5 Hz")  # below the fast cap


def test_a_twelve_lead_ecg_gets_an_explanation(dashboard):
    dashboard.open("/ecgi?rec=demo-twelve-lead")
    expect(dashboard.page.locator("#ecgi-headline")).to_contain_text("at least 24 leads")
    expect(dashboard.page.locator("#ecgi-geometry")).to_be_hidden()
