from dataclasses import replace

import numpy as np
import pytest

from afdash.atrial import beat_network
from afdash.atrial.beat_network import FILTER_SAMPLES, LEAD_SPANS, POOLED_SPANS, REACH, STRIDE, forward, scores
from afdash.support.learned import Manifest
from tools.beats import examples, training
from tools.beats.__main__ import write
from tools.beats.recordings import Labelled


def random_input(rng, n_leads, n_frames, n_examples=1):
    waves = rng.standard_normal((n_leads, n_examples, STRIDE * n_frames - 1))
    return waves, rng.uniform(-1, 1, (n_leads, n_examples, n_frames))


def random_weights(rng):
    return {name: values.astype(float) for name, values in training.initial_weights(rng).items()}


def frame_by_frame(weights, waves, sizes):
    def layers(state, spans, matrices):
        for span, taps in zip(spans, matrices, strict=True):
            active = np.pad(np.maximum(state, 0), ((span, span), (0, 0)))
            state = [row + sum(active[k + i * span] @ taps[i] for i in range(3)) for k, row in enumerate(state)]
        return np.array(state)

    leads = []
    for wave, size in zip(waves, sizes, strict=True):
        at = STRIDE * np.arange(len(size))[:, None] + np.arange(FILTER_SAMPLES) - FILTER_SAMPLES // 2
        energy = np.log1p((wave.take(at, mode="clip") @ weights["filters"]) ** 2)
        state = energy @ weights["mix"] + np.outer(size, weights["size_and_bias"][0]) + weights["size_and_bias"][1]
        leads.append(layers(state, LEAD_SPANS, weights["layers"][: len(LEAD_SPANS)]))
    pooled = np.average(leads, axis=0, weights=np.exp(leads @ weights["attention"]))
    state = layers(pooled, POOLED_SPANS, weights["layers"][len(LEAD_SPANS) :])
    return np.maximum(state, 0) @ weights["scores"] + weights["score_bias"]


@pytest.mark.parametrize(("n_leads", "n_frames"), [(1, 25), (3, 60)])
def test_scores_equal_a_plain_loop(n_leads, n_frames):
    rng = np.random.default_rng(0)
    weights, (waves, sizes) = random_weights(rng), random_input(rng, n_leads, n_frames, n_examples=2)
    expected = frame_by_frame(weights, waves[:, 1], sizes[:, 1])
    np.testing.assert_allclose(forward(weights, waves, sizes)[:, 1], expected, atol=1e-9)


def test_pieces_of_a_long_recording_leave_no_seam():
    rng = np.random.default_rng(1)
    weights, (waves, sizes) = random_weights(rng), random_input(rng, 2, 33 * REACH)
    np.testing.assert_allclose(
        scores(weights, waves[:, 0], sizes[:, 0]), forward(weights, waves, sizes)[:, 0], atol=1e-9
    )


def test_the_gradient_equals_finite_differences():
    rng = np.random.default_rng(2)
    weights = random_weights(rng)
    batch = training.Batch(*random_input(rng, 2, 50, n_examples=2), rng.integers(-1, 2, (50, 2, 2)).astype(float))
    loss, gradient = training.loss_and_gradient(weights, batch)
    for name, values in weights.items():
        step = 1e-8 * rng.standard_normal(values.shape)
        change = training.loss_and_gradient({**weights, name: values + step}, batch)[0] - loss
        assert change == pytest.approx((gradient[name] * step).sum(), rel=1e-3, abs=0), name


def test_learning_lowers_the_loss_and_writes_what_the_detector_reads(tmp_path, monkeypatch):
    rng = np.random.default_rng(3)
    pulses = [Labelled((np.arange(6000)[None] % 200 == 0) * 1.0, np.arange(30.0), np.ones(6000, dtype=bool))]
    groups = examples.examples(rng, examples.Material(pulses, pulses, [rng.standard_normal((16, 1000))]), 40)
    batch, weights = next(training.batches(groups, rng)), training.initial_weights(rng)
    before = training.loss_and_gradient(weights, batch)[0]
    write(training.fit(weights, groups, 30, rng), Manifest("a test", 3), tmp_path / "network.json")
    monkeypatch.setattr(beat_network, "LEARNED", replace(beat_network.LEARNED, path=tmp_path / "network.json"))
    assert training.loss_and_gradient(beat_network.shipped_weights.__wrapped__(), batch)[0] < 0.9 * before
