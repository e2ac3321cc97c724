"""The vendor's library, played in this process behind the same two C functions.

The size of its buffer, and that a new start clears an overrun, are guesses: the vendor documents neither.
"""

import ctypes
import threading
from typing import Any

import numpy as np

from drivers.biometrics import library
from drivers.biometrics.library import Ask
from drivers.emulation import Emulator, Pacer
from drivers.feed import Feed

_BUFFER_S = 30


class DataLogEmulator(Emulator):
    reachable_from_other_programs = False

    def __init__(self, feed: Feed, speed: float = 1.0, port: int = 0) -> None:
        super().__init__(feed, speed, port)
        self._name = f"emulator-{id(self):x}"
        self._rate_hz = round(feed.rate_hz)
        self._unread = [bytearray() for _ in range(min(feed.channels, library.CHANNELS))]
        self._pacer: Pacer | None = None
        self._error = 0
        self._lock = threading.Lock()

    def _listen(self) -> None:
        self.feed.start(self._rate_hz)
        functions = library.STATUS(self._status), library.GET_DATA(self._get_data)
        library.STAND_INS[self._name] = library.Library(*functions, simulated=self.feed.simulated)
        self.url = f"biometrics://{self._name}"

    def _serve(self) -> None:
        while not self._stopping.wait(0.01):
            with self._lock:
                if self._pacer and (count := self._pacer.due(self._rate_hz)):
                    self._measure(count)
        self._error = library.COMMS_FAILED
        del library.STAND_INS[self._name]

    def _measure(self, count: int) -> None:
        counts = np.rint(self.feed.take(count) / library.EMG_UV_PER_COUNT)
        counts = counts.clip(-library.FULL_SCALE_COUNTS, library.FULL_SCALE_COUNTS).astype(np.int16)
        if max(map(len, self._unread)) > 2 * _BUFFER_S * self._rate_hz * max(1, self.speed):
            self._error = library.OVERRUN
        elif not self.muted:
            for n, unread in enumerate(self._unread):
                unread += counts[:, n].tobytes()

    def _status(self, channel: int, question: int, answer: Any) -> int:
        with self._lock:
            enabled = 0 <= channel < len(self._unread)
            if question == Ask.START and not self._stopping.is_set():
                self._pacer, self._error = Pacer(self._rate_hz * self.speed), 0
                self._unread = [bytearray() for _ in self._unread]
            elif question == Ask.STOP:
                self._pacer = None
            answers: dict[int, int] = {
                Ask.ERROR: self._error,
                Ask.ENABLED: enabled,
                Ask.RATE: self._rate_hz,
                Ask.SAMPLES: self._error or (len(self._unread[channel]) // 2 if enabled else 0),
            }
            answer[0] = answers.get(question, 0)
        return 0

    def _get_data(self, channel: int, milliseconds: int, array: Any, delivered: Any) -> int:
        with self._lock:
            target, unread = array[0].contents, self._unread[channel]
            data = bytes(unread[: 2 * min(milliseconds * self._rate_hz // 1000, target.elements)])
            del unread[: len(data)]
            ctypes.memmove(target.data, data, len(data))
            delivered[0] = len(data) // 2
        return 0
