"""A file's channels, each with a glimpse of its signal and what it is taken as."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from PySide6.QtCore import QLineF, QModelIndex, QPersistentModelIndex, Qt, Signal
from PySide6.QtGui import QColor, QPainter, QPalette, QWheelEvent
from PySide6.QtWidgets import (
    QComboBox,
    QHeaderView,
    QStyledItemDelegate,
    QStyleOptionViewItem,
    QTableWidget,
    QTableWidgetItem,
)

from app.gui.common.theme import colours, faint
from app.gui.common.widgets import plain_tip
from app.importing.preview import ChannelPreview

_HEADINGS = ("No.", "Name", "Glimpse", "Loudest RMS", "Looks like", "Take as", "Grid")
_NAME, _GLIMPSE, _LOOKS_LIKE, _TAKE_AS, _GRID = 1, 2, 4, 5, 6
_ROLES = {"raw": "Raw EMG", "envelope": "Envelope", "ignore": "Leave out"}


class ChannelTable(QTableWidget):
    """A choice made in one of the selected rows holds for them all."""

    role_chosen = Signal(list, str)
    renamed = Signal(int, str)

    def __init__(self) -> None:
        super().__init__(0, len(_HEADINGS))
        self.channels: Sequence[ChannelPreview] = ()
        self.setHorizontalHeaderLabels(_HEADINGS)
        self.setSelectionBehavior(QTableWidget.SelectionBehavior.SelectRows)
        self.setShowGrid(False)
        self.setWordWrap(False)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(34)
        header = self.horizontalHeader()
        header.setDefaultAlignment(Qt.AlignmentFlag.AlignLeft)
        header.setHighlightSections(False)
        header.setSectionResizeMode(_GLIMPSE, QHeaderView.ResizeMode.Stretch)
        # A light tint, so that the glimpses of selected rows stay legible.
        palette = self.palette()
        palette.setColor(QPalette.ColorRole.Highlight, faint(colours().accent, 45))
        palette.setColor(QPalette.ColorRole.HighlightedText, QColor(colours().text))
        self.setPalette(palette)
        self.setItemDelegateForColumn(_GLIMPSE, _Glimpses(self))
        self.itemChanged.connect(lambda item: self.renamed.emit(item.row() + 1, item.text().strip()))

    def selected_numbers(self) -> list[int]:
        return sorted(index.row() + 1 for index in self.selectionModel().selectedRows())

    def show_channels(self, channels: Sequence[ChannelPreview]) -> None:
        self.channels = channels
        self.blockSignals(True)
        self.setRowCount(len(channels))
        for row, one in enumerate(channels):
            self._show_row(row, one)
        self.blockSignals(False)
        self.setColumnHidden(_GRID, not any(one.grid for one in channels))
        for n in set(range(len(_HEADINGS))) - {_GLIMPSE}:
            self.resizeColumnToContents(n)
            self.setColumnWidth(n, 120 if n == _TAKE_AS else min(self.columnWidth(n) + 8, 290))

    def choice_in(self, row: int) -> QComboBox:
        choice = self.cellWidget(row, _TAKE_AS)
        if not isinstance(choice, QComboBox):
            choice = _StillChoice()
            choice.addItems(list(_ROLES.values()))
            choice.activated.connect(partial(self._on_choice, row + 1))
            self.setCellWidget(row, _TAKE_AS, choice)
        return choice

    def _show_row(self, row: int, one: ChannelPreview) -> None:
        for n, text in enumerate((str(one.number), one.name, "", one.size, one.looks_like, "", one.grid)):
            item = QTableWidgetItem(text)
            if n == _NAME:
                item.setToolTip(plain_tip(f"{one.name}\nDouble-click to rename it."))
            else:
                item.setFlags(item.flags() & ~Qt.ItemFlag.ItemIsEditable)
            if one.taken_as == "ignore":
                item.setForeground(QColor(colours().muted))
            elif n == _LOOKS_LIKE and text != "raw EMG":
                item.setForeground(QColor(colours().caution))
            self.setItem(row, n, item)
        self.choice_in(row).setCurrentText(_ROLES[one.taken_as])

    def _on_choice(self, number: int, index: int) -> None:
        selected = self.selected_numbers()
        self.role_chosen.emit(selected if number in selected else [number], list(_ROLES)[index])


class _StillChoice(QComboBox):
    """A choice that scrolling the table cannot change, and whose focus leaves the selection alone."""

    def __init__(self) -> None:
        super().__init__()
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()


class _Glimpses(QStyledItemDelegate):
    def __init__(self, table: ChannelTable) -> None:
        super().__init__(table)
        self._table = table

    def paint(
        self, painter: QPainter, option: QStyleOptionViewItem, index: QModelIndex | QPersistentModelIndex
    ) -> None:
        super().paint(painter, option, index)
        channel = self._table.channels[index.row()]
        present = np.isfinite(channel.glimpse).all(axis=1)
        if not present.any():
            return
        box = self._table.visualRect(index).adjusted(6, 4, -12, -4)
        low, high = channel.glimpse[present].min(), channel.glimpse[present].max()
        shares = (channel.glimpse - low) / (high - low) if high > low else np.full_like(channel.glimpse, 0.5)
        columns = np.linspace(0, len(shares), box.width(), endpoint=False).astype(int)
        # Each stroke reaches to the one before it, so that a smooth signal is an unbroken line.
        before = shares[np.append(columns[:1], columns[:-1])]
        bottoms = box.bottom() - box.height() * np.fmin(np.fmin.reduceat(shares[:, 0], columns), before[:, 1])
        tops = box.bottom() - box.height() * np.fmax(np.fmax.reduceat(shares[:, 1], columns), before[:, 0])
        strokes = [
            QLineF(box.left() + x, bottoms[x], box.left() + x, tops[x] - 0.5)
            for x in np.flatnonzero(present[columns]).tolist()
        ]
        painter.save()
        painter.setPen(faint(colours().muted, 150) if channel.taken_as == "ignore" else QColor(colours().accent))
        painter.drawLines(strokes)
        painter.restore()
