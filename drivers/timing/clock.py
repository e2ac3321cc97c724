"""The computer's clock for measuring absence. `time.monotonic` will not do: on Linux and macOS it stops in sleep."""

import ctypes
import sys
import time

if sys.platform == "win32":

    def now() -> float:
        """Seconds from an arbitrary start, sleep included."""
        return time.perf_counter()

    def _awake_s() -> float:
        tenths_of_us = ctypes.c_uint64()
        ctypes.windll.kernel32.QueryUnbiasedInterruptTime(ctypes.byref(tenths_of_us))
        return tenths_of_us.value / 1e7

else:
    if sys.platform == "darwin":
        _COUNTING_SLEEP = time.CLOCK_MONOTONIC_RAW
    else:
        _COUNTING_SLEEP = time.CLOCK_BOOTTIME

    def now() -> float:
        """Seconds from an arbitrary start, sleep included."""
        return time.clock_gettime(_COUNTING_SLEEP)

    def _awake_s() -> float:
        return time.monotonic()


def asleep_s() -> float:
    """A total that grows while the computer sleeps, and otherwise stands still."""
    # Read in this order, a pause of the thread between the two readings makes the total smaller, never larger.
    return now() - _awake_s()
