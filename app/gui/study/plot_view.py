"""A report's plot in the window, drawn off the window's thread in the theme's colours."""

from collections.abc import Callable

from matplotlib.figure import Figure
from PySide6.QtCore import QEvent, QTimer
from PySide6.QtGui import QImage, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from app.gui.common.background import Job, explain
from app.gui.common.theme import colours
from app.gui.common.widgets import tell
from app.report.document import Plot
from app.report.drawing import Look, pictures

_PIXELS_PER_IN = 116


class PlotView(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.setMinimumSize(360, 200)
        self.image = QImage()
        self._draw: Callable[[Figure], None] | None = None
        self._wanted = 0
        self._soon = QTimer(self, singleShot=True, interval=60)
        self._soon.timeout.connect(self._render)

    def show_plot(self, draw: Callable[[Figure], None] | None) -> None:
        self._draw, self.image = draw, QImage()
        self._wanted += 1
        self.update()
        self._soon.start()

    def event(self, event: QEvent) -> bool:
        if event.type() in (QEvent.Type.Resize, QEvent.Type.PaletteChange, QEvent.Type.StyleChange) and self._draw:
            self._soon.start()
        return super().event(event)

    def paintEvent(self, event: QPaintEvent) -> None:
        if not self.image.isNull():
            with QPainter(self) as painter:
                painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
                painter.drawImage(self.rect(), self.image)

    def _render(self) -> None:
        if self._draw is None:
            return
        self._wanted = wanted = self._wanted + 1
        theme, plot = colours(), Plot("result", self._draw, self.height() / _PIXELS_PER_IN)
        look = Look(
            theme.card, theme.text, theme.muted, theme.line, theme.accent, theme.second,
            self.width() / _PIXELS_PER_IN, _PIXELS_PER_IN * self.devicePixelRatioF(),
        )  # fmt: skip

        def show(png: bytes) -> None:
            if wanted == self._wanted:
                self.image = QImage.fromData(png)
                self.update()

        Job(self, lambda _: pictures(plot, look=look)["png"], show, lambda error: tell(self, "No plot", explain(error)))
