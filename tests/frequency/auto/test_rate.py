"""The atrial rate and each lead's DF, on signals whose rate is known."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import periodogram

from afdash.errors import InputError
from afdash.frequency.auto import ESTIMATOR
from afdash.frequency.auto.cleaning import clean
from afdash.frequency.auto.params import AutoParams
from afdash.frequency.auto.peaks import SpectralModel
from afdash.signals import AtrialSignals
from testkit import waves


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def atrial(signals, **fields):
    return replace(AtrialSignals.from_array(signals, waves.FS_HZ), **fields)


def run(signals, params=None, **fields):
    return ESTIMATOR.estimate(atrial(signals, **fields), params or AutoParams())


def assert_abstains(found, cause):
    assert np.isnan([found.df_hz, found.hdf_hz, *found.lead_df_hz]).all()
    assert cause in found.reason
    assert found.quality == 0 and not found.lead_trusted.any() and not found.hdf_leads.any()
    assert all(found.lead_reasons)


@pytest.mark.parametrize(("fs_hz", "duration_s"), [(30, 10), (128, 2), (977.3, 7.3), (250, 95)])
@pytest.mark.parametrize("rate_hz", [3.13, 6.47, 11.71])
def test_a_tone_is_placed_between_the_bins_at_any_rate_and_length(rate_hz, fs_hz, duration_s):
    tone = 5 + np.sin(2 * np.pi * rate_hz * np.arange(round(duration_s * fs_hz)) / fs_hz)
    found = ESTIMATOR.estimate(AtrialSignals.from_array(tone, fs_hz), AutoParams())
    assert [found.df_hz, found.hdf_hz, found.lead_df_hz[0]] == pytest.approx([rate_hz] * 3, abs=0.03)
    assert found.df_interval_hz[0] < rate_hz < found.df_interval_hz[1]
    assert found.lead_trusted[0] and found.quality > 0.8


def test_the_spectrum_is_a_density_as_in_scipy(rng):
    signals = waves.noise(rng, 4, 60)
    cleaned = clean(atrial(signals), AutoParams())
    freqs_hz, density = periodogram(signals, waves.FS_HZ)
    expected = density[:, (freqs_hz >= 2) & (freqs_hz <= 16)].mean()
    assert cleaned.power(cleaned.signals_mv).mean() == pytest.approx(expected, rel=0.15)


def test_the_odds_equal_whittles_likelihood_written_out(rng):
    cleaned = clean(atrial(waves.f_waves(rng, 1, 6, 5, 0.4) + waves.noise(rng, 1, 5, 1)), AutoParams())
    model, power = SpectralModel.of(cleaned, np.empty(0), AutoParams()), cleaned.power(cleaned.signals_mv)
    floored = model._floored(power)[0]

    def likelihood(reciprocal):
        spectrum = 1 / reciprocal.astype(float)
        spectrum *= np.mean(floored / spectrum)
        return np.exp(-model.n_observations * np.mean(np.log(spectrum) + floored / spectrum - 1))

    null = np.mean([likelihood(shape) for shape in model.backgrounds])
    for width, rate in [(0, 10), (2, 35), (3, 80)]:
        rhythm = np.mean([likelihood(shape) for shape in model.rhythms[:, width, rate]])
        assert model.log_odds(power)[0, width, rate] == pytest.approx(np.log(rhythm / null), abs=0.01)


@pytest.mark.parametrize("harmonics", [(1, 0.5, 0.33), (1, 1.5, 0.5), (1, 0.5, 1.3)])
@pytest.mark.parametrize("n_leads", [1, 12])
def test_a_harmonic_is_never_the_answer_even_as_the_top_peak(rng, n_leads, harmonics):
    found = run(waves.f_waves(rng, n_leads, 3.8, 10, 0.1, harmonics) + 0.3 * waves.noise(rng, n_leads, 10))
    assert [found.df_hz, found.hdf_hz, *found.lead_df_hz] == pytest.approx([3.8] * (n_leads + 2), abs=0.1)


def test_a_peak_on_a_slope_beats_the_higher_edge_of_the_band(rng):
    signals = waves.f_waves(rng, 3, 7.5, 10, 0.3) + 30 * waves.noise(rng, 3, 10, 3.2)
    freqs_hz, density = periodogram(signals, waves.FS_HZ, "hann")
    assert freqs_hz[freqs_hz >= 3][density.mean(axis=0)[freqs_hz >= 3].argmax()] < 4
    assert run(signals).df_hz == pytest.approx(7.5, abs=0.2)


@pytest.mark.parametrize("variability", [0, 1])
def test_ventricular_residue_is_ignored_even_if_nobody_marks_it(rng, variability):
    beats_s = np.arange(0.3, 10, 0.7)
    signals = waves.f_waves(rng, 3, 6.4, 10, 0.3) + 0.3 * waves.noise(rng, 3, 10)
    found = run(signals + 10 * waves.residue(rng, 3, beats_s, 10, variability), beats_s=beats_s)
    assert [found.df_hz, found.hdf_hz] == pytest.approx([6.4, 6.4], abs=0.2)


def test_what_clean_weight_doubts_does_not_count(rng):
    doubted = np.arange(1250) < 750
    signals = np.where(doubted, 3 * waves.f_waves(rng, 2, 4.4, 10), waves.f_waves(rng, 2, 7.1, 10))
    assert run(signals).df_hz == pytest.approx(4.4, abs=0.2)
    assert run(signals, clean_weight=1.0 - doubted).df_hz == pytest.approx(7.1, abs=0.2)


def test_flutter_with_a_fixed_block_is_not_taken_for_residue(rng):
    signals = waves.f_waves(rng, 3, 5, 10) + 0.2 * waves.noise(rng, 3, 10)
    assert run(signals, beats_s=np.arange(0.1, 10, 0.4)).df_hz == pytest.approx(5, abs=0.05)


def test_one_clear_lead_outweighs_eleven_loud_noisy_ones(rng):
    signals = 50 * waves.noise(rng, 12, 10, 1)
    signals[4] = waves.f_waves(rng, 1, 6.6, 10, 0.3)[0] + 0.5 * waves.noise(rng, 1, 10)[0]
    found = run(signals)
    assert found.df_hz == pytest.approx(6.6, abs=0.15)
    assert found.lead_quality.argmax() == 4 and found.lead_trusted.sum() == 1


def test_leads_too_faint_alone_give_a_rate_together(rng):
    signals = waves.f_waves(rng, 96, 5.5, 10, 0.3) + 8 * waves.noise(rng, 96, 10)
    assert np.isnan([run(lead).df_hz for lead in signals[:5]]).all()
    assert run(signals).df_hz == pytest.approx(5.5, abs=0.2)


def test_gain_polarity_and_order_of_the_leads_do_not_matter(rng):
    signals = waves.f_waves(rng, 5, 6, 6, 0.5) + waves.noise(rng, 5, 6, 1)
    first, second = run(signals), run((signals * np.array([[1e-6], [-1], [3], [1e5], [-0.1]]))[::-1])
    assert second.df_hz == pytest.approx(first.df_hz, abs=1e-3)
    assert second.lead_df_hz[::-1] == pytest.approx(first.lead_df_hz, abs=1e-3)


def test_intervals_hold_the_rate_and_quality_falls_with_noise(rng):
    held, quality = [], {0.5: [], 1.5: []}
    for level in [0.5, 1.5] * 15:
        rate_hz = rng.uniform(4, 9)
        found = run(waves.f_waves(rng, 2, rate_hz, 10, 0.5) + level * waves.noise(rng, 2, 10, 0.5))
        low_hz, high_hz = found.df_interval_hz
        held.append(low_hz <= rate_hz <= high_hz and high_hz - low_hz < 1)
        quality[level].append(found.quality)
    assert np.mean(held) >= 0.9
    assert np.mean(quality[0.5]) > np.mean(quality[1.5]) + 0.05


@pytest.mark.parametrize("slope", [0, 1, 2])
@pytest.mark.parametrize(("n_leads", "duration_s"), [(1, 2), (3, 10), (12, 10), (64, 4), (2, 120)])
def test_noise_has_no_rate(rng, n_leads, duration_s, slope):
    assert_abstains(run(waves.noise(rng, n_leads, duration_s, slope)), "noise")


@pytest.mark.parametrize("interval_s", [0.45, 0.8, 1.1])
def test_the_residue_of_sinus_rhythm_has_no_rate(rng, interval_s):
    beats_s = np.arange(0.2, 10, interval_s)
    signals = waves.residue(rng, 3, beats_s - 0.16, 10) + 0.1 * waves.noise(rng, 3, 10)
    assert_abstains(run(signals, beats_s=beats_s), "")


@pytest.mark.parametrize(("rate_hz", "harmonics"), [(2.7, (1,)), (12.4, (1,)), (14, (1,)), (2.1, (1, 1, 0.8, 0.6))])
def test_a_rhythm_outside_the_band_is_not_reported_at_its_edge_or_by_a_harmonic(rng, rate_hz, harmonics):
    assert_abstains(run(waves.f_waves(rng, 3, rate_hz, 10, 0, harmonics) + 0.2 * waves.noise(rng, 3, 10)), "")


def test_the_band_can_be_widened(rng):
    signals = waves.f_waves(rng, 3, 2.1, 10) + 0.2 * waves.noise(rng, 3, 10)
    assert run(signals, AutoParams(low_hz=1, high_hz=20)).df_hz == pytest.approx(2.1, abs=0.05)


def test_unusable_and_flat_leads_get_a_reason_and_spoil_nothing(rng):
    signals = waves.f_waves(rng, 3, 6, 10, 0.2)
    signals[0], signals[1] = waves.f_waves(rng, 1, 9, 10)[0], 2.0
    found = run(signals, lead_problems=("clipped", None, None))
    assert found.lead_reasons == ("clipped", "the signal is flat", None)
    assert np.isnan(found.lead_df_hz[:2]).all() and np.isnan(found.lead_interval_hz[:2]).all()
    assert found.hdf_hz == pytest.approx(6, abs=0.1) and found.hdf_leads.tolist() == [False, False, True]


def test_nothing_to_analyse(rng):
    signals = waves.f_waves(rng, 2, 6, 4)
    assert_abstains(run(0 * signals), "No usable lead")
    assert_abstains(run(signals, lead_problems=("noisy", "noisy")), "No usable lead")
    assert_abstains(run(signals, clean_weight=np.zeros(500)), "Less than a second")
    with pytest.raises(InputError, match="at least 2 s"):
        run(signals[:, :200])


def test_the_curves_peak_at_the_leads_own_rate(rng):
    signals = np.vstack([np.zeros(1250), waves.f_waves(rng, 3, 5, 10, 0.2), waves.f_waves(rng, 1, 8, 10, 0.2)])
    spectrum, fitted, evidence, pooled, purity, weight = ESTIMATOR.explain(atrial(signals), 4, AutoParams())
    assert [curve.x[curve.y.argmax()] for curve in (spectrum, fitted, evidence)] == pytest.approx([8] * 3, abs=0.2)
    assert pooled.x[pooled.y.argmax()] == pytest.approx(5, abs=0.2)
    assert np.interp([5, 6.5, 8], purity.x, purity.y).round().tolist() == [1, 0, 1]
    assert weight.axis == "time" and weight.x[-1] == pytest.approx(10, abs=0.05)
    assert ESTIMATOR.explain(atrial(signals), 0, AutoParams()) == []


def test_a_raised_band_gives_no_harmonic_and_names_the_rhythm_that_it_hides(rng):
    flutter = waves.f_waves(rng, 3, 4.6, 10, 0, (1, 0.6)) + 0.1 * waves.noise(rng, 3, 10)
    assert_abstains(run(flutter, AutoParams(low_hz=8)), "4.6 Hz")
    two = waves.f_waves(rng, 3, 4.6, 10, 0, (1,)) + 0.3 * waves.f_waves(rng, 3, 7.3, 10, 0, (1,))
    found = run(two + 0.1 * waves.noise(rng, 3, 10), AutoParams(low_hz=6))
    assert found.df_hz == pytest.approx(7.3, abs=0.1) and "4.6 Hz" in found.warnings[0]


def test_a_raised_band_takes_no_harmonic_of_the_hidden_rhythm_for_a_driver(rng):
    signals = waves.f_waves(rng, 4, 4.6, 10, 0, (1, 0.5)) + 0.6 * waves.f_waves(rng, 4, 7.3, 10, 0, (1,))
    found = run(signals + 0.1 * waves.noise(rng, 4, 10), AutoParams(low_hz=6))
    assert [found.df_hz, found.hdf_hz] == pytest.approx([7.3, 7.3], abs=0.1)
