from dataclasses import replace

import numpy as np
import pytest

from afdash.frequency.auto.cleaning import clean
from afdash.frequency.auto.params import AutoParams
from afdash.frequency.auto.peaks import WIDTHS_HZ, SpectralModel
from afdash.frequency.auto.posterior import fine_power, posterior_of
from afdash.frequency.auto.recording import Pooled
from afdash.signals import AtrialSignals
from testkit import waves


@pytest.mark.parametrize("sd_hz", [0.2, 0.6])
def test_a_normal_posterior_gives_its_mean_and_95_percent_interval(sd_hz):
    cleaned = clean(AtrialSignals.from_array(waves.noise(np.random.default_rng(0), 1, 10), waves.FS_HZ), AutoParams())
    model = SpectralModel.of(cleaned, np.empty(0), AutoParams())
    log_odds = np.full((1, len(WIDTHS_HZ), len(model.rates_hz)), -1e3)
    log_odds[0, 0] = 30 - 0.5 * ((model.rates_hz - 7) / sd_hz) ** 2  # only the narrowest peak fits
    flat = np.ones_like(fine_power(cleaned, cleaned.signals_mv))
    posterior = posterior_of(model, cleaned, log_odds, np.zeros(len(model.rates_hz)), flat)
    assert posterior.rate_hz[0] == pytest.approx(7, abs=0.01)
    assert posterior.interval_hz[0] == pytest.approx([7 - 1.96 * sd_hz, 7 + 1.96 * sd_hz], abs=0.04)


@pytest.mark.parametrize("residue", [(0, 0.8), (0.8, 0)])
def test_of_two_equally_clear_leads_the_one_with_less_residue_counts_for_more(residue):
    tones = np.sin(2 * np.pi * np.outer([5, 7], np.arange(1250) / waves.FS_HZ))
    atrial = replace(AtrialSignals.from_array(tones, waves.FS_HZ), residue=np.array(residue))
    cleaned = clean(atrial, AutoParams())
    components = Pooled.of(cleaned, atrial, AutoParams()).components
    assert abs(np.corrcoef(components.signals[0], cleaned.signals_mv[np.argmin(residue)])[0, 1]) > 0.99
    assert components.variance[1] == pytest.approx(1 - 0.8, abs=0.05)


@pytest.mark.parametrize("seed", range(4))
def test_a_tone_in_a_lead_that_is_all_residue_does_not_outvote_faint_f_waves(seed):
    rng = np.random.default_rng(3 * seed)
    faint = waves.f_waves(rng, 1, 7.5, 10, 0.6) + 0.8 * waves.noise(rng, 1, 10)
    atrial = AtrialSignals.from_array(np.vstack([faint, np.sin(waves.phase(rng, 4.6, 10))]), waves.FS_HZ)
    cleaned = clean(atrial, AutoParams())
    trusting, warned = (
        Pooled.of(cleaned, replace(atrial, residue=np.array([0.1, share])), AutoParams()).posterior.rate_hz[0]
        for share in (0.1, 0.95)
    )
    assert trusting == pytest.approx(4.6, abs=0.1) and warned == pytest.approx(7.5, abs=0.6)
