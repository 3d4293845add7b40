"""What cancellation must not take from the atria."""

import numpy as np
import pytest

from afdash.atrial.qrst.bayesian import _without_atrial_patterns
from afdash.atrial.qrst.cancellation import cancel, separate
from testkit.ecg import f_waves, synthetic_ecg


@pytest.mark.parametrize(("ratio", "rate_hz"), [(2, 5.2), (4, 4.1)])
def test_locked_flutter_is_reported_at_its_own_rate(ratio, rate_hz):
    ecg = synthetic_ecg(1, rhythm="flutter", fs_hz=250, atrial_hz=rate_hz, rr_s=ratio / rate_hz, atrial_mv=0.1)
    flutter = separate(ecg.signals_mv, 250, ecg.beats_s, "template").flutter
    assert (flutter.ratio, flutter.rate_hz) == (ratio, pytest.approx(rate_hz, abs=0.05))


def test_leads_that_see_no_ventricles_keep_their_f_waves():
    """An average of n beats holds about 1 / n of the f-waves' power, which a plain template takes from every lead."""
    ecg = synthetic_ecg(3, fs_hz=250)
    atrial = 0.04 * f_waves(np.random.default_rng(1), np.arange(2500) / 250, 7.0)
    signals = np.vstack([ecg.signals_mv, atrial])
    lost = {
        method: np.var(cancel(signals, 250, ecg.beats_s, method)[3:] - atrial) / np.var(atrial)
        for method in ("template", "bayesian")
    }
    assert lost["bayesian"] < 0.6 * lost["template"]


def test_a_pattern_no_larger_than_averaged_f_waves_is_dropped_from_the_average_beat():
    time_s, n_beats = np.arange(1000) / 250, 16
    mixing = np.array([[1, 0.5], [-0.3, 1]])  # of two sources whose f-waves have unit power
    sources = np.sqrt(2) * np.sin(2 * np.pi * np.outer([3, 6], time_s)) * [[10], [n_beats**-0.5]]
    kept = np.linalg.solve(mixing, _without_atrial_patterns(mixing @ sources, mixing @ mixing.T, n_beats))
    np.testing.assert_allclose(kept[0], sources[0], atol=1e-3)
    assert kept[1].std() < 0.25 * sources[1].std()
