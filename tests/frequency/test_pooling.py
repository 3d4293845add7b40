from dataclasses import replace

import numpy as np
import pytest

from afdash.frequency.band import BandParams
from afdash.frequency.pooling import pool
from afdash.frequency.published import welch
from afdash.frequency.spectra import organisation
from afdash.signals import AtrialSignals

T = np.arange(1000) / 100


def leads(rates_hz, noise=0.1):
    white = np.random.default_rng(0).normal(size=(len(rates_hz), len(T)))
    return AtrialSignals.from_array(np.sin(2 * np.pi * np.outer(rates_hz, T)) + np.c_[noise] * white, 100)


def pooled(rates_hz, noise=0.1):
    return pool(leads(rates_hz, noise), np.array(rates_hz, dtype=float), BandParams())


@pytest.mark.parametrize("n_leads", [3, 12, 567])
def test_one_lead_cannot_set_the_hdf(n_leads):
    found = pooled([5.0] * (n_leads - 1) + [9.0])
    assert (found.df_hz, found.hdf_hz) == (5, 5)
    assert not found.hdf_leads[-1]


@pytest.mark.parametrize(("n_leads", "n_fast"), [(12, 2), (128, 4), (567, 15)])
def test_a_small_region_does(n_leads, n_fast):
    found = pooled([5.0] * (n_leads - n_fast) + [8.0] * n_fast)
    assert (found.df_hz, found.hdf_hz) == (5, 8)
    assert np.flatnonzero(found.hdf_leads).tolist() == list(range(n_leads - n_fast, n_leads))
    assert not found.warnings


def test_scattered_fast_leads_do_not_add_up_to_a_region():
    assert pooled([5.0] * 9 + [7.0, 9.0, 11.0]).hdf_hz == 5


def test_one_and_two_leads():
    assert (pooled([6.0]).df_hz, pooled([6.0]).hdf_hz) == (6, 6)
    assert pooled([5.0, 7.0]).hdf_hz == 7
    noisy = pooled([5.0, 7.0], [0.1, 1.7])
    assert noisy.lead_trusted.all()
    assert noisy.hdf_hz == 5


def test_the_rate_comes_from_the_clearest_leads_and_disagreement_costs_quality():
    found = pooled([5.0] * 5 + [7.0] * 2, [2.0] * 5 + [0.1] * 2)
    assert found.lead_trusted.all()
    assert found.df_hz == 7
    assert found.quality < 0.9 < pooled([7.0] * 7).quality


def test_a_doubled_rate_is_kept_with_a_warning():
    found = pooled([4.0] * 8 + [8.0] * 4)
    assert found.hdf_hz == 8
    assert "harmonic" in found.warnings[0]


def test_residue_and_a_df_that_the_spectrum_does_not_support_cost_trust():
    atrial = replace(leads([6, 6, 6, 6]), residue=np.array([0, 0.3, 0.8, 0]))
    found = pool(atrial, np.array([6.0, 6, 6, 9]), BandParams())
    np.testing.assert_allclose(found.lead_quality, [1, 0.7, 0.2, 0], atol=0.02)
    assert found.lead_trusted.tolist() == [True, True, False, False]
    assert "ventricular" in found.lead_reasons[2]


@pytest.mark.parametrize(("n_leads", "duration_s"), [(1, 3), (2, 60), (12, 10), (128, 4)])
def test_white_noise_rarely_gets_a_rate(n_leads, duration_s):
    recordings = np.random.default_rng(1).normal(size=(100, n_leads, 50 * duration_s))
    rates_hz = [welch.estimate(AtrialSignals.from_array(x, 50), welch.WelchParams()).df_hz for x in recordings]
    assert np.isfinite(rates_hz).sum() <= 3


def test_organisation_is_the_tones_share_of_the_band():
    noise = np.array([0, 1, 2, 100])
    expected = 0.5 / (0.5 + noise**2 * 9 / 50)
    np.testing.assert_allclose(organisation(leads([6.0] * 4, noise)), expected, atol=0.12)
