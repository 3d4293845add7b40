"""What every published estimator promises."""

import subprocess
import sys
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

from afdash.errors import InputError
from afdash.frequency.registry import ESTIMATORS, PRESETS, estimator
from afdash.signals import AtrialSignals

published = pytest.mark.parametrize("name", [name for name in ESTIMATORS if name != "auto"])


def tones(rates_hz, fs_hz=250, duration_s=6.0, noise=0.2):
    t = np.arange(round(duration_s * fs_hz)) / fs_hz
    waves = np.sin(2 * np.pi * np.outer(rates_hz, t) + 1)
    return AtrialSignals.from_array(waves + np.random.default_rng(0).normal(0, noise, waves.shape), fs_hz)


def run(name, atrial):
    return estimator(name).estimate(atrial, estimator(name).params())


@published
@pytest.mark.parametrize(("fs_hz", "gain"), [(128, 1e-6), (250, 1), (977, -1e4)])
def test_rates_are_found_at_any_sampling_rate_and_gain(name, fs_hz, gain):
    atrial = tones([4.2, 6.5, 9.7], fs_hz)
    found = run(name, replace(atrial, signals_mv=(gain * (atrial.signals_mv + 30)).astype(np.float32)))
    np.testing.assert_allclose(found.lead_df_hz, [4.2, 6.5, 9.7], atol=0.07)
    assert found.lead_trusted.all()
    assert (found.lead_quality > 0.9).all()


@published
@pytest.mark.filterwarnings("error")
def test_a_bad_lead_has_no_df_and_spoils_no_other(name):
    atrial = tones([6, 6, 6, 6])
    atrial.signals_mv[1:3] = [[0], [0.1]]
    atrial = replace(atrial, lead_problems=(None, "clipped", None, None))
    found = run(name, atrial)
    assert found.lead_reasons == (None, "clipped", "the signal is flat", None)
    np.testing.assert_allclose(found.lead_df_hz, [6, np.nan, np.nan, 6], atol=0.05)
    assert found.df_hz == pytest.approx(6, abs=0.05)
    for lead in range(3):
        for curve in estimator(name).explain(atrial, lead, estimator(name).params()):
            assert curve.x.shape == curve.y.shape
            assert np.isfinite(curve.y).all()


@published
def test_activity_just_outside_the_band_is_no_df(name):
    found = run(name, tones([2.0, 2.6, 2.9, 12.2, 13.0], noise=0.02))
    assert not found.lead_trusted.any()
    assert np.isnan(found.lead_df_hz[[2, 3]]).all()
    assert np.isnan([found.df_hz, found.hdf_hz]).all()
    assert found.reason


@published
@pytest.mark.parametrize("colour", [0, 1], ids=["white", "brown"])
def test_noise_is_not_trusted(name, colour):
    noise = np.random.default_rng(3).normal(size=(24, 1280))
    found = run(name, AtrialSignals.from_array(noise.cumsum(axis=1) if colour else noise, 128))
    assert not found.lead_trusted.any()
    assert np.isnan(found.df_hz)


@published
def test_too_short_or_too_slow_says_what_is_needed(name):
    with pytest.raises(InputError, match=r"at least 2(\.7)? s of signal, not 1.5 s"):
        run(name, tones([6], duration_s=1.5))
    with pytest.raises(InputError, match=r"rate of at least \d+ Hz, not 20 Hz"):
        run(name, tones([6], fs_hz=20))


@published
def test_memory_does_not_grow_with_the_leads_of_a_half_hour_record(name):
    method = estimator(name)
    params = method.params(low_hz=5.7, high_hz=6.7, **({"step_hz": 0.1} if "four" in name else {}))
    atrial = tones([6.2] * 3, fs_hz=100, duration_s=1800)
    method.estimate(atrial.window(0, 4), params)
    tracemalloc.start()
    found = method.estimate(atrial, params)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert found.df_hz == pytest.approx(6.2, abs=0.02)
    assert peak < 20 * atrial.signals_mv[0].nbytes


def test_the_registry():
    assert next(iter(ESTIMATORS)) == "auto"
    with pytest.raises(InputError, match="welch, wavelet"):
        estimator("fourier")
    for methods in PRESETS.values():
        for name, values in methods.items():
            assert estimator(name).params.from_values(values) != estimator(name).params()
    with pytest.raises(InputError, match="1 Hz wide"):
        estimator("welch").params(low_hz=8, high_hz=5)


def test_the_registry_loads_no_heavy_library():
    code = "import sys, afdash.frequency.registry; print({'numba', 'pywt', 'scipy.signal'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
