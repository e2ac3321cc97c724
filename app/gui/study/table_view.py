"""A study's table, however long."""

from typing import Any

import pandas as pd
from PySide6.QtCore import QAbstractTableModel, QModelIndex, QPersistentModelIndex, Qt
from PySide6.QtWidgets import QFrame, QTableView

from app.study.table import is_number
from app.wording import figure

Index = QModelIndex | QPersistentModelIndex
_ROOT = QModelIndex()


class _FrameModel(QAbstractTableModel):
    def __init__(self, frame: pd.DataFrame) -> None:
        super().__init__()
        self._whole = self._frame = frame

    def rowCount(self, parent: Index = _ROOT) -> int:
        return 0 if parent.isValid() else len(self._frame)

    def columnCount(self, parent: Index = _ROOT) -> int:
        return 0 if parent.isValid() else self._frame.shape[1]

    def data(self, index: Index, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        if role == Qt.ItemDataRole.DisplayRole:
            cell = self._frame.iat[index.row(), index.column()]
            return cell if isinstance(cell, str) else f"{cell:.0f}" if cell.is_integer() else figure(cell, digits=4)
        return self._alignment(index.column()) if role == Qt.ItemDataRole.TextAlignmentRole else None

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        if orientation != Qt.Orientation.Horizontal:
            return None
        if role == Qt.ItemDataRole.TextAlignmentRole:
            return self._alignment(section)
        return self._frame.columns[section] if role == Qt.ItemDataRole.DisplayRole else None

    def sort(self, column: int, order: Qt.SortOrder = Qt.SortOrder.AscendingOrder) -> None:
        self.beginResetModel()
        names, rising = list(self._whole.columns[column : column + 1]), order == Qt.SortOrder.AscendingOrder
        self._frame = self._whole.sort_values(names, ascending=rising, kind="stable") if column >= 0 else self._whole
        self.endResetModel()

    def _alignment(self, column: int) -> Qt.AlignmentFlag:
        side = Qt.AlignmentFlag.AlignRight if is_number(self._whole.iloc[:, column]) else Qt.AlignmentFlag.AlignLeft
        return side | Qt.AlignmentFlag.AlignVCenter


class FrameView(QTableView):
    def __init__(self) -> None:
        super().__init__()
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setAlternatingRowColors(True)
        self.setShowGrid(False)
        self.setStyleSheet("QTableView::item { padding: 0 6px; }")
        self.setWordWrap(False)
        self._frame: pd.DataFrame | None = None
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(24)
        self.horizontalHeader().setResizeContentsPrecision(30)
        self.setSortingEnabled(True)

    def show_frame(self, frame: pd.DataFrame) -> None:
        if frame is self._frame:
            return
        self._frame = frame
        self.horizontalHeader().setSortIndicator(-1, Qt.SortOrder.AscendingOrder)
        model = _FrameModel(frame)
        self.setModel(model)
        self._model = model
        self.resizeColumnsToContents()
