"""The catheters' rate, on electrograms whose activations are known."""

import csv

import numpy as np
import pytest

from afdash import Recording, Settings, analyse_df, plot, read_recording
from afdash.analysis.df.trend import df_trend
from afdash.catheters.envelope import envelope_of
from afdash.catheters.rate import catheter_rate, envelopes, spectrum
from afdash.metadata.edits import Edits
from testkit.channels import FS_HZ, activations, electrogram, waves_at, with_catheters
from testkit.recordings import write_csv

NO_BEATS = np.empty(0)
TIMES_S = np.arange(10_000) / FS_HZ


def measured(*channels, beats_s=NO_BEATS, fs_hz=FS_HZ):
    return catheter_rate(list("abcdef")[: len(channels)], envelopes(np.array(channels), fs_hz, beats_s))


@pytest.mark.parametrize("seed", range(6))
def test_the_rate_is_that_of_the_activations_whatever_the_scale_and_the_mains(seed):
    rng = np.random.default_rng(seed)
    times_s = activations(rng, rng.uniform(3.5, 10), rng.choice([0.01, 0.08]))
    samples = electrogram(rng, times_s)
    rate = measured(samples, 5 - 1000 * samples, samples + 0.5 * np.sin(2 * np.pi * rng.choice([50, 60]) * TIMES_S))
    assert [c.df_hz for c in rate.clear] == pytest.approx([1 / np.diff(times_s).mean()] * 3, abs=0.3)
    assert rate.channels[0].quality == pytest.approx(rate.channels[1].quality)


def test_quality_falls_with_irregularity():
    rng = np.random.default_rng(0)
    qualities = [measured(electrogram(rng, activations(rng, 6, spread))).quality for spread in (0.01, 0.06, 0.12)]
    assert qualities == sorted(qualities, reverse=True) and qualities[0] > 0.9 > 0.6 > qualities[2]


@pytest.mark.parametrize("from_the_skin", [True, False])
def test_a_unipolar_channel_s_far_field_is_removed(from_the_skin):
    rng = np.random.default_rng(1)
    beats_s = activations(rng, 1.7, 0.03)
    samples = electrogram(rng, activations(rng, 7.6, 0.05), beats_s, 10) + 8 * waves_at(beats_s, TIMES_S, 0.02)
    hz, power = spectrum(envelope_of(samples, FS_HZ, NO_BEATS))
    assert abs(hz[power.argmax()] - 7.6) > 1
    (found,) = measured(samples, beats_s=beats_s if from_the_skin else NO_BEATS).channels
    assert found.clear and found.far_field and found.df_hz == pytest.approx(7.6, abs=0.2)


def test_flutter_that_keeps_time_with_the_beats_is_kept():
    rng = np.random.default_rng(2)
    times_s = activations(rng, 4.6, 0.005)
    assert measured(electrogram(rng, times_s), beats_s=times_s[::2]).df_hz == pytest.approx(4.6, abs=0.1)


@pytest.mark.parametrize("rate_hz", [0.9, 1.3, 1.8, 2.6])
def test_slow_rhythms_ventricular_beats_and_noise_have_no_rate(rate_hz):
    rng = np.random.default_rng(3)
    beats_s = activations(rng, rate_hz, 0.02)
    sinus, ventricle = electrogram(rng, beats_s - 0.17), electrogram(rng, NO_BEATS, beats_s, 5)
    rate = measured(sinus, ventricle, electrogram(rng, NO_BEATS), 0 * sinus, np.nan * sinus, beats_s=beats_s)
    assert np.isnan(rate.df_hz) and rate.quality == 0
    assert [c.reason.split()[0] for c in rate.channels] == ["slower", "nothing", "no", "flat", "no"]


def test_too_short_or_too_coarse():
    samples = np.random.default_rng(0).standard_normal(1500)
    assert "shorter than 2 s" in measured(samples).reason
    assert "under 200 Hz" in measured(samples, fs_hz=128).reason


def test_beside_the_skin_in_the_json_and_the_trend():
    recording = with_catheters(5.0, 7.0, 20)
    result = analyse_df(recording, Settings(("welch",), window_s=10)).to_json()
    found = result["catheters"]
    assert (result["methods"]["welch"]["df_hz"], found["df_hz"]) == pytest.approx((5, 7), abs=0.2)
    assert [(c["name"], c["trusted"]) for c in found["channels"]] == [("CS 1-2", True), ("CS 3-4", True), ("RV", False)]
    assert [(w["start_s"], round(w["df_hz"])) for w in found["windows"]] == [(0, 7), (10, 7)]
    trend = df_trend(recording, Settings(("welch",), edits=Edits(excluded=("RV",))))
    assert [(round(w.rate.df_hz), len(w.rate.channels)) for w in trend.catheters] == [(7, 2)] * 2
    skin = Recording(recording.signals_mv[:2, :5000], FS_HZ, recording.lead_names[:2])
    assert "catheters" not in analyse_df(skin, Settings(("welch",))).to_json()


def bipole():
    rng = np.random.default_rng(0)
    return electrogram(rng, activations(rng, 6, 0.05))


def on_its_own(samples):
    return analyse_df(Recording(samples[None], FS_HZ, ("CS 1-2",), ("intracardiac",))).catheters


@pytest.mark.parametrize(("span", "value"), [(slice(7000, None), 0), (slice(2000, 4500), 5), ([1500, 4321, 8000], 300)])
def test_invalid_samples_count_as_missing(span, value):
    faulty, missing = bipole(), bipole()
    faulty[span], missing[span] = value, np.nan
    found, wanted = on_its_own(faulty), on_its_own(missing)
    assert found.rate == wanted.rate and found.rate.df_hz == pytest.approx(6, abs=0.2)
    assert any("count as missing in CS 1-2" in warning for warning in found.warnings)


@pytest.mark.parametrize("noise", [0.02, 1e-3, 1e-5])
def test_sharp_activations_on_a_quiet_baseline_are_no_glitches(noise):
    samples = noise * np.random.default_rng(0).standard_normal(10_000)
    for at in range(80, 9900, 160):
        samples[at : at + 4] += (0.5, 1, -1, -0.5)
    found = on_its_own(samples)
    assert found.rate.df_hz == pytest.approx(FS_HZ / 160, abs=0.1) and not found.warnings


def test_catheters_alone_and_in_a_cohort(tmp_path, afdash):
    both = with_catheters(5.0, 7.0)
    write_csv(tmp_path / "both.csv", both)
    path = write_csv(tmp_path / "alone.csv", Recording(both.signals_mv[2:], FS_HZ, both.lead_names[2:]))
    result = afdash("df", path, "--method", "auto,welch", "--window", 5)
    assert result["fibrillatory"] and result["catheters"]["df_hz"] == pytest.approx(7, abs=0.2)
    assert [result["methods"][name]["df_hz"] for name in ("auto", "welch")] == [result["catheters"]["df_hz"], None]
    assert len(result["methods"]["auto"]["windows"]) == 2
    assert plot(analyse_df(read_recording(path))).data
    alone, beside = afdash("batch", tmp_path, "--method", "welch", "--workers", 0)["rows"]
    assert [round(row["catheter_df_hz"]) for row in (alone, beside)] == [7, 7]
    assert (alone["welch_df_hz"], round(beside["welch_df_hz"])) == (None, 5)
    for name, words in (("alone", "At the catheters the atria fire at 7."), ("both", "Hz faster.")):
        afdash("report", tmp_path / f"{name}.csv", "--method", "welch", "-o", tmp_path / "report.html")
        report = (tmp_path / "report.html").read_text(encoding="utf-8")
        assert words in report and "Electrograms and their DF" in report


def test_patients_catheters_agree_with_the_reference(shared):
    with open(shared / "iafdb/reference.csv", newline="") as file:
        rows = list(csv.DictReader(file))[::6]
    for row in rows:
        recording = read_recording(shared / "iafdb" / f"{row['record']}.hea")
        settings = Settings(start_s=float(row["start_s"]), duration_s=10, leads=recording.lead_names[3:])
        assert analyse_df(recording, settings).catheters.rate.df_hz == pytest.approx(float(row["rate_hz"]), abs=0.5)
