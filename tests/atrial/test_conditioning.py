import pickle

import numpy as np
import pytest

from afdash.atrial.params import Preprocessing
from afdash.atrial.pipeline import condition
from afdash.errors import InputError
from testkit.ecg import conditioned, synthetic_ecg


def problems(leads):
    return {index: problem for index, problem in enumerate(leads.lead_problems) if problem}


def torso():
    """Eight rings of eight electrodes in the field of the synthetic heart's dipole."""
    angle, height = np.meshgrid(np.arange(8) * np.pi / 4 + np.pi / 8, np.linspace(-140, 140, 8))
    positions = np.column_stack([150 * np.cos(angle).ravel(), 110 * np.sin(angle).ravel(), height.ravel()])
    field = 2e4 * positions / np.linalg.norm(positions, axis=1, keepdims=True) ** 3
    return field @ synthetic_ecg(duration_s=4).signals_mv, positions


@pytest.mark.parametrize("fs_hz", [100, 128, 200, 360, 977, 2034.5])
def test_any_rate_gives_the_same_waves_at_the_same_times(fs_hz):
    wave = np.sin(2 * np.pi * 7 * np.arange(round(8 * fs_hz)) / fs_hz)
    leads = conditioned(wave[None] + 500, fs_hz)
    time_s = np.arange(leads.signals_mv.shape[1]) / leads.fs_hz
    middle = (time_s > 2) & (time_s < 6)
    assert 200 <= leads.fs_hz < 500
    np.testing.assert_allclose(leads.signals_mv[0, middle], np.sin(2 * np.pi * 7 * time_s[middle]), atol=0.01)


@pytest.mark.parametrize("scale", [1e-3, 1.0, 1e4])
def test_each_kind_of_bad_lead_is_named_and_the_rest_go_on(scale):
    rng = np.random.default_rng(0)
    clean = synthetic_ecg(n_leads=12).signals_mv
    raw = clean.copy()
    raw[0], raw[1], raw[2, 1000:1500] = 3.0, np.nan, np.nan
    raw[3] = np.clip(raw[3], *np.quantile(raw[3], [0.03, 0.97]))
    raw[4] += 0.5 * rng.standard_normal(5000)
    raw[5] = 1e-6 * rng.standard_normal(5000)
    raw[6, 1000:] = np.nan
    leads = conditioned(scale * raw, 500)
    assert problems(leads) == dict(
        enumerate(
            ["flat", "no samples", "a gap longer than 0.1 s", "clipped", "noisy", "flat", "a gap longer than 0.1 s"]
        )
    )
    assert not leads.signals_mv[:7].any()
    np.testing.assert_allclose(leads.signals_mv[7:] / scale, conditioned(clean, 500).signals_mv[7:], atol=1e-9)
    assert "Left out (flat): E0, E5." in leads.warnings
    assert pickle.loads(pickle.dumps(leads)).lead_problems == leads.lead_problems


def test_coarse_quantisation_is_not_clipping():
    wave = np.round(8 * np.sin(2 * np.pi * 5 * np.arange(5000) / 500))
    assert not problems(conditioned(np.array([wave, synthetic_ecg().signals_mv[0].round(2)]), 500))


def test_the_user_has_the_last_word_on_leads_that_have_samples():
    raw = synthetic_ecg(n_leads=5).signals_mv
    raw[0], raw[1] = np.clip(raw[0], *np.quantile(raw[0], [0.03, 0.97])), np.nan
    leads = conditioned(raw, 500, excluded=("E2",), restored=("E0", "E1"))
    assert problems(leads) == {1: "no samples", 2: "excluded"}
    assert problems(conditioned(raw, 500, Preprocessing(detect_bad_leads=False))) == {1: "no samples"}


def test_the_only_lead_is_kept_with_a_warning_when_clipped():
    lead = synthetic_ecg(n_leads=1).signals_mv
    leads = conditioned(np.clip(lead, *np.quantile(lead, [0.03, 0.97])), 500)
    assert not problems(leads)
    assert "clipped" in leads.warnings[0]


def test_a_lead_unlike_its_neighbours_is_found_only_with_a_layout_that_fits():
    raw, positions = torso()
    assert not problems(conditioned(raw, 500, positions_mm=positions))
    raw[27] *= -1
    assert problems(conditioned(raw, 500, positions_mm=positions)) == {27: "unlike its neighbours"}
    assert not problems(conditioned(raw, 500))


def test_a_short_gap_is_bridged_with_a_warning():
    clean = synthetic_ecg()
    raw, first = clean.signals_mv.copy(), round((clean.beats_s[3] + 0.1) * 500)
    raw[1, first : first + 10] = np.nan
    leads = conditioned(raw, 500)
    assert "bridged" in leads.warnings[0] and "E1" in leads.warnings[0]
    np.testing.assert_allclose(leads.signals_mv, conditioned(clean.signals_mv, 500).signals_mv, atol=0.02)


def test_average_reference_leaves_out_bad_leads():
    raw = synthetic_ecg(n_leads=6).signals_mv
    raw[2] = np.nan
    plain, leads = (conditioned(raw, 500, Preprocessing(reference=kind)) for kind in ("recorded", "average"))
    good = plain.signals_mv[plain.usable]
    assert (plain.reference, leads.reference) == ("recorded", "average")
    np.testing.assert_allclose(leads.signals_mv[leads.usable], good - good.mean(axis=0), atol=1e-12)


def test_wilsons_terminal_comes_from_the_limb_electrodes():
    raw, names = synthetic_ecg(n_leads=5).signals_mv, ("C1", "RA", "ECG LA", "ll", "C2")
    plain, leads = (condition(raw, 500, names, Preprocessing(reference=kind)) for kind in ("recorded", "wct"))
    np.testing.assert_allclose(leads.signals_mv, plain.signals_mv - plain.signals_mv[1:4].mean(axis=0), atol=1e-12)


def test_wilsons_terminal_falls_back_on_the_torsos_corners():
    raw, positions = torso()
    leads = conditioned(raw, 500, Preprocessing(reference="wct"), positions_mm=positions)
    corners = {tuple(np.sign(corner)) for corner in positions[leads.reference_weights > 0]}
    assert corners == {(-1, -1, 1), (1, -1, 1), (1, -1, -1)}
    assert "nearest the limbs" in leads.warnings[0]


@pytest.mark.parametrize(("kind", "names"), [("wct", ("a", "b", "c")), ("average", ("II", "aVF", "V1"))])
def test_a_reference_that_cannot_be_formed_is_reported(kind, names):
    leads = condition(synthetic_ecg().signals_mv, 500, names, Preprocessing(reference=kind))
    assert leads.reference == "recorded"
    assert "reference" in leads.warnings[0]


@pytest.mark.parametrize(("n_samples", "fs_hz", "need"), [(200, 500, "at least 1 s"), (400, 20, "at least 50 Hz")])
def test_too_little_signal_says_what_is_needed(n_samples, fs_hz, need):
    with pytest.raises(InputError, match=need):
        conditioned(np.ones((2, n_samples)), fs_hz)
