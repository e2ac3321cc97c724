"""Choosing the stills for a report."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np
from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QMouseEvent, QPixmap
from PySide6.QtWidgets import QListWidget, QListWidgetItem

from app.errors import UserError
from app.gui.common.background import Job
from app.gui.video.picture import image_of
from app.video.footage import Still, kept_stills
from app.wording import clock

_THUMBNAIL = QSize(80, 60)


class StillChoices(QListWidget):
    """The stills that were kept in Review. None is ticked to begin with, so none goes in unasked."""

    def __init__(self, recording: Path, sheets: Sequence[str] = ()) -> None:
        super().__init__()
        self.stills = kept_stills(recording, sheets)
        self.setFlow(QListWidget.Flow.LeftToRight)
        self.setSelectionMode(QListWidget.SelectionMode.NoSelection)
        self.setIconSize(_THUMBNAIL)
        self.setFixedHeight(_THUMBNAIL.height() + 28)
        for still in self.stills:
            item = QListWidgetItem(clock(still.time_s), self)
            item.setCheckState(Qt.CheckState.Unchecked)
            item.setSizeHint(_THUMBNAIL + QSize(95, 6))
        if self.stills:
            Job(self, lambda progress: _thumbnails(recording, self.stills), self._show, lambda error: None)

    def chosen(self) -> list[Still]:
        return [still for n, still in enumerate(self.stills) if self.item(n).checkState() == Qt.CheckState.Checked]

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        """The whole picture ticks its box."""
        if event.button() == Qt.MouseButton.LeftButton and (item := self.itemAt(event.position().toPoint())):
            ticked = item.checkState() == Qt.CheckState.Checked
            item.setCheckState(Qt.CheckState.Unchecked if ticked else Qt.CheckState.Checked)

    def _show(self, thumbnails: dict[int, np.ndarray]) -> None:
        for n, pixels in thumbnails.items():
            self.item(n).setIcon(QPixmap.fromImage(image_of(pixels)))


def _thumbnails(recording: Path, stills: list[Still]) -> dict[int, np.ndarray]:
    found = {}
    for n, still in enumerate(stills):
        # Should it be ticked all the same, writing the report says what is wrong.
        with suppress(UserError):
            found[n] = still.picture(recording, 2 * _THUMBNAIL.width())
    return found
