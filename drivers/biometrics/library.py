"""The two functions of OnLineInterface, which read a buffer that the vendor's running program fills."""

import ctypes
import os
import sys
import threading
from ctypes import POINTER, byref, c_int16, c_int32, c_uint16, c_uint32, c_void_p
from enum import IntEnum
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from drivers.source import SourceError

FILE_NAME = "OnLineInterface64.dll"
CHANNELS = 8
FULL_SCALE_COUNTS = 4000
EMG_UV_PER_COUNT = 3000 / FULL_SCALE_COUNTS
COMMS_FAILED, OVERRUN = -3, -4
_ARRAY_SAMPLES = 1 << 15
_VT_I2 = 2
_INITIALISATION_FAILED = 1114


class Ask(IntEnum):
    ERROR = 0
    ENABLED = 1
    RATE = 2
    SAMPLES = 3
    VALUE = 4
    START = 5
    STOP = 6


class SafeArray(ctypes.Structure):
    _fields_ = (
        ("dimensions", c_uint16),
        ("features", c_uint16),
        ("element_bytes", c_uint32),
        ("locks", c_uint32),
        ("data", c_void_p),
        ("elements", c_uint32),
        ("lower_bound", c_int32),
    )


STATUS = ctypes.CFUNCTYPE(c_int32, c_int32, c_int32, POINTER(c_int32))
GET_DATA = ctypes.CFUNCTYPE(c_int32, c_int32, c_int32, POINTER(POINTER(SafeArray)), POINTER(c_int32))


class Library:
    """Sources at different rates share one. Its thread safety is unknown, so calls take turns."""

    def __init__(self, status: Any, get_data: Any, simulated: bool = False) -> None:
        self.simulated = simulated
        self._status, self._get_data = status, get_data
        self._lock = threading.RLock()
        self._users = 0
        # The library may fill this array, resize it or replace it. Who frees one is not documented, so we never do.
        if sys.platform == "win32":
            create = ctypes.WinDLL("OleAut32").SafeArrayCreateVector
            create.restype, create.argtypes = POINTER(SafeArray), (c_uint16, c_int32, c_uint32)
            self._array = create(_VT_I2, 0, _ARRAY_SAMPLES)
        else:
            self._storage = (c_int16 * _ARRAY_SAMPLES)()
            self._array = ctypes.pointer(SafeArray(1, 0, 2, 0, ctypes.addressof(self._storage), _ARRAY_SAMPLES, 0))

    def ask(self, question: Ask, channel: int = 0) -> int:
        """Channels count from 0. A negative answer is an error."""
        answer = c_int32(0)
        with self._lock:
            self._status(channel, question, byref(answer))
        return answer.value

    def take(self, channel: int, waiting: int, rate_hz: int) -> np.ndarray:
        """Up to `waiting` samples. They are asked for in whole milliseconds, so a few may stay behind."""
        milliseconds, delivered = min(waiting, _ARRAY_SAMPLES) * 1000 // rate_hz, c_int32(0)
        with self._lock:
            if milliseconds:
                self._get_data(channel, milliseconds, byref(self._array), byref(delivered))
            array = self._array.contents if self._array else SafeArray()
            count = max(0, min(delivered.value, array.elements)) if array.data and array.element_bytes == 2 else 0
            return np.frombuffer(ctypes.string_at(array.data, 2 * count) if count else b"", np.int16)

    def start(self, restart: bool = False) -> None:
        """Starting and stopping act on every channel, so only the first user starts, and only the last one stops."""
        with self._lock:
            if restart or not self._users:
                self.ask(Ask.START)
            self._users += 1

    def stop(self) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self.ask(Ask.STOP)


# Emulators in this process, by the name in their URL.
STAND_INS: dict[str, Library] = {}


def load_library(path: str) -> Library:
    """From `path`, or with none from where the vendor's installer is likely to have put it."""
    file = Path(path).expanduser() if path else _installed()
    if file is None and sys.platform != "win32":
        raise SourceError(
            f"Live data from a DataLOG need Windows, and the Biometrics DataLOG program with its {FILE_NAME}. "
            "On this computer, record on the unit and open its .log or .txt file."
        )
    if file is None or not file.is_file():
        raise SourceError(
            f"{file or FILE_NAME} was not found. Install the Biometrics DataLOG program, which brings it, "
            "and give its place as biometrics://?dll=PATH."
        )
    return _loaded(file.resolve())


@cache
def _loaded(file: Path) -> Library:
    try:
        library = ctypes.CDLL(str(file))
        return Library(STATUS(("OnLineStatus", library)), GET_DATA(("OnLineGetData", library)))
    except (OSError, AttributeError) as error:
        if getattr(error, "winerror", None) == _INITIALISATION_FAILED:
            raise SourceError(
                f"{FILE_NAME} loads only while the Biometrics DataLOG program is running. Start it, and try again."
            ) from error
        raise SourceError(
            f"{file} cannot be used ({error}). It must be the 64-bit {FILE_NAME}, "
            "in its own folder with the libraries that came with it."
        ) from error


def _installed() -> Path | None:
    if sys.platform != "win32":
        return None
    programs = [Path(os.environ[name]) for name in ("ProgramFiles", "ProgramFiles(x86)") if name in os.environ]
    found = [file for folder in programs for file in folder.glob(f"Biometrics*/**/{FILE_NAME}")]
    found += Path(os.environ.get("SYSTEMROOT", "C:/Windows"), "System32").glob(FILE_NAME)
    return found[0] if found else None
