import csv

import numpy as np
import pytest
import wfdb

import afdash
from afdash.analysis.prepare import prepare
from afdash.atrial.params import Preprocessing
from afdash.rhythm.assess import assess_rhythm
from afdash.rhythm.model import LEARNED
from afdash.signals import CLOSE_CALL
from afdash.simulation.ecg import Stretch, simulate_ecg, standard_leads
from testkit.ecg import run, synthetic_ecg


def rhythm(signals_mv, fs_hz, **values):
    leads, atrial = run(signals_mv, fs_hz)
    return assess_rhythm(leads, atrial.beats_s, Preprocessing(**values))


CASES = {
    "sinus": ("sinus", {"rhythm": "sinus"}),
    "bradycardia with arrhythmia": ("sinus", {"rhythm": "sinus", "rr_s": 1.4, "rr_spread": 0.12}),
    "tachycardia": ("sinus", {"rhythm": "sinus", "rr_s": 0.48, "rr_spread": 0.01}),
    "atrial ectopics": ("sinus", {"rhythm": "sinus", "shapes": ("normal", "normal", "premature")}),
    "bigeminy": ("sinus", {"rhythm": "sinus", "shapes": ("normal", "ectopic")}),
    "fibrillation": ("fibrillation", {}),
    "no visible f-waves": ("fibrillation", {"atrial_mv": 0.0}),
    "fast and fairly regular": ("fibrillation", {"rr_s": 0.38, "rr_spread": 0.1}),
    "4:1 flutter": ("flutter", {"rhythm": "flutter", "atrial_hz": 4.6, "rr_s": 4 / 4.6, "atrial_mv": 0.1}),
    "junctional": ("none", {"rhythm": "sinus", "atrial_mv": 0.0, "rr_s": 1.3, "rr_spread": 0.005}),
}


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("seed", [31, 32])
def test_synthetic_rhythms(case, seed):
    kind, options = CASES[case]
    assert rhythm(synthetic_ecg(seed, fs_hz=250, n_leads=4, **options).signals_mv, 250).kind == kind


# A regular pulse leaves only the atrial waves to go by, so the model misses some of these, and one seed proves nothing.
# Each case has the fewest of twelve that must be found. The manual says that a third of paced AF is missed; the model
# finds nine, one of them at a probability of 0.50. It finds eleven of the flutters.
HIDDEN = {
    "paced AF": ("fibrillation", 8, {"rr_s": 0.93, "rr_spread": 0.0, "shapes": ("paced",), "atrial_hz": 6.9}),
    "2:1 flutter": ("flutter", 11, {"rhythm": "flutter", "atrial_hz": 4.6, "rr_s": 2 / 4.6, "atrial_mv": 0.1}),
}


@pytest.mark.parametrize("case", HIDDEN)
def test_waves_behind_a_regular_pulse_are_mostly_found_and_never_firmly_denied(case):
    kind, fewest, options = HIDDEN[case]
    found = [rhythm(synthetic_ecg(seed, fs_hz=250, n_leads=4, **options).signals_mv, 250) for seed in range(28, 40)]
    assert sum(one.kind == kind for one in found) >= fewest
    assert all(one.fibrillatory or one.close_call for one in found)


@pytest.mark.parametrize("slope", [0.0, 0.5, 1.0])
@pytest.mark.parametrize("shape", [(1, 1000), (2, 2500), (32, 2500)])
def test_white_pink_and_brown_noise_have_no_rhythm(slope, shape):
    spectrum = np.fft.rfft(np.random.default_rng(0).standard_normal(shape))
    noise = np.fft.irfft(spectrum / np.arange(1, spectrum.shape[1] + 1) ** slope)
    assert rhythm(noise, 250).kind == "none"


def test_spiky_artefact_and_empty_leads_have_no_rhythm():
    assert rhythm(np.random.default_rng(0).standard_t(1.5, (8, 2500)), 250).kind == "none"
    assert rhythm(np.full((2, 2500), np.nan), 250).reason == "No lead is usable."


def test_f_waves_alone_are_fibrillation_even_in_noise():
    waves = synthetic_ecg(fs_hz=250, duration_s=4, atrial_hz=7).atrial_mv
    noise = waves.std() * np.random.default_rng(0).standard_normal(waves.shape)
    assert rhythm(waves + noise, 250).kind == "fibrillation"


def test_the_user_can_insist_on_fibrillation():
    assert rhythm(synthetic_ecg(rhythm="sinus").signals_mv, 500, rhythm="fibrillation").fibrillatory


def test_windows_of_a_paroxysmal_recording_are_judged_separately():
    parts = [synthetic_ecg(1, rhythm=kind, duration_s=20, fs_hz=250).signals_mv for kind in ("sinus", "fibrillation")]
    leads, atrial = run(np.concatenate(parts, axis=1), 250)
    stages = (leads, atrial.beats_s, Preprocessing())
    spans = [(0, 10), (11, 13), (26, 28), (30, 40)]
    assert [assess_rhythm(*stages, span).kind for span in spans] == ["sinus", "sinus", "fibrillation", "fibrillation"]
    whole = assess_rhythm(*stages)
    assert whole.fibrillatory and "2 of 4" in whole.reason


def test_twelve_lead_records_that_the_model_did_not_learn_from(shared):
    with open(shared / "rhythms" / "labels.csv", newline="") as file:
        rows = [row for row in csv.DictReader(file) if row["source"] == "chapman"][::10]
    truth = {row["record"]: row["rhythm"] in ("AF", "flutter") for row in rows}
    assert set(truth.values()) == {True, False} and not set(truth) & set(LEARNED.manifest().records["ecg-arrhythmia"])
    records = {name: wfdb.rdrecord(str(shared / "rhythms" / name)) for name in truth}
    assert {name: rhythm(record.p_signal.T, record.fs).fibrillatory for name, record in records.items()} == truth


def analysed(*stretches, seed=0, **settings):
    ecg = simulate_ecg(stretches, leads=standard_leads(["II", "V1"]), seed=seed)
    return afdash.analyse_df(afdash.Recording(ecg.signals_mv, ecg.fs_hz, ("II", "V1")), afdash.Settings(**settings))


# Near 145 a minute the P wave and the T wave come as evenly as the waves of 2:1 flutter, so some doubt is right there.
@pytest.mark.parametrize(
    ("bpm", "most"), [(105, CLOSE_CALL[0]), (125, CLOSE_CALL[0]), (145, 0.5), (160, CLOSE_CALL[0])]
)
def test_sinus_tachycardia_gets_no_rate_and_no_word_of_flutter_waves(bpm, most):
    result = analysed(Stretch("sinus", 10, bpm, variability=0.005), seed=bpm)
    assert result.to_json()["rhythm_probability"] < most and np.isnan(result.methods["auto"].df_hz)
    assert not result.warnings


def test_sinus_tachycardia_at_the_pulse_of_flutter_is_seldom_and_never_firmly_called_so():
    stretches = [Stretch("sinus", 10, bpm, variability=0.005) for bpm in (145, 160)]
    ecgs = [
        simulate_ecg([one], leads=standard_leads(["II", "V1"]), seed=seed) for one in stretches for seed in range(8)
    ]
    chances = np.array([rhythm(ecg.signals_mv, ecg.fs_hz).probability for ecg in ecgs])
    assert np.sum(chances > 0.5) <= 1 and chances.max() < CLOSE_CALL[1]


def test_the_reason_names_the_evidence():
    af, sinus = (analysed(Stretch(kind, 10, 80)).rhythm.reason for kind in ("fibrillation", "sinus"))
    assert "are irregular" in af and "no constant P wave" in af and "f-waves can be seen" in af
    assert "the same P wave precedes each" in sinus
    assert "repeat every 200 ms" in analysed(Stretch("flutter", 10, 75, atrial_hz=5, atrial_mv=0.08)).rhythm.reason


def test_a_few_seconds_get_an_answer_with_more_doubt():
    def doubts(duration_s):
        found = [analysed(Stretch("fibrillation", duration_s, atrial_mv=0.005), seed=seed) for seed in range(8)]
        return np.array([1 - result.rhythm.probability for result in found])

    brief, long = doubts(2.5), doubts(10)
    assert np.isfinite(brief).all() and brief.mean() > 2 * long.mean()


def test_measuring_anyway_never_earns_trust():
    tone = afdash.Recording(np.sin(2 * np.pi * 6 * np.arange(2500) / 250)[None] / 20, 250, ("a",))
    insisting = afdash.Settings(parameters={"preprocessing": {"rhythm": "fibrillation"}})
    assert afdash.analyse_df(tone, insisting).methods["auto"].quality > 0.9
    tachycardia = analysed(Stretch("sinus", 10, 148, variability=0.002), parameters=insisting.parameters)
    assert tachycardia.rhythm.doubted and "By the signal alone" in tachycardia.rhythm.reason
    assert tachycardia.methods["auto"].quality <= 0.5


def test_a_recording_lends_a_brief_selection_its_context():
    ecg = simulate_ecg([Stretch("fibrillation", 40, atrial_mv=0.004, muscle_mv=0.02)], leads=standard_leads(["I"]))
    whole, within, alone = afdash.Recording(ecg.signals_mv, 250, ("I",)), [], []
    for start_s in range(10, 28, 3):
        piece = afdash.Recording(ecg.signals_mv[:, start_s * 250 : (start_s + 3) * 250], 250, ("I",))
        within.append(prepare(whole, afdash.Settings(start_s=start_s, duration_s=3), afdash.Cache()).rhythm.probability)
        alone.append(prepare(piece, afdash.Settings(), afdash.Cache()).rhythm.probability)
    assert min(alone) < 0.7 and min(within) > max(0.5, min(alone) + 0.1)


def test_a_tremor_in_one_lead_is_no_flutter_when_another_shows_p_waves():
    ecg = simulate_ecg([Stretch("sinus", 10, 64)], leads=standard_leads(["II", "V1"]))
    ecg.signals_mv[1] += 0.06 * np.sin(2 * np.pi * 4.7 * np.arange(2500) / 250)
    assert rhythm(ecg.signals_mv, 250).kind == "sinus"
