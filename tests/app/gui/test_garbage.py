"""Unreachable widgets are freed on the window's thread, between events."""

import gc
import subprocess
import sys
import threading
import weakref
from pathlib import Path

from PySide6.QtWidgets import QWidget

# The real program, in which a widget that is being restyled makes enough objects to set off a collection.
_CHANGE_OF_THEME = """
from PySide6.QtCore import QEvent, QTimer
from PySide6.QtWidgets import QApplication, QWidget
from app.gui import application
from app.gui.common.theme import apply_theme

class Busy(QWidget):
    def event(self, event):
        if event.type() == QEvent.Type.StyleChange:
            self.made = [[] for _ in range(20_000)]
        return super().event(event)

def change_theme():
    for turn in range(6):
        for _ in range(20):
            orphan = QWidget()
            orphan.itself = orphan
            orphan.ensurePolished()
        apply_theme(turn % 2 == 0)
    print("survived")
    window.close_without_asking()

window = application.open_window()
busy = [Busy(window) for _ in range(5)]
for one in busy:
    one.show()
QTimer.singleShot(0, change_theme)
application._run(window, lambda: False)
import gc
print("automatic again:", gc.isenabled())
"""


def test_a_change_of_theme_survives_unreachable_widgets():
    root = Path(__file__).parents[3]
    ran = subprocess.run([sys.executable, "-c", _CHANGE_OF_THEME], cwd=root, capture_output=True, text=True)
    assert (ran.returncode, ran.stdout.splitlines()) == (0, ["survived", "automatic again: True"]), ran.stderr


def test_a_busy_thread_leaves_unreachable_widgets_to_the_window(until):
    freed_on, made = [], []
    gc.collect()
    orphan = QWidget()
    orphan.itself = orphan
    weakref.finalize(orphan, lambda: freed_on.append(threading.current_thread()))
    del orphan
    worker = threading.Thread(target=lambda: made.extend([] for _ in range(20_000)))
    worker.start()
    worker.join()
    assert not freed_on
    until(lambda: freed_on)
    assert freed_on == [threading.main_thread()]
