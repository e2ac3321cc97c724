"""The first page: a new appointment, one to continue, an earlier recording, or the demo."""

from __future__ import annotations

from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QFileDialog, QWidget

from app.gui.common.preferences import chosen_folder
from app.gui.common.widgets import button, card, column, label, panel, retitle, row
from app.gui.editor.form import Form
from app.gui.live.claim import open_elsewhere, saved_appointments
from app.gui.subjects.recording_list import RecordingList
from app.session.recent import remembered
from app.setup import Subject

if TYPE_CHECKING:
    from app.appointment.appointment import Appointment
    from app.appointment.journal import SavedAppointment


class StartPage(QWidget):
    """`continued` and `finished` come with an appointment that was cut off, or with None for the one in progress."""

    begun = Signal(object)
    demo_asked = Signal()
    continued = Signal(object)
    finished = Signal(object)
    opened = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self._cut_off: SavedAppointment | None = None
        self.form = Form(Subject)
        self.clear_form()
        self.new = button(
            "New appointment", lambda: self.begun.emit(self.subject), "Choose a set-up and connect", "Ctrl+N", "primary"
        )
        self.demo = button("Try the demo", self.demo_asked.emit, "No device is needed", "Ctrl+D")
        self.recent = RecordingList()
        self.recent.chosen.connect(self.opened)
        self.open_title, self.open_text = label("", "heading", True), label("", "muted", True)
        self.go_on = button("", lambda: self.continued.emit(self._cut_off), role="primary")
        self.finish = button("Finish it", lambda: self.finished.emit(self._cut_off), "Its recordings are kept")
        words = column(self.open_title, self.open_text, spacing=2)
        self.open_appointment = card(row((words, 1), self.finish, self.go_on))
        self.open_appointment.setProperty("chosen", True)
        self.rescue_text = label(wrap=True)
        self.rescue_button = button("Open it", lambda: self.opened.emit(self._unfinished[0]))
        self.rescue = panel(row((self.rescue_text, 1), self.rescue_button), "banner")
        self._unfinished: list[Path] = []
        advice = label("All of this is optional. With a code, the person's visits are kept together.", "muted", True)
        new = card(label("New appointment", "heading"), advice, self.form, row(self.new, None), margin=16)
        demo = card(
            label("No device yet?", "heading"),
            label("Watch a simulated violinist with three grids. One shoulder tires within a minute.", "muted", True),
            row(self.demo, None),
            margin=16,
        )
        opener = button("Open a file…", self.choose_file, "A session, or EMG from another program", "Ctrl+O")
        earlier = card(label("Earlier recordings", "heading"), (self.recent, 1), row(opener, None), margin=16)
        content = panel(
            column(
                label("Watch muscles at work, and know when to rest", "title"),
                label("A research and ergonomics tool, not a medical device.", "muted"),
                self.open_appointment,
                self.rescue,
                row((column(new, demo, spacing=14), 1), (earlier, 1), spacing=14),
                spacing=10,
            )
        )
        content.setMaximumWidth(1100)
        self.setLayout(column(None, row(None, (content, 30), None), None, None))

    @property
    def subject(self) -> Subject:
        """The details that have been typed for the next appointment."""
        return Subject.model_validate(self.form.values)

    def clear_form(self) -> None:
        self.form.edit(Subject().model_dump())

    def choose_file(self) -> None:
        name, _ = QFileDialog.getOpenFileName(self, "Open a recording", str(chosen_folder()))
        if name:
            self.opened.emit(Path(name))

    def refresh(self, present: Appointment | None) -> None:
        self.recent.refresh()
        is_open = present is not None and (present.setup is not None or present.subject != Subject())
        elsewhere = {saved.id: saved for saved in open_elsewhere(present.id if present else "")}
        cut_off = (saved for saved in saved_appointments() if saved.id not in elsewhere)
        self._cut_off = None if is_open else next(cut_off, None)
        if present and is_open:
            self._offer(f"The appointment with {present.who} is open", present.snapshot(), "Go on with it")
        elif self._cut_off:
            title = f"The appointment with {self._cut_off.who} was not finished"
            self._offer(title, self._cut_off, "Continue this appointment")
        self.open_appointment.setVisible(is_open or self._cut_off is not None)
        in_use = {one.path.absolute() for saved in elsewhere.values() for one in saved.filing.recordings}
        unfinished = [path for path in remembered("unfinished") if path not in in_use]
        self._unfinished = [] if present and present.recording else unfinished
        self.rescue.setVisible(bool(self._unfinished))
        for path in self._unfinished[:1]:
            self.rescue_text.setText(f"The recording {path.name} was cut off. It is safe up to its last second.")

    def _offer(self, title: str, saved: SavedAppointment, action: str) -> None:
        self.open_title.setText(title)
        self.open_text.setText(" · ".join([f"Begun at {datetime.fromisoformat(saved.began):%H:%M}", *saved.progress()]))
        retitle(self.go_on, action)
