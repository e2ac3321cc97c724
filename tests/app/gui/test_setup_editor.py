import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QCheckBox, QComboBox, QFileDialog, QPlainTextEdit

from app import setup_library
from app.gui.editor import placement
from app.gui.editor.form import Form
from app.gui.editor.protocol import ProtocolDialog
from app.gui.pages.setup import SetupPage
from app.protocol.plan import load_plan
from app.setup import Muscle, Setup, load_setup
from app.setup.sites import SITES
from drivers.source import Block, Channel, Source, StreamInfo
from tests.setups import EVERY_FIELD


@pytest.fixture
def page(window):
    window.go_to("Set up")
    return window.page("Set up")


@pytest.fixture
def saving_as(monkeypatch, tmp_path):
    def choose(name):
        monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(tmp_path / name), ""))
        return tmp_path / f"{name}.toml"

    return choose


def retype(editor, text):
    editor.setText(text)
    editor.textEdited.emit(text)


def choose(combo, value):
    combo.setCurrentIndex(combo.findData(value))
    combo.activated.emit(combo.currentIndex())


def pick(qtbot, page, title):
    item = page.presets.findItems(title, Qt.MatchFlag.MatchExactly)[0]
    qtbot.mouseClick(page.presets.viewport(), Qt.MouseButton.LeftButton, pos=page.presets.visualItemRect(item).center())


def point_at(qtbot, page, site, side):
    body = page.placement.body
    page.placement.views.setCurrentIndex(0 if SITES[site].place[1] < 90 else 1)
    qtbot.mouseClick(body, Qt.MouseButton.LeftButton, pos=body.position_of(site, side).toPoint())


def answer(box, text):
    next(one for one in box.buttons() if one.text() == text).click()


def shown_fields(page):
    return {name for form in page.editor.muscles.forms for name, editor in form.editors.items() if editor.isVisible()}


def test_every_field_has_a_control(page):
    editor = page.editor
    assert {name for form in editor.muscles.forms for name in form.editors} == Muscle.model_fields.keys() - {"warning"}
    tables = {"subject", "processing", "warning", "sources", "muscles"}
    forms = editor.protocol.form, editor.timing, editor.other
    assert {name for form in forms for name in form.editors} == Setup.model_fields.keys() - tables


def test_a_setup_that_is_opened_and_saved_is_unchanged(page, saving_as):
    page.show_setup(EVERY_FIELD)
    for row in (1, 0):
        page.editor.muscles.list.setCurrentRow(row)
    assert not page.edited
    path = saving_as("mine")
    page.save.click()
    assert load_setup(path) == EVERY_FIELD


def read_back(form):
    for name, editor in form.editors.items():
        if isinstance(editor, QComboBox):
            assert editor.currentData() == form.values[name]
            continue
        form.values[name] = None
        if isinstance(editor, QCheckBox):
            editor.click()
            editor.click()
        elif isinstance(editor, QPlainTextEdit):
            editor.setPlainText(editor.toPlainText())
        else:
            retype(editor, editor.text())


def test_what_each_control_shows_reads_back_as_the_same_value(page):
    muscle = EVERY_FIELD.muscles[0].model_dump() | {
        "reference_rms": 210.5,
        "regions": {"top": {"rows": "1", "columns": "1-2"}},
    }
    setup = EVERY_FIELD.changed(muscles=[muscle, *EVERY_FIELD.muscles[1:]])
    page.show_setup(setup)
    for form in page.editor.findChildren(Form):
        read_back(form)
    assert page.editor.setup == setup


@pytest.mark.parametrize(
    "form, field, text, said",
    [
        (lambda editor: editor.muscles.forms[0], "channels", "1-60", "right trapezius › Channels: 60 channels are"),
        (lambda editor: editor.muscles.forms[0], "name", "", "Muscles › number 1 › Name: this is needed"),
        (lambda editor: editor.muscles.forms[0], "spacing_mm", "ten", "must be a number"),
        (lambda editor: editor.timing, "stimulation_hz", "x", "Stimulation rate (Hz): this must be a number"),
        (lambda editor: editor.processing, "low_pass_hz", "5", "Processing: "),
    ],
)
def test_a_mistake_shows_beside_its_field_and_blocks_connecting(page, form, field, text, said):
    page.show_setup(load_setup("bowing-grids"))
    form = form(page.editor)
    right = form.editors[field].text()
    retype(form.editors[field], text)
    assert said in page.status.text() and form.mistakes[field].text() and not page.go.isEnabled()
    assert sum("⚠" in page.editor.tabText(n) for n in range(page.editor.count())) == 1
    retype(form.editors[field], right)
    assert form.mistakes[field].isHidden() and page.go.isEnabled()


def test_muscles_are_added_and_removed_and_a_decimal_comma_is_understood(page):
    page.show_setup(load_setup("upper-trapezii"))
    muscles = page.editor.muscles
    muscles.add.click()
    retype(muscles.forms[1].editors["reference_rms"], "412,5")
    muscles.own_warning.click()
    added = page.editor.setup.muscles[2]
    assert (added.channels, added.reference_rms, added.warning.rule) == ("3", 412.5, "default")
    for _ in range(3):
        muscles.remove.click()
    assert page.editor.setup.muscles == ()


def test_every_site_can_be_clicked_on_both_sides(qtbot, page):
    pick(qtbot, page, "Blank")
    wanted = [(site, side) for site in SITES for side in ("left", "right")]
    for site, side in [*wanted, wanted[0]]:
        point_at(qtbot, page, site, side)
    added = [(one.site, one.side, one.name, one.channels) for one in page.editor.setup.muscles]
    assert added == [(site, side, f"{side} {site}", str(n)) for n, (site, side) in enumerate(wanted, 1)]


def test_a_grid_from_the_list_gets_its_channels_and_its_fields(qtbot, page):
    pick(qtbot, page, "Blank")
    point_at(qtbot, page, "erector spinae", "left")
    point_at(qtbot, page, "biceps", "right")
    assert shown_fields(page) == {"name", "side", "site", "grid", "channels"}
    page.editor.show_muscle(0)
    choose(page.editor.muscles.forms[0].editors["grid"], "GR08MM1305")
    assert "moved to later channels: right biceps" in page.status.text()
    assert {"fibres", "montage", "turn"} <= shown_fields(page) and page.placement.wiring.isVisible()
    assert page.placement.wiring.channels[0].tolist() == [0, 25, 26, 51, 52]
    point_at(qtbot, page, "erector spinae", "right")
    assert [(one.grid, one.channels) for one in page.editor.setup.muscles] == [
        ("GR08MM1305", "1-64"), ("", "65"), ("GR08MM1305", "66-129"),
    ]  # fmt: skip
    choose(page.editor.muscles.forms[0].editors["grid"], "")
    assert page.editor.setup.muscles[2].channels == "66"
    page.editor.show_muscle(1)
    choose(page.editor.muscles.forms[0].editors["side"], "left")
    assert page.editor.setup.muscles[1].name == "left biceps"


def test_edits_are_not_thrown_away_unasked(qtbot, page, window, messages):
    retype(page.editor.other.editors["name"], "mine")
    pick(qtbot, page, "Blank")
    answer(messages()[0], "Keep editing")
    assert page.editor.setup.name == "mine"
    qtbot.waitUntil(lambda: page.presets.currentItem().text() != "Blank")
    window.go_to("Start")
    after_restart = SetupPage(window)
    assert after_restart.editor.setup.name == "mine" and after_restart.edited
    window.go_to("Set up")
    pick(qtbot, page, "Blank")
    answer(messages()[0], "Discard")
    window.go_to("Start")
    assert page.editor.setup.muscles == () and setup_library.kept("unsaved") is None


def test_saved_and_last_used_setups_join_the_list_without_the_person(qtbot, page, window, saving_as):
    page.show_setup(EVERY_FIELD)
    saving_as("violists")
    page.save.click()
    setup_library.keep("last-used", EVERY_FIELD.changed(name="yesterday"))
    later = SetupPage(window)
    assert [later.presets.item(n).text() for n in (1, 2, 3)] == ["Last used", "Blank", "violists"]
    for row, name in ((1, "yesterday"), (3, EVERY_FIELD.name)):
        later.presets.setCurrentRow(row)
        setup = later.editor.setup
        assert (setup.name, setup.subject.code, setup.muscles[0].reference_rms) == (name, "", None)
    page.begin_appointment(None)
    assert page.editor.setup == EVERY_FIELD.without_person() and not page.edited


class Tapped(Source):
    """Noise on 70 channels, with a tap on one of them every two seconds of signal."""

    def __init__(self, channel):
        self.channel, self.blocks, self.is_open = channel, 0, False

    def open(self):
        self.is_open = True
        return StreamInfo(1000, np.dtype(float), tuple(Channel(str(n)) for n in range(70)), "tapped")

    def read(self):
        self.blocks += 1
        if self.blocks > 20:
            return None
        samples = np.random.default_rng(self.blocks).normal(0, 5, (100, 70))
        if self.blocks == 20:
            samples[:, self.channel - 1] += 900 * np.exp(-np.arange(100) / 20)
        return Block(samples)

    def close(self):
        self.is_open = False


def test_a_tapped_electrode_lights_up_and_a_free_one_can_be_placed(qtbot, page, until, monkeypatch):
    page.show_setup(Setup(sources=EVERY_FIELD.sources, muscles=[{"name": "back", "channels": "1-64", "grid": "8x8"}]))
    for channel in (27, 69):
        source = Tapped(channel)
        monkeypatch.setattr(placement, "create_source", lambda url, source=source: source)
        page.placement.find_button.click()
        until(lambda channel=channel: f"Channel {channel} was tapped" in page.placement.found.text())
        if channel == 27:
            assert page.placement.wiring.lit == 27 and page.placement.wiring.isVisible()
        else:
            point_at(qtbot, page, "biceps", "left")
            assert page.editor.setup.muscles[1].channels == "69"
        page.placement.find_button.click()
        assert not source.is_open


def test_a_protocol_is_written_in_the_window(page, saving_as):
    page.editor.protocol.new.click()
    dialog = page.findChild(ProtocolDialog)
    fields = dialog.parts.form.editors
    retype(fields["vary"], "chair A, O")
    assert not dialog.confirm.isEnabled()
    retype(fields["vary"], "chair: A, O; string = 1, 4")
    dialog.parts.add.click()
    retype(fields["label"], "Warm up")
    dialog.parts.earlier.click()
    assert dialog.summary.text() == "5 trials, 4:35 minutes in all."
    path = saving_as("chairs")
    dialog.confirm.click()
    assert page.editor.setup.protocol == str(path) and setup_library.protocols()[str(path)] == "My protocol"
    trials = [(step.label, step.conditions) for step in load_plan(str(path)).steps() if step.kind == "trial"]
    assert trials[:2] == [("Warm up", {}), ("Trial", {"chair": "A", "string": "1"})]


def test_a_built_in_protocol_reads_back_from_its_form(page):
    dialog = ProtocolDialog(page, load_plan("bowing"), None, lambda path: None)
    for row in range(len(dialog.parts.entries)):
        dialog.parts.list.setCurrentRow(row)
        read_back(dialog.parts.form)
    assert dialog.plan == load_plan("bowing")
    dialog.reject()


def test_a_change_made_while_connected_is_applied_or_asked_about(page, window, until, messages):
    page.show_setup(load_setup("neck"))
    page.go.click()
    until(lambda: window.current == "Check")
    window.go_to("Set up")
    assert not page.placement.find_button.isEnabled()
    page.editor.warning.sensitivities["high"].click()
    assert page.status.text() == "These settings are not in use yet. Press Apply."
    window.go_to("Run")
    answer(messages()[0], "Apply")
    muscle = window.live.run.analysis.muscles[0]
    until(lambda: muscle.pipeline.alerting[0].sensitivity == "high")


def test_opening_the_page_reads_each_setup_once(window, monkeypatch, tmp_path):
    setup_library.keep("last-used", load_setup("neck"))
    setup_library.save_own_setup(load_setup("neck"), tmp_path / "mine.toml")
    read = []
    monkeypatch.setattr(setup_library, "load_setup", lambda name: read.append(str(name)) or load_setup(name))
    assert SetupPage(window).presets.currentItem().text() == "Last used"
    assert str(tmp_path / "mine.toml") in read and "neck" in read and len(read) == len(set(read))
