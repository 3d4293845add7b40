"""The shortcuts of `auto` give what the long way does."""

from dataclasses import asdict, replace

import numpy as np

from afdash.analysis.cache import Cache
from afdash.analysis.df.analyse import estimate
from afdash.analysis.df.lead import lead_detail
from afdash.analysis.prepare import prepare
from afdash.analysis.settings import Settings
from afdash.frequency.auto import ESTIMATOR, recording
from afdash.frequency.auto.sources import _leading_axes
from testkit.recordings import fibrillation


def test_the_leading_axis_is_found_however_close_the_next():
    axes = np.linalg.qr(np.random.default_rng(0).normal(size=(6, 8, 8)))[0]
    values = np.tile(np.linspace(0, 0.3, 8), (6, 1))
    values[:, -2:] = np.column_stack([[0.3, 0.8, 0.9, 0.95, 0.99, 0.9999], np.ones(6)])
    for scale in (1e-30, 1.0):
        found = _leading_axes(scale * (axes * values[:, None]) @ axes.swapaxes(1, 2))
        along = np.einsum("nij,ni->nj", axes, found)
        np.testing.assert_allclose(np.abs(along), np.tile(np.eye(8)[-1], (6, 1)), atol=1e-9)
    assert np.allclose(np.linalg.norm(_leading_axes(np.zeros((2, 3, 3))), axis=1), 1)


def test_kept_steps_change_no_answer_and_spare_the_cleaning(monkeypatch):
    cache, signals = Cache(), fibrillation(6, 8)
    prepared = prepare(signals, Settings(), cache)
    same_spectra = [{}, {"low_hz": 4}, {"low_hz": 7}, {"high_hz": 9}, {"high_hz": 14}, {"min_odds": 500}]
    for values in (*same_spectra, {"low_hz": 1.5}, {"high_hz": 18}):
        settings = Settings(parameters={"auto": values})
        alone = ESTIMATOR.estimate(prepared.atrial, settings.group("auto"))
        np.testing.assert_equal(asdict(estimate(prepared, "auto", settings, cache)), asdict(alone))
    later = prepare(signals, replace(Settings(), start_s=2), cache)
    assert (
        estimate(later, "auto", Settings(), cache).df_hz == ESTIMATOR.estimate(later.atrial, ESTIMATOR.params()).df_hz
    )
    monkeypatch.setattr(recording, "clean", None)
    assert lead_detail(prepared, 0, ["auto"], Settings(parameters={"auto": {"low_hz": 5}}), cache).curves["auto"]
