"""Freeing unreachable widgets where that is safe."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

from PySide6.QtCore import QTimer

_CHECK_EVERY_MS = 500


@contextmanager
def collected_between_events() -> Iterator[None]:
    """Runs Python's cycle collector from the window's event loop, and nowhere else.

    Left to itself it runs on any thread at any allocation, and deletes the widgets that it finds, such as the menus of
    a closed plot. Qt crashes if that happens on another thread, or while it walks all widgets to restyle them.
    """
    was_automatic = gc.isenabled()
    gc.disable()
    timer = QTimer(interval=_CHECK_EVERY_MS)
    timer.timeout.connect(_collect_what_is_due)
    timer.start()
    try:
        yield
    finally:
        timer.stop()
        if was_automatic:
            gc.enable()


def _collect_what_is_due() -> None:
    for generation in (2, 1, 0):
        if gc.get_count()[generation] > gc.get_threshold()[generation]:
            gc.collect(generation)
            return
