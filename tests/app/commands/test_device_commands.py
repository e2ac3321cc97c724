import json
import subprocess
import sys

import numpy as np
import pytest
from serial.tools.list_ports_common import ListPortInfo

from app.diagnostic import diagnostic
from drivers.otb_wireless.emulator import MuoviEmulator
from drivers.serial_board import port
from drivers.source import SourceError
from drivers.trigno.emulator import TrignoEmulator
from tests.drivers.wires import SineFeed, opened, read_rows, rows_of


def test_devices_lists_usb_ports_first_and_leaves_the_network_alone(myowatch, monkeypatch):
    built_in, board = ListPortInfo("COM1", True), ListPortInfo("COM7", True)
    board.vid, board.description = 0x483, "STM32 [red] Virtual COM Port"
    monkeypatch.setattr(port, "_system_ports", lambda: [built_in, board])
    monkeypatch.setitem(sys.modules, "pylsl", None)
    assert myowatch("devices", "--json").json == {
        "serial_ports": [
            {"name": "COM7", "description": board.description, "url": "serial://COM7"},
            {"name": "COM1", "description": "", "url": "serial://COM1"},
        ],
        "lsl_streams": None,
    }
    assert board.description in myowatch("devices").out
    assert "liblsl" in myowatch("devices", "--lsl").refusal
    monkeypatch.setattr(port, "_system_ports", list)
    assert "No serial port" in myowatch("devices").out


def test_emulate_plays_a_recording_to_another_program(tmp_path):
    signal = np.arange(200.0).reshape(100, 2)
    np.save(tmp_path / "a.npy", signal)
    command = ["emulate", "serial", "--file", tmp_path / "a.npy", "--rate", "1000", "--unit", "uV", "--seconds", "60"]
    with subprocess.Popen([sys.executable, "-m", "app", *command], stdout=subprocess.PIPE, text=True) as process:
        try:
            with opened(process.stdout.readline()) as (source, info):
                samples = np.array(rows_of(read_rows(source, 150)))
        finally:
            process.terminate()
    assert np.array_equal(samples[:, :2] * info.channels[0].scale, signal[samples[:, 2] % 100])
    assert not info.simulated


@pytest.mark.parametrize(
    ("arguments", "words"),
    [(["biometrics"], "--source emulator://biometrics"), (["toaster"], "serial"), (["--scene", "opera"], "violinist")],
)
def test_emulate_refuses_plainly(myowatch, arguments, words):
    assert words in myowatch("emulate", *arguments).refusal


def test_a_check_of_test_ramps_through_the_real_driver(myowatch):
    with MuoviEmulator(SineFeed()) as emulator:
        report = myowatch("devices", "--check", emulator.url + "&mode=test", "--seconds", 0.3, "--json").json
    verdicts = {finding["topic"]: finding["verdict"] for finding in report["findings"]}
    assert [verdicts[topic] for topic in ("Losses", "Counter", "Test ramps")] == ["ok"] * 3
    assert (report["device"], report["rate_hz"], emulator.commands) == ("Muovi", 2000, [b"\x0f", b"\x0e"])


def test_the_diagnostic_file_names_nobody_and_is_saved_on_failure_too(myowatch, tmp_path):
    with TrignoEmulator(SineFeed()) as emulator:
        url = emulator.url + "&labels=Anna%20left,Anna%20right"
        checked = myowatch("devices", "--check", url, "--seconds", 0.3, "--save", tmp_path / "a.json")
    assert "Plausible on 2 of 2" in checked.out
    assert "never overwritten" in myowatch("devices", "--check", url, "--save", tmp_path / "a.json").refusal
    assert "Cannot connect" in myowatch("devices", "--check", url, "--save", tmp_path / "b.json").refusal
    texts = [(tmp_path / name).read_text() for name in ("a.json", "b.json")]
    assert [text for text in texts if "Anna" in text or "127.0.0.1" in text or len(text) > 10_000] == []
    assert json.loads(texts[0])["channels"] == {"emg": 2}
    assert "Cannot connect" in json.loads(texts[1])["failure"]


def test_names_that_a_stream_brings_are_withheld():
    failure = SourceError("The LSL stream 'Anna's EMG' (on annas-laptop) and the marker stream 'Anna cues' have gone.")
    assert "nna" not in json.dumps(diagnostic("lsl://Anna's EMG?unit=mV", failure))


@pytest.mark.parametrize(("arguments", "words"), [(["--check", "a.csv"], "inspect"), (["--save", "a.json"], "--check")])
def test_a_check_refuses_plainly(myowatch, arguments, words):
    assert words in myowatch("devices", *arguments).refusal
