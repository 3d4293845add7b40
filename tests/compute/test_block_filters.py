"""The filters that work by matrix products, against SciPy's."""

import numpy as np
import pytest
from scipy import signal

from afdash.compute.banded import antialiasing_taps, decimate
from afdash.compute.recursive import filter_both_ways

DESIGNS = {
    "drift": signal.butter(2, 0.5, "highpass", fs=250, output="sos"),
    "steep and slow": signal.butter(10, 0.05, "highpass", fs=500, output="sos"),
    "odd order": signal.cheby1(3, 0.1, 40, fs=250, output="sos"),
    "notch": signal.tf2sos(*signal.iirnotch(50, 25, fs=250)),
}


@pytest.mark.parametrize("design", DESIGNS)
@pytest.mark.parametrize(("shape", "pad"), [((30, 2475), 1000), ((24, 64), 0), ((5, 6, 333), 332), ((40, 3), 2)])
def test_both_ways_equals_sosfiltfilt(design, shape, pad):
    signals = 3 + np.random.default_rng(0).normal(size=shape)
    for kind in (signals, signals.astype(np.float32), signals + 1j * signals[::-1], np.asfortranarray(signals)):
        expected = signal.sosfiltfilt(DESIGNS[design], kind, padtype="even", padlen=pad)
        np.testing.assert_allclose(filter_both_ways(DESIGNS[design], kind, pad), expected, rtol=0, atol=1e-7)


@pytest.mark.parametrize("shape", [(1001,), (3, 64), (2, 3, 257), (4, 7), (0, 50)])
@pytest.mark.parametrize("factor", [2, 5, 20])
def test_decimation_equals_resample_poly(shape, factor):
    signals = 3 + np.random.default_rng(1).normal(size=shape)
    expected = signal.resample_poly(signals, 1, factor, axis=-1, padtype="edge")
    np.testing.assert_allclose(decimate(signals, factor, reach=10), expected, rtol=0, atol=1e-12, strict=True)


def test_decimation_with_a_shorter_filter_equals_resample_poly_with_it():
    signals = np.random.default_rng(2).normal(size=(3, 333))
    expected = signal.resample_poly(signals, 1, 4, axis=-1, window=antialiasing_taps(4, 4), padtype="edge")
    np.testing.assert_allclose(decimate(signals, 4, reach=4), expected, rtol=0, atol=1e-12, strict=True)
