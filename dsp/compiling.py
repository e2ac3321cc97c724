"""Whether kernels are being compiled just now. Asking does not load the compiler, so any progress display can."""

import math
import time

NOTICE = "Preparing myowatch for this computer. This happens once, and takes about half a minute."
# Kernels are compiled one by one as they are first needed, and the notice must not flicker between them.
_LINGER_S = 1.0
_open = 0
_ended_at = -math.inf


def is_going_on() -> bool:
    return _open > 0 or time.monotonic() - _ended_at < _LINGER_S


def begin() -> None:
    global _open
    _open += 1


def end() -> None:
    global _open, _ended_at
    _open, _ended_at = _open - 1, time.monotonic()
