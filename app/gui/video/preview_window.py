"""What the camera sees."""

from collections.abc import Callable

from PySide6.QtCore import QPoint, QSize, Qt
from PySide6.QtWidgets import QWidget

from app.gui.common.widgets import button, column, label, row
from app.gui.video.picture import Picture
from app.video.webcam import Webcam

# At the right, clear of the buttons above and of the rest warning below.
_BELOW_THE_BUTTONS = QPoint(-12, 100)


class PreviewWindow(QWidget):
    """A small window that floats over `window`, because the pages have no height to spare. It takes no keys away."""

    def __init__(self, window: QWidget, turn_off: Callable[[], object]) -> None:
        super().__init__(window, Qt.WindowType.Tool)
        self.setAttribute(Qt.WidgetAttribute.WA_ShowWithoutActivating)
        self._window = window
        self.picture, self.detail = Picture(QSize(200, 150)), label("", "muted")
        self.picture.setMinimumSize(200, 150)
        self.off = button("Turn off", turn_off, "Turn the camera off. The signal goes on", role="flat")
        self.off.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setLayout(column((self.picture, 1), row((self.detail, 1), self.off), spacing=4, margin=4))

    def open(self) -> None:
        if not self.isVisible():
            self.resize(236, 220)
            self.move(self._window.geometry().topRight() - self.rect().topRight() + _BELOW_THE_BUTTONS)
            self.show()

    def follow(self, webcam: Webcam) -> None:
        state, problem = webcam.state, webcam.problem
        self.setWindowTitle(webcam.camera.name)
        self.detail.setText("Filming, no sound" if state.filming else "Not being saved")
        if self.isVisible():
            self.picture.show_pixels(None if problem else state.preview, problem or "Starting…")
