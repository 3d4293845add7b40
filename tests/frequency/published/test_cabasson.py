"""The phase-break estimators against plain loops written from the paper's equations."""

import numpy as np
import pytest

from afdash.frequency.published.four_lms import LmsParams
from afdash.frequency.published.ssa import SsaParams, ssa
from afdash.frequency.registry import PRESETS, estimator
from afdash.signals import AtrialSignals
from afdash.studies.phase_breaks import FS_HZ, broken_tones
from testkit import plain_estimators as plain

SIGNALS = broken_tones(3, 0.4, np.random.default_rng(1), 2048) * 0.05 + 1


def lead_dfs(name, signals, **values):
    method = estimator(name)
    params = method.params(**PRESETS["cabasson"][name], **values)
    return method.estimate(AtrialSignals.from_array(signals, FS_HZ), params).lead_df_hz


def error_curve(name, x, fs_hz=FS_HZ, **values):
    method = estimator(name)
    (curve,) = method.explain(AtrialSignals.from_array(x, fs_hz), 0, method.params(low_hz=5, high_hz=8, **values))
    return curve.x, curve.y


@pytest.mark.parametrize(("window", "components"), [(43, 2), (100, 5), (21, 1)])
def test_ssa_equals_the_svd_of_the_trajectory_matrix(window, components):
    ours = ssa(SIGNALS[:, :1001], FS_HZ, SsaParams(ssa_window_s=window / FS_HZ, ssa_components=components))
    np.testing.assert_allclose(ours, [plain.ssa(x[:1001], window, components) for x in SIGNALS], atol=1e-9)


@pytest.mark.parametrize(
    ("name", "oracle"),
    [
        ("wa-cycle", lambda x: plain.wa_cycle_df(plain.ssa(x, 43), FS_HZ, 5, 8)),
        ("median-ssa", lambda x: plain.median_df(plain.ssa(x, 43), FS_HZ)),
        ("fft-raw", lambda x: plain.fft_df(x, FS_HZ, 5, 8)),
        ("fft-ssa", lambda x: plain.fft_df(plain.ssa(x, 43), FS_HZ, 5, 8)),
    ],
)
def test_dfs_equal_the_plain_versions(name, oracle):
    np.testing.assert_allclose(lead_dfs(name, SIGNALS), [oracle(x) for x in SIGNALS], atol=1e-6)


@pytest.mark.parametrize("ssa_first", [False, True])
def test_four_equals_least_squares(ssa_first):
    x = SIGNALS[0, :1001]
    freqs_hz, errors = error_curve("four", x, ssa_first=ssa_first)
    assert len(freqs_hz) == 151
    expected = plain.four_errors(plain.ssa(x, 43) if ssa_first else x, FS_HZ, freqs_hz)
    np.testing.assert_allclose(errors, expected, atol=1e-8)


@pytest.mark.parametrize("name", ["four", "four-lms", "four-lms-mod"])
def test_the_papers_preset_applies_ssa_first(name):
    x = SIGNALS[0, :1024]
    by_preset = error_curve(name, x, ssa_first=PRESETS["cabasson"][name]["ssa_first"])[1]
    np.testing.assert_allclose(by_preset, error_curve(name, plain.ssa(x, 43))[1], atol=1e-3)


@pytest.mark.parametrize("mu", [1, 50, 300])
def test_four_lms_equals_the_recursion(mu):
    freqs_hz, errors = error_curve("four-lms", SIGNALS[0], mu=mu)
    np.testing.assert_allclose(errors, plain.lms_errors(SIGNALS[0], FS_HZ, freqs_hz, mu), atol=1e-4)


@pytest.mark.parametrize("hz", [5.6, 6.0, 6.3])
def test_four_lms_mod_finds_the_magnitude_that_a_simplex_finds(hz):
    x = SIGNALS[1, :1024]
    freqs_hz, errors = error_curve("four-lms-mod", x)
    assert np.interp(hz, freqs_hz, errors) == pytest.approx(plain.lms_mod_error(x, FS_HZ, hz), abs=1e-3)


def test_a_larger_mu_fits_better_and_blurs():
    x = broken_tones(1, 0.15, np.random.default_rng(2))[0]

    def width(errors):
        return np.sum(errors < (errors.min() + 1) / 2)

    slow, fast = (error_curve("four-lms", x, mu=mu)[1] for mu in (50, 150))
    assert fast.min() < slow.min()
    assert width(error_curve("four", x)[1]) < width(slow) < width(fast)


@pytest.mark.parametrize(("fs_hz", "duration_s"), [(128, 20), (256, 58.6), (1000, 30)])
def test_mu_tracks_equally_fast_at_any_rate_and_length(fs_hz, duration_s):
    """A first-order tracker leaves 1/sqrt(2) of a tone that is off by 1 / (2 pi time constant)."""
    offset_hz = 1 / (2 * np.pi * 29.3 / LmsParams().mu)
    tone = np.cos(2 * np.pi * (6 + offset_hz) * np.arange(round(duration_s * fs_hz)) / fs_hz)
    assert np.interp(6, *error_curve("four-lms", tone, fs_hz)) == pytest.approx(0.5**0.5, abs=0.025)


def test_the_papers_simulation_reproduces():
    signals = broken_tones(60, 0.5, np.random.default_rng(0))
    intervals = {
        name: np.nanpercentile(lead_dfs(name, signals), [2.5, 97.5])
        for name in ("wa-cycle", "median-ssa", "fft-raw", "fft-ssa")
    }
    for name in ("wa-cycle", "median-ssa"):
        np.testing.assert_allclose(intervals[name], 6, atol=0.06)
        assert 5 * np.ptp(intervals[name]) < min(np.ptp(intervals["fft-raw"]), np.ptp(intervals["fft-ssa"]))
