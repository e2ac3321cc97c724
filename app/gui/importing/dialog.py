"""The dialog in which the user checks, and corrects, how a file is read."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtCore import QRect, Qt
from PySide6.QtWidgets import QComboBox, QLineEdit, QPlainTextEdit, QWidget

from app.analysis.offline import AnalysisOptions
from app.errors import UserError
from app.gui.common.background import Job, explain, in_background
from app.gui.common.dialogs import Dialog
from app.gui.common.widgets import ShortLabel, button, card, column, label, plain_tip, row, tell
from app.gui.importing.channel_table import ChannelTable
from app.gui.importing.grid_maker import GridMaker, entry
from app.importing.memory import recall, remember
from app.importing.preview import ImportDraft, ImportPreview
from app.session.review_notes import read_review
from app.setup.numbering import format_numbers
from app.wording import clock, for_window, plural
from drivers.files import ImportChoices
from drivers.files.choices import Role
from drivers.files.formats import is_session
from drivers.files.recording import SheetUnusable
from drivers.files.tables.heading import number_in

Then = Callable[[AnalysisOptions], object]
_MOST_LINES_OF_NOTES = 10
_UNITS = {"µV": "uV", "mV": "mV", "V": "V", "counts": "counts"}


def _for_here(message: str, where: str = "above") -> str:
    return for_window(message).replace(" under Import", f" {where}")


def open_with_import(parent: QWidget, path: Path, options: AnalysisOptions | None, then: Then) -> None:
    """Go straight on with a session, or a file that the user has confirmed before. Ask about any other."""
    if is_session(path) or recall(path) is not None:
        then(options or AnalysisOptions())
    else:
        ask_import(parent, path, options, then)


def ask_import(parent: QWidget, path: Path, options: AnalysisOptions | None, then: Then) -> None:
    """Show the import view. Once it is confirmed, `then` gets the options with which to open the file."""
    given = options or AnalysisOptions()
    choices = ImportChoices(given.rate_hz, given.unit).over(given.importing.over(recall(path) or ImportChoices()))
    draft = ImportDraft(path)

    def confirmed(chosen: ImportChoices) -> None:
        try:
            remember(path, chosen)
            chosen = ImportChoices()
        except UserError as error:
            tell(parent, "Not remembered", str(error))
        then(replace(given, rate_hz=None, unit=None, importing=chosen))

    def failed(error: Exception) -> None:
        draft.close()
        if isinstance(error, SheetUnusable) and len(error.sheets) > 1:
            SheetDialog(parent, error, lambda own: ask_import(parent, path, replace(given, importing=own), then))
        else:
            tell(parent, "Cannot open the recording", explain(error))

    show = partial(ImportDialog, parent, draft, choices, confirmed)
    in_background(parent, f"Reading {path.name}…", partial(draft.preview, choices), show, failed)


class SheetDialog(Dialog):
    """The way on when the likeliest sheet cannot be read."""

    def __init__(self, parent: QWidget, error: SheetUnusable, chosen: Callable[[ImportChoices], object]) -> None:
        super().__init__(parent, "Choose a sheet")
        self.sheets = QComboBox()
        self.sheets.addItems(error.sheets[1:])
        self.accepted.connect(lambda: chosen(ImportChoices(sheet=self.sheets.currentText())))
        self.present(label(_for_here(str(error), "here"), wrap=True), self.sheets, confirm="Read this sheet")


class ImportDialog(Dialog):
    """Every change is tried on the file at once. One that fails is explained, and taken back."""

    def __init__(
        self,
        parent: QWidget,
        draft: ImportDraft,
        choices: ImportChoices,
        confirmed: Callable[[ImportChoices], object],
        preview: ImportPreview,
    ) -> None:
        super().__init__(parent, f"Import {draft.path.name}")
        self._draft, self._confirmed = draft, confirmed
        self.choices, self.preview = choices, preview
        self._wanted, self.busy, self._accept_when_done = choices, False, False
        self._first_rates_hz: dict[str, float | None] = {}
        self.facts, self.mistake = ShortLabel("", "heading"), label("", "mistake", wrap=True)
        self.rate, self.gain = entry("needed", 90), entry("1", 70)
        self.gain.setToolTip(plain_tip("If the file holds the amplified signal, amplitudes are divided by this."))
        self.unit, self.sheet, self._sheet_label = QComboBox(), QComboBox(), label("Sheet")
        for choice in (self.unit, self.sheet):
            choice.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
        self.sheet.setMaximumWidth(260)
        self.table, self.grid, self.notes = ChannelTable(), GridMaker(), QPlainTextEdit(readOnly=True)
        settings = row(
            *(label("Sampling rate"), self.rate, label("Hz     Unit"), self.unit, label("    Gain"), self.gain),
            *(self._sheet_label, self.sheet, None),
            button("Start again", lambda: self._try(ImportChoices()), "Drop every choice made for this file"),
        )
        self._sheet_label.setIndent(14)
        notes = column(label("Notes", "heading"), self.notes, spacing=4)
        channels = card(self.table, margin=4)
        room = parent.window().size()
        self.resize(min(1120, room.width() - 40), min(450 + 34 * len(preview.channels), room.height() - 50))
        self.present(self.facts, settings, (channels, 5), self.grid, notes, self.mistake, confirm="Open")
        self.rate.editingFinished.connect(partial(self._on_number, self.rate, "rate_hz", 10))
        self.rate.textEdited.connect(lambda text: self.confirm.setEnabled(bool(text or self.preview.rate_hz)))
        self.gain.editingFinished.connect(partial(self._on_number, self.gain, "gain", 1e-9))
        self.unit.activated.connect(self._on_unit)
        self.sheet.textActivated.connect(lambda name: self._try(ImportChoices(sheet=name).over(self._chosen_here())))
        self.table.role_chosen.connect(self._on_role)
        self.table.renamed.connect(self._on_name)
        self.table.itemSelectionChanged.connect(self._on_selection)
        self.grid.made.connect(lambda grid: self._try(replace(self._wanted, grids=(*self._wanted.grids, grid))))
        self.grid.ungrouped.connect(lambda: self._try(replace(self._wanted, grids=())))
        self.grid.refused.connect(self._complain)
        self.finished.connect(lambda: Job(parent, lambda _: draft.close(), lambda _: None, explain))
        self._show()
        (self.confirm if preview.rate_hz else self.rate).setFocus()

    def accept(self) -> None:
        self._accept_when_done = True
        self._on_number(self.rate, "rate_hz", 10)
        self._on_number(self.gain, "gain", 1e-9)
        if self.busy or not self._accept_when_done:
            return
        self._accept_when_done = False
        if self.preview.rate_hz is None:
            self._complain("Give the sampling rate first.")
        elif all(one.taken_as == "ignore" for one in self.preview.channels):
            self._complain("Take at least one channel as raw EMG or as an envelope.")
        else:
            super().accept()
            self._confirmed(self.choices)

    def _show(self) -> None:
        preview, choices = self.preview, self.choices
        taken = sum(one.taken_as != "ignore" for one in preview.channels)
        rates = dict.fromkeys(f"{one.rate_hz:.7g}" for one in preview.channels if one.taken_as != "ignore")
        facts = [self._draft.path.name, preview.format, f"{taken} of {plural(len(preview.channels), 'channel')} taken"]
        facts += [clock(preview.duration_s)] if preview.duration_s else []
        facts += [f"at {' and '.join(rates)} Hz"] if len(rates) > 1 else []
        self.facts.setText(" · ".join(facts))
        self.rate.setText(f"{preview.rate_hz:.7g}" if preview.rate_hz else "")
        self.gain.setText(f"{choices.gain:g}" if choices.gain else "")
        self.unit.clear()
        self.unit.addItem(
            f"{preview.stated_unit.replace('uV', 'µV')}, as stated" if preview.stated_unit else "Not stated"
        )
        for text, unit in _UNITS.items():
            self.unit.addItem(text, unit)
        self.unit.setCurrentIndex(max(0, self.unit.findData(choices.true_unit or choices.unit)))
        self.sheet.clear()
        self.sheet.addItems(preview.sheets)
        for widget in (self.sheet, self._sheet_label):
            widget.setVisible(len(preview.sheets) > 1)
        self.table.show_channels(preview.channels)
        notes = map(_for_here, [*self._cautions(), *preview.notes])
        self.notes.setPlainText("\n".join(f"• {note}" for note in notes) or "Nothing had to be assumed.")
        self.notes.setFixedHeight(self._height_of_notes())
        self.grid.show_preview(preview, len(choices.grids))
        self.confirm.setEnabled(preview.rate_hz is not None)
        self.mistake.hide()

    def _cautions(self) -> list[str]:
        sheets, rate_hz = self.preview.sheets, self.preview.rate_hz
        before_hz = self._first_rates_hz.setdefault(sheets[0] if sheets else "", rate_hz)
        if not before_hz or rate_hz == before_hz or not read_review(self._draft.path).of_sheet(sheets).has_times:
            return []
        return [
            f"Your spans, events and videos in Review were placed at {before_hz:.7g} Hz. They keep their times, and so "
            "fall on other parts of the signal at this rate. Place them again."
        ]

    def _height_of_notes(self) -> int:
        """Enough for them all, unless that would crowd out the channels."""
        metrics, room = self.notes.fontMetrics(), QRect(0, 0, self.width() - 70, 0)
        needed = metrics.boundingRect(room, Qt.TextFlag.TextWordWrap, self.notes.toPlainText()).height()
        return min(needed, _MOST_LINES_OF_NOTES * metrics.lineSpacing()) + metrics.lineSpacing() + 10

    def _try(self, choices: ImportChoices) -> None:
        """While one change is being tried, only the latest waits."""
        self._wanted = choices
        if self.busy:
            return
        self.busy = True
        self.setCursor(Qt.CursorShape.BusyCursor)

        def done(outcome: ImportPreview | Exception) -> None:
            self.busy = False
            self.unsetCursor()
            if isinstance(outcome, Exception):
                self._wanted = self.choices
                self._show()
                self._complain(explain(outcome))
            elif self._wanted != choices:
                self._try(self._wanted)
            else:
                self.choices, self.preview = choices, outcome
                self._show()
                if self._accept_when_done:
                    self.accept()

        draft = self._draft
        Job(self, lambda progress: draft.preview(choices, progress), done, done)

    def _complain(self, text: str) -> None:
        self._accept_when_done = False
        self.mistake.setText(_for_here(text))
        self.mistake.show()

    def _on_number(self, field: QLineEdit, name: str, least: float) -> None:
        if not field.isModified():
            return
        text = field.text().casefold().removesuffix("hz").strip()
        number = number_in(text) if text else None
        if text and not (number and least <= number < 1e7):
            self._complain(f"'{field.text()}' cannot be used. Write a plain number, such as 1000.")
            return
        field.setModified(False)
        self._try(replace(self._wanted, **{name: number}))  # type: ignore[arg-type]

    def _chosen_here(self) -> ImportChoices:
        """With the sheet that is shown, even if the user has never named it."""
        return replace(self._wanted, sheet=self._wanted.sheet or self.preview.sheets[0])

    def _on_unit(self) -> None:
        unit = self.unit.currentData()
        overrules = "V" in self.preview.stated_unit
        self._try(replace(self._wanted, unit=None if overrules else unit, true_unit=unit if overrules else None))

    def _on_role(self, numbers: list[int], role: Role) -> None:
        self._try(replace(self._wanted, roles=self._wanted.roles | dict.fromkeys(map(str, numbers), role)))

    def _on_name(self, number: int, name: str) -> None:
        names = self._wanted.names | {str(number): name}
        self._try(replace(self._wanted, names={key: text for key, text in names.items() if text}))

    def _on_selection(self) -> None:
        if len(numbers := self.table.selected_numbers()) > 1:
            self.grid.channels.setText(format_numbers(numbers))
