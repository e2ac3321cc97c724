"""Going back over a recording, and leaving with a report."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import Qt, QUrl
from PySide6.QtGui import QDesktopServices
from PySide6.QtWidgets import QFileDialog, QMenu, QPushButton, QWidget

from app.analysis.notes import source_notes
from app.analysis.offline import AnalysisOptions, Progress, analyse_file
from app.errors import UserError
from app.events import Event
from app.gui.charts.timeline import Timeline
from app.gui.common.background import Job, explain, in_background
from app.gui.common.dialogs import TextDialog
from app.gui.common.widgets import ShortLabel, button, column, label, panel, plain_tip, row, tell
from app.gui.dashboard.dashboard import Dashboard
from app.gui.review.dialogs import CompareDialog, ReanalyseDialog, SpanDialog
from app.live.snapshot import SourceView
from app.review import Review
from app.session.naming import unused
from app.wording import clock, plural
from drivers.files import RateUnknown

if TYPE_CHECKING:
    from app.gui.window import MainWindow

_HINT = "Drag to move · Shift-drag to select · ▼ warning  ◆ marker  ▬ trial  red: gap"


class ReviewPage(QWidget):
    def __init__(self, window: MainWindow) -> None:
        super().__init__()
        self.review: Review | None = None
        self.shown_s: float | None = None
        self._fetching = self._moved_since = False
        self.dashboard, self.timeline = Dashboard(), Timeline()
        self.title, self.time = ShortLabel("", "heading"), label("", "heading")
        self.notes = ShortLabel("", "muted")
        self.report = button("Report…", self._report, "A PDF or a web page", "Ctrl+P", "primary")
        self.compare = button("Compare…", self._compare, "Two conditions on one colour scale", "Ctrl+K")
        self.reanalyse = button(
            "Reanalyse…", self._reanalyse, "With other settings; the raw data stay as they are", "Ctrl+E"
        )
        self.export = QPushButton("Export  ")
        self.export.setMenu(menu := QMenu(self))
        menu.aboutToShow.connect(partial(self._offer_formats, menu))
        self.measure = button("Measure", self._measure, "The measures of the selected span")
        self.exclude = button("Exclude", self._exclude, "Leave the selected span out of all measures")
        self.include = button("Include all", self._include_all, "Take back every exclusion")
        opener = button("Open…", window.start.choose_file, "Another recording", "Ctrl+O")
        top = row(
            (column(self.title, self.notes, spacing=0), 1),
            opener,
            self.reanalyse,
            self.compare,
            self.export,
            self.report,
            spacing=6,
        )
        side = column(row(self.time, None), row(self.measure, self.exclude, self.include, spacing=4), spacing=2)
        bottom = panel(row((self.timeline, 1), side, margin=5), "card")
        self.timeline.setToolTip(plain_tip(_HINT))
        self._content = panel(column(top, (self.dashboard, 1), bottom, spacing=5))
        advice = label(
            "Open a session, or EMG from another program.\nA recording also opens here when you stop it.", "muted"
        )
        advice.setAlignment(Qt.AlignmentFlag.AlignCenter)
        first = button("Open a file…", window.start.choose_file, role="primary")
        self._empty = panel(column(None, advice, row(None, first, None), None, spacing=14))
        self.setLayout(column(self._empty, self._content))
        self._content.hide()
        self.timeline.moved.connect(self._fetch)
        self.timeline.selected.connect(self._on_selection)
        self.dashboard.pixel_chosen.connect(self._show_pixel)
        self.dashboard.trial_judged.connect(lambda details: self._keep(Event(details["start_s"], "rejection", details)))
        window.closing.connect(lambda: self.review and self.review.close())

    def open(self, path: Path, choices: AnalysisOptions | None = None) -> None:
        def failed(error: Exception) -> None:
            if isinstance(error, RateUnknown):
                self._ask_rate(path, choices or AnalysisOptions(), error.hint)
            else:
                tell(self, "Cannot open the recording", explain(error))

        in_background(self, f"Opening {path.name}…", partial(Review, path, choices), self._show, failed)

    def write(self, doing: str, out: Path, work: Callable[[Progress], object]) -> None:
        def done(_: object) -> None:
            self.notes.setText(f"Saved {out}")
            if out.suffix in (".pdf", ".html"):
                QDesktopServices.openUrl(QUrl.fromLocalFile(out))

        in_background(self, doing, work, done)

    def _ask_rate(self, path: Path, choices: AnalysisOptions, hint: str) -> None:
        def answered(text: str) -> None:
            digits = text.lower().removesuffix("hz").strip()
            if digits.replace(".", "", 1).isdecimal() and float(digits) >= 10:
                self.open(path, replace(choices, rate_hz=float(digits)))
            else:
                self._ask_rate(path, choices, f"'{text}' is not a rate.")

        question = f"{path.name} does not state its sampling rate. What is it, in Hz (such as 1000)? {hint}"
        TextDialog(self, "Sampling rate", question, answered)

    def _show(self, review: Review) -> None:
        if self.review:
            self.review.close()
        self.review, self.shown_s = review, None
        analysis = review.analysis
        warnings = sum(event.kind == "warning" for event in review.events)
        lost = sum(stream.lost for stream in review.recording.streams)
        simulated = ["SIMULATED"] * any(info.simulated for info in analysis.streams.values())
        facts = [review.path.name, *simulated, plural(warnings, "warning"), f"{plural(lost, 'sample')} lost"]
        self.title.setText(" · ".join(facts))
        self.notes.setText(" ".join(source_notes(analysis, "under Reanalyse")) or _HINT)
        self._empty.hide()
        self._content.show()
        self.dashboard.set_muscles(analysis.muscles, live=False)
        warned = {event.details["muscle"] for event in review.events if event.kind == "warning"}
        self.dashboard.choose(next((n for n, muscle in enumerate(analysis.muscles) if muscle.name in warned), 0))
        self.include.setVisible(any(event.kind == "exclusion" for event in review.events))
        self.timeline.show_review(review)
        self.timeline.setFocus()
        self._on_selection()

    def _fetch(self) -> None:
        """While one moment is being read, only the latest request waits."""
        self._show_time()
        self._moved_since = self._fetching
        if self._fetching or (review := self.review) is None:
            return
        self._fetching, time_s = True, self.timeline.time_s

        def done(outcome: dict[str, SourceView] | Exception) -> None:
            self._fetching = False
            if review is self.review and isinstance(outcome, Exception):
                tell(self, "Cannot read this moment", explain(outcome))
            elif review is self.review and isinstance(outcome, dict):
                self.dashboard.show_views(outcome, review.events)
                self.shown_s = time_s
            if self._moved_since:
                self._fetch()

        Job(self, lambda progress: review.views_at(time_s), done, done)

    def _show_time(self) -> None:
        span_s = self.timeline.span_s
        whole = f"{clock(self.timeline.time_s)} of {clock(self.review.duration_s if self.review else 0)}"
        self.time.setText(f"{clock(span_s[0])} to {clock(span_s[1])}" if span_s else whole)

    def _on_selection(self) -> None:
        self._show_time()
        for action in (self.measure, self.exclude):
            action.setEnabled(self.timeline.span_s is not None)

    def _show_pixel(self, number: int, pixel: int) -> None:
        if self.review:
            self.review.shown_pixels = self.review.shown_pixels | {number: pixel}
            self._fetch()

    def _measure(self) -> None:
        if self.review and self.timeline.span_s:
            SpanDialog(self, self.review, self.timeline.span_s)

    def _compare(self) -> None:
        if self.review:
            CompareDialog(self, self.review, self.timeline.span_s)

    def _reanalyse(self) -> None:
        if self.review:
            ReanalyseDialog(self, self.review, partial(self.open, self.review.path))

    def _keep(self, event: Event | None) -> None:
        """Store a decision beside the recording; None takes back the exclusions."""
        if review := self.review:
            try:
                review.add_note(event) if event else review.include_all()
            except UserError as error:
                tell(self, "Not saved", str(error))
                return
            if event is None or event.kind == "exclusion":
                self.open(review.path, review.choices)

    def _exclude(self) -> None:
        if span_s := self.timeline.span_s:
            self._keep(Event(span_s[0], "exclusion", {"end_s": span_s[1]}))

    def _include_all(self) -> None:
        self._keep(None)

    def _choose_output(self, title: str, suggested: Path, kinds: str) -> tuple[str, str]:
        # Nothing is ever overwritten, so the dialog must not offer to.
        options = QFileDialog.Option.DontConfirmOverwrite
        return QFileDialog.getSaveFileName(self, title, str(unused(suggested)), kinds, options=options)

    def _report(self) -> None:
        if (review := self.review) is None:
            return
        name, kind = self._choose_output(
            "Save the report", review.path.with_suffix(".pdf"), "PDF (*.pdf);;Web page (*.html)"
        )
        if name:
            known = Path(name).suffix.lower() in (".pdf", ".html")
            out = Path(name if known else name + (".html" if "html" in kind else ".pdf"))

            def work(progress: Progress) -> None:
                from app.report import write_report

                analysis = analyse_file(review.path, review.choices, lambda share: progress(0.7 * share))
                write_report(analysis, out, review.path, lambda share: progress(0.7 + 0.3 * share))

            self.write("Writing the report…", out, work)

    def _offer_formats(self, menu: QMenu) -> None:
        from app.export import FORMATS

        menu.clear()
        for name, title in FORMATS.items():
            menu.addAction(f"{title}…", partial(self._export, name))

    def _export(self, format_name: str) -> None:
        from app.export import export

        if review := self.review:
            ending = "-bids" if format_name == "bids" else f".{format_name}"
            if name := self._choose_output("Export", review.path.with_name(review.path.stem + ending), "")[0]:
                self.write(
                    "Exporting…", Path(name), partial(export, review.path, review.choices, format_name, Path(name))
                )
