"""A person's visits and their recordings, newest first."""

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from app.gui.common.widgets import TextTable, button, column, row
from app.records.catalogue import Entry
from app.records.visits import Person
from app.wording import clock


class VisitTable(QWidget):
    chosen = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self._entries: list[Entry] = []
        self.table = TextTable("Visit", "Began", "Length", "Condition", "Task", "Setup", "File")
        self.table.setWordWrap(False)
        self.table.cellDoubleClicked.connect(self._open)
        self.open = button("Open in Review", self._open, "Or double-click a recording")
        self.setLayout(column((self.table, 1), row(self.open, None), margin=10))

    def show_person(self, person: Person) -> None:
        rows, self._entries = [], []
        for visit in reversed(person.visits):
            for entry in visit.recordings:
                subject, title = entry.subject, visit.title if entry is visit.recordings[0] else ""
                about = (subject.condition, subject.task, entry.setup_name, entry.path.name)
                rows.append([title, f"{entry.created:%H:%M}", clock(entry.duration_s), *about])
                self._entries.append(entry)
        self.table.show_rows(rows)
        self.table.selectRow(0)

    def _open(self) -> None:
        self.chosen.emit(self._entries[max(0, self.table.currentRow())].path)
