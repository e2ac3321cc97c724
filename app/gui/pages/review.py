"""Going back over a recording, and leaving with a report."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import Qt, QUrl
from PySide6.QtGui import QDesktopServices, QHideEvent
from PySide6.QtWidgets import QMenu, QWidget

from app.analysis.offline import AnalysisOptions, Progress, analyse_file
from app.errors import UserError
from app.events import Event, ExclusionEvent, RejectionEvent
from app.gui.common.background import explain, in_background
from app.gui.common.dialogs import Dialog
from app.gui.common.widgets import ShortLabel, button, column, label, menu_button, panel, row, tell
from app.gui.importing.dialog import ask_import, open_with_import
from app.gui.review.dialogs import ReanalyseDialog, ReferenceDialog, SpanDialog, SubjectDialog
from app.gui.review.load_dialog import LoadDialog
from app.gui.review.saving import choose_output
from app.gui.review.workspace import Workspace
from app.review import Review
from app.review.playhead import Change
from app.session.review_notes import LoadChoices, ReviewNotes, read_review
from app.wording import clock

if TYPE_CHECKING:
    from app.gui.window import MainWindow
    from app.report.options import ReportOptions


class ReviewPage(QWidget):
    """It opens, corrects and saves. The looking is done in its `workspace`."""

    def __init__(self, window: MainWindow) -> None:
        super().__init__()
        self._window = window
        self.review: Review | None = None
        self._notes_when_left: ReviewNotes | None = None
        self.workspace = workspace = Workspace()
        self.playhead = workspace.playhead
        self.title, self.notes = ShortLabel("", "heading"), ShortLabel("", "muted")
        self.report = button("Report…", partial(self._report, False), "For a colleague", "Ctrl+P", "primary")
        self.hand_out = button("Hand-out…", partial(self._report, True), "One page for the person measured")
        self.reanalyse = button("Reanalyse…", self._reanalyse, "With other settings; the raw data stay", "Ctrl+E")
        self.export = menu_button("Export", formats := QMenu(self))
        formats.aboutToShow.connect(partial(self._offer_formats, formats))
        self.imported = button("Import…", self._import, "The file's channels, rate, unit and grids")
        self.subject = button("Subject…", self._correct_subject, "Correct the code or the condition")
        opener = button("Open…", window.start.choose_file, "Another recording", "Ctrl+O")
        words = column(self.title, self.notes, spacing=0)
        tools = (opener, self.imported, self.subject, self.reanalyse, self.export, self.hand_out, self.report)
        top = row((words, 1), *tools, spacing=6)
        self.span = label()
        self.measure = button("Measure", self._measure, "The figures of the selected span")
        self.exclude = button("Leave out", self._exclude, "Leave the selected span out of all measures")
        self.reference = button("Reference…", self._use_as_reference, "Use the span as the maximal effort, or as rest")
        selection = column(self.span, row(self.measure, self.exclude, self.reference, spacing=3), spacing=3)
        bottom = panel(row(workspace.transport, (workspace.timeline, 1), selection, margin=6), "card")
        self._content = panel(column(top, (workspace, 1), bottom, spacing=5))
        advice = "Open a session, or EMG from another program.\nA recording also opens here when you stop it."
        (invitation := label(advice, "muted")).setAlignment(Qt.AlignmentFlag.AlignCenter)
        first = button("Open a file…", window.start.choose_file, "", "Ctrl+O", "primary")
        self._empty = panel(column(None, invitation, row(None, first, None), None, spacing=14))
        self.setLayout(column(self._empty, self._content))
        self._content.hide()
        self.playhead.listen(self._on_playhead)
        workspace.events.corrected.connect(self.correct)
        workspace.load.setup_wanted.connect(self._set_up_load)
        workspace.compare.write.connect(self.write)
        workspace.moment.dashboard.trial_judged.connect(
            lambda details: self.correct(None, RejectionEvent(time_s=details["start_s"], **details))
        )
        window.closing.connect(lambda: self.review and self.review.close())

    def open(self, path: Path, choices: AnalysisOptions | None = None) -> None:
        """Another program's file goes through the import view, the first time."""
        open_with_import(self, path, choices, partial(self._load, path))

    def leave(self) -> None:
        self._notes_when_left = read_review(self.review.path) if self.review else None

    def come_back(self) -> None:
        """The appointment may have given the recording another code, or a late note, in the meantime."""
        before, self._notes_when_left = self._notes_when_left, None
        if self.review and before and self.review.path.is_file() and read_review(self.review.path) != before:
            self._load(self.review.path, self.review.choices)

    def write(self, doing: str, out: Path, work: Callable[[Progress], object]) -> None:
        def done(_: object) -> None:
            self.notes.setText(f"Saved {out}")
            if out.suffix in (".pdf", ".html"):
                QDesktopServices.openUrl(QUrl.fromLocalFile(out))

        in_background(self, doing, work, done)

    def correct(self, old: Event | None, new: Event | None) -> None:
        """Take an event away, put one in, or both. It is stored beside the recording."""
        if review := self.review:
            try:
                measure_anew = review.correct(old, new)
            except UserError as error:
                tell(self, "Not saved", str(error))
                return
            self.workspace.show_review(review)
            if measure_anew:
                self._load(review.path, review.choices)

    def hideEvent(self, event: QHideEvent) -> None:
        self.playhead.play(False)

    def _load(self, path: Path, choices: AnalysisOptions) -> None:
        def failed(error: Exception) -> None:
            tell(self, "Cannot open the recording", explain(error))

        def work(progress: Progress) -> Review:
            review = Review(path, choices, progress)
            review.overview()
            return review

        in_background(self, f"Opening {path.name}…", work, self._show, failed)

    def _show(self, review: Review) -> None:
        before, self.review = self.review, review
        # An open dialog would put its answer into this recording, though it asked about the last.
        for dialog in self.findChildren(Dialog):
            dialog.close()
        self._show_heading(review)
        self.workspace.show_review(review)
        self.imported.setVisible(review.recording.is_foreign)
        self._empty.hide()
        self._content.show()
        self.workspace.timeline.setFocus()
        if before:
            before.close()

    def _show_heading(self, review: Review) -> None:
        title, facts = review.heading()
        self.title.setText(title)
        self.notes.setText(facts)

    def _on_playhead(self, change: Change) -> None:
        if change == "selection":
            span_s = self.playhead.selection_s
            self.span.setText(
                f"Selected: {clock(span_s[0])} to {clock(span_s[1])}" if span_s else "Shift-drag to select"
            )
            for action in (self.measure, self.exclude, self.reference):
                action.setEnabled(span_s is not None)

    def _measure(self) -> None:
        if self.review and self.playhead.selection_s:
            SpanDialog(self, self.review, self.playhead.selection_s)

    def _exclude(self) -> None:
        if span_s := self.playhead.selection_s:
            self.playhead.select_nothing()
            self.correct(None, ExclusionEvent(time_s=span_s[0], end_s=span_s[1]))

    def _use_as_reference(self) -> None:
        if self.review and self.playhead.selection_s:
            ReferenceDialog(self, self.review, self.playhead.selection_s, partial(self.correct, None))

    def _set_up_load(self, tried: LoadChoices | None = None) -> None:
        """`tried` are choices that were refused, for the user to correct."""

        def store(review: Review, load: LoadChoices) -> None:
            def failed(error: Exception) -> None:
                self._set_up_load(load)
                tell(self, "Cannot use that file", explain(error))

            def stored(_: object) -> None:
                self._load(review.path, review.choices)

            in_background(self, "Measuring the references…", lambda progress: review.choose_load(load), stored, failed)

        if self.review:
            LoadDialog(self, self.review, partial(store, self.review), tried)

    def _reanalyse(self) -> None:
        if self.review:
            ReanalyseDialog(self, self.review, partial(self._load, self.review.path))

    def _import(self) -> None:
        if review := self.review:
            ask_import(self, review.path, review.choices, partial(self._load, review.path))

    def _correct_subject(self) -> None:
        def correct(review: Review, code: str, condition: str) -> None:
            wrong = review.analysis.setup.subject.code
            try:
                review.correct_subject(code, condition)
            except UserError as error:
                tell(self, "Not saved", str(error))
                return
            self._show_heading(review)
            if code != wrong:
                self._window.reception.correct_rest_of_visit(review.path, wrong, code)

        if self.review:
            SubjectDialog(self, self.review.analysis.setup.subject, partial(correct, self.review))

    def _report(self, hand_out: bool) -> None:
        from app.gui.review.report_dialog import ReportDialog

        if review := self.review:
            write = partial(self._write_report, review)
            ReportDialog(self, review.path, review.analysis.setup, hand_out, write, review.recording.sheets)

    def _write_report(self, review: Review, out: Path, options: ReportOptions) -> None:
        def work(progress: Progress) -> None:
            from app.report import write_report

            analysis = analyse_file(review.path, review.choices, lambda share: progress(0.7 * share))
            write_report(analysis, out, review.path, lambda share: progress(0.7 + 0.3 * share), options=options)

        self.write("Writing the hand-out…" if options.hand_out else "Writing the report…", out, work)

    def _offer_formats(self, menu: QMenu) -> None:
        from app.export import FORMATS

        menu.clear()
        for name, title in FORMATS.items():
            menu.addAction(f"{title}…", partial(self._export, name))

    def _export(self, format_name: str) -> None:
        from app.export import export

        if review := self.review:
            ending = "-bids" if format_name == "bids" else f".{format_name}"
            if out := choose_output(self, "Export", review.path.with_name(review.path.stem + ending)):
                self.write("Exporting…", out, partial(export, review.path, review.choices, format_name, out))
