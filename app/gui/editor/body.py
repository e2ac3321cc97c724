"""A drawing of the upper body, from behind and from the front, with the electrodes where they go."""

from collections.abc import Sequence

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPainterPath, QPaintEvent, QPen, QTransform
from PySide6.QtWidgets import QWidget

from app.gui.common.theme import colours, faint
from app.setup import Muscle

# Site: seen from behind?, distance from the midline and from the crown in cm, tilt in degrees, and how to find it.
SITES = {
    "upper trapezius": (True, 11, 30.5, -72, "Halfway from the spine of C7 to the acromion, along that line."),
    "middle and lower trapezius": (
        True,
        7,
        40,
        0,
        "Between spine and shoulder blade; top row level with C7 and the acromion.",
    ),
    "erector spinae": (True, 5.5, 68, 0, "Beside the spine, from T11 down to L4, columns along the spine."),
    "longissimus": (True, 4.5, 61, 0, "At T11 to L1, 35 to 50 mm from the midline, along the spine."),
    "splenius": (True, 3, 23, 15, "On the back of the neck, between trapezius and sternocleidomastoid."),
    "sternocleidomastoid": (False, 3, 25, 20, "On its belly, between the mastoid and the notch of the sternum."),
    "deltoid": (False, 20, 38, -15, "On the greatest bulge, on the line from the acromion to the elbow."),
    "biceps": (False, 22, 51, -10, "A third of the way from the elbow's crease to the acromion."),
    "forearm": (False, 25.5, 68, -10, "On the muscle's belly, in the upper third of the forearm."),
}
_WIDTH_CM, _HEIGHT_CM = 66, 92


def _outline() -> QPainterPath:
    half = QPainterPath(QPointF(0, 0))
    for curve in (
        (5, 0, 8, 3.5, 8, 10), (8, 15, 6.5, 18, 5.3, 20), (5, 23, 5, 25, 6, 27), (10, 30, 15, 30.5, 19, 32),
        (23.5, 34, 24, 39, 24.5, 44), (26, 50, 26, 55, 27, 60), (30, 66, 30, 75, 31, 85), (30, 87, 28, 87, 26.5, 86),
        (25, 78, 21.5, 70, 20.5, 62), (19.5, 57, 18, 52, 17, 46), (16.5, 54, 14, 61, 14, 67), (14, 73, 17, 78, 17, 87),
        (12, 88, 6, 88, 0, 88),
    ):  # fmt: skip
        half.cubicTo(*curve)
    half.connectPath(QTransform.fromScale(-1, 1).map(half).toReversed())
    return half


def _landmarks(from_behind: bool) -> QPainterPath:
    half = QPainterPath()
    strokes: list[tuple[float, ...]]
    if from_behind:
        strokes = [(0, 22, 0, 40, 0, 60, 0, 81), (15, 35, 8, 34, 8, 40, 10.5, 50), (14, 76, 10, 73, 6, 76, 3, 80)]
    else:
        strokes = [(5.3, 20, 3, 23, 1, 23, 0, 23), (17, 33, 12, 33, 6, 31, 1.5, 33), (15, 45, 12, 51, 4, 50, 1, 48)]
    for x, y, *curve in strokes:
        half.moveTo(x, y)
        half.cubicTo(*curve)
    half.addPath(QTransform.fromScale(-1, 1).map(half))
    return half


class BodyDiagram(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self._muscles: Sequence[Muscle] = ()
        self._chosen = -1
        self.setMinimumSize(240, 220)

    def show_muscles(self, muscles: Sequence[Muscle], chosen: int = -1) -> None:
        self._muscles, self._chosen = muscles, chosen
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        sides = sorted({SITES[muscle.site][0] for muscle in self._muscles if muscle.site}, reverse=True) or [True]
        stacked = self.height() / _HEIGHT_CM > self.width() / _WIDTH_CM
        across, down = (1, len(sides)) if stacked else (len(sides), 1)
        width, height = self.width() / across, self.height() / down
        scale, theme = min(width / _WIDTH_CM, (height - 20) / _HEIGHT_CM), colours()
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            for n, from_behind in enumerate(sides):
                painter.resetTransform()
                painter.translate(width * (n % across + 0.5), height * (n // across + 0.5) - scale * _HEIGHT_CM / 2 - 6)
                painter.setPen(theme.muted)
                caption = QRectF(-width / 2, scale * (_HEIGHT_CM - 3), width, 18)
                painter.drawText(
                    caption, Qt.AlignmentFlag.AlignCenter, "From behind" if from_behind else "From the front"
                )
                for x, text in zip((-22, 22), ("Left", "Right") if from_behind else ("Right", "Left"), strict=True):
                    painter.drawText(QRectF(x * scale - 30, 14 * scale, 60, 18), Qt.AlignmentFlag.AlignCenter, text)
                painter.scale(scale, scale)
                painter.setPen(QPen(QColor(theme.muted), 0.3))
                painter.setBrush(QColor(theme.window))
                painter.drawPath(_outline())
                painter.strokePath(_landmarks(from_behind), QPen(faint(theme.muted, 110), 0.3))
                for number, muscle in enumerate(self._muscles):
                    if muscle.site and SITES[muscle.site][0] == from_behind:
                        self._paint_electrodes(
                            painter, muscle, theme.second if number == self._chosen else theme.accent
                        )

    def _paint_electrodes(self, painter: QPainter, muscle: Muscle, colour: str) -> None:
        from_behind, out_cm, down_cm, tilt, _ = SITES[muscle.site]
        towards = 1 if (muscle.side != "left") == from_behind else -1
        grid = muscle.channel_grid()
        pitch = (muscle.spacing() or 10) / 10 if grid.size > 1 else 2.2
        rows, columns = grid.shape if grid.size > 1 else (2, 1)
        painter.save()
        painter.translate(towards * out_cm, down_cm)
        painter.rotate(towards * tilt)
        painter.translate(-columns * pitch / 2, -rows * pitch / 2)
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(QColor(colour))
        painter.drawRoundedRect(QRectF(-0.2, -0.2, columns * pitch + 0.4, rows * pitch + 0.4), 0.7, 0.7)
        painter.setBrush(QColor(colours().card))
        for r in range(rows):
            for c in range(columns):
                if grid.size == 1 or grid[r, c]:
                    painter.drawEllipse(QPointF((c + 0.5) * pitch, (r + 0.5) * pitch), 0.24 * pitch, 0.24 * pitch)
        painter.restore()
