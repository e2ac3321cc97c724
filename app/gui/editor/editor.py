"""All of a setup, checked as it is typed."""

from contextlib import suppress

from pydantic import ValidationError
from PySide6.QtCore import Signal
from PySide6.QtWidgets import QTabWidget, QWidget

from app.errors import UserError
from app.gui.common.warning_settings import WarningSettings
from app.gui.common.widgets import column, panel, scrolling
from app.gui.editor.entries import SourcesEditor, flagged, within
from app.gui.editor.form import Form
from app.gui.editor.muscles import MusclesEditor
from app.gui.editor.protocol import ProtocolChooser
from app.mistakes import Mistake, mistakes_in
from app.protocol.plan import load_plan
from app.setup import Muscle, Setup, drafts
from drivers.registry import create_source, is_device_url
from drivers.source import SourceError
from dsp.settings import Processing

_LABEL_WIDTH = 190
_TIMING = ("tasks", "stimulation_hz", "trigger_channel", "trigger_marks")
_TABS = (*drafts.PART_NAMES.values(), "More")


def _tab(*parts: QWidget) -> QWidget:
    return scrolling(panel(column(*parts, None, spacing=14, margin=14)))


def _tab_of(field: str) -> str:
    return drafts.PART_NAMES.get("protocol" if field in _TIMING else field, "More")


class SetupEditor(QTabWidget):
    """The tabs that edit one `draft`. `setup` is None while there are `mistakes`."""

    changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.setup: Setup | None = None
        self.mistakes: list[Mistake] = []
        self.draft: drafts.Draft = {}
        self.sources, self.muscles, self.protocol = SourcesEditor(), MusclesEditor(), ProtocolChooser()
        self.warning, self.processing = WarningSettings(), Form(Processing)
        others = [name for name, field in Setup.model_fields.items() if field.title and _tab_of(name) == "More"]
        self.timing, self.other = (Form(Setup, names, label_width=_LABEL_WIDTH) for names in (_TIMING, others))
        pages = (
            self.sources, self.muscles, _tab(self.protocol, self.timing),
            _tab(self.warning), _tab(self.processing), _tab(self.other),
        )  # fmt: skip
        for page, title in zip(pages, _TABS, strict=True):
            self.addTab(page, title)
        self._setup_forms = self.protocol.form, self.timing, self.other
        for part in (self.sources, self.muscles, self.warning, self.processing, *self._setup_forms):
            part.changed.connect(self._check)
        self.currentChanged.connect(lambda: self.muscles.refresh())

    def edit(self, setup: Setup) -> None:
        draft = setup.model_dump()
        draft["sources"], draft["muscles"] = list(draft["sources"]), list(draft["muscles"])
        self.draft, self.muscles.setup = {}, draft
        self.sources.edit(draft["sources"])
        self.muscles.edit(draft["muscles"])
        self.warning.edit(draft["warning"])
        self.processing.edit(draft["processing"])
        for part in (self.protocol, self.timing, self.other):
            part.edit(draft)
        self.draft = draft
        self._check()

    def show_muscle(self, number: int) -> None:
        self.muscles.edit(self.draft["muscles"], number)
        self.setCurrentWidget(self.muscles)

    def forget_person(self) -> None:
        """Drops what was true of the last person alone, and keeps every other edit."""
        self.draft["subject"] = {}
        for muscle in self.draft["muscles"]:
            muscle["reference_rms"] = None
        self.muscles.refresh()

    def usable_muscles(self) -> list[Muscle]:
        """Those that can be drawn, whatever is wrong with the others."""
        found = []
        for entry in self.draft.get("muscles", []):
            with suppress(ValidationError):
                found.append(Muscle.model_validate(entry))
        return found

    def _check(self) -> None:
        if not self.draft:
            return
        try:
            setup, self.mistakes = Setup.model_validate(self.draft), []
        except ValidationError as error:
            setup, self.mistakes = None, mistakes_in(error)
        self.mistakes = self._outside_mistakes() + self.mistakes
        self.setup = None if self.mistakes else setup
        self._show_mistakes()
        has_trigger = self.draft["trigger_channel"] is not None
        self.timing.show_only([name for name in _TIMING if has_trigger or name != "trigger_marks"])
        self.changed.emit()

    def _show_mistakes(self) -> None:
        messages = {mistake.where: mistake.message for mistake in reversed(self.mistakes)}
        # A band that is closed has no field of its own.
        if ("processing",) in messages:
            messages["processing", "low_pass_hz"] = "this must be above the high-pass"
        for name, entries in (("sources", self.sources), ("muscles", self.muscles)):
            entries.show_mistakes({where[1:]: text for where, text in messages.items() if where[:1] == (name,)})
        self.warning.show_mistakes(within(messages, "warning"))
        self.processing.show_mistakes(within(messages, "processing"))
        for form in self._setup_forms:
            form.show_mistakes(within(messages))
        wrong = {_tab_of(field) for field in within(messages)}
        for number, title in enumerate(_TABS):
            self.setTabText(number, flagged(title, title in wrong))

    def _outside_mistakes(self) -> list[Mistake]:
        found = []
        for n, source in enumerate(self.draft["sources"]):
            try:
                if is_device_url(source["url"]):
                    create_source(source["url"])
                elif not source["url"].strip():
                    raise SourceError("Choose a device, or a file to replay.")
            except SourceError as error:
                # The form in view can name its own field, where a driver speaks of its URL.
                in_view = source["url"] == self.sources.address.url()
                found.append(Mistake(("sources", n), self.sources.address.problem() if in_view else str(error)))
        try:
            if self.draft["protocol"]:
                load_plan(self.draft["protocol"])
        except UserError as error:
            found.append(Mistake(("protocol",), str(error)))
        return found
