import numpy as np
import pytest

from afdash.compute.order import quantile


@pytest.mark.parametrize("length", [1, 2, 5, 128, 2475])
@pytest.mark.parametrize("share", [0, 0.5, 0.75, 1])
def test_a_quantile_equals_numpys(length, share):
    values = np.random.default_rng(length).normal(size=(3, length)).round(1)
    np.testing.assert_allclose(quantile(values, share), np.quantile(values, share, axis=-1), atol=1e-12)
