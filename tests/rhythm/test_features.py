import numpy as np
import pytest

from afdash.rhythm import arrays
from afdash.rhythm.features import tile, window_features
from afdash.rhythm.model import shipped
from afdash.simulation.ecg import Stretch, simulate_ecg, standard_leads


def features_of(*stretches, change=lambda signals: signals, starts_s=(0.0,), jitter_s=0.0):
    ecg = simulate_ecg(stretches, leads=standard_leads(["II", "V1", "V5"]), seed=3)
    marks_s = ecg.beats_s + np.random.default_rng(0).uniform(-jitter_s, jitter_s, len(ecg.beats_s))
    return ecg, window_features(change(ecg.signals_mv), ecg.fs_hz, marks_s, np.array(starts_s), 10.0)


@pytest.mark.parametrize("share", [0, 0.25, 0.5, 0.85, 1])
def test_quantiles_equal_numpys(share):
    rng = np.random.default_rng(0)
    values = np.where(rng.random((4, 30, 9)) < 0.6, np.nan, rng.normal(size=(4, 30, 9)))
    with pytest.warns(RuntimeWarning, match="All-NaN"):
        np.testing.assert_allclose(arrays.quantile(values, share), np.nanquantile(values, share, axis=-1))


def test_irregularity_is_that_of_the_true_beats_although_the_marks_are_off():
    ecg, found = features_of(Stretch("fibrillation", 10, 90), jitter_s=0.03)
    intervals_s = np.diff(ecg.beats_s)
    expected = np.median(np.abs(np.diff(intervals_s))) / np.median(intervals_s)
    assert np.exp(found["change_with_ectopics"][0]) - 0.005 == pytest.approx(expected, abs=0.01)


def test_ectopic_beats_are_set_aside():
    ecg, found = features_of(Stretch("sinus", 10, 90, variability=0.005, ventricular_ectopy=1, ectopy_every=4))
    assert found["usual_beats"][0] == pytest.approx(np.mean(np.array(ecg.beat_kinds) == "conducted"), abs=0.08)
    assert np.exp(found["change"][0]) < 0.02 < 0.15 < np.exp(found["change_with_ectopics"][0])


def test_the_hidden_wave_tells_flutter_from_a_sinus_tachycardia_of_the_same_pulse():
    flutter = features_of(Stretch("flutter", 10, 150, atrial_hz=5, atrial_mv=0.06))[1]
    sinus = features_of(Stretch("sinus", 10, 150, variability=0.003))[1]
    assert flutter["flutter_cycle"][0] == pytest.approx(0.2, abs=0.011)
    assert flutter["locked_repeats"][0] > 0.6 > 0.4 > sinus["locked_repeats"][0]


def test_the_f_waves_rate_is_found_between_the_beats():
    found = features_of(Stretch("fibrillation", 10, 80, atrial_hz=7.5))[1]
    assert np.exp(found["f_rate"][0]) == pytest.approx(7.5, abs=0.6)


@pytest.mark.parametrize("change", [lambda x: -1000 * x, lambda x: x[::-1], lambda x: x * [[1], [-1], [1]]])
def test_unit_polarity_and_the_order_of_leads_change_nothing(change):
    plain, changed = (features_of(Stretch("fibrillation", 10), change=how)[1] for how in (lambda x: x, change))
    np.testing.assert_allclose(shipped().inputs(changed), shipped().inputs(plain), atol=0.01)


def test_a_window_is_the_same_alone_and_among_others():
    stretches = Stretch("fibrillation", 10, 160), Stretch("sinus", 10, 45)
    together, alone = (features_of(*stretches, starts_s=starts_s)[1] for starts_s in ((0.0, 10.0), (10.0,)))
    np.testing.assert_allclose(shipped().inputs(together)[1:], shipped().inputs(alone), atol=0.01)


def test_the_shipped_model_reads_exactly_these_features():
    assert shipped().features == tuple(features_of(Stretch("sinus", 10))[1])


@pytest.mark.parametrize(("duration_s", "count"), [(2, 1), (10, 1), (10.4, 1), (11, 2), (30, 3), (95, 10)])
def test_windows_cover_a_stretch(duration_s, count):
    starts_s, length_s = tile(5, 5 + duration_s)
    assert len(starts_s) == count and starts_s[0] == 5
    assert 0 <= 5 + duration_s - (starts_s[-1] + length_s) <= 0.5 and (np.diff(starts_s) <= 10.5).all()
