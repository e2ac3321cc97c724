"""Small building blocks. Every label is plain text, so that what a user typed is never read as markup."""

import html
from collections.abc import Callable, Sequence

from PySide6.QtCore import QCoreApplication, QEvent, QSize, Qt
from PySide6.QtGui import QKeySequence, QPainter, QPaintEvent
from PySide6.QtWidgets import (
    QAbstractItemView,
    QBoxLayout,
    QFrame,
    QHBoxLayout,
    QHeaderView,
    QLabel,
    QLayout,
    QMenu,
    QMessageBox,
    QPushButton,
    QScrollArea,
    QSizePolicy,
    QTableWidget,
    QTableWidgetItem,
    QVBoxLayout,
    QWidget,
)

# In `row` and `column`, None is stretchable space, and (item, n) gives the item a share n of the spare room.
Item = QWidget | QLayout | tuple[QWidget | QLayout, int] | None


def label(text: str = "", role: str = "", wrap: bool = False) -> QLabel:
    made = QLabel()
    made.setTextFormat(Qt.TextFormat.PlainText)
    made.setText(text)
    made.setWordWrap(wrap)
    made.setProperty("role", role)
    return made


class ShortLabel(QLabel):
    """One line that gives way to its neighbours, and then ends in an ellipsis."""

    def __init__(self, text: str = "", role: str = "") -> None:
        super().__init__()
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setProperty("role", role)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.setText(text)

    def setText(self, text: str) -> None:
        if text != self.text():
            super().setText(text)
            self.setToolTip(plain_tip(text))

    def minimumSizeHint(self) -> QSize:
        return QSize(20, super().minimumSizeHint().height())

    def paintEvent(self, event: QPaintEvent) -> None:
        shown = self.fontMetrics().elidedText(
            self.text(), Qt.TextElideMode.ElideRight, self.width() - max(0, self.indent())
        )
        with QPainter(self) as painter:
            painter.drawText(self.rect().adjusted(max(0, self.indent()), 0, 0, 0), self.alignment(), shown)


def plain_tip(text: str) -> str:
    return f"<p style='white-space:pre-wrap'>{html.escape(text)}</p>" if text else ""


def button(text: str, action: Callable[[], object], tip: str = "", key: str = "", role: str = "") -> QPushButton:
    made = QPushButton(text)
    made.clicked.connect(lambda: action())
    made.setProperty("role", role)
    made.setAutoDefault(False)
    if key:
        made.setShortcut(QKeySequence(key))
    made.setToolTip(plain_tip(f"{tip} ({key})".strip() if key else tip))
    return made


def menu_button(text: str, menu: QMenu) -> QPushButton:
    made = QPushButton(f"{text}  ")
    made.setMenu(menu)
    return made


def retitle(target: QPushButton, text: str) -> None:
    """Qt drops a button's shortcut whenever its text is set."""
    if text != target.text():
        shortcut = target.shortcut()
        target.setText(text)
        target.setShortcut(shortcut)


def restyle(widget: QWidget, name: str, value: object) -> None:
    """Change a property that the style sheet looks at."""
    if widget.property(name) != value:
        widget.setProperty(name, value)
        widget.style().unpolish(widget)
        widget.style().polish(widget)
        # Polishing alone leaves a label with the padding that it had.
        QCoreApplication.sendEvent(widget, QEvent(QEvent.Type.StyleChange))


def _fill(layout: QBoxLayout, items: Sequence[Item], spacing: int, margin: int) -> None:
    layout.setSpacing(spacing)
    layout.setContentsMargins(margin, margin, margin, margin)
    for item in items:
        part, share = item if isinstance(item, tuple) else (item, 0)
        if part is None:
            layout.addStretch(1)
        elif isinstance(part, QLayout):
            layout.addLayout(part, share)
        else:
            layout.addWidget(part, share)


def row(*items: Item, spacing: int = 8, margin: int = 0) -> QHBoxLayout:
    _fill(layout := QHBoxLayout(), items, spacing, margin)
    return layout


def column(*items: Item, spacing: int = 8, margin: int = 0) -> QVBoxLayout:
    _fill(layout := QVBoxLayout(), items, spacing, margin)
    return layout


def panel(layout: QLayout, role: str = "plain") -> QFrame:
    frame = QFrame()
    frame.setProperty("role", role)
    frame.setLayout(layout)
    return frame


def card(*items: Item, margin: int = 12) -> QFrame:
    return panel(column(*items, margin=margin), "card")


def scrolling(content: QWidget) -> QScrollArea:
    area = QScrollArea()
    area.setWidgetResizable(True)
    area.setWidget(content)
    content.setAutoFillBackground(False)
    area.viewport().setAutoFillBackground(False)
    return area


def clear(layout: QLayout) -> None:
    while (item := layout.takeAt(0)) is not None:
        if widget := item.widget():
            widget.hide()
            widget.deleteLater()
        elif inner := item.layout():
            clear(inner)


class TextTable(QTableWidget):
    """A read-only table whose last column takes the spare width."""

    def __init__(self, *headings: str) -> None:
        super().__init__(0, len(headings))
        self.setHorizontalHeaderLabels(headings)
        self.setEditTriggers(QAbstractItemView.EditTrigger.NoEditTriggers)
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.setShowGrid(False)
        self.verticalHeader().hide()
        self.verticalHeader().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        self.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        self.horizontalHeader().setStretchLastSection(True)
        self.horizontalHeader().setDefaultAlignment(Qt.AlignmentFlag.AlignLeft)

    def show_rows(self, rows: Sequence[Sequence[str]]) -> None:
        self.setRowCount(len(rows))
        for r, texts in enumerate(rows):
            for c, text in enumerate(texts):
                if (cell := self.item(r, c)) is None or cell.text() != text:
                    self.setItem(r, c, QTableWidgetItem(text))

    def fit_rows(self, most: int) -> None:
        """Be just high enough for the rows, and scroll if there are more than `most`."""
        rows = sum(self.rowHeight(r) for r in range(min(most, self.rowCount())))
        self.setFixedHeight(self.horizontalHeader().sizeHint().height() + rows + 4)


def _new_message(parent: QWidget, icon: QMessageBox.Icon, title: str, text: str) -> QMessageBox | None:
    """A message that is already showing is raised, not repeated."""
    for box in parent.window().findChildren(QMessageBox):
        if box.isVisible() and box.text() == text:
            box.raise_()
            return None
    box = QMessageBox(icon, title, "", parent=parent.window())
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setText(text)
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    return box


def tell(parent: QWidget, title: str, text: str) -> None:
    """Show a message without stopping the window."""
    if box := _new_message(parent, QMessageBox.Icon.Warning, title, text):
        box.open()


def ask(parent: QWidget, title: str, text: str, yes: str, no: str, then: Callable[[], object]) -> None:
    """Ask before something that cannot be undone. Enter and Escape both say no."""
    if box := _new_message(parent, QMessageBox.Icon.Question, title, text):
        box.addButton(yes, QMessageBox.ButtonRole.DestructiveRole).clicked.connect(lambda: then())
        box.setDefaultButton(box.addButton(no, QMessageBox.ButtonRole.RejectRole))
        box.open()
