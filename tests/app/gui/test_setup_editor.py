import pytest
from PySide6.QtWidgets import QCheckBox, QComboBox, QFileDialog

from app.gui.editor.form import Form
from app.setup import Muscle, Setup, load_setup
from tests.setups import EVERY_FIELD


@pytest.fixture
def page(window):
    window.go_to("Set up")
    return window.page("Set up")


def retype(editor, text):
    editor.setText(text)
    editor.textEdited.emit(text)


def test_every_field_has_a_control(page):
    editor = page.editor
    assert {name for form in editor.muscles.forms for name in form.editors} == Muscle.model_fields.keys() - {"warning"}
    tables = {"subject", "processing", "warning", "sources", "muscles"}
    assert editor.session.editors.keys() == Setup.model_fields.keys() - tables


def test_a_setup_that_is_opened_and_saved_is_unchanged(page, tmp_path, monkeypatch):
    page.show_setup(EVERY_FIELD)
    for row in (1, 0):
        page.editor.muscles.list.setCurrentRow(row)
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(tmp_path / "mine"), ""))
    page.save.click()
    assert load_setup(tmp_path / "mine.toml") == EVERY_FIELD


def test_what_each_control_shows_reads_back_as_the_same_value(page):
    muscle = EVERY_FIELD.muscles[0].model_dump() | {
        "reference_rms": 210.5,
        "regions": {"top": {"rows": "1", "columns": "1-2"}},
    }
    setup = EVERY_FIELD.changed(muscles=[muscle])
    page.show_setup(setup)
    for form in page.editor.findChildren(Form):
        for name, editor in form.editors.items():
            form.values[name] = None
            if isinstance(editor, QComboBox):
                editor.activated.emit(editor.currentIndex())
            elif isinstance(editor, QCheckBox):
                editor.click()
                editor.click()
            else:
                retype(editor, editor.text())
    assert page.editor.setup == setup


@pytest.mark.parametrize(
    "form, field, text, said",
    [
        (lambda editor: editor.muscles.forms[0], "channels", "1-60", "60 channels are listed"),
        (lambda editor: editor.muscles.forms[0], "name", "", "needed"),
        (lambda editor: editor.muscles.forms[1], "spacing_mm", "ten", "must be a number"),
        (lambda editor: editor.muscles.forms[1], "grid", "big", "such as 16x8"),
        (lambda editor: editor.processing, "low_pass_hz", "5", "above the high-pass"),
    ],
)
def test_a_mistake_shows_beside_its_field_and_blocks_connecting(page, form, field, text, said):
    form = form(page.editor)
    right = form.editors[field].text()
    retype(form.editors[field], text)
    assert said in form.mistakes[field].text() and not page.go.isEnabled()
    assert sum("⚠" in page.editor.tabText(n) for n in range(page.editor.count())) == 1
    retype(form.editors[field], right)
    assert form.mistakes[field].isHidden() and page.go.isEnabled()


def test_muscles_are_added_and_removed_and_a_decimal_comma_is_understood(page):
    page.show_setup(load_setup("upper-trapezii"))
    muscles = page.editor.muscles
    muscles.add.click()
    retype(muscles.forms[2].editors["reference_rms"], "412,5")
    muscles.own_warning.click()
    added = page.editor.setup.muscles[2]
    assert (added.channels, added.reference_rms, added.warning.rule) == ("3", 412.5, "default")
    for _ in range(3):
        muscles.remove.click()
    assert page.editor.setup.muscles == ()
