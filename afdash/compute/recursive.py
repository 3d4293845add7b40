"""A recursive filter run forward and backward over many leads, as matrix products.

SciPy goes sample by sample, and each waits for the last. But a block's output is a linear function of its samples and
of the filter's state at its start, so only the states need a recursion, with one step per block for all leads. That is
three times as fast on 128 leads, where SciPy would make a new window of the dashboard 15 to 20% slower
(`python -m benchmarks compute`). A compiled loop would be as fast, but loading Numba takes longer than it saves.
"""

import functools
import itertools
import math

import numpy as np
from scipy import signal

_BLOCK = 32  # samples
_FEWEST_ROWS = 24  # with fewer, SciPy is as quick as the steps from block to block


def filter_both_ways(sos: np.ndarray, signals: np.ndarray, pad: int) -> np.ndarray:
    """Return what `scipy.signal.sosfiltfilt(sos, signals, padtype="even", padlen=pad)` does, up to rounding."""
    n_samples, n_rows = signals.shape[-1], math.prod(signals.shape[:-1])
    if n_rows < _FEWEST_ROWS:
        return signal.sosfiltfilt(sos, signals, padtype="even", padlen=pad)
    response, into_state, from_state, carry, at_rest = _block_matrices(tuple(sos.flat))
    blocks, first = _in_blocks(signals.reshape(n_rows, n_samples), pad)
    # The backward pass has the same matrices with time reversed. Its input, the forward output, is never formed.
    back_response, back_into_state = response[::-1, ::-1], into_state[::-1]
    forward = _states(blocks[0, :, :1] * at_rest, blocks @ into_state, carry)
    last = blocks[-1] @ response[:, -1:] + forward[-1] @ from_state[:, -1:]
    increments = blocks @ (response @ back_into_state) + forward @ (from_state @ back_into_state)
    backward = _states(last * at_rest, increments[::-1], carry)[::-1]

    kept = slice(first // _BLOCK, math.ceil((first + n_samples) / _BLOCK))
    states = np.concatenate([forward[kept], backward[kept]], axis=-1).swapaxes(0, 1)
    filtered = blocks[kept].swapaxes(0, 1) @ (response @ back_response)
    filtered += states @ np.vstack([from_state @ back_response, from_state[:, ::-1]])
    return filtered.reshape(n_rows, -1)[:, first % _BLOCK :][:, :n_samples].reshape(signals.shape)


@functools.lru_cache(maxsize=64)
def _block_matrices(coefficients: tuple[float, ...]) -> tuple[np.ndarray, ...]:
    """Return the filter's action on one block, as four matrices and a vector.

    The matrices map: samples to output, samples to the next state, state to output, and state to the next state.
    The vector is the state that a constant input of 1 leads to.
    """
    sos = np.reshape(coefficients, (-1, 6))
    units = np.eye(_BLOCK + 2 * len(sos))
    before = units[:, _BLOCK:].reshape(len(units), -1, 2).swapaxes(0, 1)
    output, after = signal.sosfilt(sos, units[:, :_BLOCK], zi=before)
    after = after.swapaxes(0, 1).reshape(len(units), -1)
    return output[:_BLOCK], after[:_BLOCK], output[_BLOCK:], after[_BLOCK:], signal.sosfilt_zi(sos).ravel()


def _in_blocks(rows: np.ndarray, pad: int) -> tuple[np.ndarray, int]:
    """Mirror the ends and cut the rows into (n_blocks, n_rows, _BLOCK). Also return where the signal now starts.

    The first value is repeated to fill the first block. The filter starts at rest on it, so that changes nothing.
    """
    n_samples = rows.shape[1]
    fill = -(n_samples + 2 * pad) % _BLOCK
    parts = [rows[:, [pad] * fill], rows[:, pad:0:-1], rows, rows[:, ::-1][:, 1 : pad + 1]]
    padded = np.empty((len(rows), fill + n_samples + 2 * pad), np.result_type(rows, float))
    return np.concatenate(parts, axis=1, out=padded).reshape(len(rows), -1, _BLOCK).swapaxes(0, 1), fill + pad


def _states(first: np.ndarray, increments: np.ndarray, carry: np.ndarray) -> np.ndarray:
    """Return the state at the start of each block, from what each block's samples add to it."""
    states = np.concatenate([first[None], increments[:-1]])
    for state, following in itertools.pairwise(states):
        following += state.dot(carry)
    return states
