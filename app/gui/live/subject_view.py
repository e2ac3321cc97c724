"""The full-screen view for the person being measured: one word, readable from across the room."""

from collections.abc import Callable, Mapping

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QKeyEvent, QMouseEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from app.gui.common.theme import LIGHT
from app.gui.live.live_link import LiveLink
from app.wording import STATE_WORDS, clock
from dsp.fatigue.status import State, Status

# The most urgent first. A poor signal outranks "fine", so that green always means that every muscle was judged.
_URGENCY = (
    State.REST,
    State.WATCH,
    State.POOR_SIGNAL,
    State.RECOVERING,
    State.LEARNING,
    State.NOT_JUDGED,
    State.FINE,
    State.RELAXED,
)
_COLOURS = {
    State.REST: LIGHT.danger,
    State.WATCH: LIGHT.caution,
    State.RECOVERING: LIGHT.accent,
    State.FINE: LIGHT.good,
    State.RELAXED: LIGHT.good,
}
_WORDS = STATE_WORDS | {State.WATCH: "Getting tired", State.FINE: "All is well"}


class SubjectView(QWidget):
    def __init__(self, parent: QWidget, live: LiveLink, guidance: Callable[[], str]) -> None:
        super().__init__(parent, Qt.WindowType.Window)
        self.setWindowTitle("myowatch: subject's view")
        self._live, self._guidance = live, guidance
        self.shown = (LIGHT.muted, "", "", "")
        live.tick.connect(self.refresh)

    def open(self) -> None:
        """On another screen, if there is one."""
        own = self.parentWidget()
        others = [screen for screen in self.screen().virtualSiblings() if own and screen is not own.screen()]
        self.setGeometry((others[0] if others else self.screen()).geometry())
        self.showFullScreen()
        self.refresh()

    def refresh(self) -> None:
        if self.isVisible() and (shown := (*self._message(self._live.statuses()), self._guidance())) != self.shown:
            self.shown = shown
            self.update()

    def _message(self, statuses: Mapping[str, Status]) -> tuple[str, str, str]:
        pending = self._live.pending
        if pending and pending.waiting:
            return LIGHT.danger, _WORDS[State.REST], ", ".join(pending.waiting)
        if pending and pending.rest_left_s:
            return LIGHT.accent, f"Rest {clock(pending.rest_left_s + 0.99)}", "Let the muscles go loose"
        if self._live.stale or not statuses:
            return LIGHT.muted, "No signal", ""
        state = min((status.state for status in statuses.values()), key=_URGENCY.index)
        names = [name for name, status in statuses.items() if status.state == state and state in _URGENCY[:4]]
        return _COLOURS.get(state, LIGHT.muted), _WORDS[state], ", ".join(names)

    def paintEvent(self, event: QPaintEvent) -> None:
        colour, headline, muscles, guidance = self.shown
        width, height = self.width(), self.height()
        lines = (
            (headline, 0.3, 0.2),
            (muscles, 0.57, 0.075),
            (guidance, 0.78, 0.06),
            ("Esc or a click closes this view", 0.97, 0.016),
        )
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), colour)
            painter.setPen("white")
            for text, middle, size in lines:
                font = painter.font()
                font.setPixelSize(max(11, int(min(size * height, size * 0.56 * width))))
                font.setBold(text is headline)
                painter.setFont(font)
                fitted = painter.fontMetrics().elidedText(text, Qt.TextElideMode.ElideRight, int(0.97 * width))
                painter.drawText(
                    QRectF(0, (middle - 0.2) * height, width, 0.4 * height), Qt.AlignmentFlag.AlignCenter, fitted
                )

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in (Qt.Key.Key_Escape, Qt.Key.Key_F11):
            self.hide()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.hide()
