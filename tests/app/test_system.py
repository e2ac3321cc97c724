"""What differs between the operating systems at the start and the end of a command."""

import ctypes
import io
import sys
import threading

import pytest

from app.system import on_console_close, prepare_output


def test_redirected_names_survive_on_windows(monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    monkeypatch.setattr(sys, "stdout", output := io.TextIOWrapper(io.BytesIO(), "cp1252"))
    monkeypatch.setattr(sys, "stderr", None)
    prepare_output()
    print("Трапеция µV", end="", flush=True)
    assert output.buffer.getvalue().decode() == "Трапеция µV"


@pytest.mark.skipif(sys.platform != "win32", reason="only Windows has console events")
def test_closing_the_console_asks_for_a_stop_and_waits_for_it(monkeypatch):
    handlers, asked = [], threading.Event()
    monkeypatch.setattr(ctypes.windll.kernel32, "SetConsoleCtrlHandler", lambda handler, add: handlers.append(handler))
    with on_console_close(asked.set):
        control_c, closed = 0, 2
        assert not handlers[0](control_c) and not asked.is_set()
        windows = threading.Thread(target=handlers[0], args=(closed,))
        windows.start()
        assert asked.wait(20) and windows.is_alive()
    windows.join()
