"""The serial port itself: finding it, opening it, and emptying it as fast as it fills."""

import errno
import logging
import queue
import re
import sys
import threading
import time
from contextlib import suppress
from typing import Any

from drivers.serial_board.settings import PortSettings
from drivers.source import SourceError
from drivers.urls.fields import Found

log = logging.getLogger(__name__)

READ_TIMEOUT_S = 0.05
# Windows gives 4096 bytes unless asked, which last 44 ms at 921600 baud.
DRIVER_BUFFER_BYTES = 1 << 20
NO_PORTS = "No serial port was found. Plug the board in; on Windows it may need its maker's USB driver."


def find_ports() -> list[Found]:
    """Asks the system, and opens nothing. USB ports come first."""
    ports = sorted(_system_ports(), key=lambda port: (port.vid is None, port))
    return [Found(port.device, "" if port.description == "n/a" else port.description) for port in ports]


def usb_identities() -> dict[str, tuple[Any, ...]]:
    """For each port of a board that has a serial number, what tells that board from every other."""
    return {
        port.device: (port.vid, port.pid, port.serial_number, port.interface)
        for port in _system_ports()
        if port.serial_number
    }


def _system_ports() -> list[Any]:
    """A system that cannot list its ports may still open one by name."""
    try:
        from serial.tools.list_ports import comports

        return list(comports())
    except (ImportError, AttributeError, OSError) as error:
        log.info("The serial ports cannot be listed: %s", error)
        return []


class Port:
    """Open from the start. Its thread does nothing but read, so that decoding never lets the system's buffer fill."""

    def __init__(self, settings: PortSettings) -> None:
        self.name = settings.name
        self._serial = _open(settings)
        self._chunks: queue.SimpleQueue[tuple[bytes, float]] = queue.SimpleQueue()
        self._closing = False
        self._thread = threading.Thread(target=self._drain, name="myowatch-serial", daemon=True)
        self._thread.start()

    def take(self) -> tuple[bytes, float]:
        """All that has come, and when the last of it came; no bytes after 0.1 s. Raises once the port is gone."""
        alive = self._thread.is_alive()
        try:
            chunks = [self._chunks.get(alive, 0.1)]
        except queue.Empty:
            if alive:
                return b"", time.monotonic()
            raise SourceError(f"The serial port {self.name} has gone. Check the board's cable.") from None
        chunks += [self._chunks.get() for _ in range(self._chunks.qsize())]
        return b"".join(data for data, _ in chunks), chunks[-1][1]

    def close(self) -> None:
        self._closing = True
        self._thread.join(2)
        with suppress(Exception):
            self._serial.close()

    def _drain(self) -> None:
        # A socket cannot say how much is waiting, so there the timeout ends each read.
        least = 1 << 16 if self.name.startswith("socket://") else 1
        # Unplugging raises several types, termios.error among them, which is no OSError.
        with suppress(Exception):
            while not self._closing:
                if data := self._serial.read(max(least, self._serial.in_waiting)):
                    self._chunks.put((data, time.monotonic()))
                    if len(data) < 256:
                        time.sleep(0.001)


def _open(settings: PortSettings) -> Any:
    import serial

    try:
        port = serial.serial_for_url(
            settings.name,
            do_not_open=True,
            baudrate=settings.baud,
            bytesize=settings.data_bits,
            parity=settings.parity[0].upper(),
            stopbits=settings.stop_bits,
            rtscts=settings.flow == "hardware",
            xonxoff=settings.flow == "software",
            timeout=READ_TIMEOUT_S,
            exclusive=True,
        )
        port.dtr, port.rts = settings.dtr, settings.rts
        port.open()
    except Exception as error:
        raise SourceError(f"Cannot open the serial port {settings.name}. {_cause_and_cure(error)}") from error
    if hasattr(port, "set_buffer_size"):
        port.set_buffer_size(rx_size=DRIVER_BUFFER_BYTES)
    return port


def _cause_and_cure(error: Exception) -> str:
    # On Windows pyserial gives the cause only as text.
    code, text = getattr(error, "errno", None), str(error)
    if code == errno.ENOENT or "FileNotFoundError" in text:
        ports = ", ".join(port.target for port in find_ports()[:8])
        return "There is no such port. " + (f"Plug the board in, or choose one of: {ports}." if ports else NO_PORTS)
    if code == errno.EACCES and sys.platform == "linux":
        return "You have no permission. Join the group that owns it (sudo usermod -aG dialout $USER) and log in again."
    if re.search(r"None, (31|87)\)", text):
        # Python calls Windows' error 31 a PermissionError too.
        return (
            "The board's USB firmware or its driver refuses the port's settings. Plug it in again, install its maker's "
            "driver, and use 8 data bits with no parity. The firmware must answer the request for its line coding."
        )
    if code in (errno.EBUSY, errno.EAGAIN, errno.EACCES) or "PermissionError" in text:
        return "It is in use. Close SerialPlot, or whichever program has it open."
    return f"Check its name and the baud rate ({text})."
