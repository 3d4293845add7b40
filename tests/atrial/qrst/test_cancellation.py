import numpy as np
import pytest
from scipy import signal

from afdash.atrial.params import Preprocessing
from afdash.atrial.pipeline import extract
from afdash.atrial.qrst.alignment import align
from afdash.atrial.qrst.cancellation import cancel
from afdash.atrial.qrst.templates import Sampler, overlap_add
from afdash.errors import InputError
from afdash.rhythm.assess import assess_rhythm
from afdash.simulation.params import SimulationParams
from afdash.simulation.simulate import simulate
from testkit.ecg import conditioned, correlations, run, synthetic_ecg

METHODS = ("template", "svd", "bayesian")


def recovered(ecg, **values):
    return np.median(correlations(run(ecg.signals_mv, ecg.fs_hz, **values)[1].signals_mv, ecg.atrial_mv))


def peak_hz(atrial):
    frequency, power = signal.welch(atrial.signals_mv, atrial.fs_hz, nperseg=1000, nfft=5000)
    return frequency[power.sum(axis=0).argmax()]


def test_segments_are_cut_and_pasted_between_samples():
    def wave(position):
        return np.exp(-0.5 * ((position - 60.3) / 4) ** 2)

    starts = np.array([30.37])
    segment = Sampler(wave(np.arange(120.0))[None]).segments(starts, 60)
    np.testing.assert_allclose(segment[0, 0], wave(starts + np.arange(60)), atol=1e-4)
    np.testing.assert_allclose(overlap_add(segment, starts, 120)[0], wave(np.arange(120.0)), atol=2e-4)


def test_beats_are_grouped_by_shape_and_aligned_below_a_sample():
    shapes = ("normal", "normal", "block") * 5 + ("ectopic",) + ("normal",) * 20
    ecg = synthetic_ecg(2, fs_hz=250, duration_s=15, shapes=shapes, breathing=0.02, atrial_mv=0.02)
    truth_s = ecg.beats_s[(ecg.beats_s > 0.2) & (ecg.beats_s < 14.8)]
    beats = align(ecg.signals_mv, 250, truth_s + np.random.default_rng(0).uniform(-0.05, 0.05, len(truth_s)))
    assert (beats.clusters == -1).sum() == 1
    assert (beats.clusters == 1).sum() in (4, 5)  # the first may lie before the start
    for cluster in (0, 1):
        assert np.std((beats.centres - 250 * truth_s)[beats.clusters == cluster]) < 0.1


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("fs_hz", [250, 1024])
def test_identical_beats_cancel_almost_exactly(method, fs_hz):
    ecg = synthetic_ecg(4, fs_hz=fs_hz, rr_s=0.9137, rr_spread=0, atrial_mv=0, breathing=0, noise_mv=0)
    left = cancel(ecg.signals_mv, fs_hz, ecg.beats_s, method)
    assert np.abs(left[:, fs_hz:-fs_hz]).max() < 0.003 * np.abs(ecg.signals_mv).max()


def test_svd_follows_each_beats_size_and_the_template_does_not():
    ecg = synthetic_ecg(4, fs_hz=250, rr_s=0.9137, rr_spread=0, atrial_mv=0, breathing=0, noise_mv=0)
    beat = np.searchsorted(ecg.beats_s - 0.2, np.arange(2500) / 250)
    raw = ecg.signals_mv * np.random.default_rng(0).uniform(0.85, 1.15, 20)[beat]
    template, svd = (cancel(raw, 250, ecg.beats_s, method)[:, 250:-250].std() for method in ("template", "svd"))
    assert svd < template / 10


CASES = {
    "usual": ({}, 0.93),
    "one lead": ({"n_leads": 1}, 0.9),
    "fast": ({"rr_s": 0.42}, 0.88),
    "six beats": ({"rr_s": 1.6}, 0.88),
    "lone ectopic beats": ({"shapes": ("normal",) * 6 + ("ectopic",)}, 0.88),
    "deep breathing": ({"breathing": 0.2}, 0.88),
}


@pytest.mark.parametrize("case", CASES)
def test_the_default_recovers_known_f_waves_better_than_a_template(case):
    options, floor = CASES[case]
    ecgs = [synthetic_ecg(seed, fs_hz=250, **options) for seed in (21, 22, 23)]
    default, template = (np.mean([recovered(ecg, cancellation=m) for ecg in ecgs]) for m in ("bayesian", "template"))
    assert default > floor
    assert default > template + 0.03


def test_a_simulated_body_surface_map_is_recovered():
    simulation = simulate(SimulationParams(ventricles=True, ectopic_percent=10, mains_mv=0.05, drift_mv=0.1))
    _, atrial = run(simulation.recording.signals_mv, simulation.recording.fs_hz)
    step = round(simulation.recording.fs_hz / atrial.fs_hz)
    assert np.median(correlations(atrial.signals_mv, simulation.atrial_mv[:, ::step])) >= 0.9


@pytest.mark.parametrize("method", METHODS)
def test_short_intervals_and_block_joins_leave_no_step(method):
    ecg = synthetic_ecg(5, fs_hz=250, duration_s=100, rr_s=0.45, atrial_mv=0, breathing=0, noise_mv=0, t_gain=2)
    left = cancel(ecg.signals_mv, 250, ecg.beats_s, method)[:, 250:-250]
    assert np.abs(np.diff(left)).max() < 0.15 * np.abs(np.diff(ecg.signals_mv)).max()


@pytest.mark.parametrize("after_beat_s", [0.0, 0.03, 0.12, 0.2])
def test_a_beat_cut_by_the_start_is_cancelled(after_beat_s):
    ecg = synthetic_ecg(6, fs_hz=250, duration_s=14, t_gain=2)
    first = round((ecg.beats_s[2] + after_beat_s) * 250)
    _, atrial = run(ecg.signals_mv[:, first:], 250)
    start = slice(first, first + 125)
    error = atrial.signals_mv[:, :125] - ecg.atrial_mv[:, start]
    assert error.std() < 0.25 * (ecg.signals_mv - ecg.atrial_mv)[:, start].std()


def test_marks_may_be_off_repeated_unordered_or_wrong():
    ecg = synthetic_ecg(7, fs_hz=250)
    leads, exact = run(ecg.signals_mv, 250)
    clicks_s = exact.beats_s + np.random.default_rng(0).choice([-0.05, 0.05], len(exact.beats_s))
    longest = np.diff(ecg.beats_s).argmax()
    marks_s = np.concatenate([clicks_s[::-1], exact.beats_s[3:4], [ecg.beats_s[longest] + 0.6, -3, 99, np.nan]])
    clicked = extract(leads, marks_s, Preprocessing())
    assert correlations(clicked.signals_mv, exact.signals_mv).min() > 0.93


@pytest.mark.parametrize("ratio", [2, 3, 4])
def test_fixed_ratio_flutter_is_warned_of_and_keeps_its_rate(ratio):
    ecg = synthetic_ecg(1, rhythm="flutter", atrial_hz=4.8, rr_s=ratio / 4.8, atrial_mv=0.1)
    (_, kept), (_, lost) = (run(ecg.signals_mv, 500, cancellation=method) for method in ("bayesian", "template"))
    assert peak_hz(kept) == pytest.approx(4.8, abs=0.1)
    assert kept.locked_ratio == lost.locked_ratio == ratio


def test_an_atrial_recording_is_left_alone():
    leads, atrial = run(synthetic_ecg().atrial_mv, 500)
    np.testing.assert_array_equal(atrial.signals_mv, leads.signals_mv)
    assert not atrial.residue.any() and not atrial.warnings
    assert "too large" in run(1000 * synthetic_ecg().atrial_mv, 500)[1].warnings[0]


def test_residue_tracks_what_is_really_left():
    ecg = synthetic_ecg(8, fs_hz=250, n_leads=8, duration_s=20, breathing=0.15)
    for method in ("none", "template", "bayesian"):
        _, atrial = run(ecg.signals_mv, 250, cancellation=method)
        truly = 1 - correlations(atrial.signals_mv, ecg.atrial_mv) ** 2
        assert np.abs(atrial.residue - truly).mean() < 0.12


def test_clean_weight_is_low_in_beats_and_artefacts():
    ecg = synthetic_ecg(9, fs_hz=250, rr_s=1.6, rr_spread=0.05)
    raw, pop = ecg.signals_mv.copy(), round((ecg.beats_s[2] + 1.0) * 250)
    raw[0, pop : pop + 40] += 0.5 * np.hanning(40)
    weight = extract(conditioned(raw, 250), ecg.beats_s, Preprocessing()).clean_weight
    assert weight[np.rint(ecg.beats_s[:-1] * 250).astype(int)].max() < 0.1
    assert weight[pop + 20] < 0.5
    assert weight[round((ecg.beats_s[4] + 1.0) * 250)] > 0.9


@pytest.mark.parametrize("scale", [1e-6, 1e6])
def test_the_amplitude_scale_does_not_matter(scale):
    raw = synthetic_ecg(fs_hz=250).signals_mv
    np.testing.assert_allclose(run(scale * raw, 250)[1].signals_mv / scale, run(raw, 250)[1].signals_mv, atol=1e-5)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(18))
def test_any_signal_and_any_marks_give_finite_results(seed):
    rng = np.random.default_rng(seed)
    fs_hz, duration_s = rng.choice([50, 128, 250, 1000]), rng.choice([1.0, 1.5, 4.0])
    ecg = synthetic_ecg(seed, fs_hz=fs_hz, duration_s=duration_s, n_leads=rng.choice([1, 2, 20])).signals_mv
    spike = np.zeros_like(ecg)
    spike[:, rng.integers(ecg.shape[1])] = 1
    raw = [ecg, rng.standard_cauchy(ecg.shape), spike, spike.cumsum(axis=1), 0 * ecg, ecg[[0, 0]]][seed % 6]
    params = Preprocessing(cancellation=METHODS[seed // 6], ventricular=rng.choice(["auto", "present"]))
    leads, detected = run(raw, fs_hz, cancellation=params.cancellation, ventricular=params.ventricular)
    marks_s = rng.uniform(0, duration_s, rng.choice([1, 2, 5, 40]))
    for atrial in (detected, extract(leads, marks_s, params)):
        assert np.isfinite(atrial.signals_mv).all()
        assert np.abs(atrial.signals_mv).max() <= 3 * np.abs(leads.signals_mv).max()
        for shares in (atrial.residue, atrial.clean_weight):
            assert ((shares >= 0) & (shares <= 1)).all()
        assert assess_rhythm(leads, atrial.beats_s, params).reason


def test_an_unknown_method_names_the_known_ones():
    with pytest.raises(InputError, match="template, svd, bayesian"):
        cancel(np.ones((1, 500)), 250, np.array([1.0]), "ica")
