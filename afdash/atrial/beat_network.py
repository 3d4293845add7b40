"""A small convolutional network that scores every 40 ms of an ECG. `python -m tools.beats` learns its weights.

Each lead passes through the same filters, whose outputs are squared, so polarity cannot matter. A few layers judge
each lead on its own, a learned weighting pools the leads, whatever their number and order, and further layers weigh
each wave against those around it.
"""

from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.linalg import get_blas_funcs

from afdash.support.learned import LearnedFile
from afdash.support.progress import checkpoint
from afdash.support.resources import DATA

# The features are the waves and sizes from `beats.scaled`. Raise their version when those, or the layers below, change.
LEARNED = LearnedFile(DATA / "beats" / "network.json", "afdash-beat-network", version=2, features_version=1)
FS_HZ = 100.0
STRIDE = 4  # samples in one frame
FILTER_SAMPLES = 32
# A layer sees its own frame and the frames this far before and after it.
LEAD_SPANS = (1, 2, 5, 12)
POOLED_SPANS = (1, 3, 6, 12, 24, 36, 9, 2)
REACH = sum(LEAD_SPANS) + sum(POOLED_SPANS) + FILTER_SAMPLES // STRIDE  # frames that can affect a score, either way
_PIECE_FRAMES = 16 * REACH  # so that the overlap of the pieces adds only an eighth to the work

Weights = dict[str, np.ndarray]


@cache
def shipped_weights() -> Weights:
    return {name: np.array(values, dtype=np.float32) for name, values in LEARNED.read()["weights"].items()}


def add_product(total: np.ndarray, left: np.ndarray, right: np.ndarray) -> None:
    """Compute `total += left @ right` without a temporary array. `total` must be C-contiguous."""
    if len(total):
        get_blas_funcs("gemm", (total,))(1.0, right.T, left.T, 1.0, total.T, overwrite_c=True)


def forward(weights: Weights, waves: np.ndarray, sizes: np.ndarray, tape: list[np.ndarray] | None = None) -> np.ndarray:
    """Return two log odds for each frame, as (n_frames, n_examples, 2).

    The first is that a QRS is centred in the frame, and the second that the ventricles beat near it.

    `waves` is (n_leads, n_examples, n_samples) and `sizes` is (n_leads, n_examples, n_frames). Frame k is centred on
    sample `STRIDE * k`. `sizes` holds the amplitude that each lead was divided by, on a log scale. During learning,
    `tape` collects the intermediate values that the gradient needs.
    """
    record = tape.extend if tape is not None else lambda _: None
    half = FILTER_SAMPLES // 2
    padded = np.pad(waves, ((0, 0), (0, 0), (half, half - 1)), mode="edge")
    windows = sliding_window_view(padded, FILTER_SAMPLES, axis=-1)[:, :, ::STRIDE].transpose(2, 0, 1, 3)
    n_frames, n_leads, n_examples, _ = windows.shape
    windows, sizes = np.ascontiguousarray(windows).reshape(-1, FILTER_SAMPLES), sizes.transpose(2, 0, 1).ravel()
    sizes = np.column_stack([sizes, np.ones_like(sizes)])
    filtered = windows @ weights["filters"]
    energy = np.log(1 + filtered * filtered)
    state = energy @ weights["mix"]
    add_product(state, sizes, weights["size_and_bias"])
    record([windows, sizes, filtered, energy])

    def run_layers(state: np.ndarray, spans: tuple[int, ...], first: int) -> np.ndarray:
        zeros = np.zeros_like(state)  # NumPy compares with an array three times as fast as with a number
        for layer, span in enumerate(spans, first):
            active, rows = np.maximum(state, zeros), span * len(state) // n_frames
            before, own, after = weights["layers"][layer]
            add_product(state, active, own)
            add_product(state[rows:], active[:-rows], before)
            add_product(state[:-rows], active[rows:], after)
            record([active])
        return state

    state = run_layers(state, LEAD_SPANS, 0)
    by_lead = state.reshape(n_frames, n_leads, -1)
    share = (state @ weights["attention"]).reshape(by_lead.shape)
    share = np.exp(share - share.max(axis=1, keepdims=True))
    share /= share.sum(axis=1, keepdims=True)
    record([by_lead, share])
    state = run_layers((share * by_lead).sum(axis=1).reshape(n_frames * n_examples, -1), POOLED_SPANS, len(LEAD_SPANS))
    active = np.maximum(state, 0)
    record([active])
    return (active @ weights["scores"] + weights["score_bias"]).reshape(n_frames, n_examples, 2)


def scores(weights: Weights, waves: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """Apply `forward` to one recording of any length, in overlapping pieces that fit the processor's cache."""
    piece, pieces = _PIECE_FRAMES, []
    for start in range(0, sizes.shape[1], piece):
        checkpoint()
        first, last = max(start - REACH, 0), start + piece + REACH
        found = forward(weights, waves[:, None, STRIDE * first : STRIDE * last], sizes[:, None, first:last])
        pieces.append(found[start - first : start - first + piece, 0])
    return np.concatenate(pieces)
