"""The review's dialogs: a span's measures, a span as a reference, the subject's code, and other settings."""

from collections.abc import Callable
from dataclasses import replace

from PySide6.QtWidgets import QComboBox, QFileDialog, QFormLayout, QLineEdit, QWidget

from app.analysis.offline import AnalysisOptions
from app.errors import UserError
from app.events import Event, ReferenceEvent
from app.gui.common.dialogs import Dialog, validated
from app.gui.common.warning_settings import WarningSettings
from app.gui.common.widgets import TextTable, button, column, label, row, scrolling, tell
from app.gui.editor.form import Form
from app.review import Review
from app.review.event_list import REFERENCE_WORDS
from app.review.playhead import Span
from app.setup import Subject, load_setup
from app.wording import clock, figure
from dsp.settings import Alerting, Processing, Settings


class SpanDialog(Dialog):
    def __init__(self, parent: QWidget, review: Review, span_s: Span) -> None:
        super().__init__(parent, f"Measures from {clock(span_s[0])} to {clock(span_s[1])}")
        self.table = TextTable("Muscle", "RMS", "Effort", "MNF", "MDF", "Region RMS", "Signal")
        self.table.show_rows(
            [
                [
                    muscle.name,
                    figure(span.rms, muscle.unit),
                    figure(span.percent_of_reference, f"% {muscle.calibration.kind.upper()}"),
                    figure(span.mnf_hz, "Hz"),
                    figure(span.mdf_hz, "Hz"),
                    figure(span.region.mean_rms if span.region else None, muscle.unit),
                    f"{span.measured_s:.0f} s",
                ]
                for muscle, span in zip(review.analysis.muscles, review.measures([span_s]), strict=True)
            ]
        )
        self.table.setColumnHidden(5, not any(muscle.layout.is_grid for muscle in review.analysis.muscles))
        self.resize(820, 320)
        self.present((self.table, 1))


class ReferenceDialog(Dialog):
    def __init__(self, parent: QWidget, review: Review, span_s: Span, chosen: Callable[[Event], object]) -> None:
        super().__init__(parent, f"Use {clock(span_s[0])} to {clock(span_s[1])} as a reference")
        self.effort, self.muscle = QComboBox(), QComboBox()
        for effort, words in REFERENCE_WORDS.items():
            self.effort.addItem(words, effort)
        self.muscle.addItem("all muscles", "")
        for muscle in review.analysis.muscles:
            self.muscle.addItem(muscle.name, muscle.name)

        def choose() -> None:
            effort, muscle = self.effort.currentData(), self.muscle.currentData()
            chosen(ReferenceEvent(time_s=span_s[0], end_s=span_s[1], effort=effort, muscle=muscle))

        self.accepted.connect(choose)
        note = "The recording is then measured anew. To take this back, remove it from the list of events."
        question = row(label("This span is the"), self.effort, label("of"), (self.muscle, 1))
        self.present(question, label(note, "muted", wrap=True), confirm="Use it")


class SubjectDialog(Dialog):
    def __init__(self, parent: QWidget, subject: Subject, corrected: Callable[[str, str], object]) -> None:
        super().__init__(parent, "Correct the code or condition")
        self.code, self.condition = QLineEdit(subject.code), QLineEdit(subject.condition)
        form = QFormLayout()
        form.addRow("Subject code", self.code)
        form.addRow("Condition", self.condition)
        self.accepted.connect(lambda: corrected(self.code.text().strip(), self.condition.text().strip()))
        note = "The correction is kept beside the recording, whose own file and name stay as they are."
        self.present(form, label(note, "muted"), confirm="Save")


class ReanalyseDialog(Dialog):
    def __init__(self, parent: QWidget, review: Review, chosen: Callable[[AnalysisOptions], object]) -> None:
        super().__init__(parent, "Reanalyse with other settings")
        self._review, self._choices, self._chosen = review, review.choices, chosen
        setup = review.analysis.setup
        self._processing_before, self._warning_before = setup.processing, setup.warning
        self.processing = Form(Processing)
        self.warning = WarningSettings()
        self.processing.edit(setup.processing.model_dump())
        self.warning.edit(setup.warning.model_dump())
        setup_file = button("Use a setup file…", self._use_setup, "Muscles and settings from a file")
        left = column(label("Processing", "heading"), (scrolling(self.processing), 1))
        right = column(self.warning, None, row(setup_file, None))
        lasting = "These settings hold until the recording is closed, but the tick for a noise gate is kept with it."
        note = label(f"{lasting} The raw data stay as they are.", "muted", wrap=True)
        self.resize(1000, 600)
        self.present((row((left, 1), right, spacing=28), 1), note, confirm="Reanalyse")

    def _use_setup(self) -> None:
        try:
            if name := QFileDialog.getOpenFileName(self, "Open a setup", "", "Setup files (*.toml)")[0]:
                self._chosen(replace(self._choices, setup=load_setup(name), processing=None, warning=None))
                super().accept()
        except UserError as error:
            tell(self, "Cannot open the setup", str(error))

    def accept(self) -> None:
        processing, warning = (
            validated(self.processing, Processing, "low_pass_hz"),
            validated(self.warning, Alerting, "rule"),
        )
        if not (processing and warning):
            return
        tried = (self._choices.processing or {}) | _changes(self._processing_before, processing)
        if processing.noise_gate != self._processing_before.noise_gate:
            try:
                self._review.declare_noise_gate(processing.noise_gate)
                del tried["noise_gate"]
            except UserError as error:
                tell(self, "The noise gate holds only until you close the recording", str(error))
        warning = (self._choices.warning or {}) | _changes(self._warning_before, warning)
        self._chosen(replace(self._choices, processing=tried or None, warning=warning or None))
        super().accept()


def _changes(before: Settings, after: Settings) -> dict[str, object]:
    return {name: value for name, value in after if value != getattr(before, name)}
