import subprocess
import sys

import numpy as np
import pytest
from serial.tools.list_ports_common import ListPortInfo

from drivers.serial_board import port
from tests.drivers.wires import opened, read_rows, rows_of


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
