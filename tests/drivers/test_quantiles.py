import numpy as np
import pytest

from drivers.quantiles import quantile


@pytest.mark.parametrize("count", [1, 2, 5, 40])
@pytest.mark.parametrize("share", [0, 0.5, 0.75, 1])
def test_the_quantile_is_numpys(count, share):
    values = np.random.default_rng(count).normal(size=(3, count))
    np.testing.assert_allclose(quantile(values, share), np.quantile(values, share, axis=1), atol=1e-12)
