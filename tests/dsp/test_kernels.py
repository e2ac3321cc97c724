import importlib
import os
import sys

import numpy as np
import pytest

from dsp.kernels.products import multiply_add
from dsp.kernels.vectors import padded

KERNEL = """
from dsp.kernels.compiler import kernel
from constants_of_a_kernel import FACTOR

@kernel
def scaled(value):
    return FACTOR * value + {term}
"""


def test_a_cached_kernel_follows_its_source_and_constants_whatever_the_files_dates(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def installed(factor, term):
        sources = {"constants_of_a_kernel": f"FACTOR = {factor}", "cached_kernel": KERNEL.format(term=term)}
        for name, source in sources.items():
            (tmp_path / f"{name}.py").write_text(source)
            os.utime(tmp_path / f"{name}.py", (0, 0))
            monkeypatch.delitem(sys.modules, name, raising=False)
        importlib.invalidate_caches()
        scaled = importlib.import_module("cached_kernel").scaled
        return scaled(10), bool(scaled.stats.cache_hits)

    assert installed(2, 1) == (21, False)
    assert installed(2, 1) == (21, True)
    assert installed(3, 1) == (31, False)
    assert installed(3, 2) == (32, False)


@pytest.mark.parametrize("rows", [1, 5, 6, 7, 205])
def test_the_product_is_numpys(rows):
    shapes = (rows, 18), (18, padded(40)), (rows, padded(40))
    left, right, out = (np.random.default_rng(rows).normal(size=shape).astype(np.float32) for shape in shapes)
    expected = out + left @ right
    multiply_add(left, right, out)
    np.testing.assert_allclose(out, expected, atol=1e-4)
