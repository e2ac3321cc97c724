"""The list of events beside the views, and the dialog that adds or corrects one."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import QModelIndex, QPersistentModelIndex, QRect, QSize, Qt, Signal
from PySide6.QtGui import QPainter
from PySide6.QtWidgets import (
    QComboBox,
    QFormLayout,
    QLineEdit,
    QListWidget,
    QListWidgetItem,
    QSpinBox,
    QStyledItemDelegate,
    QStyleOptionViewItem,
    QWidget,
)

from app.errors import UserError
from app.events import Event, RatingEvent
from app.gui.common.dialogs import Dialog
from app.gui.common.theme import colours, faint
from app.gui.common.widgets import ask, button, column, label, row
from app.gui.review.following import ReviewView
from app.review import Review
from app.review.event_list import WRITTEN, ListedEvent, listed_events, parse_clock, text_of, written_event
from app.review.playhead import Playhead
from app.wording import clock, unbroken

_HINTS = {"task": "Its name; empty ends the task before", "rating": "effort, or discomfort"}
_WHEN, _COLOUR = Qt.ItemDataRole.UserRole, Qt.ItemDataRole.UserRole + 1
_TIME_WIDTH, _PADDING = 58, 4
Index = QModelIndex | QPersistentModelIndex


class _EventRow(QStyledItemDelegate):
    """A row with the time on the left, and beside it the words in full, on as many lines as they need."""

    def __init__(self, view: QListWidget) -> None:
        super().__init__(view)
        self._view = view

    def sizeHint(self, option: QStyleOptionViewItem, index: Index) -> QSize:
        room = QRect(0, 0, self._view.viewport().width() - _TIME_WIDTH - _PADDING, 0)
        needed = self._view.fontMetrics().boundingRect(room, Qt.TextFlag.TextWordWrap, index.data())
        return QSize(self._view.viewport().width(), needed.height() + 2 * _PADDING)

    def paint(self, painter: QPainter, option: QStyleOptionViewItem, index: Index) -> None:
        place = option.rect.adjusted(_PADDING, _PADDING, -_PADDING, 0)
        if index.row() == self._view.currentRow():
            painter.fillRect(option.rect, faint(colours().accent, 45))
        painter.setPen(colours().muted)
        painter.drawText(place, 0, index.data(_WHEN))
        painter.setPen(getattr(colours(), index.data(_COLOUR)))
        painter.drawText(place.adjusted(_TIME_WIDTH - _PADDING, 0, 0, 0), Qt.TextFlag.TextWordWrap, index.data())


class EventPanel(ReviewView):
    """`corrected` gives the event to take away and the one to put in, either of which may be None."""

    corrected = Signal(object, object)

    def __init__(self, playhead: Playhead) -> None:
        super().__init__(playhead)
        self.listed: list[ListedEvent] = []
        self.search = QLineEdit(placeholderText="Search", clearButtonEnabled=True)
        self.list = QListWidget()
        self.list.setItemDelegate(_EventRow(self.list))
        self.list.setResizeMode(QListWidget.ResizeMode.Adjust)
        self.list.setVerticalScrollMode(QListWidget.ScrollMode.ScrollPerPixel)
        self.list.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.nothing = label("No events. Add a note or a task at the cursor.", "muted", wrap=True)
        self.add = button("Add…", self._add, "A note, marker, task or rating at the cursor", "N")
        self.correct = button("Correct…", self._correct, "Change its time or its words")
        self.remove = button("Remove", self._remove, "The recording itself keeps it")
        self.search.textChanged.connect(self._on_search)
        self.list.currentRowChanged.connect(self._go)
        self.list.itemClicked.connect(self._go)
        self.list.itemDoubleClicked.connect(self._correct)
        buttons = row(self.add, self.correct, self.remove, spacing=4)
        top = row(label("Events", "heading"), (self.search, 1))
        self.setLayout(column(top, self.nothing, (self.list, 1), buttons, spacing=6, margin=8))

    @property
    def chosen(self) -> ListedEvent | None:
        return self.listed[self.list.currentRow()] if 0 <= self.list.currentRow() < len(self.listed) else None

    def rebuild(self, review: Review) -> None:
        listed = listed_events(review.events, review.duration_s, self.search.text())
        if listed != self.listed:
            self.listed = []
            self.list.clear()
            for one in listed:
                self.list.addItem(item := QListWidgetItem(unbroken(one.words)))
                item.setData(_WHEN, one.when)
                item.setData(_COLOUR, "danger" if one.event.kind == "warning" else "text")
            self.listed = listed
        self.nothing.setVisible(not listed and not self.search.text())
        self._enable()

    def _on_search(self) -> None:
        if self.review:
            self.rebuild(self.review)

    def _enable(self) -> None:
        self.correct.setEnabled(bool(self.chosen and self.chosen.correctable))
        self.remove.setEnabled(bool(self.chosen and self.chosen.removable))

    def _go(self) -> None:
        self._enable()
        if chosen := self.chosen:
            self.playhead.move_to(chosen.event.time_s)
            if chosen.span_s:
                self.playhead.select(*chosen.span_s)

    def _add(self) -> None:
        self.playhead.play(False)
        EventDialog(self, self.playhead, None, partial(self.corrected.emit, None))

    def _correct(self) -> None:
        if self.chosen and self.chosen.correctable:
            EventDialog(self, self.playhead, self.chosen.event, partial(self.corrected.emit, self.chosen.event))

    def _remove(self) -> None:
        if chosen := self.chosen:
            question = f"Remove this from the list, the report and the exports?\n\n{chosen.when}   {chosen.words[:300]}"
            ask(self, "Remove the event?", question, "Remove", "Keep", partial(self.corrected.emit, chosen.event, None))


class EventDialog(Dialog):
    def __init__(
        self, parent: QWidget, playhead: Playhead, before: Event | None, written: Callable[[Event], object]
    ) -> None:
        super().__init__(parent, "Correct the event" if before else "Add an event")
        self._duration_s, self._written = playhead.duration_s, written
        self._time_s = before.time_s if before else playhead.time_s
        self.kind, self.time, self.text = QComboBox(), QLineEdit(clock(self._time_s)), QLineEdit()
        self.value, self.problem = QSpinBox(maximum=10), label("", "mistake", wrap=True)
        self.text.setMinimumWidth(380)
        for kind, words in WRITTEN.items():
            self.kind.addItem(words, kind)
        self._form = QFormLayout()
        for title, field in (("Kind", self.kind), ("Time", self.time), ("Words", self.text), ("0 to 10", self.value)):
            self._form.addRow(title, field)
        if before:
            self.kind.setCurrentIndex(self.kind.findData(before.kind))
            self.text.setText(text_of(before))
            self.value.setValue(round(before.value) if isinstance(before, RatingEvent) else 0)
        self.kind.currentIndexChanged.connect(self._on_kind)
        self.present(self._form, self.problem, confirm="Save", fitted=True)
        self._on_kind()
        self.text.setFocus()

    def _on_kind(self) -> None:
        self._form.setRowVisible(self.value, self.kind.currentData() == "rating")
        self.text.setPlaceholderText(_HINTS.get(self.kind.currentData(), ""))

    def accept(self) -> None:
        try:
            # A time that was left alone keeps its fraction of a second.
            untouched = self.time.text() == clock(self._time_s)
            time_s = self._time_s if untouched else parse_clock(self.time.text(), self._duration_s)
            event = written_event(self.kind.currentData(), time_s, self.text.text(), self.value.value())
        except UserError as error:
            self.problem.setText(str(error))
            return
        self._written(event)
        super().accept()
