"""A themed pyqtgraph plot, which can be saved as a picture."""

import html
import math
from pathlib import Path
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QEvent, QPoint, Qt
from PySide6.QtGui import QContextMenuEvent, QFont, QPainter
from PySide6.QtSvg import QSvgGenerator
from PySide6.QtWidgets import QFileDialog, QGraphicsView, QMenu, QWidget

from app.gui.common.theme import colours
from app.gui.common.widgets import tell
from app.wording import clock

_CLOCK_STEPS_S = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 14400, 86400)


def save_picture(widget: QWidget, path: Path) -> bool:
    """As SVG if the name ends so, and otherwise as PNG."""
    if path.suffix.lower() != ".svg":
        return widget.grab().save(str(path), "PNG")
    svg = QSvgGenerator()
    svg.setFileName(str(path))
    svg.setSize(widget.size())
    svg.setViewBox(widget.rect())
    painter = QPainter()
    if not painter.begin(svg):
        return False
    painter.fillRect(widget.rect(), colours().card)
    if isinstance(widget, QGraphicsView):
        QGraphicsView.render(widget, painter)
    else:
        widget.render(painter, QPoint())
    return painter.end()


def add_save_action(menu: QMenu, widget: QWidget) -> None:
    def save() -> None:
        name, kind = QFileDialog.getSaveFileName(widget, "Save picture", "figure", "PNG (*.png);;SVG (*.svg)")
        suffix = "" if name.lower().endswith((".png", ".svg")) else ".svg" if "svg" in kind else ".png"
        if name and not save_picture(widget, Path(name + suffix)):
            tell(widget, "Not saved", f"{name} could not be written. Choose another folder.")

    menu.addAction("Save as PNG or SVG…", save)
    menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)


def clock_step_s(span_s: float, pixels: float) -> int:
    wanted_s = span_s * 70 / max(pixels, 1)
    return next((step for step in _CLOCK_STEPS_S if step >= wanted_s), math.ceil(wanted_s))


class ClockAxis(pg.AxisItem):
    def tickSpacing(self, low: float, high: float, size: float) -> list[tuple[float, float]]:
        return [(clock_step_s(high - low, size), 0)]

    def tickStrings(self, values: list[float], scale: float, spacing: float) -> list[str]:
        return [clock(value) for value in values]


class Plot(pg.PlotWidget):
    """Redrawn whole: call `begin`, then add lines, bands and words. Colours are names of the theme's fields."""

    def __init__(self, across: str = "", up: str = "", clock_axis: bool = False) -> None:
        super().__init__(axisItems={"bottom": ClockAxis("bottom")} if clock_axis else None, enableMenu=False)
        self._titles = {"bottom": across, "left": up}
        self._pool: dict[type, list[Any]] = {}
        self._axes_shown = True
        self._used: dict[type, int] = {}
        self.setMouseEnabled(False, False)
        self.hideButtons()
        self.setMinimumSize(120, 70)
        self.setAntialiasing(True)
        self.getAxis("left").setWidth(52)
        self.getPlotItem().setContentsMargins(0, 6, 10, 0)
        self._restyle()

    def name_axis(self, side: str, title: str) -> None:
        if title != self._titles[side]:
            self._titles[side] = title
            self._restyle()

    def begin(self, x_range: tuple[float, float], y_range: tuple[float, float]) -> None:
        # Making and removing scene items is slow, so they are kept and used again.
        for kind, items in self._pool.items():
            for item in items[: self._used[kind]]:
                item.hide()
            self._used[kind] = 0
        self._show_axes(True)
        self.setRange(xRange=x_range, yRange=y_range, padding=0)

    def line(self, x: Any, y: Any, colour: Any, width: float = 1.5, dashed: bool = False) -> None:
        pen = pg.mkPen(_colour(colour), width=width, style=Qt.PenStyle.DashLine if dashed else Qt.PenStyle.SolidLine)
        curve = self._item(pg.PlotCurveItem)
        curve.setData(np.asarray(x, float), np.asarray(y, float), pen=pen, connect="finite", antialias=True)

    def dots(self, x: Any, y: Any, colour: Any, size: float = 7, hollow: bool = False, symbol: str = "o") -> None:
        x, y = np.asarray(x, float), np.asarray(y, float)
        known, pen = np.isfinite(x + y), pg.mkPen(_colour(colour))
        brush = pg.mkBrush(_colour("card" if hollow else colour))
        self._item(pg.ScatterPlotItem).setData(x[known], y[known], size=size, pen=pen, brush=brush, symbol=symbol)

    def band(self, x_range: tuple[float, float], y_range: tuple[float, float], colour: Any) -> None:
        bar = self._item(pg.BarGraphItem, x0=[0], x1=[1], y0=[0], y1=[1])
        corners = {"x0": [x_range[0]], "x1": [x_range[1]], "y0": [y_range[0]], "y1": [y_range[1]]}
        bar.setOpts(**corners, brush=_colour(colour), pen=pg.mkPen(None))
        bar.setZValue(-10)

    def words(self, x: float, y: float, text: str, colour: Any = "muted", anchor: tuple[float, float] = (0, 0)) -> None:
        item = self._item(pg.TextItem)
        item.setFont(self._small_font())
        item.setText(text, _colour(colour))
        item.setAnchor(anchor)
        item.setPos(x, y)

    def say(self, text: str) -> None:
        """Show a sentence in place of data."""
        self.begin((0, 1), (0, 1))
        self._show_axes(False)
        self.words(0.5, 0.5, text, anchor=(0.5, 0.5))

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.StyleChange and "_pool" in self.__dict__:
            self._restyle()
        super().changeEvent(event)

    def contextMenuEvent(self, event: QContextMenuEvent) -> None:
        add_save_action(menu := QMenu(self), self)
        menu.popup(event.globalPos())

    def _item(self, kind: type, **options: Any) -> Any:
        items, used = self._pool.setdefault(kind, []), self._used.setdefault(kind, 0)
        if used == len(items):
            items.append(kind(**options))
            self.addItem(items[-1], ignoreBounds=True)
        self._used[kind] += 1
        items[used].show()
        return items[used]

    def _show_axes(self, shown: bool) -> None:
        if shown != self._axes_shown:
            self._axes_shown = shown
            for side in self._titles:
                self.getAxis(side).setOpacity(1 if shown else 0)

    def _small_font(self) -> QFont:
        font = QFont(self.font())
        font.setPixelSize(11)
        return font

    def _restyle(self) -> None:
        theme = colours()
        self.setBackground(theme.card)
        for side, title in self._titles.items():
            axis = self.getAxis(side)
            axis.setPen(theme.line)
            axis.setTextPen(theme.muted)
            axis.setStyle(tickFont=self._small_font(), maxTickLevel=1, tickLength=4)
            # Switching the prefix off is not enough: the axis would still scale its numbers when it is renamed.
            axis.setSIPrefixEnableRanges(())
            axis.setLabel(html.escape(title) or None, **{"color": theme.muted, "font-size": "11px"})


def _colour(colour: Any) -> Any:
    return getattr(colours(), colour) if isinstance(colour, str) else colour
