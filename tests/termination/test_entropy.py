import math

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from afdash.errors import InputError
from afdash.termination.bidomain import detail, measure_bidomain
from afdash.termination.entropy import count_matches, sample_entropy
from afdash.termination.params import TerminationParams

SERIES = {
    "noise": lambda rng, n: rng.normal(size=n),
    "walk": lambda rng, n: rng.normal(size=n).cumsum(),
    "ties": lambda rng, n: rng.integers(0, 4, n).astype(float),
    "tenths": lambda rng, n: rng.integers(0, 12, n) / 10,  # differences land on either side of the tolerance
    "constant": lambda rng, n: np.full(n, rng.normal()),
}


def brute_force(series, m, tolerance):
    runs = sliding_window_view(series, m + 1)
    alike = np.abs(runs[:, None] - runs[None]) <= tolerance
    return tuple(int(np.triu(alike[..., :length].all(axis=-1), 1).sum()) for length in (m, m + 1))


@pytest.mark.parametrize("m", [1, 2, 3, 4])
@pytest.mark.parametrize("kind", SERIES)
def test_counts_equal_brute_force(kind, m):
    rng = np.random.default_rng(m)
    for n in (m + 2, 17, 300):
        series = SERIES[kind](rng, n)
        for tolerance in (0.0, 0.3, 1.0, 0.25 * series.std()):
            assert count_matches(series, m, tolerance) == brute_force(series, m, tolerance)


def test_entropy_is_the_log_ratio_of_the_counts():
    series = np.random.default_rng(0).normal(size=500)
    shorter, longer = brute_force(series, 2, 0.25 * series.std())
    assert sample_entropy(series) == pytest.approx(-math.log(longer / shorter), rel=1e-12)


@pytest.mark.parametrize("n", [2**16 - 1, 2**16 + 1])
def test_counts_hold_on_both_sides_of_the_16_bit_limit(n):
    """With whole numbers and no tolerance, alike runs are equal runs, which can simply be tallied."""
    series = np.random.default_rng(1).integers(0, 8, n)
    runs = sliding_window_view(series, 3)
    tallies = [np.bincount(runs[:, :length] @ 8 ** np.arange(length)) for length in (2, 3)]
    assert count_matches(series.astype(float), 2, 0.0) == tuple((t * (t - 1) // 2).sum() for t in tallies)


def test_degenerate_series():
    assert sample_entropy(np.full(50, 0.1)) == 0
    assert math.isnan(sample_entropy(np.arange(3.0)))
    assert math.isnan(sample_entropy(np.arange(10.0), r=0.05))
    with pytest.raises(InputError, match="finite"):
        sample_entropy(np.array([1, np.nan, 2, 3]))


def test_detail_equals_pywavelets():
    import pywt

    lead = np.random.default_rng(2).normal(size=5001)
    band, coefficients = detail(lead, "bior4.4", 7)
    np.testing.assert_allclose(coefficients, pywt.wavedec(lead, "bior4.4", level=7)[1])
    np.testing.assert_allclose(band, pywt.mra(lead, "bior4.4", 7, transform="dwt", mode="symmetric")[1], atol=1e-12)


def test_the_blocks_do_not_depend_on_the_input_rate():
    def measured(fs_hz):
        time_s = np.arange(round(20 * fs_hz)) / fs_hz
        f_waves = np.sin(2 * np.pi * 6.25 * time_s + np.sin(1.3 * time_s))
        lead = f_waves + 3 * np.sin(2 * np.pi * 1.1 * time_s) + np.sin(2 * np.pi * 25 * time_s)
        found = measure_bidomain(lead, fs_hz, TerminationParams())
        assert np.corrcoef(found.band_mv, f_waves)[0, 1] > 0.85
        return found.fp_hz, found.sampen_time, found.sampen_wavelet

    native = measured(1024)
    assert native[0] == 6.25
    for fs_hz in (200, 360, 1000 / 3):
        assert measured(fs_hz) == pytest.approx(native, rel=0.01)
