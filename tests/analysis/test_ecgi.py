import csv
import io
import json
from dataclasses import replace

import numpy as np
import pytest
import trimesh
from sklearn.metrics import roc_auc_score

from afdash.analysis.cache import Cache
from afdash.analysis.ecgi.analyse import analyse_ecgi
from afdash.analysis.ecgi.geometry import arrange, located
from afdash.analysis.layouts import with_layout
from afdash.analysis.prepare import prepare
from afdash.analysis.settings import PRESETS, Settings
from afdash.cli.main import main
from afdash.ecgi.maps import score, true_map
from afdash.errors import InputError
from afdash.forward.surface import middle_mm
from afdash.geometry import Layout
from afdash.io.geometry.meshes import read_mesh
from afdash.io.recordings.native import write_recording
from afdash.io.recordings.read import read_recording
from afdash.metadata.edits import Edits
from afdash.simulation.demos import DEMOS
from testkit.shapes import cap, electrograms, observed, recording_of

CACHE = Cache()
MAP_ANYWAY = Settings(parameters={"preprocessing": {"rhythm": "fibrillation", "ventricular": "absent"}})


@pytest.fixture(scope="module")
def recording(ball):
    signals = observed(ball.matrix, electrograms(ball.atria, cap(ball.atria, 0.3, 7.5, 4.5)))
    return recording_of(signals, ball.electrodes_mm)


@pytest.fixture(scope="module")
def result(ball, recording):
    return analyse_ecgi(recording, atria=ball.atria, torso=ball.torso, cache=CACHE)


@pytest.fixture(scope="module")
def reference(shared):
    """The hardest of the reference cases (a small driver under 2:1 conduction), and one of fibrillatory conduction."""
    folder = shared / "simulated-af"
    meshes = {name: read_mesh(shared / "anatomy" / f"{name}_closed.ply") for name in ("atria", "torso")}
    cases = [with_layout(read_recording(folder / f"case00{n}.mat"), folder / "electrodes.csv") for n in (0, 1)]
    return meshes, cases, [np.load(folder / f"case00{n}_truth.npz") for n in (0, 1)]


def test_independent_simulations(reference):
    (meshes, cases, truths), gains_hz = reference, []
    for case, known in zip(cases, truths, strict=True):
        maps, truth = analyse_ecgi(case, **meshes, cache=CACHE).maps, true_map(known["rate_hz"], known["driver_hz"])
        found = score(maps.lr, truth)
        assert found.sensitivity >= 0.75 and found.specificity >= 0.85 and found.hdf_error_hz <= 0.25
        gains_hz.append(score(maps.lc, truth).mean_error_hz - found.mean_error_hz)
    assert np.mean(gains_hz) > 0


def test_the_chance_ranks_right_nodes_above_wrong_ones_and_the_driver_is_near_the_truth(reference):
    meshes, cases, truths = reference
    results = [analyse_ecgi(case, **meshes, cache=CACHE) for case in cases]
    right = np.array(
        [abs(one.maps.lr.df_hz - known["rate_hz"]) <= 0.5 for one, known in zip(results, truths, strict=True)]
    )
    # Two cases say little about the level of a forecast or of a radius, so calibration is left to the validation.
    assert roc_auc_score(right.ravel(), np.ravel([one.chance_right for one in results])) > 0.7
    for one, known in zip(results, truths, strict=True):
        driver = one.to_json()["driver"]
        gaps_mm = np.linalg.norm(meshes["atria"].vertices_mm - known["driver_xyz"], axis=1)
        assert np.mean(gaps_mm < gaps_mm[driver["node"]]) < 0.2
        assert driver["mechanism"] != "rotor" and driver["region"] is None


def test_the_driver_of_a_simulation_is_named_scored_and_exported():
    result = analyse_ecgi(read_recording(DEMOS["la-rotor"].path), cache=CACHE)
    driver, rows = result.to_json()["driver"], list(csv.DictReader(io.StringIO(result.to_csv())))
    assert driver["error_mm"] <= driver["radius_mm"] and driver["region"] in result.driver_summary
    (site,), (true,) = ([row for row in rows if row[name] == "1"] for name in ("driver_site", "true_driver_site"))
    assert (int(site["node"]), site["region"], true["driver_within_radius"]) == (driver["node"], driver["region"], "1")
    assert "lr_chance_right" in result.to_vtk() and "driver_within_radius" in result.to_vtk()


def test_one_rate_everywhere_has_no_driver(ball):
    signals = observed(ball.matrix, electrograms(ball.atria, np.full(642, 4.5)))
    found = analyse_ecgi(recording_of(signals, ball.electrodes_mm), MAP_ANYWAY, atria=ball.atria, transfer=ball.matrix)
    assert found.maps.lr.hdf_hz == pytest.approx(4.5) and found.to_json()["driver"] is None


def test_the_reproducibility_windows_are_guided_as_the_main_map_is(shared):
    layout = shared / "simulated-af" / "electrodes.csv"
    recording = with_layout(read_recording(next(shared.glob("simulated-rotors/case200.*"))), layout)
    found = analyse_ecgi(recording, reproducibility=True, cache=CACHE).to_json()
    windows_hz = found["reproducibility"]["hdf_hz"]
    assert windows_hz == pytest.approx([found["lr"]["hdf_hz"]] * len(windows_hz), abs=0.5)


def test_the_inverse_and_the_single_lambda_can_be_chosen(ball, recording, result):
    settings = Settings(parameters={"ecgi": {"inverse": "tikhonov2", "single_lambda": "gcv"}})
    found = analyse_ecgi(recording, settings, atria=ball.atria, transfer=ball.matrix)
    sweep = found.solution.sweep
    assert found.to_json()["inverse"] == "tikhonov2" and found.lambda_lcurve < result.lambda_lcurve
    np.testing.assert_array_equal(found.maps.lc.df_hz, sweep.df_hz[np.nanargmin(sweep.gcv)])
    bare = analyse_ecgi(recording, settings, transfer=ball.matrix)
    assert bare.to_json()["inverse"] == "tikhonov0" and any("so order 0 is used" in text for text in bare.warnings)
    assert bare.driver is None and np.isfinite(bare.chance_right).all()


def test_what_names_no_inverse_means_order_zero_and_new_files_name_theirs():
    old = Settings().to_json()
    assert old["parameters"]["ecgi"].pop("inverse") == "tikhonov0"
    by_hand = Settings(parameters={"ecgi": {"range_rule": "manual"}})
    paper = Settings(parameters={"ecgi": {"inverse": "tsvd"}}).updated(PRESETS["fambuena"])
    for settings in (Settings.from_json(json.dumps(old)), by_hand, paper):
        assert settings.group("ecgi").inverse == "tikhonov0"


def test_the_built_in_torso_is_fitted_to_foreign_electrodes_and_the_atria_are_located(reference):
    meshes, (_, case), _ = reference
    geometry = located(arrange(case), prepare(case, Settings(), CACHE), Settings(), CACHE)
    assert "not the patient's" in geometry.label and any("torso was fitted" in text for text in geometry.warnings)
    assert np.median(np.linalg.norm(geometry.electrodes_mm - case.layout.positions_mm, axis=1)) < 3
    assert np.linalg.norm(middle_mm(geometry.atria) - middle_mm(meshes["atria"])) < geometry.location.radius_mm < 20


def test_a_rotor_under_qrst_complexes_and_bad_leads():
    recording = read_recording(DEMOS["af-qrst"].path)
    result = analyse_ecgi(recording, cache=CACHE)
    document = result.to_json()["lr"]
    assert len(result.leads) < recording.n_leads and "left atri" in result.summary
    assert document["sensitivity"] >= 0.75 and document["specificity"] >= 0.75 and document["hdf_error_hz"] < 0.3
    curves, active = (
        result.to_json()["sweep"]["truth_correlation"],
        np.isfinite(result.truth.df_hz + result.maps.lc.df_hz),
    )
    at_corner = np.corrcoef(result.maps.lc.df_hz[active], result.truth.df_hz[active])[0, 1]
    assert curves["highest"][result.solution.sweep.corner] == pytest.approx(at_corner, abs=1e-3)
    assert list(curves) == ["highest", "balanced"] and curves["highest"][0] < 0.3 < at_corner


def test_a_new_range_repeats_only_the_mixtures(ball, recording, result, monkeypatch):
    monkeypatch.setattr("afdash.analysis.ecgi.analyse.solve", None)
    monkeypatch.setattr("afdash.analysis.ecgi.analyse.matrix_for", None)
    manual = Settings(parameters={"ecgi": {"range_rule": "manual", "log_lambda_low": -12, "log_lambda_high": -11}})
    moved = analyse_ecgi(recording, manual, atria=ball.atria, torso=ball.torso, cache=CACHE)
    assert moved.lambda_range == pytest.approx((1e-12, 1e-11)) and "noise decides" in moved.warnings[-1]
    assert not np.array_equal(moved.maps.lr.df_hz, result.maps.lr.df_hz)


def test_a_transfer_matrix_either_way_round_gives_what_the_meshes_give(ball, recording, result):
    found = analyse_ecgi(replace(recording, layout=None), atria=ball.atria, transfer=ball.matrix.T)
    np.testing.assert_allclose(found.maps.lr.df_hz, result.maps.lr.df_hz)
    bare = analyse_ecgi(recording, transfer=ball.matrix)
    assert bare.maps.lr.hdf_hz == pytest.approx(7.5) and "x_mm" not in bare.to_csv()
    with pytest.raises(InputError, match="needs the mesh"):
        bare.to_vtk()


def test_a_left_out_lead_has_no_influence(ball, recording):
    spoiled, settings = recording.signals_mv.copy(), replace(MAP_ANYWAY, edits=Edits(excluded=("E5",)))
    spoiled[5] = spoiled[9] * 3
    first, second = (
        analyse_ecgi(replace(recording, signals_mv=signals), settings, atria=ball.atria, transfer=ball.matrix)
        for signals in (recording.signals_mv, spoiled)
    )
    assert "E5" not in first.leads and first.maps.lr.hdf_hz == pytest.approx(7.5)
    np.testing.assert_allclose(first.maps.lr.df_hz, second.maps.lr.df_hz)


def test_leads_paired_with_the_wrong_electrodes_are_noticed(ball, recording, result):
    shuffled = np.random.default_rng(0).permutation(ball.matrix)
    warnings = analyse_ecgi(recording, atria=ball.atria, transfer=shuffled).warnings
    assert any("not paired with the right leads" in text for text in warnings)
    assert not any("not paired" in text for text in result.warnings)


def test_no_fibrillation_gives_no_map(ball):
    noise = recording_of(np.random.default_rng(0).normal(0, 0.02, (64, 1250)), ball.electrodes_mm)
    document = json.loads(json.dumps(analyse_ecgi(noise, transfer=ball.matrix).to_json(), allow_nan=False))
    assert not document["fibrillatory"] and document["lambda_range"] is None and document["lr"]["hdf_hz"] is None
    assert document["lr"]["df_hz"] == document["lr"]["probability"] == [None] * 642
    assert not any(document["lr"]["hdf_mask"]) and "There is no map" in document["warnings"][-1]


def test_a_change_of_rate_shows_in_the_reproducibility(ball):
    parts = [electrograms(ball.atria, np.full(642, hz), seconds) for hz, seconds in ((5, 6), (7, 2))]
    changing = recording_of(observed(ball.matrix, np.hstack([parts[0], 2 * parts[1]])), ball.electrodes_mm)
    settings, anatomy = (
        MAP_ANYWAY.updated({"ecgi": {"repeat_window_s": 4}}),
        {"atria": ball.atria, "transfer": ball.matrix},
    )
    # In the last window, `auto` takes the harmonic of the fading 5 Hz for a faster source. This band leaves it out.
    found = analyse_ecgi(changing, settings.updated({"ecgi": {"high_hz": 9}}), reproducibility=True, **anatomy)
    assert found.to_json()["reproducibility"]["starts_s"] == [0, 2, 4]
    np.testing.assert_allclose(found.reproducibility.lr_hz, [0, 2], atol=0.2)

    # With the whole band, each window must give the map that a user gets who selects that window.
    alone = [analyse_ecgi(changing, replace(settings, start_s=s, duration_s=4), **anatomy) for s in (0, 2, 4)]
    change_hz = np.abs(np.diff([result.maps.lr.df_hz for result in alone], axis=0)).mean(axis=1)
    found = analyse_ecgi(changing, settings, reproducibility=True, **anatomy)
    np.testing.assert_allclose(found.reproducibility.lr_hz, change_hz, atol=0.2)


def test_explanations(ball, recording):
    flat = Layout(recording.lead_names, ball.electrodes_mm[:, :2])
    for changed, given, message in [
        (read_recording(DEMOS["twelve-lead"].path), {}, "at least 24 leads.* has 12"),
        (replace(recording, layout=None), {}, "these leads have none.*generic:64"),
        (replace(recording, layout=flat), {}, "flat chart"),
        (recording, {"atria": ball.atria}, "none of the torso"),
        (recording, {"transfer": ball.matrix[:50]}, "50 x 642, but the recording has 64 surface leads"),
        (recording, {"transfer": ball.matrix, "atria": ball.torso}, "64 x 642.* 162 nodes"),
        (recording, {"transfer": ball.matrix, "settings": Settings(leads=("E1", "E2"))}, "has 2 usable"),
    ]:
        with pytest.raises(InputError, match=message):
            analyse_ecgi(changed, **given)


def test_the_command_its_exports_and_its_settings_file(ball, recording, tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_recording(replace(recording, layout=None), tmp_path / "case.npz")
    for name in ("atria", "torso"):
        mesh = getattr(ball, name)
        trimesh.Trimesh(mesh.vertices_mm, mesh.faces, process=False).export(f"{name}.ply")
    rows = (f"{name},{x},{y},{z}\n" for name, (x, y, z) in zip(recording.lead_names, ball.electrodes_mm, strict=True))
    (tmp_path / "vest.csv").write_text("name,x,y,z\n" + "".join(rows))
    command = ["ecgi", "case.npz", "--atria", "atria.ply", "--torso", "torso.ply", "--electrodes", "vest.csv"]

    extras = ["--lambda-range", "1e-7", "1e-5", "--csv", "a.csv", "--vtk", "a.vtk", "--save-settings", "s.json"]
    assert main([*command, *extras, "--json"]) == 0
    document = json.loads(capsys.readouterr().out)
    assert document["lambda_range"] == pytest.approx([1e-7, 1e-5]) and document["lr"]["hdf_hz"] == 7.5
    table = list(csv.DictReader(io.StringIO((tmp_path / "a.csv").read_text())))
    assert [float(row["lr_df_hz"]) for row in table] == document["lr"]["df_hz"]
    assert [row["lc_hdf_region"] == "1" for row in table] == document["lc"]["hdf_mask"]
    np.testing.assert_allclose(read_mesh("a.vtk").vertices_mm, ball.atria.vertices_mm, atol=1e-4)
    values = (tmp_path / "a.vtk").read_text().split("lr_probability 1 642 float")[1].split()[:642]
    np.testing.assert_allclose(np.array(values, float), document["lr"]["probability"], atol=1e-4)

    assert main([*command, "--settings", "s.json", "--json"]) == 0
    assert json.loads(capsys.readouterr().out) == document
    assert main(command) == 0 and "The fastest region fires at 7.5 Hz." in capsys.readouterr().out
    assert main([*command, "--lambda-range", "0", "1"]) == 2 and "two positive numbers" in capsys.readouterr().err
