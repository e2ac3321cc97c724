"""The row in which channels are grouped into a grid."""

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QComboBox, QFrame, QLineEdit

from app.errors import UserError
from app.gui.common.widgets import button, column, label, plain_tip, row
from app.importing.grids import grid_of
from app.importing.preview import ImportPreview
from drivers.grid_maps import grid_maps


def entry(hint: str, width: int) -> QLineEdit:
    made = QLineEdit(placeholderText=hint)
    made.setFixedWidth(width)
    return made


class GridMaker(QFrame):
    """It proposes a grid when many channels stand alone, but only the user makes one."""

    made = Signal(object)
    refused = Signal(str)
    ungrouped = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.setProperty("role", "card")
        self._count = 0
        self.channels, self.spacing, self.name = entry("1-64", 110), entry("mm", 50), entry("muscle", 130)
        self.size_or_code = QComboBox(editable=True)
        self.size_or_code.addItems(["", *grid_maps()])
        self.size_or_code.setToolTip(plain_tip("Rows x columns, wired row by row, such as 16x4; or a product code."))
        self._hint = label("", "badge", wrap=True)
        self._ungroup = button("Ungroup", self.ungrouped.emit, "Take your grids apart")
        fields = row(
            *(label("Group channels"), self.channels, label("as rows × columns"), self.size_or_code),
            *(label("spaced"), self.spacing, label("named"), self.name),
            *(button("Make grid", self.make), self._ungroup, None),
        )
        self.setLayout(column(self._hint, fields, margin=8))

    def show_preview(self, preview: ImportPreview, grids_made: int) -> None:
        self._count, possible = grids_made, preview.possible_grid
        self.setVisible(len(preview.channels) > 1)
        self._ungroup.setEnabled(grids_made > 0)
        self._hint.setVisible(possible is not None)
        if possible:
            self._hint.setText(
                f"Channels {possible[0]} would each get a card of their own. "
                "If they are one grid, check its rows and columns and press Make grid to get a map."
            )
        # What the user is typing stays.
        if possible and self.channels.text() != possible[0] and not self.channels.isModified():
            self.channels.setText(possible[0])
            self.size_or_code.setCurrentText(possible[1])

    def make(self) -> None:
        name = self.name.text().strip() or f"grid {self._count + 1}"
        spacing = self.spacing.text().strip().replace(",", ".")
        try:
            grid = grid_of(name, self.channels.text(), self.size_or_code.currentText(), spacing)
        except UserError as error:
            self.refused.emit(str(error))
            return
        self.name.clear()
        self.channels.setModified(False)
        self.made.emit(grid)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            self.make()
        else:
            super().keyPressEvent(event)
