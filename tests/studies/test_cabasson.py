import numpy as np
import pytest

from afdash.studies import cabasson
from afdash.studies.phase_breaks import broken_tones
from afdash.studies.result import StudyParams


def test_the_interval_holds_95_percent_of_the_trials_that_got_a_df():
    trials = np.r_[np.linspace(5, 7, 401), np.full(99, np.nan)]
    result = cabasson.summarise(StudyParams(), {"fft-raw": StudyParams()}, [trials] * len(cabasson.BREAKS))
    (row,) = result.tables["largest"].rows
    assert row[2:] == pytest.approx([6, 5.05, 6.95, 0.95, 19.8])
    assert "±0.95 Hz for FFT" in result.headline


def test_broken_tones_have_the_papers_noise_and_breaks():
    t = np.arange(15_000) / 256
    carrier = np.exp(-2j * np.pi * 6 * t)
    steady = broken_tones(1, 0, np.random.default_rng(0))[0]
    noise = steady - (2 * np.mean(steady * carrier) * carrier.conj()).real
    assert 10 * np.log10(0.5 / noise.var()) == pytest.approx(5, abs=0.15)
    phases = (broken_tones(20, 0.3, np.random.default_rng(0)) * carrier).reshape(20, 100, 150).sum(axis=2)
    jumps = np.angle(phases[:, 1:] / phases[:, :-1]) / (2 * np.pi)
    np.testing.assert_allclose(np.percentile(jumps, [5, 50, 95]), [-0.27, 0, 0.27], atol=0.02)
