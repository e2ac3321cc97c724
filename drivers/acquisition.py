"""The reader thread: moves one source's blocks into a ring, notices silence, and reconnects."""

import logging
import threading
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Literal

from drivers.ring import Ring
from drivers.source import Block, EndOfStream, Source, SourceError, StreamInfo

log = logging.getLogger(__name__)

LinkState = Literal["connecting", "streaming", "stalled", "reconnecting", "ended"]

STALLED_AFTER_S = 1.0
RECONNECT_AFTER_S = 4.0
FIRST_SAMPLE_WITHIN_S = 6.0
RETRY_EVERY_S = 0.5
RING_SECONDS = 120
RING_BYTES = 96 << 20


class Acquisition:
    """Runs a source until stopped. `start` returns once samples flow, or raises what kept them from it.

    A device sets its own pace. A replayed file waits while `may_advance` says no, so that it never outruns a reader.
    """

    info: StreamInfo
    ring: Ring

    def __init__(self, source: Source, may_advance: Callable[[], bool] = lambda: True) -> None:
        self.source = source
        self.problem = ""
        self.first_sample_at = 0.0
        self.last_arrival_at = 0.0
        self._state: LinkState = "connecting"
        self._may_advance = may_advance
        self._stop = threading.Event()
        self._settled = threading.Event()
        self._failure: Exception | None = None
        self._thread = threading.Thread(target=self._run, name="myowatch-reader", daemon=True)

    @property
    def state(self) -> LinkState:
        silent = time.monotonic() - self.last_arrival_at > STALLED_AFTER_S
        return "stalled" if self._state == "streaming" and silent else self._state

    def start(self) -> None:
        self._thread.start()
        while not self._settled.wait(0.1):
            pass
        if self._failure:
            raise self._failure

    def stop(self) -> None:
        self._stop.set()
        if self._thread.ident:
            self._thread.join(10)

    def _run(self) -> None:
        try:
            self.info = self.source.open()
            frame_bytes = len(self.info.channels) * self.info.dtype.itemsize
            capacity = max(1024, min(int(RING_SECONDS * self.info.rate_hz), RING_BYTES // frame_bytes))
            self.ring = Ring(capacity, len(self.info.channels), self.info.dtype)
            block = self._first_block()
            self.first_sample_at = time.monotonic() - len(block.samples) / self.info.rate_hz
            self._store(block)
            self._settled.set()
            while not self._stop.is_set():
                self._stream()
        except EndOfStream:
            if not self._settled.is_set():
                self._failure = SourceError("The recording holds no samples. Choose another file.")
        except Exception as error:
            self._failure = error
        finally:
            self.source.close()
            self._state = "ended"
            self._settled.set()

    def _first_block(self) -> Block:
        deadline = time.monotonic() + FIRST_SAMPLE_WITHIN_S
        while time.monotonic() < deadline and not self._stop.is_set():
            if (block := self.source.read()) is not None:
                return block
        advice = " ".join(self.source.notices()) or "Check that it is switched on and sending, and check its settings."
        raise SourceError(f"{self.info.device} is connected but no usable samples arrive. {advice}")

    def _stream(self) -> None:
        try:
            if not self._may_advance():
                self._stop.wait(0.002)
                self.last_arrival_at = time.monotonic()
            elif (block := self.source.read()) is not None:
                self._store(block)
            elif time.monotonic() - self.last_arrival_at > RECONNECT_AFTER_S:
                raise SourceError(f"{self.info.device} has gone silent. Check its power and its cable.")
        except EndOfStream:
            raise
        except Exception as error:
            # A fault in a driver must not end a recording either.
            log.warning("Link lost: %s", error, exc_info=not isinstance(error, SourceError))
            self._reconnect(str(error))

    def _reconnect(self, problem: str) -> None:
        self._state, self.problem = "reconnecting", problem
        while True:
            self.source.close()
            if self._stop.wait(RETRY_EVERY_S):
                return
            try:
                self._require_same_stream(self.source.open())
                block = self._first_block()
            except EndOfStream:
                raise
            except Exception as error:
                self.problem = str(error)
                continue
            away = round((time.monotonic() - self.last_arrival_at) * self.info.rate_hz) - len(block.samples)
            self._store(replace(block, lost_before=max(1, away), loss_estimated=True))
            log.info("Reconnected after about %d lost samples", away)
            return

    def _require_same_stream(self, info: StreamInfo) -> None:
        if (info.rate_hz, info.dtype, len(info.channels)) != (
            self.info.rate_hz,
            self.info.dtype,
            len(self.info.channels),
        ):
            raise SourceError(
                f"{info.device} came back with another rate, number type or channel count. "
                "Restore its settings, or stop and start a new session."
            )

    def _store(self, block: Block) -> None:
        self.ring.write(block)
        self.last_arrival_at = time.monotonic()
        self._state, self.problem = "streaming", ""
