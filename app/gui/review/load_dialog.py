"""The dialog for what loads are measured with: other recordings as references, markers as tasks, and pairs."""

from collections.abc import Callable, Iterable
from functools import partial
from itertools import combinations

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFileDialog, QFormLayout, QLineEdit, QListWidget, QListWidgetItem, QWidget

from app.events import MarkerEvent, events_of
from app.gui.common.dialogs import Dialog
from app.gui.common.widgets import button, column, label, row
from app.review import Review
from app.session.review_notes import LoadChoices, read_review

# Pairs grow with the square of the muscles. Beyond these, a setup file names them.
_MOST_PAIRED_MUSCLES = 32
_MOST_MARKER_TEXTS = 200
# No file on Windows can have a bar in its name.
_BETWEEN_FILES = " | "


class TickList(QListWidget):
    """Texts to tick. Those in `fixed` are ticked, and cannot be changed."""

    def __init__(self, texts: Iterable[str], ticked: Iterable[str], fixed: Iterable[str], if_empty: str) -> None:
        super().__init__()
        ticked, fixed = set(ticked), set(fixed)
        for text in texts:
            self.addItem(item := QListWidgetItem(text))
            item.setCheckState(Qt.CheckState.Checked if text in ticked | fixed else Qt.CheckState.Unchecked)
            if text in fixed - ticked:
                item.setFlags(Qt.ItemFlag.NoItemFlags)
        if not self.count():
            self.addItem(item := QListWidgetItem(if_empty))
            item.setFlags(Qt.ItemFlag.NoItemFlags)

    @property
    def ticked_rows(self) -> list[int]:
        """Without the fixed ones."""
        items = enumerate(map(self.item, range(self.count())))
        return [n for n, item in items if item.flags() and item.checkState() == Qt.CheckState.Checked]


class LoadDialog(Dialog):
    """It starts from the stored choices, unless it is given others in `shown`."""

    def __init__(
        self, parent: QWidget, review: Review, chosen: Callable[[LoadChoices], object], shown: LoadChoices | None = None
    ) -> None:
        super().__init__(parent, "MVC file, tasks and pairs")
        self._folder = review.path.absolute().parent
        stored, setup = read_review(review.path).of_sheet(review.recording.sheets).load, review.analysis.setup
        before = shown or stored
        self.mvc, self.rest = QLineEdit(_BETWEEN_FILES.join(before.mvc_files)), QLineEdit(before.rest_file)
        files = QFormLayout()
        for title, field in (("Maximal efforts (MVC)", self.mvc), ("Rest", self.rest)):
            which = "One recording or several" if field is self.mvc else "Another recording"
            field.setPlaceholderText(f"{which}, with the same channels")
            field.setClearButtonEnabled(True)
            field.setAccessibleName(title)
            files.addRow(title, row((field, 1), button("Choose…", partial(self._choose, field, title))))

        markers = dict.fromkeys(filter(None, (one.text.strip() for one in events_of(MarkerEvent, review.events))))
        self._tasks = list(dict.fromkeys([*list(markers)[:_MOST_MARKER_TEXTS], *before.tasks]))
        fixed_tasks = set(setup.tasks) - set(stored.tasks)
        self.tasks = TickList(self._tasks, before.tasks, fixed_tasks, "The recording has no markers")

        names = [muscle.name for muscle in review.analysis.muscles]
        others = [pair for pair in combinations(names[:_MOST_PAIRED_MUSCLES], 2) if pair[::-1] not in setup.pairs]
        self._pairs = list(dict.fromkeys([*setup.pairs, *others]))
        fixed_pairs = set(setup.pairs) - set(stored.pairs)
        offered, ticked, fixed = (map(" and ".join, pairs) for pairs in (self._pairs, before.pairs, fixed_pairs))
        self.pairs = TickList(offered, ticked, fixed, "This needs a second muscle")

        self.accepted.connect(lambda: chosen(self.choices))
        lists = row(
            column(label("Markers that start a task", "heading"), self.tasks),
            column(label("Pairs for co-contraction", "heading"), self.pairs),
            spacing=16,
        )
        spans = (
            "Of several MVC files, each muscle takes its strongest effort. For a sheet, write book.xlsx#MVC.\n"
            "A span that you mark with Reference… outranks these files."
        )
        sheets = review.recording.sheets
        where = f"for '{sheets[0]}' alone" if sheets[1:] else "beside the recording"
        kept = f"These choices are kept {where}. Reports, exports and studies use them."
        self.resize(680, 440)
        heading = label("References from other files", "heading")
        self.present(heading, files, label(spans, "muted"), (lists, 1), label(kept, "muted"), confirm="Measure")

    @property
    def choices(self) -> LoadChoices:
        efforts = [name.strip() for name in self.mvc.text().split(_BETWEEN_FILES.strip()) if name.strip()]
        return LoadChoices(
            mvc_file=efforts[0] if efforts else "",
            more_mvc_files=tuple(efforts[1:]),
            rest_file=self.rest.text().strip(),
            tasks=tuple(self._tasks[n] for n in self.tasks.ticked_rows),
            pairs=tuple(self._pairs[n] for n in self.pairs.ticked_rows),
        )

    def _choose(self, field: QLineEdit, title: str) -> None:
        """A file in or under the recording's folder is named from there, so that the folder can be moved."""
        if field is self.mvc:
            names = QFileDialog.getOpenFileNames(self, title, str(self._folder))[0]
        else:
            names = [QFileDialog.getOpenFileName(self, title, str(self._folder))[0]]
        if any(names):
            field.setText(_BETWEEN_FILES.join(name.removeprefix(f"{self._folder.as_posix()}/") for name in names))
