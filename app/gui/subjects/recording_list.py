"""Earlier recordings, by whose they are, with a search."""

from pathlib import Path

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QLineEdit, QListWidget, QListWidgetItem, QWidget

from app.gui.common.background import Job, explain
from app.gui.common.preferences import chosen_folder
from app.gui.common.widgets import column, label, plain_tip
from app.records.catalogue import Entry, catalogue
from app.session.recent import remembered

MOST_SHOWN = 200


class RecordingList(QWidget):
    """The sessions on disk, newest first, and then the files of other programs that were opened lately."""

    chosen = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self._rows: list[tuple[str, Path]] = []
        self._job: Job | None = None
        self.search, self.list, self.message = QLineEdit(), QListWidget(), label("Looking…", "muted", True)
        self.search.setPlaceholderText("Search by code, date, condition, task or file name")
        self.search.setClearButtonEnabled(True)
        self.search.textChanged.connect(self._show)
        self.list.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.list.itemClicked.connect(lambda item: self.chosen.emit(item.data(Qt.ItemDataRole.UserRole)))
        self.setLayout(column(self.search, self.message, (self.list, 1)))

    def refresh(self) -> None:
        folder = chosen_folder()

        def found(rows: list[tuple[str, Path]]) -> None:
            if job is self._job:
                self._rows = rows
                self._show()

        job = self._job = Job(self, lambda _: _rows(folder), found, lambda error: self.message.setText(explain(error)))

    def _show(self) -> None:
        words = self.search.text().casefold().split()
        rows = [(text, path) for text, path in self._rows if all(w in f"{text} {path.name}".casefold() for w in words)]
        self.list.clear()
        for text, path in rows[:MOST_SHOWN]:
            item = QListWidgetItem(text, self.list)
            item.setData(Qt.ItemDataRole.UserRole, path)
            item.setToolTip(plain_tip(str(path)))
        if not rows:
            self.message.setText("Nothing matches." if self._rows else "Recordings that you make or open appear here.")
        else:
            self.message.setText(f"These are the newest {MOST_SHOWN} of {len(rows)}. Search to find the others.")
        self.message.setVisible(not 0 < len(rows) <= MOST_SHOWN)


def _rows(folder: Path) -> list[tuple[str, Path]]:
    entries = catalogue(folder)
    sessions = {entry.path for entry in entries}
    others = [path for path in remembered("recent") if path.resolve() not in sessions]
    return [(_words(entry), entry.path) for entry in entries] + [(f"{one.name}\n{one.parent}", one) for one in others]


def _words(entry: Entry) -> str:
    return f"{entry.subject.code or 'No code'}   {entry.created:%Y-%m-%d %H:%M}\n{entry.describe()}"
