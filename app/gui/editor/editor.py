"""All of a setup, checked as it is typed."""

from contextlib import suppress
from typing import Any

from pydantic import ValidationError
from PySide6.QtCore import Signal
from PySide6.QtWidgets import QTabWidget, QWidget

from app.errors import UserError
from app.gui.common.widgets import column, panel, scrolling
from app.gui.editor.entries import EntryList, MusclesEditor, SourcesEditor, within
from app.gui.editor.form import Form
from app.mistakes import Mistake, mistakes_in
from app.protocol.plan import load_plan, protocol_names
from app.setup import Muscle, Setup
from drivers.registry import create_source, is_device_url
from drivers.source import SourceError
from dsp.rules import RULES
from dsp.settings import Alerting, Processing

_TABS = {"sources": "Sources", "muscles": "Muscles", "warning": "Warnings", "processing": "Processing", "": "Session"}


def _tab(form: Form) -> QWidget:
    return scrolling(panel(column(form, None, margin=14)))


class SetupEditor(QTabWidget):
    """`setup` is None while there are `mistakes`."""

    changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.setup: Setup | None = None
        self.mistakes: list[Mistake] = []
        self.sources, self.muscles = SourcesEditor(), MusclesEditor()
        self.warning, self.processing = Form(Alerting, choices={"rule": list(RULES)}), Form(Processing)
        self.session = Form(Setup, choices={"protocol": ["", *protocol_names()]})
        self._draft: dict[str, Any] = {}
        parts: tuple[Form | EntryList, ...] = (self.sources, self.muscles, self.warning, self.processing, self.session)
        for part, title in zip(parts, _TABS.values(), strict=True):
            self.addTab(_tab(part) if isinstance(part, Form) else part, title)
            part.changed.connect(self._check)

    def edit(self, setup: Setup) -> None:
        draft = setup.model_dump()
        draft["sources"], draft["muscles"] = list(draft["sources"]), list(draft["muscles"])
        self._draft = {}
        self.muscles.common_warning = draft["warning"]
        self.sources.edit(draft["sources"])
        self.muscles.edit(draft["muscles"])
        self.warning.edit(draft["warning"])
        self.processing.edit(draft["processing"])
        self.session.edit(draft)
        self._draft = draft
        self._check()

    def usable_muscles(self) -> list[Muscle]:
        """Those that can be drawn, whatever is wrong with the others."""
        found = []
        for entry in self._draft.get("muscles", []):
            with suppress(ValidationError):
                found.append(Muscle.model_validate(entry))
        return found

    def _check(self) -> None:
        if not self._draft:
            return
        try:
            setup, self.mistakes = Setup.model_validate(self._draft), []
        except ValidationError as error:
            setup, self.mistakes = None, mistakes_in(error)
        self.mistakes += self._outside_mistakes()
        self.setup = None if self.mistakes else setup
        messages = {mistake.where: mistake.message for mistake in self.mistakes}
        # A band that is closed has no field of its own.
        if ("processing",) in messages:
            messages["processing", "low_pass_hz"] = "this must be above the high-pass"
        for name, entries in (("sources", self.sources), ("muscles", self.muscles)):
            entries.show_mistakes({where[1:]: text for where, text in messages.items() if where[:1] == (name,)})
        self.warning.show_mistakes(within(messages, "warning"))
        self.processing.show_mistakes(within(messages, "processing"))
        self.session.show_mistakes(within(messages))
        wrong = {place if place in _TABS else "" for place in within(messages)}
        for n, (name, title) in enumerate(_TABS.items()):
            self.setTabText(n, "⚠ " * (name in wrong) + title)
        self.changed.emit()

    def _outside_mistakes(self) -> list[Mistake]:
        found = []
        for n, source in enumerate(self._draft["sources"]):
            try:
                if is_device_url(source["url"]):
                    create_source(source["url"])
            except SourceError as error:
                found.append(Mistake(("sources", n, "url"), str(error)))
        try:
            if self._draft["protocol"]:
                load_plan(self._draft["protocol"])
        except UserError as error:
            found.append(Mistake(("protocol",), str(error)))
        return found
