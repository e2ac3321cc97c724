"""Lining a video up with a recording, by marking one moment in each."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from PySide6.QtCore import QSize, Qt, QTimer
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QDoubleSpinBox, QSlider, QWidget

from app.errors import UserError
from app.gui.common.dialogs import Dialog
from app.gui.common.widgets import button, label, row, tell
from app.gui.review.following import FRAME_MS, LatestJob
from app.gui.video.picture import Picture
from app.review.playhead import Playhead
from app.video.footage import Footage, Sight
from app.video.links import file_of, link


class LineUpDialog(Dialog):
    """It leaves Review free to use: the recording's moment follows the cursor there.

    `footage` holds the one video at an offset of 0, so its times are the video's own.
    """

    def __init__(
        self,
        parent: QWidget,
        footage: Footage,
        playhead: Playhead,
        offset_s: float,
        linked: Callable[[Path], object],
        sheets: Sequence[str] = (),
    ) -> None:
        super().__init__(parent, "Line up the video")
        self._footage, self._playhead, self._linked, self._sheets = footage, playhead, linked, sheets
        self._video, self._cursor_s = footage.videos[0], playhead.time_s
        self._reader, self._open = LatestJob(self), True
        duration_s = footage.duration_s(self._video)
        self.picture = Picture(QSize(440, 280))
        self.slider = QSlider(Qt.Orientation.Horizontal)
        self.slider.setMaximum(round(1000 * duration_s))
        self.slider.setSingleStep(100)
        self.slider.setPageStep(2000)
        self.in_video, self.in_recording = _seconds(duration_s), _seconds(playhead.duration_s)
        self.back = button("◀ Frame", partial(self._step, -1), "One frame back")
        self.on = button("Frame ▶", partial(self._step, 1), "One frame on")
        self.in_video.setValue(playhead.time_s - offset_s)
        self.in_recording.setValue(playhead.time_s)
        self.slider.valueChanged.connect(lambda time_ms: self.in_video.setValue(time_ms / 1000))
        self.in_video.valueChanged.connect(self._show_moment)
        # A playhead never lets go of a listener, so it is looked at instead.
        self._timer = QTimer(self, interval=FRAME_MS)
        self._timer.timeout.connect(self._follow_cursor)
        self._timer.start()
        self.finished.connect(self._let_go)
        self.note = label(footage.note(self._video), wrap=True)
        self.present(
            label("1. Find a sharp moment, such as a tap on an electrode.", wrap=True),
            (self.picture, 1),
            self.slider,
            self.note,
            row(self.back, self.on, None, label("In the video"), self.in_video),
            label("2. Click the same moment on the Signals tab, or type it.", wrap=True),
            row(None, label("In the recording"), self.in_recording),
            confirm="These are the same moment",
        )
        self.note.setVisible(bool(self.note.text()))
        # At the side, where it leaves the signal in view.
        window = parent.window().geometry()
        self.move(window.right() - self.width() - 8, window.top() + 90)
        self._show_moment()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        # Enter in a box takes the time that was typed. The other moment may be still to find.
        typing = self.focusWidget() in (self.in_video, self.in_recording)
        if not (typing and event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter)):
            super().keyPressEvent(event)

    def accept(self) -> None:
        recording, path = self._footage.recording, file_of(self._footage.recording, self._video)
        try:
            taken_s = self._footage.frame_time(self._video, self.in_video.value())
            link(recording, path, self.in_recording.value() - taken_s, self._sheets)
        except UserError as error:
            tell(self, "Not saved", str(error))
            return
        super().accept()
        self._linked(path)

    def _step(self, step: int) -> None:
        self.in_video.setValue(self._footage.frame_time(self._video, self.in_video.value(), step))

    def _show_moment(self) -> None:
        time_s, side = self.in_video.value(), self.picture.longest_side
        self.slider.setValue(round(1000 * time_s))
        self._reader.request(
            lambda: self._footage.at(time_s, side) if self._open else Sight(),
            lambda sight: self.picture.show_pixels(sight.picture, sight.reason),
        )

    def _follow_cursor(self) -> None:
        if self._playhead.time_s != self._cursor_s:
            self._cursor_s = self._playhead.time_s
            self.in_recording.setValue(self._cursor_s)

    def _let_go(self) -> None:
        self._open = False
        self._footage.close()


def _seconds(most: float) -> QDoubleSpinBox:
    box = QDoubleSpinBox(decimals=3, maximum=most, singleStep=0.1, suffix=" s")
    box.setKeyboardTracking(False)
    box.setMinimumWidth(110)
    return box
