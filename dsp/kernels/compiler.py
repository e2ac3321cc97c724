"""How the hot loops are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])


def kernel(function: F) -> F:
    """Compile once, cache on disk, and release the GIL. Multiply-adds may fuse; NaN keeps its meaning."""
    return cast(F, numba.njit(cache=True, nogil=True, fastmath={"contract"}, error_model="numpy")(function))
