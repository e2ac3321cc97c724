"""Lanes against one time axis, painted directly. The picture is kept, so that moving a cursor over it costs little."""

import math
from collections.abc import Sequence

import numpy as np
from PySide6.QtCore import QEvent, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QContextMenuEvent, QPainter, QPaintEvent, QPen, QPixmap, QResizeEvent
from PySide6.QtWidgets import QMenu, QSizePolicy, QWidget

from app.gui.charts.painting import draw_broken_line, extremes_by_column, paint_kept, use_small_font
from app.gui.charts.plot import add_save_action, clock_step_s
from app.gui.common.theme import colours, faint
from app.review.lanes import Curve, Lane, Mark
from app.scales import round_ticks
from app.wording import clock

AXIS_HEIGHT, TITLE_HEIGHT, STRIP_HEIGHT = 18, 19, 12
LEAST_SIGNAL_HEIGHT = 18
_LEFT = Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter
_RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter


class LaneChart(QWidget):
    """Trends have their titles above them and a scale on the left. `signals` lie close, with titles on the left."""

    def __init__(self, signals: bool = False) -> None:
        super().__init__()
        self.lanes: Sequence[Lane] = ()
        self.marks: Sequence[Mark] = ()
        self.span_s = (0.0, 60.0)
        self._signals = signals
        self._picture: QPixmap | None = None
        self._left = 44
        self.setMinimumSize(200, 150)
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)

    def show_lanes(self, lanes: Sequence[Lane], span_s: tuple[float, float], marks: Sequence[Mark] = ()) -> None:
        self.lanes, self.span_s, self.marks, self._picture = lanes, span_s, marks, None
        if self._signals:
            widest = max((self.fontMetrics().horizontalAdvance(lane.title) for lane in lanes), default=0)
            self._left = min(190, widest + 12)
            self.setMinimumHeight(AXIS_HEIGHT + LEAST_SIGNAL_HEIGHT * len(lanes))
        self.update()

    @property
    def area(self) -> QRectF:
        """Where the curves are."""
        return QRectF(self._left, 0, self.width() - self._left - 12, self.height() - AXIS_HEIGHT)

    def x_of(self, time_s: float) -> float:
        return self._left + self.area.width() * (time_s - self.span_s[0]) / (self.span_s[1] - self.span_s[0])

    def time_at(self, x: float) -> float:
        share = min(max(0.0, (x - self._left) / self.area.width()), 1.0)
        return self.span_s[0] + share * (self.span_s[1] - self.span_s[0])

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._picture = None

    def changeEvent(self, event: QEvent) -> None:
        self._picture = None

    def contextMenuEvent(self, event: QContextMenuEvent) -> None:
        add_save_action(menu := QMenu(self), self)
        menu.popup(event.globalPos())

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(event.rect(), colours().card)
            self._picture = paint_kept(painter, self, self._picture, self._paint)

    def _frames(self) -> list[QRectF]:
        area, title = self.area, 0 if self._signals else TITLE_HEIGHT
        strips = sum(lane.stretches is not None for lane in self.lanes)
        height = (area.height() - strips * STRIP_HEIGHT) - title * len(self.lanes)
        frames, top = [], 0.0
        for lane in self.lanes:
            own = height / (len(self.lanes) - strips) if lane.stretches is None else STRIP_HEIGHT
            frames.append(QRectF(area.left(), top + title, area.width(), own))
            top += title + own
        return frames

    def _paint(self, painter: QPainter) -> None:
        use_small_font(painter)
        if not self.lanes:
            return
        frames = self._frames()
        self._paint_time_axis(painter, frames)
        for lane, frame in zip(self.lanes, frames, strict=True):
            (self._paint_signal_title if self._signals else self._paint_title)(painter, lane, frame)
            painter.setClipRect(self.area if self._signals else frame.adjusted(0, -1, 0, 1))
            for stretch in lane.stretches or ():
                left, right = self.x_of(stretch.start_s), self.x_of(stretch.end_s)
                painter.fillRect(QRectF(left, frame.top(), right - left, frame.height()), _colour(stretch.colour))
            for curve in lane.curves:
                self._paint_curve(painter, curve, lane, frame)
            painter.setClipping(False)
            self._paint_notes(painter, lane, frame)
        self._paint_marks(painter, frames)

    def _paint_time_axis(self, painter: QPainter, frames: list[QRectF]) -> None:
        (start_s, end_s), area = self.span_s, self.area
        step_s: float = clock_step_s(end_s - start_s, area.width())
        if end_s - start_s < 3:
            step_s = float(np.diff(round_ticks(0, end_s - start_s, int(area.width() // 110)))[0])
        for tick_s in step_s * np.arange(math.ceil(start_s / step_s - 1e-6), math.floor(end_s / step_s + 1e-6) + 1):
            x, fraction = round(self.x_of(tick_s)), f"{round(tick_s, 3) % 1:.3f}".rstrip("0")[1:].rstrip(".")
            painter.setPen(faint(colours().line, 110))
            for frame in frames:
                painter.drawLine(QPointF(x, frame.top()), QPointF(x, frame.bottom()))
            painter.setPen(colours().muted)
            place = QRectF(x - 40, area.bottom() + 2, 80, AXIS_HEIGHT - 2)
            if x + painter.fontMetrics().horizontalAdvance(clock(tick_s) + fraction) / 2 < self.width():
                painter.drawText(place, Qt.AlignmentFlag.AlignCenter, clock(tick_s) + fraction)

    def _paint_signal_title(self, painter: QPainter, lane: Lane, frame: QRectF) -> None:
        painter.setPen(colours().text)
        title = painter.fontMetrics().elidedText(lane.title, Qt.TextElideMode.ElideMiddle, self._left - 8)
        painter.drawText(QRectF(0, frame.top(), self._left - 6, frame.height()), _RIGHT, title)

    def _paint_title(self, painter: QPainter, lane: Lane, frame: QRectF) -> None:
        """The title, with the key to the colours after it, and the scale."""
        place = QRectF(frame.left(), frame.top() - TITLE_HEIGHT + 3, frame.width(), TITLE_HEIGHT - 3)
        painter.setPen(colours().text)
        painter.drawText(place, _LEFT, lane.title)
        left = place.left() + painter.fontMetrics().horizontalAdvance(lane.title) + 12
        painter.setPen(colours().muted)
        for name, colour in lane.key.items():
            painter.fillRect(QRectF(left, place.center().y() - 3, 7, 7), _colour(colour))
            painter.drawText(QRectF(left + 10, place.top(), 300, place.height()), _LEFT, name)
            left += painter.fontMetrics().horizontalAdvance(name) + 20
        if lane.stretches is None and not lane.note:
            for tick in round_ticks(*lane.limits, max(5 if lane.limits[0] else 3, int(frame.height() // 26))):
                y = round(_y_of(tick, lane, frame))
                painter.setPen(faint(colours().line, 110))
                painter.drawLine(QPointF(frame.left(), y), QPointF(frame.right(), y))
                painter.setPen(colours().muted)
                painter.drawText(QRectF(0, y - 8, frame.left() - 5, 16), _RIGHT, f"{tick:g}")

    def _paint_curve(self, painter: QPainter, curve: Curve, lane: Lane, frame: QRectF) -> None:
        if len(curve.times_s) == 0:
            return
        x = frame.left() + frame.width() * (curve.times_s - self.span_s[0]) / (self.span_s[1] - self.span_s[0])
        values, dense = curve.values, len(x) > 2 * frame.width()
        if dense:
            values = extremes_by_column(values, max(1, int(x[-1] - x[0])))
            x = np.linspace(x[0], x[-1], len(values) // 2).repeat(2)
        # Qt draws a hairline many times faster than any wider one.
        painter.setPen(QPen(_colour(curve.colour), 0 if self._signals else 1.5))
        painter.setRenderHint(QPainter.RenderHint.Antialiasing, not dense)
        low, high = lane.limits
        draw_broken_line(painter, x, frame.bottom() - frame.height() * (values - low) / (high - low))
        painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)

    def _paint_notes(self, painter: QPainter, lane: Lane, frame: QRectF) -> None:
        painter.setPen(colours().muted)
        painter.drawText(frame, Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap, lane.note)
        if self._signals and lane.curves[0].name:
            _label(painter, frame.topLeft() + QPointF(3, 0), lane.curves[0].name, colours().muted)
        if lane.threshold and not lane.note:
            y = round(_y_of(lane.threshold[0], lane, frame))
            painter.setPen(QPen(QColor(colours().danger), 1, Qt.PenStyle.DashLine))
            painter.drawLine(QPointF(frame.left(), y), QPointF(frame.right(), y))
            _label(painter, QPointF(frame.left() + 3, y + 1), lane.threshold[1], colours().danger)

    def _paint_marks(self, painter: QPainter, frames: list[QRectF]) -> None:
        """Names that would overlap are left out, and a warning's has the first claim."""
        taken: list[tuple[float, float]] = []
        top = frames[0].top() if self._signals else frames[0].bottom() - painter.fontMetrics().height() - 1
        for mark in sorted(self.marks, key=lambda mark: mark.colour != "danger"):
            if self.span_s[0] <= mark.time_s <= self.span_s[1]:
                x = round(self.x_of(mark.time_s))
                style = Qt.PenStyle.SolidLine if mark.colour == "danger" else Qt.PenStyle.DotLine
                painter.setPen(QPen(_colour(mark.colour), 1, style))
                for frame in frames:
                    painter.drawLine(QPointF(x, frame.top()), QPointF(x, frame.bottom()))
                name = painter.fontMetrics().elidedText(mark.name, Qt.TextElideMode.ElideRight, 130)
                width = painter.fontMetrics().horizontalAdvance(name)
                left = x + 3 if x + 3 + width < self.width() else x - 3 - width
                if name and all(left > end or left + width < start for start, end in taken):
                    _label(painter, QPointF(left, top), name, _colour(mark.colour).name())
                    taken.append((left - 4, left + width + 4))


def _y_of(value: float, lane: Lane, frame: QRectF) -> float:
    return frame.bottom() - frame.height() * (value - lane.limits[0]) / (lane.limits[1] - lane.limits[0])


def _colour(name: str) -> QColor:
    return QColor(getattr(colours(), name))


def _label(painter: QPainter, corner: QPointF, text: str, colour: str) -> None:
    place = QRectF(corner, painter.fontMetrics().size(0, text).toSizeF())
    painter.fillRect(place, faint(colours().card, 210))
    painter.setPen(colour)
    painter.drawText(place, _LEFT, text)
