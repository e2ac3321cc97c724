"""The reader thread: moves one source's blocks into a ring, notices silence, and reconnects."""

import logging
import threading
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Literal

from drivers.awake import staying_awake
from drivers.ring import Ring
from drivers.source import Block, EndOfStream, Source, SourceError, StreamInfo
from drivers.timing import clock
from drivers.timing.absence import AbsenceMeter

log = logging.getLogger(__name__)

LinkState = Literal["connecting", "streaming", "stalled", "reconnecting", "ended"]

STALLED_AFTER_S = 1.0
RECONNECT_AFTER_S = 4.0
FIRST_SAMPLE_WITHIN_S = 6.0
RETRY_EVERY_S = 0.5
SHORTEST_SLEEP_S = 1.0
RING_SECONDS = 120
RING_BYTES = 96 << 20


class Acquisition:
    """One source's reader thread. `start` returns once samples flow, or raises what kept them from it.

    A device sets its own pace. A replayed file waits while `may_advance` says no, so that it never outruns a reader.
    The computer is kept awake meanwhile. Set `recording` to have a device signal that to other equipment.
    """

    info: StreamInfo
    ring: Ring

    def __init__(self, source: Source, may_advance: Callable[[], bool] = lambda: True) -> None:
        self.source = source
        self.problem = ""
        self.recording = False
        self.first_sample_at = 0.0
        self.last_arrival_at = 0.0
        self._state: LinkState = "connecting"
        self._may_advance = may_advance
        self.live: bool = getattr(source, "live", True)
        self._signalled_recording = False
        self._storing = threading.Lock()
        self._stop = threading.Event()
        self._settled = threading.Event()
        self._failure: Exception | None = None
        self._thread = threading.Thread(target=self._run, name="myowatch-reader", daemon=True)

    @property
    def state(self) -> LinkState:
        silent = time.monotonic() - self.last_arrival_at > STALLED_AFTER_S
        return "stalled" if self._state == "streaming" and silent else self._state

    @property
    def absent_s(self) -> float:
        """While reconnecting, how much time has passed that the ring does not account for. Sleep counts."""
        return self._absence.absent_s(clock.now()) if self._state == "reconnecting" else 0.0

    def head(self) -> tuple[int, float]:
        """How many samples are stored, and for how long the link has been out since. Both are of the same instant."""
        with self._storing:
            stalled = self.state == "stalled"
            return self.ring.stored, time.monotonic() - self.last_arrival_at if stalled else self.absent_s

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
            with staying_awake():
                self._connect()
                self._settled.set()
                while not self._stop.is_set():
                    self._stream()
        except EndOfStream:
            if not self._settled.is_set():
                self._failure = SourceError("The recording holds no samples. Choose another file.")
        except Exception as error:
            self._failure = error
            if self._settled.is_set():
                log.exception("The reader stopped")
                self.problem = f"The reader stopped ({type(error).__name__}: {error}). Connect again."
        finally:
            self.source.close()
            self._state = "ended"
            self._settled.set()

    def _connect(self) -> None:
        # The owner may replace `info`, as with the user's unit. A source that returns is compared with its own word.
        self.info = self._first_info = self.source.open()
        frame_bytes = len(self.info.channels) * self.info.dtype.itemsize
        capacity = max(1024, min(int(RING_SECONDS * self.info.rate_hz), RING_BYTES // frame_bytes))
        self.ring = Ring(capacity, len(self.info.channels), self.info.dtype)
        self._absence = AbsenceMeter(self.info.rate_hz)
        block = self._first_block()
        self.first_sample_at = time.monotonic() - len(block.samples) / self.info.rate_hz
        self._asleep_s = clock.asleep_s()
        self._store(block)

    def _first_block(self) -> Block:
        deadline = time.monotonic() + FIRST_SAMPLE_WITHIN_S
        while time.monotonic() < deadline and not self._stop.is_set():
            if (block := self.source.read()) is not None:
                return block
        advice = " ".join(self.source.notices()) or "Check that it is switched on and sending, and check its settings."
        raise SourceError(f"{self.info.device} is connected but no usable samples arrive. {advice}")

    def _stream(self) -> None:
        try:
            if self.live and self._computer_slept():
                # Even a link that seems to have survived cannot say what it missed.
                raise SourceError("The computer was asleep. Keep its lid open while a device is connected.")
            if self.recording != self._signalled_recording and hasattr(self.source, "set_recording"):
                self._signalled_recording = self.recording
                self.source.set_recording(self._signalled_recording)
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

    def _computer_slept(self) -> bool:
        before, self._asleep_s = self._asleep_s, max(self._asleep_s, clock.asleep_s())
        return self._asleep_s - before > SHORTEST_SLEEP_S

    def _reconnect(self, problem: str) -> None:
        self._state, self.problem = "reconnecting", problem
        while True:
            self.source.close()
            if self._stop.wait(RETRY_EVERY_S):
                return
            try:
                _require_same_stream(self._first_info, self.source.open())
                block = self._first_block()
            except EndOfStream:
                raise
            except Exception as error:
                self.problem = str(error)
                continue
            away = round(self.absent_s * self.info.rate_hz) - len(block.samples)
            self._asleep_s, self._signalled_recording = clock.asleep_s(), False
            self._store(replace(block, lost_before=max(1, away), loss_estimated=True))
            log.info("Reconnected after about %d lost samples", away)
            return

    def _store(self, block: Block) -> None:
        with self._storing:
            self.ring.write(block)
            self._absence.add(block.lost_before + len(block.samples), clock.now())
            self.last_arrival_at = time.monotonic()
            self._state, self.problem = "streaming", ""


def _require_same_stream(before: StreamInfo, now: StreamInfo) -> None:
    """Samples are stored with the first description of their channels, so any other would make them wrong."""

    def description(info: StreamInfo) -> dict[str, object]:
        return {
            "another sample rate": info.rate_hz,
            "another number type": info.dtype,
            "another number of channels": len(info.channels),
            "other channel names": [channel.label for channel in info.channels],
            "another gain or unit": [(channel.scale, channel.offset, channel.unit) for channel in info.channels],
            "another kind of signal": [channel.kind for channel in info.channels],
        }

    expected = description(before)
    for change, value in description(now).items():
        if value != expected[change]:
            raise SourceError(
                f"{now.device} came back with {change}. Restore its settings, or stop and start a new session."
            )
