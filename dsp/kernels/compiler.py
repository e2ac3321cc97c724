"""How the hot loops are compiled, and when their cached code is compiled afresh."""

import hashlib
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.dispatcher import Dispatcher

from dsp.kernels import vectors

F = TypeVar("F", bound=Callable[..., Any])
_OPTIONS: dict[str, Any] = {"fastmath": {"contract"}, "error_model": "numpy", "no_cfunc_wrapper": True}


def fingerprint(function: Any) -> str:
    """A digest of all that goes into a kernel: its file, the vector type, and the constants and kernels that it names.

    Numba itself keeps code apart by processor and by its own version, but looks only at the date of the one file.
    """
    digest = hashlib.sha256()
    for module in (function.__module__, __name__, vectors.__name__):
        loader: Any = sys.modules[module].__loader__
        digest.update(loader.get_source(module).encode())
    for name in function.__code__.co_names:
        value = function.__globals__.get(name)
        if isinstance(value, Dispatcher):
            digest.update(fingerprint(value.py_func).encode())
        elif isinstance(value, int | float | tuple | np.number | np.ndarray):
            digest.update(repr(np.asarray(value).tolist()).encode())
    return digest.hexdigest()


class _KernelCache(FunctionCache):
    def __init__(self, function: Any) -> None:
        super().__init__(function)
        self._cache_file = IndexDataCacheFile(self._cache_path, self._impl.filename_base, fingerprint(function))


def kernel(function: F) -> F:
    """Compile once, cache on disk, and release the GIL. Multiply-adds may fuse; NaN keeps its meaning."""
    compiled: Any = numba.njit(nogil=True, **_OPTIONS)(function)
    # With no folder to write in, or no source to read, the kernel is compiled at each start.
    with suppress(RuntimeError, OSError, ImportError, AttributeError):
        compiled._cache = _KernelCache(function)
    return cast(F, compiled)


def step(function: F) -> F:
    """A named part of a kernel, which is compiled into it. It cannot make or return arrays, and Python cannot call it.

    So it needs no wrapper and counts no references, and both compiles and runs faster than a kernel.
    """
    options: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True, "forceinline": True, "_nrt": False}
    compiled: Any = numba.njit(**options)(function)
    return cast(F, compiled)
