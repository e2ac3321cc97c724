"""What the camera sees: small among the charts, and in a window of its own for aiming it."""

from collections.abc import Callable

from PySide6.QtCore import QSize, Qt, Signal
from PySide6.QtGui import QMouseEvent
from PySide6.QtWidgets import QSizePolicy, QWidget

from app.gui.common.widgets import button, column, label, row
from app.gui.video.picture import Picture
from app.video.webcam import Webcam


class SmallPreview(Picture):
    """It has a place of its own on the Run page, so that it covers nothing."""

    clicked = Signal()

    def __init__(self) -> None:
        super().__init__(QSize(150, 112))
        self.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Preferred)
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        self.setToolTip("What the camera sees. Click to enlarge it, or to turn it off")

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        self.clicked.emit()

    def follow(self, webcam: Webcam) -> None:
        if webcam.problem:
            self.show_pixels(None, "The camera has a problem. Click here to read why.")
        elif self.isVisible():
            self.show_pixels(webcam.state.preview, "Starting…")


class PreviewWindow(QWidget):
    """It floats over `window` when it is asked for, and takes no keys away."""

    def __init__(self, window: QWidget, turn_off: Callable[[], object]) -> None:
        super().__init__(window, Qt.WindowType.Tool)
        self.setAttribute(Qt.WidgetAttribute.WA_ShowWithoutActivating)
        self._window = window
        self.picture, self.detail = Picture(QSize(400, 300)), label("", "muted")
        self.picture.setMinimumSize(200, 150)
        self.off = button("Turn off", turn_off, "Turn the camera off. The signal goes on", role="flat")
        self.away = button("Close", self.hide, "Close this window. The camera stays on", role="flat")
        for one in (self.off, self.away):
            one.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setLayout(column((self.picture, 1), row((self.detail, 1), self.off, self.away), spacing=4, margin=4))

    def open(self) -> None:
        if not self.isVisible():
            self.adjustSize()
            self.move(self._window.geometry().center() - self.rect().center())
            self.show()

    def follow(self, webcam: Webcam) -> None:
        state, problem = webcam.state, webcam.problem
        self.setWindowTitle(webcam.camera.name)
        self.detail.setText("Filming, no sound" if state.filming else "Not being saved")
        if self.isVisible():
            self.picture.show_pixels(None if problem else state.preview, problem or "Starting…")
