"""Ctrl-C, SIGTERM and their like, as a request to stop cleanly."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from app.system import on_console_close


@contextmanager
def stop_requests() -> Iterator[threading.Event]:
    """An event that is set, in place of ending the process, when it is told to stop."""
    asked = threading.Event()
    numbers = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)]
    numbers = [number for number in numbers if number == signal.SIGINT or signal.getsignal(number) != signal.SIG_IGN]
    before = [signal.signal(number, lambda *_: asked.set()) for number in numbers]
    try:
        with on_console_close(asked.set):
            yield asked
    finally:
        for number, handler in zip(numbers, before, strict=True):
            signal.signal(number, handler)
