"""Welch and wavelet against SciPy and PyWavelets."""

import numpy as np
import pytest
from scipy import signal

from afdash.errors import InputError
from afdash.frequency.published import wavelet, welch
from afdash.frequency.published.wavelet import WaveletParams
from afdash.frequency.scalogram import MAX_COLUMNS, scalogram
from afdash.frequency.spectra import welch_psd
from afdash.signals import AtrialSignals
from testkit import plain_estimators as plain
from testkit.waves import sawteeth

T = np.arange(2000) / 500
SINE = np.sin(2 * np.pi * 6 * T)


@pytest.mark.parametrize("seed", range(12))
def test_welch_density_equals_scipys(seed):
    rng = np.random.default_rng(seed)
    fs_hz, window = rng.choice([128, 250, 977]), rng.choice(["hann", "hamming"])
    segment_s, overlap, high_hz = rng.uniform(1, 4), rng.choice([0, 0.5, 0.77, 0.95]), rng.choice([12, 64])
    x = 100 + rng.normal(size=(2, 3, 9 * fs_hz + seed))
    options = {"segment_s": segment_s, "overlap": overlap, "high_hz": high_hz, "window": window}
    freqs_hz, psd = welch_psd(x, fs_hz, step_hz=0.2, **options)
    length = round(segment_s * fs_hz)
    expected_hz, expected = signal.welch(x, fs_hz, window, length, round(overlap * length), 5 * fs_hz)
    np.testing.assert_allclose(freqs_hz, expected_hz[: 5 * high_hz + 1])
    np.testing.assert_allclose(psd, expected[..., : len(freqs_hz)], rtol=1e-4)


def test_welch_density_of_a_signal_longer_than_one_block():
    x = np.random.default_rng(0).normal(size=30_000).astype(np.float32)
    expected = signal.welch(x, 50, "hann", 135, 122, 500)[1]
    np.testing.assert_allclose(welch_psd(x, 50)[1], expected[:201], rtol=1e-3)


def test_welch_dfs_equal_scipys():
    atrial = sawteeth(40, 4)
    found = welch.estimate(atrial, welch.WelchParams())
    np.testing.assert_allclose(found.lead_df_hz, plain.welch_df(atrial.signals_mv, 500))


def test_the_scalogram_equals_pywavelets():
    x = sawteeth(1, 4).signals_mv[0]
    scales, transform = plain.wavelet_transform(x, 500, precision=16)
    ours = scalogram(x, 500, WaveletParams())
    np.testing.assert_allclose(ours.frequencies_hz, 0.2 * 500 / scales[::-1])
    np.testing.assert_allclose((ours.magnitude**2).sum(axis=1), (transform[::-1] ** 2).sum(axis=1), rtol=0.01)
    best = (transform**2).sum(axis=1).argmax()
    assert ours.chosen_hz == pytest.approx(100 / scales[best])
    # PyWavelets is up to half a sample late or early.
    signed = wavelet.strongest_scale(x[None], 500, WaveletParams())[1][0]
    assert np.abs(signed - transform[best]).max() < 0.08 * np.abs(signed).max()


@pytest.mark.parametrize("fs_hz", [250, 500])
def test_wavelet_dfs_equal_pywavelets(fs_hz):
    atrial = sawteeth(12, 4, fs_hz)
    expected = [plain.wavelet_df(lead, fs_hz) for lead in atrial.signals_mv]
    np.testing.assert_allclose(wavelet.estimate(atrial, WaveletParams()).lead_df_hz, expected, atol=0.02)


def test_activations_are_the_upstrokes_despite_drift():
    found = wavelet.estimate(AtrialSignals.from_array(SINE + 5 * T + 40, 500), WaveletParams())
    np.testing.assert_allclose(found.activations_s[0], np.arange(1, 24) / 6, atol=1e-3)
    assert found.df_hz == pytest.approx(6, abs=0.005)


def test_a_noisy_sawtooth_keeps_its_rate():
    x = signal.sawtooth(2 * np.pi * 6 * T) + np.random.default_rng(0).normal(0, 0.3, (8, len(T)))
    found = wavelet.estimate(AtrialSignals.from_array(x, 500), WaveletParams())
    np.testing.assert_allclose(found.lead_df_hz, 6, atol=0.05)


def test_the_gaussian_scale_is_a_pseudo_frequency_and_the_morlet_a_true_one():
    assert scalogram(SINE, 500, WaveletParams(), "gaus1").chosen_hz == pytest.approx(4.3, abs=0.1)
    morlet = scalogram(0.2 * SINE, 500, WaveletParams(), "morlet")
    assert morlet.chosen_hz == pytest.approx(6, abs=0.1)
    row = np.argmin(np.abs(morlet.frequencies_hz - 6))
    clear = np.minimum(morlet.times_s, 4 - morlet.times_s) > 2 * morlet.cone_s[row]
    np.testing.assert_allclose(morlet.magnitude[row, clear], 0.2, rtol=0.02)


def test_a_long_scalogram_is_thinned_for_display():
    shown = scalogram(np.tile(SINE, 15), 500, WaveletParams())
    assert shown.magnitude.shape == (40, len(shown.times_s))
    assert len(shown.times_s) <= MAX_COLUMNS
    assert shown.times_s[-1] == pytest.approx(60, abs=0.05)
    with pytest.raises(InputError, match="gaus1 or morlet"):
        scalogram(SINE, 500, WaveletParams(), "haar")
