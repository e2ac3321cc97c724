import gc

import pytest
from PySide6.QtCore import QEvent
from PySide6.QtGui import QDesktopServices
from PySide6.QtWidgets import QApplication, QMessageBox

from app.gui.application import open_window
from app.gui.common.garbage import collected_between_events


@pytest.fixture(autouse=True)
def safe_collection(qapp):
    """As in the running program. No dead widget is left for a later test's threads to collect."""
    with collected_between_events():
        yield
        QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
        gc.collect()


@pytest.fixture
def window(qtbot, monkeypatch):
    monkeypatch.setattr(QDesktopServices, "openUrl", lambda url: True)
    made = open_window()
    made.resize(1366, 768)
    yield made
    made.close_without_asking()
    made.deleteLater()
    QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)


@pytest.fixture
def until(qtbot):
    return lambda condition: qtbot.waitUntil(lambda: bool(condition()), timeout=90_000)


@pytest.fixture
def messages(window):
    return lambda: [box for box in window.findChildren(QMessageBox) if box.isVisible()]
