import json
import re

import numpy as np
import pytest
import trimesh

from afdash.analysis.cache import Cache
from afdash.analysis.df.analyse import analyse_df
from afdash.analysis.settings import Settings
from afdash.cli.main import main
from afdash.forward.bem import transfer_matrix
from afdash.geometry import Mesh
from afdash.io.geometry.electrodes import read_layout
from afdash.io.recordings.read import read_recording
from afdash.simulation import noise
from afdash.simulation.anatomy import builtin_anatomy
from afdash.simulation.conductor import Conductor
from afdash.simulation.demos import DEMOS
from afdash.simulation.layouts import TWELVE_LEAD, ecg_electrodes
from afdash.simulation.params import Acquisition
from afdash.simulation.simulate import observe
from afdash.simulation.ventricles import beat_times
from testkit.recovery import recovery


def test_a_central_dipole_puts_three_times_its_free_potential_on_a_sphere():
    ball = trimesh.creation.icosphere(3, 100)
    field = Conductor(Mesh(ball.vertices, ball.faces), np.array([[0, 0, 0.5], [0, 0, -0.5]])).lead_field(ball.vertices)
    potential = field @ [1, -1]
    assert potential - potential.mean() == pytest.approx(3 * ball.vertices[:, 2] / 100**3, abs=0.02 * 3e-4)


def test_boundary_elements_carry_the_electrograms_to_the_same_torso_signals(rotor):
    simulation, anatomy = observe(rotor, Acquisition(layout="64")), builtin_anatomy()
    transfer = transfer_matrix(anatomy.atria, anatomy.torso, simulation.recording.layout.positions_mm)
    ours, theirs = (x - x.mean(axis=0) for x in (simulation.atrial_mv, transfer @ simulation.electrograms_mv))
    assert np.corrcoef(ours.ravel(), theirs.ravel())[0, 1] > 0.98


def test_the_ecg_has_f_waves_and_complexes_of_a_patient(rotor):
    simulation = observe(rotor, Acquisition(layout="12-lead", ventricles=True, white_snr_db=100))
    names, beats = simulation.recording.lead_names, np.rint(simulation.truth.beats_s[1:-1] * 500).astype(int)
    assert 0.02 < simulation.atrial_mv[names.index("V1")].std() < 0.07  # 0.05 to 0.2 mV from peak to trough
    ventricular = simulation.recording.signals_mv - simulation.atrial_mv
    complexes = dict(zip(names, ventricular[:, beats[:, None] + np.arange(-30, 30)], strict=True))
    assert 0.7 < complexes["II"].max() < 1.8 and 1 < complexes["V5"].max() < 2.6
    assert complexes["V1"].min() < -2 * complexes["V1"].max() and complexes["aVR"].min() < -0.4
    peaks = complexes["V5"].max(axis=1)
    assert 0.01 < peaks.std() / peaks.mean() < 0.1  # breathing


def test_beats_are_irregular_at_the_chosen_rate():
    times, ectopic = beat_times(600, 90, 0, np.random.default_rng(0))
    intervals = np.diff(times)
    assert 60 / intervals.mean() == pytest.approx(90, rel=0.03) and intervals.min() > 0.3 and not ectopic.any()
    assert 0.15 < intervals.std() / intervals.mean() < 0.3
    assert beat_times(600, 90, 0.2, np.random.default_rng(0))[1].mean() == pytest.approx(0.2, abs=0.04)


def test_cancellation_recovers_the_known_atrial_signal(rotor):
    assert recovery(observe(rotor, Acquisition(ventricles=True))) >= 0.9


@pytest.mark.parametrize("snr_db", [1, 30])
def test_noise_has_its_snr_in_every_lead(snr_db):
    rng = np.random.default_rng(snr_db)
    signals = rng.normal(size=(3, 20_000)) * [[0.01], [1], [5]]
    tone = noise.harmonic_noise(signals, 500, 14, snr_db, rng)
    for added in (noise.white_noise(signals, snr_db, rng), tone):
        assert 10 * np.log10(signals.var(axis=1) / added.var(axis=1)) == pytest.approx(snr_db, abs=0.2)
    assert (np.abs(np.fft.rfft(tone)).argmax(axis=1) / 40 == 14).all()


def test_each_disturbance_adds_only_itself(rotor):
    def signals(**options):
        return observe(rotor, Acquisition(layout="32", ventricles=True, **options)).recording.signals_mv

    plain, spoiled = signals(), observe(rotor, Acquisition(layout="32", ventricles=True, bad_percent=9))
    hum, wander = signals(mains_mv=0.1, mains_hz="60") - plain, signals(drift_mv=0.3) - plain
    assert (np.abs(np.fft.rfft(hum)).argmax(axis=1) == 600).all()
    assert wander.std(axis=1) == pytest.approx(0.3, rel=1e-3) and np.abs(np.fft.rfft(wander)).argmax(axis=1).max() <= 5
    changed = np.flatnonzero((spoiled.recording.signals_mv != plain).any(axis=1))
    assert tuple(f"E{lead + 1}" for lead in changed) == spoiled.spoiled_leads and len(changed) == 3


@pytest.mark.parametrize("key", DEMOS)
def test_a_demo_shows_what_its_caption_says(key):
    recording = read_recording(DEMOS[key].path)
    truth, result = recording.truth, analyse_df(recording, Settings(methods=("welch",)), cache=Cache())
    assert re.search(r"([\d.]+) Hz", DEMOS[key].caption)[1] == f"{truth.driver_hz:.1f}"
    assert len(truth.wave) == len(builtin_anatomy().atria.vertices_mm)
    found = result.methods["welch"]
    assert found.hdf_hz == pytest.approx(truth.driver_hz, abs=0.3)
    if key.endswith("rotor"):
        fast, left = found.lead_df_hz > truth.driver_hz - 0.5, recording.layout.positions_mm[:, 0] > 0
        assert (fast[left].mean() - fast[~left].mean()) * (1 if key == "la-rotor" else -1) > 0.4


def test_the_demos_are_small():
    assert sum(demo.path.stat().st_size for demo in DEMOS.values()) < 12e6


def test_the_command_writes_files_that_read_back_alike(tmp_path, capsys):
    path = tmp_path / "case.npz"
    command = ["simulate", str(path), "--like", "flutter", "--duration-s", "2", "--layout", "16", "--csv"]
    assert main([*command, "--no-ventricles", "--json"]) == 0
    said = json.loads(capsys.readouterr().out)
    native, table = read_recording(path), read_recording(said["files"][1])
    assert said["driver_hz"] == pytest.approx(4.6, abs=0.1) == native.truth.driver_hz and said["beats_s"] == []
    assert (table.fs_hz, table.lead_names, table.unit) == (500, native.lead_names, "mV")
    assert table.signals_mv == pytest.approx(native.signals_mv, abs=1e-6)
    assert read_layout(tmp_path / "case-electrodes.csv").positions_mm == pytest.approx(
        native.layout.positions_mm, abs=0.01
    )
    assert main(command) == 2 and "--overwrite" in capsys.readouterr().err
    assert main([*command, "--overwrite"]) == 0 and "flutter around the tricuspid valve" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["a.npz", "--driver-hz", "nan"], "from 3 to 11 Hz"),
        (["a.npz", "--site", "liver"], "la-posterior"),
        (["a.csv"], "must end in .npz"),
        (["missing/a.npz"], "no folder"),
    ],
)
def test_the_command_refuses_bad_input_by_name(words, cause, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["simulate", *words]) == 2
    assert cause in capsys.readouterr().err and not list(tmp_path.iterdir())


def test_a_vest_is_recorded_against_wilsons_terminal(rotor, monkeypatch):
    standard = observe(rotor, Acquisition(layout=TWELVE_LEAD)).atrial_mv
    monkeypatch.setattr("afdash.simulation.simulate.generic_layout", lambda _: ecg_electrodes())
    as_vest = observe(rotor, Acquisition(layout="64")).atrial_mv
    np.testing.assert_allclose(as_vest[:3].sum(axis=0), 0, atol=1e-5)
    np.testing.assert_allclose(as_vest[3:], standard[6:], atol=1e-5)


def test_ectopic_beats_come_early():
    beats_s, ectopic = beat_times(1200, 75, 0.2, np.random.default_rng(0))
    intervals_s, early = np.diff(beats_s), ectopic[1:]
    assert early.mean() == pytest.approx(0.2, abs=0.03)
    assert intervals_s[~early].mean() == pytest.approx(0.8, abs=0.02)
    assert intervals_s[early].mean() < 0.6
