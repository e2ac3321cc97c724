"""The study page: many sessions as one table, and comparisons on it."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import count
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFileDialog, QMenu, QPushButton, QStackedLayout, QTabWidget, QWidget

from app.folders import cache_folder, recordings_folder
from app.gui.common.background import Job, explain, in_background
from app.gui.common.widgets import ShortLabel, button, card, column, label, menu_button, panel, row, scrolling
from app.gui.study.answer_view import AnswerView
from app.gui.study.question_form import QuestionForm
from app.gui.study.table_view import FrameView
from app.study.answers import adjusted
from app.study.example import EXAMPLES, SUBJECTS_FILE, make_example
from app.study.loading import load_study
from app.study.parts import answer_by
from app.study.question import Answer, Question
from app.study.report import write_study_report
from app.study.table import StudyTable, write_table
from app.wording import for_window, plural

Progress = Callable[[float], None]


class StudyPage(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.table: StudyTable | None = None
        self.answer: Answer | None = None
        self.kept: list[Answer] = []
        self._asked = 0
        self.form, self.answer_view, self.table_view = QuestionForm(), AnswerView(), FrameView()
        self.form.changed.connect(self._ask)
        self._name, self._overview = ShortLabel(role="heading"), ShortLabel(role="muted")
        self._simulated, self._remarks = label("SIMULATED", "badge"), label(wrap=True)
        self._status = label(role="muted", wrap=True)
        self._keep = button("Keep for the report", self.keep_answer, "A report holds every result that you keep")
        self._report = button("Save report…", self._choose_report, "As PDF or HTML", role="primary")
        self._tabs = QTabWidget()
        self._tabs.addTab(self.answer_view, "Result")
        self._tabs.addTab(panel(column(self.table_view, margin=6)), "Table")
        self._tabs.addTab(scrolling(panel(column(self._remarks, None, margin=14))), "Remarks")
        self._views = QStackedLayout(self)
        self._views.addWidget(self._empty_view())
        self._views.addWidget(self._study_view())

    def open_study(self, path: Path) -> None:
        """A folder of sessions, or a table."""
        in_background(self, f"Analysing {path.name}…", lambda progress: load_study(path, progress=progress), self._show)

    def open_example(self, name: str = "chairs") -> None:
        example = EXAMPLES[name]

        def work(progress: Progress) -> StudyTable:
            folder = cache_folder() / f"{example.title}, simulated"
            if not (folder / SUBJECTS_FILE).exists():
                for unfinished in folder.glob("*.h5"):
                    unfinished.unlink()
                make_example(folder, lambda share: progress(share / 2), name)
            return load_study(folder, progress=lambda share: progress(0.5 + share / 2))

        show = partial(self._show, question=example.question, parts=example.parts)
        in_background(self, f"Simulating a study: {example.title}…", work, show)

    def keep_answer(self) -> None:
        if self.answer and not self._is_kept():
            self.kept.append(self.answer)
            self._status.setText(f"{plural(len(self.kept), 'result')} kept. The report will also hold the one showing.")
            self._update_buttons()

    def save_report(self, out: Path) -> None:
        table, answers = self.table, self.kept + ([self.answer] if self.answer and not self._is_kept() else [])
        if table:
            self._save(out, lambda progress: write_study_report(table, adjusted(answers), out, progress))

    def save_table(self, out: Path) -> None:
        if self.table:
            table = self.form.table
            self._save(out, lambda _: write_table(table, out))

    def _opening_buttons(self, role: str = "") -> list[QPushButton]:
        examples = QMenu(self)
        for name, example in EXAMPLES.items():
            examples.addAction(example.title, partial(self.open_example, name))
        return [
            button("Open a folder…", self._choose_folder, "Analyse every session in a folder", role=role),
            button("Open a table…", self._choose_table, "A CSV or Excel table with a row for each measurement"),
            menu_button("Try an example", examples),
        ]

    def _empty_view(self) -> QWidget:
        advice = (
            "Record each person with a subject code and a condition, such as the chair, and put the sessions in one "
            "folder. Open that folder here to compare the conditions.\n\n"
            "A CSV or Excel table works too. Give it one row for each measurement, and columns such as subject, chair "
            "and rms."
        )
        buttons = row(*self._opening_buttons("primary"), None)
        box = card(
            column(label("Compare conditions across people", "title"), label(advice, wrap=True), buttons, spacing=16),
            margin=28,
        )
        box.setFixedWidth(600)
        return panel(column((row(), 2), row(None, box, None), (row(), 3)))

    def _study_view(self) -> QWidget:
        save_table = button("Save table…", self._choose_table_file, "As CSV, for a spreadsheet or a statistics program")
        choices = scrolling(panel(column(self.form, None)))
        side = card(label("Question", "heading"), (choices, 1), self._status, self._keep, row(save_table, self._report))
        side.setFixedWidth(340)
        top = row((column(self._name, self._overview, spacing=0), 1), self._simulated, *self._opening_buttons())
        top.setAlignment(self._simulated, Qt.AlignmentFlag.AlignVCenter)
        return panel(column(top, (row(side, (self._tabs, 1), spacing=12), 1), spacing=10, margin=12))

    def _show(self, table: StudyTable, question: Question | None = None, parts: Sequence[str] = ()) -> None:
        self.table, self.kept = table, []
        self._name.setText(table.origin.name)
        notes = [for_window(note) for note in table.notes]
        self._overview.setText(table.overview + (f". See Remarks: {notes[0]}" if notes else ""))
        self._simulated.setVisible(table.simulated)
        self._status.setText("")
        self._remarks.setText("\n\n".join(notes))
        self._tabs.setTabText(2, f"Remarks ({len(table.notes)})")
        self._tabs.setTabVisible(2, bool(table.notes))
        self._tabs.setCurrentIndex(0)
        self._views.setCurrentIndex(1)
        self.form.show_table(table, question, parts)

    def _ask(self) -> None:
        """Without a dialog, so that the user can go on choosing. Only the last question's answer is shown."""
        table, question, parts = self.table, self.form.question(), self.form.parts()
        assert table is not None
        self.table_view.show_frame(self.form.table.frame)
        self._asked = asked = self._asked + 1
        self.answer = None
        self.answer_view.show_message("Working it out…")
        self._update_buttons()

        def answered(found: Answer) -> None:
            if asked == self._asked:
                self.answer = found
                self.answer_view.show_answer(found)
                self._update_buttons()

        def refused(error: Exception) -> None:
            if asked == self._asked:
                self.answer_view.show_message("This comparison cannot be made", explain(error))

        Job(self, lambda _: answer_by(table, question, parts), answered, refused)

    def _is_kept(self) -> bool:
        return any(
            self.answer and (one.question, one.title) == (self.answer.question, self.answer.title) for one in self.kept
        )

    def _update_buttons(self) -> None:
        self._keep.setEnabled(self.answer is not None and not self._is_kept())
        self._report.setEnabled(bool(self.answer or self.kept))

    def _save(self, out: Path, work: Callable[[Progress], None]) -> None:
        in_background(self, f"Writing {out.name}…", work, lambda _: self._status.setText(f"Saved {out.name}."))

    def _choose_folder(self) -> None:
        if name := QFileDialog.getExistingDirectory(self, "A folder of sessions", str(recordings_folder())):
            self.open_study(Path(name))

    def _choose_table(self) -> None:
        kinds = "Tables (*.csv *.tsv *.txt *.xlsx);;All files (*)"
        if name := QFileDialog.getOpenFileName(self, "A study table", str(recordings_folder()), kinds)[0]:
            self.open_study(Path(name))

    def _choose_report(self) -> None:
        if out := self._new_file("study report", {"PDF (*.pdf)": ".pdf", "Web page (*.html)": ".html"}):
            self.save_report(out)

    def _choose_table_file(self) -> None:
        if out := self._new_file("study table", {"CSV (*.csv)": ".csv"}):
            self.save_table(out)

    def _new_file(self, stem: str, suffixes: dict[str, str]) -> Path | None:
        """Nothing is ever overwritten, so the name offered is a free one, and the dialog does not offer to replace."""
        assert self.table is not None
        origin, usual = self.table.origin, next(iter(suffixes.values()))
        folder = Path.home() if origin.is_relative_to(cache_folder()) else origin if origin.is_dir() else origin.parent
        names = (folder / f"{stem}{f' {n}' if n > 1 else ''}{usual}" for n in count(1))
        offered = next(path for path in names if not path.exists())
        name, kind = QFileDialog.getSaveFileName(
            self, f"Save the {stem}", str(offered), ";;".join(suffixes), options=QFileDialog.Option.DontConfirmOverwrite
        )
        if not name:
            return None
        return Path(name if name.lower().endswith(tuple(suffixes.values())) else name + suffixes.get(kind, usual))
