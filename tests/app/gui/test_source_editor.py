import json
import socket

import pytest
from PySide6.QtCore import Qt
from serial.tools.list_ports_common import ListPortInfo

from app.gui.sources import editor as source_editor
from app.gui.sources.editor import SourceEditor
from drivers.registry import DEVICES, Device
from drivers.serial_board import port
from drivers.serial_board.emulator import SerialEmulator
from drivers.urls.address import Address
from tests.drivers.serial_board.test_serialplot_ini import INI
from tests.drivers.wires import SineFeed

URLS = [
    "quattrocento://127.0.0.1:23456?rate=10240&channels=408&in2.mode=bipolar",
    "otbiolab://localhost?rate=512",
    "serial:///dev/ttyACM0?rate=1000&format=frame&channels=2&type=float&gain=1,2&unit=mV,N&dtr=0",
    "serial://COM3?rate=1e3&delimiter=%26&prefix=%3Cb%3E+",
    "biometrics://?channels=1,2",
    "trigno://localhost:50040?data_port=50041",
    "sessantaquattro://127.0.0.1?channels=32&mode=bipolar",
    "muovi://127.0.0.1:54321?mode=test",
    "syncstation://127.0.0.1?probes=muovi1,dueplus2",
    "lsl://Ann%27s%20EMG%3F?markers=*",
    "emulator://serial?scene=trapezii&speed=2",
]


@pytest.fixture
def editor(qtbot, monkeypatch):
    monkeypatch.setattr(source_editor, "LISTEN_S", 1.4)
    qtbot.addWidget(made := SourceEditor())
    made.show()
    return made


def pick(box, value):
    box.setCurrentIndex(box.findData(value))
    box.activated.emit(box.currentIndex())


def type_in(qtbot, field, text):
    field.selectAll()
    qtbot.keyClick(field, Qt.Key.Key_Delete)
    qtbot.keyClicks(field, text)


@pytest.mark.parametrize("url", URLS)
def test_a_url_survives_showing_and_editing_and_nothing_is_contacted(editor, qtbot, monkeypatch, url):
    monkeypatch.setattr(socket, "create_connection", lambda *_: pytest.fail("connected"))
    monkeypatch.setattr(socket, "create_server", lambda *_: pytest.fail("listened"))
    monkeypatch.setattr(port, "_open", lambda *_: pytest.fail("opened"))
    with qtbot.assertNotEmitted(editor.changed):
        editor.set_url(url)
    assert (editor.url(), editor.problem()) == (url, "")
    qtbot.keyClicks(editor.form.inputs["?"], "extra=1&")
    before, after = Address(url), Address(editor.url())
    assert (after.scheme, after.target, after.options) == (
        before.scheme,
        before.target,
        before.options | {"extra": "1"},
    )
    assert "no option 'extra'" in editor.problem()


def test_a_serial_board_is_set_up_by_hand(editor, qtbot):
    with qtbot.waitSignal(editor.changed):
        pick(editor.kinds, "serial")
    assert editor.problem() == "Fill in: Port, Sample rate (Hz)."
    assert not editor.test_button.isEnabled()
    inputs = editor.form.inputs
    assert not inputs["sync"].isVisibleTo(editor.form)
    pick(inputs["format"], "frame")
    assert inputs["sync"].isVisibleTo(editor.form)
    for key, text in (("", "COM3"), ("rate", "1000"), ("channels", "6")):
        type_in(qtbot, inputs[key], text)
    assert (editor.url(), editor.problem()) == ("serial://COM3?baud=115200&format=frame&rate=1000&channels=6", "")
    editor.scene = "trapezii"
    pick(editor.kinds, "emulator://serial")
    assert editor.url() == "emulator://serial?scene=trapezii"
    pick(editor.kinds, "serial")
    assert editor.url().startswith("serial://COM3?")


def test_found_ports_are_offered(editor, qtbot, monkeypatch):
    editor.set_url("serial://?rate=1000")
    monkeypatch.setattr(port, "_system_ports", list)
    editor.form.find_button.click()
    qtbot.waitUntil(lambda: "No serial port" in editor.message.text())
    monkeypatch.setattr(port, "_system_ports", lambda: [ListPortInfo("COM7", True)])
    editor.form.find_button.click()
    qtbot.waitUntil(lambda: bool(editor.form.found_menu.actions()))
    editor.form.found_menu.actions()[0].trigger()
    editor.form.found_menu.close()
    assert editor.url() == "serial://COM7?rate=1000"


def test_serialplot_settings_fill_the_form(editor, tmp_path):
    (tmp_path / "a.ini").write_text(INI, "utf-8")
    editor.set_url("serial://COM1?rate=2000&counter=5")
    editor.form.import_file(tmp_path / "missing.ini")
    assert "Cannot read" in editor.message.text()
    editor.form.import_file(tmp_path / "a.ini")
    assert editor.problem() == ""
    assert [editor.form.inputs[key].text() for key in ("", "rate", "sync")] == ["COM7", "2000", "C0DE01"]


def test_a_file_must_exist(editor, tmp_path):
    editor.set_url(str(tmp_path / "a b.h5"))
    assert (editor.kinds.currentData(), editor.url()) == ("file", str(tmp_path / "a b.h5"))
    assert "There is no file" in editor.problem()
    (tmp_path / "a b.h5").touch()
    assert editor.problem() == ""


class Bare:
    def __init__(self, address):
        address.text("x")


def test_a_device_without_a_form_gets_a_url_field(qtbot, monkeypatch):
    monkeypatch.setitem(DEVICES, "bare", Device("Bare", "bare://one", f"{__name__}:Bare"))
    qtbot.addWidget(editor := SourceEditor())
    pick(editor.kinds, "bare")
    qtbot.keyClicks(editor.plain, "?x=1")
    assert (editor.url(), editor.problem()) == ("bare://one?x=1", "")


def test_the_test_shows_verdicts_and_values_and_saves_a_diagnostic(editor, qtbot, monkeypatch, tmp_path):
    with SerialEmulator(SineFeed()) as emulator:
        editor.set_url(emulator.url)
        editor.test_button.click()
        qtbot.waitUntil(editor.summary.isVisible, timeout=30_000)
    assert "3 channels" in editor.summary.text()
    found = {finding.topic: finding for finding in editor.findings.findings}
    assert "1000 Hz" in found["Rate"].text and "Bad frames or lines: 0" in found["Losses"].text
    assert (found["Counter"].verdict, found["Amplitudes"].verdict) == ("ok", "ok")
    monkeypatch.setattr(source_editor.QFileDialog, "getSaveFileName", lambda *_: (str(tmp_path / "d.json"), ""))
    editor.save_button.click()
    assert json.loads((tmp_path / "d.json").read_text())["channels"] == {"emg": 2, "other": 1}
    assert editor.preview.lines[1][2] == "-200 to 200 µV"
    assert not editor.grab().isNull()


def test_a_layout_that_does_not_fit_is_shown_with_its_bad_frame_count(editor, qtbot, monkeypatch):
    monkeypatch.setattr("drivers.probe._FIRST_SAMPLE_WITHIN_S", 0.7)
    with SerialEmulator(SineFeed()) as emulator:
        editor.set_url(emulator.url.replace("channels=3", "channels=4"))
        editor.test_button.click()
        qtbot.waitUntil(editor.test_button.isEnabled, timeout=30_000)
    assert "bad frames or lines). Bytes arrive, but they do not fit" in editor.message.text()
