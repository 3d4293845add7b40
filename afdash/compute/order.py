"""A quantile along the last axis."""

import numpy as np


def quantile(values: np.ndarray, share: float) -> np.ndarray:
    return np.quantile(values, share, axis=-1)
