"""A quantile of long rows. NumPy's selects several ranks at once, which is five times as slow as selecting one."""

import numpy as np


def quantile(values: np.ndarray, share: float) -> np.ndarray:
    """`numpy.quantile(values, share, axis=-1)` for finite values."""
    rank, beyond = divmod(share * (values.shape[-1] - 1), 1)
    split = np.partition(values, int(rank), axis=-1)
    low = split[..., int(rank)]
    return low + beyond * (split[..., int(rank) + 1 :].min(axis=-1) - low) if beyond else low
