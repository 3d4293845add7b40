"""Fitting the network of `afdash.atrial.beat_network` by gradient descent."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from afdash.atrial.beat_network import (
    FILTER_SAMPLES,
    FS_HZ,
    LEAD_SPANS,
    POOLED_SPANS,
    STRIDE,
    Weights,
    add_product,
    forward,
)

# The sizes and the optimiser's settings were chosen by hand.
N_FILTERS = 48
WIDTH = 32
FRAMES_PER_BATCH = 3600
CROPS = (50, 100, 200, 300, 300, 300)  # frames; short ones teach the ends of a recording
LEARNING_RATE = 0.004
WEIGHT_DECAY = 0.03
WARM_UP_STEPS = 100
FALL_SLOPE = 1.3  # the learning rate is constant for the first 1 - 1 / 1.3 of the steps, and then falls linearly
LARGEST_GRADIENT = 0.25  # a gradient with a larger norm is scaled down to this
MEAN_STEP, POWER_STEP = 0.08, 0.01  # how far each step moves the running means of the gradient and of its square
MUON_GAIN = 2  # the layers' learning rate, over that of the other weights
NEWTON_SCHULZ = (3.4445, -4.775, 2.0315)  # the Muon optimiser's usual coefficients of x, x³ and x⁵
SCORE_WEIGHTS = np.array([1.0, 0.15], dtype=np.float32)


@dataclass(frozen=True, eq=False)
class Batch:
    """Examples with one number of leads and one length."""

    waves: np.ndarray  # (n_leads, n_examples, n_samples)
    sizes: np.ndarray  # (n_leads, n_examples, n_frames)
    targets: np.ndarray  # (n_frames, n_examples, 2): 1, 0, or -1 where unknown


def initial_weights(rng: np.random.Generator) -> Weights:
    """Draw the weights before learning.

    The filters start as wavelets from 3 to 35 Hz, and the layers close to doing nothing.
    """
    time_s = (np.arange(FILTER_SAMPLES)[:, None] - FILTER_SAMPLES // 2 + rng.uniform(-2, 2, N_FILTERS)) / FS_HZ
    cycles = time_s * np.geomspace(3, 35, N_FILTERS)
    wavelets = np.exp(-0.5 * (cycles / 0.35) ** 2) * np.cos(2 * np.pi * cycles + np.pi / 2 * np.arange(N_FILTERS))
    n_layers = len(LEAD_SPANS) + len(POOLED_SPANS)
    weights = {
        "filters": 3 * wavelets / np.linalg.norm(wavelets, axis=0),
        "mix": rng.normal(0, 0.08, (N_FILTERS, WIDTH)),
        "size_and_bias": rng.normal(0, 0.3, (2, WIDTH)),
        "layers": rng.normal(0, 0.025, (n_layers, 3, WIDTH, WIDTH)),
        "attention": rng.normal(0, 0.05, (WIDTH, WIDTH)),
        "scores": rng.normal(0, 0.05, (WIDTH, 2)),
        "score_bias": np.array([-2.0, 1.0]),
    }
    return {name: values.astype(np.float32) for name, values in weights.items()}


def loss_and_gradient(weights: Weights, batch: Batch) -> tuple[float, Weights]:
    """Return the cross-entropy per frame, and its gradient by back-propagation."""
    tape: list[np.ndarray] = []
    odds = forward(weights, batch.waves, batch.sizes, tape)
    n_frames = len(odds)
    counts = (batch.targets >= 0) * SCORE_WEIGHTS / odds[..., 0].size
    loss = float((counts * (np.logaddexp(0, odds) - batch.targets * odds)).sum())
    d_state = (counts * (expit(odds) - batch.targets)).reshape(-1, 2)
    gradient = {name: np.zeros_like(values) for name, values in weights.items()}

    def back_through_layers(d_state: np.ndarray, spans: tuple[int, ...], first: int) -> np.ndarray:
        for layer, span in reversed(list(enumerate(spans, first))):
            active, rows = tape.pop(), span * len(d_state) // n_frames
            before, own, after = weights["layers"][layer].transpose(0, 2, 1).copy()
            gradient["layers"][layer] = (
                active[:-rows].T @ d_state[rows:],
                active.T @ d_state,
                active[rows:].T @ d_state[:-rows],
            )
            inner = d_state @ own
            add_product(inner[:-rows], d_state[rows:], before)
            add_product(inner[rows:], d_state[:-rows], after)
            inner *= active > 0
            d_state += inner
        return d_state

    active = tape.pop()
    gradient["scores"], gradient["score_bias"] = active.T @ d_state, d_state.sum(axis=0)
    d_state = back_through_layers(d_state @ weights["scores"].T * (active > 0), POOLED_SPANS, len(LEAD_SPANS))
    share, by_lead = tape.pop(), tape.pop()
    direct = share * d_state.reshape(n_frames, 1, -1)
    through_share = (direct * (by_lead - (share * by_lead).sum(axis=1, keepdims=True))).reshape(-1, WIDTH)
    gradient["attention"] = by_lead.reshape(-1, WIDTH).T @ through_share
    d_state = back_through_layers(direct.reshape(-1, WIDTH) + through_share @ weights["attention"].T, LEAD_SPANS, 0)
    windows, sizes, filtered, energy = tape
    gradient["mix"], gradient["size_and_bias"] = energy.T @ d_state, sizes.T @ d_state
    gradient["filters"] = windows.T @ (d_state @ weights["mix"].T * (2 * filtered / (1 + filtered * filtered)))
    return loss, gradient


def batches(groups: list[Batch], rng: np.random.Generator) -> Iterator[Batch]:
    """Yield random crops of random examples, without end."""
    counts = np.array([group.waves.shape[1] for group in groups])
    while True:
        group, length = groups[rng.choice(len(groups), p=counts / counts.sum())], rng.choice(CROPS)
        chosen = rng.integers(group.waves.shape[1], size=FRAMES_PER_BATCH // length // (1 + len(group.waves) // 4))
        first = rng.integers(len(group.targets) - length + 1)
        yield Batch(
            group.waves[:, chosen, STRIDE * first : STRIDE * (first + length)].astype(np.float32),
            group.sizes[:, chosen, first : first + length].astype(np.float32),
            group.targets[first : first + length, chosen].astype(np.float32),
        )


def _orthogonalised(steps: np.ndarray) -> np.ndarray:
    """Bring all singular values of each layer's step near 1, by the Newton-Schulz iteration of the Muon optimiser."""
    tall = steps.reshape(len(steps), -1, WIDTH)
    tall = tall / (np.linalg.norm(tall, axis=(1, 2), keepdims=True) + 1e-12)
    linear, cubic, quintic = NEWTON_SCHULZ
    for _ in range(5):
        gram = tall.transpose(0, 2, 1) @ tall
        tall = linear * tall + tall @ (quintic * gram @ gram + cubic * gram)
    return tall.reshape(steps.shape)


def fit(weights: Weights, groups: list[Batch], n_steps: int, rng: np.random.Generator) -> Weights:
    """Learn the weights, with the Muon optimiser for the layers and Adam for the rest.

    The learning rate falls to zero.
    """
    mean = {name: np.zeros_like(values) for name, values in weights.items()}
    power = {name: np.zeros_like(values) for name, values in weights.items()}
    losses = []
    for step, batch in zip(range(1, n_steps + 1), batches(groups, rng), strict=False):
        loss, gradient = loss_and_gradient(weights, batch)
        rate = LEARNING_RATE * min(step / WARM_UP_STEPS, 1, FALL_SLOPE * (1 - step / n_steps))
        clip = 1 / max(1.0, float(np.sqrt(sum((values**2).sum() for values in gradient.values()))) / LARGEST_GRADIENT)
        for name, values in weights.items():
            mean[name] += MEAN_STEP * (clip * gradient[name] - mean[name])
            if name == "layers":
                values -= rate * (MUON_GAIN * _orthogonalised(mean[name]) + WEIGHT_DECAY * values)
            else:
                power[name] += POWER_STEP * ((clip * gradient[name]) ** 2 - power[name])
                values -= rate * mean[name] / (np.sqrt(power[name] / (1 - (1 - POWER_STEP) ** step)) + 1e-9)
        losses.append(loss)
        if step % 1000 == 0:
            print(f"Step {step} of {n_steps}: loss {np.mean(losses[-1000:]):.4f}", flush=True)
    return weights
