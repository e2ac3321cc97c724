"""Saving a report or a hand-out: who signs it, what it concludes, and what goes into it."""

from collections.abc import Callable, Sequence
from pathlib import Path

from PySide6.QtWidgets import QCheckBox, QFileDialog, QFormLayout, QGridLayout, QLineEdit, QPlainTextEdit, QWidget

from app.errors import UserError
from app.gui.common.dialogs import Dialog
from app.gui.common.preferences import chosen_folder, preferences
from app.gui.common.widgets import Item, label, restyle, tell
from app.gui.video.still_choices import StillChoices
from app.report.options import EQUIPMENT, LONGEST_HAND_OUT_CONCLUSION, SECTIONS, ReportOptions
from app.session.naming import unused
from app.session.review_notes import change_review, read_review
from app.setup import Setup

_KINDS = "PDF (*.pdf);;Web page (*.html)"
_SIGNATURE = {"clinic": "Clinic", "author": "Written by"}


class ReportDialog(Dialog):
    """The choices for a report on `recording`. `chosen` gets the file to write and the options.

    The conclusion is stored beside the recording however the dialog is closed, so that no writing is lost.
    """

    def __init__(
        self,
        parent: QWidget,
        recording: Path,
        setup: Setup,
        hand_out: bool,
        chosen: Callable[[Path, ReportOptions], object],
        sheets: Sequence[str] = (),
    ) -> None:
        super().__init__(parent, "Hand-out" if hand_out else "Report")
        self._recording, self._hand_out, self._chosen = recording, hand_out, chosen
        self._stored = read_review(recording).conclusion
        self.lines = {name: QLineEdit(str(preferences().value(name, ""))) for name in _SIGNATURE}
        self.conclusion = QPlainTextEdit(self._stored, tabChangesFocus=True)
        self.conclusion.setPlaceholderText("What you make of it, and what you advise. It is kept with the recording.")
        self.sections = {name: QCheckBox(title) for name, title in SECTIONS.items()}
        for box in self.sections.values():
            box.setChecked(True)
        self.private_notes = QCheckBox("Include private notes")
        self.hint = label("", "muted", True)
        self.form = QFormLayout()
        for name, title in _SIGNATURE.items():
            self.form.addRow(title, self.lines[name])
        self.form.addRow("Your conclusion", self.conclusion)
        self.stills = StillChoices(recording, sheets)
        if self.stills.count():
            self.form.addRow("Stills to include", self.stills)
        self._advice = self._advice_for(setup)
        self.setMinimumWidth(680)
        self.present(self.form, *(() if hand_out else self._report_choices(setup)), self.hint, confirm="Save as…")
        self.conclusion.textChanged.connect(self._check)
        self.finished.connect(self._remember)
        self._check()

    def options(self) -> ReportOptions:
        texts = {name: line.text().strip() for name, line in self.lines.items()}
        return ReportOptions(
            hand_out=self._hand_out,
            sections=[name for name, box in self.sections.items() if box.isChecked()],
            private_notes=self.private_notes.isChecked(),
            conclusion=self.conclusion.toPlainText().strip(),
            recordings_folder=chosen_folder(),
            stills=self.stills.chosen(),
            **texts,
        )

    def accept(self) -> None:
        # Under such a name it is exported and deleted with the rest of the person's data.
        usual = unused(self._recording.with_name(f"{self._recording.name}.{self.windowTitle().lower()}.pdf"))
        name, kind = QFileDialog.getSaveFileName(
            self, f"Save the {self.windowTitle().lower()}", str(usual), _KINDS,
            options=QFileDialog.Option.DontConfirmOverwrite,
        )  # fmt: skip
        if not name:
            return
        has_ending = Path(name).suffix.lower() in (".pdf", ".html")
        out = Path(name if has_ending else name + (".html" if "html" in kind else ".pdf"))
        if out.exists():
            tell(self, self.windowTitle(), f"{out.name} already exists, and is never overwritten. Choose another name.")
            return
        options = self.options()
        super().accept()
        self._chosen(out, options)

    def _report_choices(self, setup: Setup) -> list[Item]:
        for name in EQUIPMENT:
            field = Setup.model_fields[name]
            self.lines[name] = QLineEdit(getattr(setup, name), placeholderText=field.description or "")
            self.form.addRow(field.title or name, self.lines[name])
        boxes = QGridLayout()
        for n, box in enumerate(self.sections.values()):
            boxes.addWidget(box, n // 3, n % 3)
        return [label("Sections after the first page", "heading"), boxes, self.private_notes]

    def _advice_for(self, setup: Setup) -> str:
        if not self._hand_out:
            return "A section that has nothing to show is left out by itself."
        advice = "One page in everyday words, for the person measured or their employer. It never holds private notes."
        if any(not muscle.body_site for muscle in setup.muscles):
            advice += " A muscle is drawn on the body only if it has a site, or a name such as 'left biceps'."
        return advice

    def _check(self) -> None:
        over = len(self.conclusion.toPlainText().strip()) - LONGEST_HAND_OUT_CONCLUSION
        too_long = self._hand_out and over > 0
        self.hint.setText(
            f"To fit on one page, shorten the conclusion by {over} letters." if too_long else self._advice
        )
        restyle(self.hint, "role", "mistake" if too_long else "muted")
        self.confirm.setEnabled(not too_long)

    def _remember(self) -> None:
        for name in _SIGNATURE:
            preferences().setValue(name, self.lines[name].text().strip())
        conclusion = self.conclusion.toPlainText().strip()
        try:
            if conclusion != self._stored:
                change_review(self._recording, lambda notes: notes.changed(conclusion=conclusion))
        except UserError as error:
            tell(self.parentWidget() or self, "The conclusion was not kept", str(error))
