"""Choosing a setup's protocol, and writing one."""

import re
from collections.abc import Callable
from functools import partial
from pathlib import Path

from pydantic import ValidationError
from PySide6.QtWidgets import QFileDialog, QWidget

from app import setup_library
from app.errors import UserError
from app.gui.common.dialogs import Dialog
from app.gui.common.preferences import chosen_folder
from app.gui.common.widgets import ask, button, column, label, restyle, row, tell
from app.gui.editor.entries import EntryList, Mistakes, within
from app.gui.editor.form import Form
from app.mistakes import mistakes_in
from app.protocol.plan import Part, Plan, load_plan, protocol_names
from app.setup import Setup, drafts
from app.wording import clock, plural

_FILTER = "Protocols (*.toml)"
_LABEL_WIDTH = 190


def _first_part() -> drafts.Draft:
    return Part(label="Trial", duration_s=30, rest_s=30).model_dump()


def in_short(plan: Plan) -> str:
    steps = plan.steps()
    trials = plural(sum(step.kind == "trial" for step in steps), "trial")
    if any(step.duration_s is None for step in steps):
        return f"{trials}, with no set length."
    total_s = sum(step.duration_s or 0 for step in steps)
    return f"{trials}, {clock(total_s)} {'hours' if total_s >= 3600 else 'minutes'} in all."


class PartsEditor(EntryList):
    named_by = "label"

    def __init__(self) -> None:
        self.form = Form(Part, label_width=_LABEL_WIDTH)
        super().__init__(self.form, "Add the first part.")
        self.earlier, self.later = button("Earlier", partial(self._move, -1)), button("Later", partial(self._move, 1))
        self._buttons.addLayout(row(self.earlier, self.later))
        self.form.changed.connect(self.changed)

    def show_mistakes(self, mistakes: Mistakes) -> None:
        super().show_mistakes(mistakes)
        self.form.show_mistakes(within(mistakes, self.list.currentRow()))

    def _show_entry(self) -> None:
        self.form.edit(self.entry)

    def _append_entry(self) -> None:
        self.entries.append(_first_part())

    def _move(self, by: int) -> None:
        here = self.list.currentRow()
        if self.entries and 0 <= here + by < len(self.entries):
            self.entries.insert(here + by, self.entries.pop(here))
            self.edit(self.entries, here + by)


class ProtocolDialog(Dialog):
    """An editor of one protocol. `path` is its file; a new or a built-in one is saved under a name of its own."""

    def __init__(self, parent: QWidget, plan: Plan | None, path: Path | None, saved: Callable[[Path], object]) -> None:
        super().__init__(parent, "Protocol")
        self.setModal(True)
        self._path, self._saved = path, saved
        self._original = plan or Plan.model_validate({"name": "My protocol", "parts": [_first_part()]})
        self.plan: Plan | None = None
        self._draft = self._original.model_dump()
        self._draft["parts"] = list(self._draft["parts"])
        self.form = Form(Plan, [name for name in Plan.model_fields if name != "parts"], label_width=_LABEL_WIDTH)
        self.parts, self.summary = PartsEditor(), label(wrap=True)
        self.form.edit(self._draft)
        self.parts.edit(self._draft["parts"])
        self.resize(860, 620)
        heading = label("Its parts, in order", "heading")
        self.present(self.form, heading, (self.parts, 1), self.summary, confirm="Save" if path else "Save as…")
        self.form.changed.connect(self._check)
        self.parts.changed.connect(self._check)
        self._check()

    def accept(self) -> None:
        if not self.plan or not (path := self._path or self._ask_for_path(self.plan.name)):
            return
        try:
            setup_library.save_own_protocol(self.plan, path)
        except UserError as error:
            self._path = None
            tell(self, "Cannot save the protocol", str(error))
            return
        self._saved(path)
        super().accept()

    def reject(self) -> None:
        if self.plan == self._original:
            super().reject()
        else:
            question = "Your changes to this protocol are not saved. Discard them?"
            ask(self, "Discard the changes?", question, "Discard", "Keep editing", super().reject)

    def _ask_for_path(self, name: str) -> Path | None:
        usual = chosen_folder() / (re.sub(r"[^\w -]+", " ", name).strip() + " protocol.toml")
        chosen, _ = QFileDialog.getSaveFileName(self, "Save the protocol", str(usual), _FILTER)
        return with_toml_ending(chosen) if chosen else None

    def _check(self) -> None:
        try:
            self.plan, mistakes = Plan.model_validate(self._draft), []
        except ValidationError as error:
            self.plan, mistakes = None, mistakes_in(error)
        messages = {mistake.where: mistake.message for mistake in mistakes}
        self.form.show_mistakes(within(messages))
        self.parts.show_mistakes({where[1:]: text for where, text in messages.items() if where[:1] == ("parts",)})
        self.summary.setText(in_short(self.plan) if self.plan else drafts.in_words(mistakes[0], self._draft, Plan))
        restyle(self.summary, "role", "" if self.plan else "mistake")
        self.confirm.setEnabled(self.plan is not None)


def with_toml_ending(name: str) -> Path:
    return Path(name if name.casefold().endswith(".toml") else name + ".toml")


class ProtocolChooser(QWidget):
    """A list of the protocols, with what the chosen one does. Its `form` edits the setup's `protocol`."""

    def __init__(self) -> None:
        super().__init__()
        self.form = Form(Setup, ["protocol"], {"protocol": ()}, _LABEL_WIDTH)
        self.about = label("", "muted", True)
        self.change = button("Edit…", self._edit, "A protocol that comes with myowatch is saved as a copy")
        self.new = button("New…", lambda: ProtocolDialog(self, None, None, self._use))
        buttons = row(self.change, self.new, button("From a file…", self._open), None)
        under = column(self.about, buttons)
        under.setContentsMargins(_LABEL_WIDTH + 6, 0, 0, 0)
        self.setLayout(column(self.form, under))
        self.form.changed.connect(self._describe)

    def edit(self, setup: drafts.Draft) -> None:
        self.form.offer("protocol", {"": "None"} | setup_library.protocols())
        self.form.edit(setup)
        self._describe()

    def _plan(self) -> Plan | None:
        try:
            return load_plan(self.form.values["protocol"])
        except UserError:
            return None

    def _describe(self) -> None:
        plan = self._plan()
        self.about.setText(f"{plan.description}\n{in_short(plan)}".strip() if plan else "Record and stop by hand.")
        self.change.setEnabled(plan is not None)

    def _edit(self) -> None:
        name = self.form.values["protocol"]
        ProtocolDialog(self, self._plan(), None if name in protocol_names() else Path(name), self._use)

    def _open(self) -> None:
        name, _ = QFileDialog.getOpenFileName(self, "Open a protocol", str(chosen_folder()), _FILTER)
        try:
            if name:
                setup_library.open_own_protocol(Path(name))
                self._use(Path(name))
        except UserError as error:
            tell(self, "Cannot open the protocol", str(error))

    def _use(self, path: Path) -> None:
        self.form.values["protocol"] = str(path)
        self.edit(self.form.values)
        self.form.changed.emit()
