"""Whose appointment it is, on every live page, and the way to correct that."""

from collections.abc import Callable

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QPushButton, QWidget

from app.gui.common.dialogs import Dialog
from app.gui.common.widgets import ask, label, plain_tip
from app.gui.editor.form import Form
from app.setup import Subject

_WIDEST_PX = 200


class SubjectDialog(Dialog):
    """The details of the person being measured. `recorded` says whether they have recordings in this appointment."""

    def __init__(self, parent: QWidget, subject: Subject, recorded: bool, changed: Callable[[Subject], object]) -> None:
        super().__init__(parent, "This person's details")
        self._before, self._recorded, self._changed = subject, recorded, changed
        self.form = Form(Subject)
        self.form.edit(subject.model_dump())
        self.setMinimumWidth(480)
        advice = (
            "A corrected code goes on every recording of this appointment. A new condition goes on the recording in "
            "progress and on those to come. For the next person, begin a new appointment on the Start page."
        )
        self.present(self.form, label(advice, "muted", True), confirm="Save")

    def accept(self) -> None:
        subject, changed = Subject.model_validate(self.form.values), self._changed
        super().accept()
        if self._before.code and subject.code != self._before.code and (parent := self.parentWidget()):
            kept = "calibration and recordings" if self._recorded else "calibration"
            question = f"The {kept} of {self._before.code} will belong to {subject.code or 'nobody'}. Is that right?"
            ask(parent, "The same person?", question, "Correct the code", "Cancel", lambda: changed(subject))
        else:
            changed(subject)


def show_subject(chip: QPushButton, subject: Subject) -> None:
    words = " · ".join(filter(None, (subject.code or "No subject code", subject.condition)))
    fitted = chip.fontMetrics().elidedText(words, Qt.TextElideMode.ElideRight, _WIDEST_PX)
    chip.setText(fitted.replace("&", "&&"))
    chip.setToolTip(plain_tip(f"{words}\nClick to correct the code, or to change the condition."))
