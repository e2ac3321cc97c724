"""Choosing a source without writing its URL."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import Signal
from PySide6.QtGui import QHideEvent
from PySide6.QtWidgets import QComboBox, QFileDialog, QLineEdit, QVBoxLayout, QWidget

from app.diagnostic import save_diagnostic
from app.errors import Cancelled, UserError
from app.gui.common.background import Job, explain
from app.gui.common.widgets import button, clear, column, label, restyle, row
from app.gui.sources.findings import FindingsView
from app.gui.sources.form import TITLE_WIDTH, SourceForm
from app.gui.sources.preview import SourcePreview, summary_of
from drivers.first_contact import LISTEN_S, findings
from drivers.probe import Probe, probe
from drivers.registry import DEVICES, create_source, form_of, is_device_url
from drivers.simulator.scenes import SCENES
from drivers.source import SourceError
from drivers.urls.address import Address, build_url
from drivers.urls.fields import TARGET, Field, Form, plain_choices

FILE = "file"
_EMULATOR = "emulator://"


class SourceEditor(QWidget):
    """`changed` is emitted for the user's edits only. Nothing is contacted until Find or Test is pressed.

    `scene` is what an emulator plays when the user picks one; if empty, the device's usual scene.
    """

    changed = Signal()

    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.scene = ""
        self.form: SourceForm | None = None
        self.plain: QLineEdit | None = None
        self._url = ""
        self._kind = FILE
        self._last_urls: dict[str, str] = {}
        self._test: Job | None = None
        self.kinds = QComboBox(maxVisibleItems=20)
        self.kinds.setAccessibleName("Kind of source")
        self._list_kinds()
        self.kinds.activated.connect(self._pick_kind)
        self.test_button = button("Test", self._start_test, "Connect for ten seconds, and judge what arrives")
        self.save_button = button("Save diagnostic…", self._save, "For a bug report. It holds no samples and no names")
        self.findings = FindingsView()
        self._outcome: Probe | Exception | None = None
        self.message, self.summary, self.preview = label(wrap=True), label(wrap=True), SourcePreview()
        self._body = QVBoxLayout()
        self._tools = row()
        title = label("Kind of source")
        title.setFixedWidth(TITLE_WIDTH)
        self.setLayout(
            column(
                row(title, (self.kinds, 1), spacing=6),
                self._body,
                row(self._tools, None, self.save_button, self.test_button),
                self.message,
                self.summary,
                self.findings,
                self.preview,
                None,
                spacing=6,
            )
        )
        self.set_url("")

    def url(self) -> str:
        return self._url

    def set_url(self, url: str) -> None:
        """It is kept letter for letter until the user edits it."""
        self._url, address = url, Address(url)
        kind = _EMULATOR + address.target.strip("/").lower() if address.scheme == "emulator" else address.scheme
        self._kind = kind if is_device_url(url) and self.kinds.findData(kind) >= 0 else FILE
        self.kinds.setCurrentIndex(self.kinds.findData(self._kind))
        clear(self._body)
        clear(self._tools)
        self.form = self.plain = None
        if form := self._form_for(self._kind):
            self._show_form(SourceForm(address.scheme, form), address)
        else:
            self._show_plain_field()
        self._refresh()

    def problem(self) -> str:
        """Why the source cannot be used as it stands, or nothing."""
        if is_device_url(self._url):
            try:
                create_source(self._url)
            except SourceError as error:
                return self._first_empty_field() or str(error)
            return ""
        if not self._url.strip():
            return "Choose a device, or a file to replay."
        try:
            found = Path(self._url).expanduser().exists()
        except (OSError, RuntimeError):
            found = False
        return "" if found else f"There is no file {self._url}. Choose another."

    def stop_test(self) -> None:
        """Let go of the device, so that a session can have it."""
        if self._test:
            self._test.cancel()

    def hideEvent(self, event: QHideEvent) -> None:
        self.stop_test()
        super().hideEvent(event)

    def _list_kinds(self) -> None:
        devices = {scheme: device for scheme, device in DEVICES.items() if scheme != "emulator"}
        for scheme, device in devices.items():
            self.kinds.addItem(device.title, scheme)
        self.kinds.insertSeparator(self.kinds.count())
        for scheme, device in devices.items():
            if device.emulator:
                self.kinds.addItem(f"Emulator: {device.title}", _EMULATOR + scheme)
        self.kinds.insertSeparator(self.kinds.count())
        self.kinds.addItem("A file to replay", FILE)

    @staticmethod
    def _form_for(kind: str) -> Form | None:
        if kind.startswith(_EMULATOR):
            usual = DEVICES[kind.removeprefix(_EMULATOR)].scene
            return Form((Field("scene", "Simulated scene", usual, plain_choices(*SCENES)),))
        return None if kind == FILE else form_of(kind)

    def _show_form(self, form: SourceForm, address: Address) -> None:
        self.form = form
        form.set_options({**address.options, TARGET: address.target})
        form.edited.connect(lambda: self._edited(form.url()))
        form.said.connect(lambda text: self._say(text or self.problem(), "mistake"))
        self._body.addWidget(form)
        for tool in form.tools:
            self._tools.addWidget(tool)

    def _show_plain_field(self) -> None:
        title = label("File" if self._kind == FILE else "Address")
        title.setFixedWidth(TITLE_WIDTH)
        self.plain = QLineEdit(self._url)
        self.plain.setAccessibleName(title.text())
        self.plain.textEdited.connect(self._edited)
        browse = [button("Browse…", self._browse)] if self._kind == FILE else []
        self._body.addLayout(row(title, (self.plain, 1), *browse, spacing=6))

    def _first_empty_field(self) -> str:
        """In the form's own words, where the driver's would speak of the URL."""
        form = self._form_for(self._kind)
        if not (form and self.form) or "ini" in self.form.options:
            return ""
        empty = [field.title for field in form.fields if field.required and not self.form.options.get(field.key)]
        return f"Fill in: {', '.join(empty)}." if empty else ""

    def _pick_kind(self) -> None:
        kind = self.kinds.currentData()
        if kind == self._kind:
            return
        self._last_urls[self._kind] = self._url
        if kind.startswith(_EMULATOR):
            device = kind.removeprefix(_EMULATOR)
            self.set_url(build_url("emulator", device, {"scene": self.scene or DEVICES[device].scene}))
        else:
            self.set_url(self._last_urls.get(kind, "" if kind == FILE else DEVICES[kind].example_url))
        self.changed.emit()

    def _browse(self) -> None:
        if path := QFileDialog.getOpenFileName(self, "A file to replay")[0]:
            self.set_url(path)
            self.changed.emit()

    def _edited(self, url: str) -> None:
        self._url = url
        self._refresh()
        self.changed.emit()

    def _refresh(self) -> None:
        self.stop_test()
        problem = self.problem()
        self._say(problem, "mistake")
        for result in (self.summary, self.findings, self.preview, self.save_button):
            result.hide()
        self.test_button.setVisible(self._kind != FILE)
        self.test_button.setEnabled(not problem and self._test is None)

    def _say(self, text: str, role: str) -> None:
        self.message.setText(text)
        self.message.setVisible(bool(text))
        restyle(self.message, "role", role)

    def _start_test(self) -> None:
        url = self._url

        def work(progress: Callable[[float], None]) -> Probe:
            return probe(create_source(url), LISTEN_S, progress)

        self._refresh()
        self._test = Job(self, work, self._end_test, self._end_test)
        self.test_button.setEnabled(False)
        self._say("Listening for ten seconds…", "muted")

    def _end_test(self, outcome: Probe | Exception) -> None:
        outdated = isinstance(outcome, Cancelled) or (self._test is not None and self._test.cancelled)
        self._test = None
        self._refresh()
        if outdated:
            return
        self._outcome = outcome
        self.save_button.show()
        if isinstance(outcome, Exception):
            self._say(explain(outcome), "mistake")
            return
        self._say("\n".join(outcome.notices), "mistake")
        self.summary.setText(summary_of(outcome))
        self.summary.show()
        self.findings.show_findings(findings(outcome))
        self.preview.show_probe(outcome)

    def _save(self) -> None:
        path = QFileDialog.getSaveFileName(self, "Save diagnostic", "myowatch-diagnostic.json", "JSON (*.json)")[0]
        if path and self._outcome is not None:
            try:
                save_diagnostic(Path(path), self._url, self._outcome)
            except UserError as error:
                self._say(str(error), "mistake")
