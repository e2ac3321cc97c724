"""The people who have been measured: their visits, their progress, and their data as a whole."""

from __future__ import annotations

import re
from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtCore import Qt
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QLineEdit, QListWidget, QListWidgetItem, QTabWidget, QWidget

from app.gui.common.background import Job, explain, in_background
from app.gui.common.preferences import chosen_folder
from app.gui.common.widgets import ShortLabel, ask, button, card, column, label, panel, row, tell
from app.gui.live.claim import open_elsewhere
from app.gui.review.saving import choose_output
from app.gui.subjects.before_and_after import BeforeAndAfter
from app.gui.subjects.progress_view import ProgressView
from app.gui.subjects.visit_table import VisitTable
from app.records.catalogue import Entry, catalogue
from app.records.personal_data import PersonalData
from app.records.visit_figures import Progress
from app.records.visits import Person, code_key, people
from app.wording import plural

if TYPE_CHECKING:
    from app.gui.window import MainWindow

_NOBODY = "Give a subject code when an appointment begins, and that person's visits are gathered here."


class SubjectsPage(QWidget):
    def __init__(self, window: MainWindow) -> None:
        super().__init__()
        self._window = window
        self._entries: list[Entry] = []
        self._people: list[Person] = []
        self._job: Job | None = None
        self.person: Person | None = None
        self.search, self.list, self.count = QLineEdit(), QListWidget(), label("", "muted", True)
        self.search.setPlaceholderText("Search by code")
        self.search.setClearButtonEnabled(True)
        self.list.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.code, self.about, self.message = ShortLabel("", "title"), ShortLabel("", "muted"), ShortLabel("", "muted")
        self.return_visit = button("Start a return visit", self._return, "With their last setup", role="primary")
        self.export = button("Export…", self._export, "All their files, as one ZIP file")
        self.delete = button("Delete…", self._delete, "All their files, for good. It asks first")
        self.visits, self.progress, self.change = VisitTable(), ProgressView(), BeforeAndAfter()
        self.tabs = QTabWidget()
        for view, title in ((self.visits, "Visits"), (self.progress, "Progress"), (self.change, "Before and after")):
            self.tabs.addTab(view, title)
        self.empty = label("Looking…", "muted", True)
        self.empty.setAlignment(Qt.AlignmentFlag.AlignCenter)
        header = row((column(self.code, self.about, spacing=0), 1), self.export, self.delete, self.return_visit)
        self._record = panel(column(header, (self.tabs, 1)))
        self._record.hide()
        everybody = card(label("Subjects", "heading"), self.search, (self.list, 1), self.count)
        everybody.setFixedWidth(250)
        self.setLayout(row(everybody, (column((self._record, 1), (self.empty, 1), self.message), 1), spacing=12))
        self.search.textChanged.connect(self._list_people)
        self.list.currentItemChanged.connect(self._on_choice)
        self.tabs.currentChanged.connect(self._fill_tab)
        self.visits.chosen.connect(window.review)
        self.change.saved.connect(lambda out: self.message.setText(f"Saved {out}"))

    def showEvent(self, event: QShowEvent) -> None:
        self.refresh()

    def refresh(self) -> None:
        folder = chosen_folder()

        def found(entries: list[Entry]) -> None:
            if job is self._job:
                self._entries, self._people, self._job = entries, people(entries), None
                self._list_people()

        job = self._job = Job(
            self, lambda _: catalogue(folder), found, lambda error: self.empty.setText(explain(error))
        )

    def _list_people(self) -> None:
        wanted, before = code_key(self.search.text()), self.person and code_key(self.person.code)
        self.list.blockSignals(True)
        self.list.clear()
        for person in (person for person in self._people if wanted in code_key(person.code)):
            seen = f"{plural(len(person.visits), 'visit')}, last on {person.visits[-1].began:%Y-%m-%d}"
            item = QListWidgetItem(f"{person.code}\n{seen}", self.list)
            item.setData(Qt.ItemDataRole.UserRole, code_key(person.code))
            if self.list.count() == 1 or code_key(person.code) == before:
                self.list.setCurrentItem(item)
        self.list.blockSignals(False)
        uncoded = sum(not code_key(entry.subject.code) for entry in self._entries)
        self.count.setText(f"Without a code: {plural(uncoded, 'recording')}. You can give one a code in Review.")
        self.count.setVisible(bool(uncoded))
        self.empty.setText("No code matches." if self._people else _NOBODY)
        self._on_choice()

    def _on_choice(self) -> None:
        key = item.data(Qt.ItemDataRole.UserRole) if (item := self.list.currentItem()) else None
        self.person = person = next((one for one in self._people if code_key(one.code) == key), None)
        self._record.setVisible(person is not None)
        self.empty.setVisible(person is None)
        if person:
            subject = person.subject
            hands = {"": "", "both": "uses both hands"}.get(subject.handedness, f"{subject.handedness}-handed")
            since = f"{plural(len(person.visits), 'visit')} since {person.visits[0].began:%Y-%m-%d}"
            self.code.setText(person.code)
            self.about.setText(" · ".join(filter(None, (subject.task, hands, since))))
            self._fill_tab()

    def _fill_tab(self) -> None:
        """Figures can take a while the first time, so only the tab on show works them out."""
        if self.person:
            (self.visits, self.progress, self.change)[self.tabs.currentIndex()].show_person(self.person)

    def _return(self) -> None:
        if person := self.person:
            begin = self._window.reception.begin
            in_background(self, "Reading the last setup…", lambda _: person.returning(), lambda found: begin(*found))

    def _export(self) -> None:
        if person := self.person:
            name = re.sub(r"[^\w-]+", "-", person.code).strip("-") or "subject"
            suggested = chosen_folder().parent / f"{name}.zip"
            if out := choose_output(self, f"Export all data of {person.code}", suggested, {".zip": "ZIP (*.zip)"}):
                entries = self._entries

                def work(progress: Progress) -> str:
                    (data := PersonalData.of(person, entries)).export(out, progress)
                    return f"Saved {data.describe()} in {out}"

                in_background(self, f"Exporting the data of {person.code}…", work, self.message.setText)

    def _delete(self) -> None:
        if (person := self.person) is None:
            return
        own = self._window.live.appointment
        places = {code_key(saved.subject.code): " in another myowatch window" for saved in open_elsewhere(own.id)}
        place = (places | {code_key(own.subject.code): ""}).get(code_key(person.code))
        if place is not None:
            still_open = f"The appointment with {person.code} is still open{place}. Finish it on the Start page first."
            tell(self, "Not deleted", still_open)
            return

        def question(data: PersonalData) -> None:
            videos = "".join(f"\n    {video}" for video in data.videos[:8])
            text = (
                f"Delete all data of {person.code}?\n\nThat is {data.describe()}."
                + (f" The videos are:{videos}" if videos else "")
                + "\n\nThey do not go to the bin, and cannot be brought back. "
                "Backups, and exports or reports under other names, are not touched."
            )
            ask(self, "Delete for good?", text, "Delete for good", "Keep the data", partial(self._really_delete, data))

        in_background(self, "Finding the files…", lambda _: PersonalData.of(person, self._entries), question)

    def _really_delete(self, data: PersonalData) -> None:
        def done(_: object) -> None:
            self.message.setText(f"All data of {data.person.code} were deleted.")
            self.refresh()

        def failed(error: Exception) -> None:
            tell(self, "Not all deleted", explain(error))
            self.refresh()

        self._window.close_review()
        in_background(self, "Deleting…", lambda _: data.delete(), done, failed, can_cancel=False)
