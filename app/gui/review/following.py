"""What the views of the Review page share: following the playhead, and moving it with the mouse and keys."""

import time
from collections.abc import Callable
from typing import Any

from PySide6.QtCore import QEvent, QObject, QRectF, Qt, QTimer
from PySide6.QtGui import QKeyEvent, QMouseEvent, QPainter, QPaintEvent, QShowEvent, QWheelEvent
from PySide6.QtWidgets import QWidget

from app.gui.charts.lanes import LaneChart
from app.gui.common.background import Job, explain
from app.gui.common.theme import colours, faint
from app.gui.common.widgets import tell
from app.review import Review
from app.review.playhead import Change, Playhead

FRAME_MS = 33
ZOOM_STEP = 1.5
_STEPS_S = {
    Qt.Key.Key_Left: -1,
    Qt.Key.Key_Right: 1,
    Qt.Key.Key_PageUp: -30,
    Qt.Key.Key_PageDown: 30,
    Qt.Key.Key_Home: -float("inf"),
    Qt.Key.Key_End: float("inf"),
}


class ReviewView(QWidget):
    """One view of the recording under review. It draws only while it can be seen.

    A subclass writes `rebuild`, for another recording, muscle or events, and `follow`, for the playhead.
    """

    def __init__(self, playhead: Playhead) -> None:
        super().__init__()
        self.playhead = playhead
        self.review: Review | None = None
        self.muscle = 0
        self._outdated = False
        playhead.listen(self._on_playhead)

    def show_review(self, review: Review, muscle: int) -> None:
        self.review, self.muscle, self._outdated = review, muscle, True
        if self.isVisible():
            self.catch_up()

    def rebuild(self, review: Review) -> None:
        """Nothing needs building, unless a subclass says so."""

    def follow(self, review: Review, change: Change) -> None:
        """Nothing moves, unless a subclass says so."""

    def showEvent(self, event: QShowEvent) -> None:
        self.catch_up()

    def catch_up(self) -> None:
        if self.review:
            if self._outdated:
                self._outdated = False
                self.rebuild(self.review)
            self.follow(self.review, "view")
            self.follow(self.review, "time")

    def _on_playhead(self, change: Change) -> None:
        if self.review and self.isVisible() and not self._outdated:
            self.follow(self.review, change)


class Player(QObject):
    """The clock that moves a playing playhead."""

    def __init__(self, parent: QObject, playhead: Playhead) -> None:
        super().__init__(parent)
        self._playhead, self._last = playhead, 0.0
        self._timer = QTimer(self, interval=FRAME_MS)
        self._timer.timeout.connect(self._advance)
        playhead.listen(self._on_change)

    def _on_change(self, change: Change) -> None:
        if change == "playing":
            self._last = time.monotonic()
            (self._timer.start if self._playhead.playing else self._timer.stop)()

    def _advance(self) -> None:
        before, self._last = self._last, time.monotonic()
        self._playhead.advance(self._last - before)


class LatestJob(QObject):
    """A queue of one for reading in the background: while a read runs, only the newest request waits."""

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self._widget = parent
        self._running = False
        self._waiting: tuple[Callable[[], Any], Callable[[Any], object]] | None = None

    def request(self, work: Callable[[], Any], done: Callable[[Any], object]) -> None:
        if self._running:
            self._waiting = work, done
        else:
            self._running = True
            Job(self, lambda progress: work(), lambda result: self._finish(done, result), self._fail)

    def _finish(self, done: Callable[[Any], object], result: Any) -> None:
        waiting, self._waiting, self._running = self._waiting, None, False
        done(result)
        if waiting:
            self.request(*waiting)

    def _fail(self, error: Exception) -> None:
        # A read fails when its recording has just been closed for another, whose own request is then waiting.
        if self._waiting is None and self._widget.isVisible():
            tell(self._widget, "Cannot read this moment", explain(error))
        self._finish(lambda nothing: None, None)


class Scrubber(QObject):
    """The mouse and keys of any widget with a time axis.

    Dragging moves the cursor, dragging with Shift selects, the wheel zooms, and the wheel with Shift pans.
    """

    def __init__(
        self, widget: QWidget, playhead: Playhead, time_at: Callable[[float], float], wheel_zooms: bool = True
    ) -> None:
        super().__init__(widget)
        self._playhead, self._time_at, self._wheel_zooms = playhead, time_at, wheel_zooms
        self._anchor_s: float | None = None
        widget.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        widget.installEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if isinstance(event, QMouseEvent) and event.buttons() & Qt.MouseButton.LeftButton:
            self._drag(event)
        elif isinstance(event, QWheelEvent) and self._wheel_zooms:
            self._turn(event)
            return True
        elif isinstance(event, QKeyEvent) and event.type() == QEvent.Type.KeyPress and event.key() in _STEPS_S:
            self._playhead.move_to(self._playhead.time_s + _STEPS_S[Qt.Key(event.key())])
            return True
        return False

    def _drag(self, event: QMouseEvent) -> None:
        time_s = self._time_at(event.position().x())
        if event.type() == QEvent.Type.MouseButtonPress:
            self._anchor_s = time_s if event.modifiers() & Qt.KeyboardModifier.ShiftModifier else None
        if self._anchor_s is None:
            self._playhead.move_to(time_s)
        else:
            self._playhead.select(self._anchor_s, time_s)

    def _turn(self, event: QWheelEvent) -> None:
        across, along = event.angleDelta().x() / 120, event.angleDelta().y() / 120
        start_s, end_s = self._playhead.view_s
        if abs(across) > abs(along) or event.modifiers() & Qt.KeyboardModifier.ShiftModifier:
            self._playhead.pan(-0.15 * (across + along) * (end_s - start_s))
        else:
            self._playhead.zoom(ZOOM_STEP**along, min(max(start_s, self._time_at(event.position().x())), end_s))


class CursorChart(LaneChart):
    """Lanes with the playhead's cursor and selection over them."""

    def __init__(self, playhead: Playhead, signals: bool = False, wheel_zooms: bool = True) -> None:
        super().__init__(signals)
        self._playhead = playhead
        Scrubber(self, playhead, self.time_at, wheel_zooms)
        playhead.listen(lambda change: self.update())

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        area = self.area
        with QPainter(self) as painter:
            painter.setClipRect(area.adjusted(-1, 0, 1, 0))
            if self._playhead.selection_s:
                left, right = map(self.x_of, self._playhead.selection_s)
                painter.fillRect(QRectF(left, 0, right - left, area.height()), faint(colours().accent, 40))
            painter.fillRect(QRectF(self.x_of(self._playhead.time_s) - 1, 0, 2, area.height()), colours().text)
