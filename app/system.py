"""What the three operating systems need before a command runs."""

import ctypes
import io
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path

from app.errors import UserError


def prepare_output() -> None:
    """Redirected on Windows, output would be in a code page that turns most of the world's names into ???."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            redirected = sys.platform == "win32" and not stream.isatty()
            stream.reconfigure(encoding="utf-8" if redirected else None, errors="replace")


if sys.platform == "win32":
    import threading

    _CONSOLE_CLOSED = 2
    # Windows ends the process five seconds after its console is closed, or as soon as the handler returns.
    _GRACE_S = 4.9

    def load_cpp_runtime() -> None:
        """Numba needs Microsoft's C++ runtime, which a new Windows lacks. Qt's wheel has a copy."""
        qt = find_spec("PySide6")
        for place in ("msvcp140.dll", Path(qt.origin or "").with_name("msvcp140.dll") if qt else ""):
            try:
                ctypes.WinDLL(str(place))
            except OSError:
                continue
            return
        raise UserError(
            "myowatch needs the Microsoft Visual C++ Redistributable (MSVCP140.dll). "
            "Install its x64 version from Microsoft, and start again."
        )

    @contextmanager
    def on_console_close(ask_to_stop: Callable[[], None]) -> Iterator[None]:
        """Closing the console raises no signal that Python could act on in time, so it gets a handler of its own."""
        stopped = threading.Event()

        @ctypes.WINFUNCTYPE(ctypes.c_int, ctypes.c_uint)
        def handler(event: int) -> bool:
            if event < _CONSOLE_CLOSED:
                return False
            ask_to_stop()
            stopped.wait(_GRACE_S)
            return True

        ctypes.windll.kernel32.SetConsoleCtrlHandler(handler, True)
        try:
            yield
        finally:
            stopped.set()
            ctypes.windll.kernel32.SetConsoleCtrlHandler(handler, False)

else:

    def load_cpp_runtime() -> None:
        """Only Windows lacks one."""

    @contextmanager
    def on_console_close(ask_to_stop: Callable[[], None]) -> Iterator[None]:
        """Here a closed terminal sends SIGHUP."""
        yield
