"""The thread that writes the session file. It depends on nothing but the rings and the disk."""

import logging
import math
import queue
import shutil
import threading
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from app.analysis.carried import Learnt
from app.events import EstimatedGapEvent, Event, MarkerEvent
from app.live.ring_reader import RingReader
from app.session.recent import forget, remember
from app.session.writer import SessionWriter
from app.wording import clock
from drivers.timing.clock import now
from dsp.history import Series

log = logging.getLogger(__name__)

COMMIT_EVERY_S = 0.2
RESERVE_BYTES = 20 << 20
WARN_WITH_S_LEFT = 20 * 60
SLOW_WITH_BACKLOG_S = 5.0


class Recorder:
    """The reader of the rings that writes the file. `failure` says why it stopped early; the file is still whole."""

    def __init__(
        self,
        path: Path,
        writer: SessionWriter,
        ring_readers: Mapping[str, RingReader],
        starts_s: Mapping[str, float],
        epochs: Callable[[], Mapping[str, Series]],
    ) -> None:
        self.path = path.absolute()
        self.failure = ""
        self.disk_left_s = math.inf
        self.written_s = 0.0
        self.events: queue.SimpleQueue[Event] = queue.SimpleQueue()
        # What the analysis began with, from when that is known until it is written.
        self.beginning: Learnt | None = None
        self.ring_readers = ring_readers
        self._writer = writer
        self._epochs = epochs
        self._starts_s = starts_s
        self._steps = dict.fromkeys(ring_readers, 0)
        self._stored = dict.fromkeys(ring_readers, 0)
        self._summary: dict[str, Any] | None = None
        self._closing = threading.Event()
        self._started = self._last_arrival = now()
        self._empty_bytes = writer.size_bytes
        self._thread = threading.Thread(target=self._run, name="myowatch-recorder")
        remember("recent", path)
        remember("unfinished", path)
        self._thread.start()

    @property
    def size_bytes(self) -> int:
        return self._writer.size_bytes

    @property
    def running(self) -> bool:
        return self._thread.is_alive()

    @property
    def finished(self) -> bool:
        return not self.running

    @property
    def overran(self) -> bool:
        return any(ring_reader.cursor.overrun for ring_reader in self.ring_readers.values())

    def notices(self) -> list[str]:
        if self.failure:
            return [self.failure]
        found = []
        if self.disk_left_s < WARN_WITH_S_LEFT:
            found.append(f"The disk has room for only about {clock(self.disk_left_s)} more. Free some space now.")
        if self.overran:
            found.append("The disk was too slow, and samples were lost. The gap is stored. Record to a local disk.")
        elif any(
            ring_reader.cursor.backlog > SLOW_WITH_BACKLOG_S * ring_reader.info.rate_hz
            for ring_reader in self.ring_readers.values()
            if not ring_reader.can_wait
        ):
            found.append("The disk is falling behind. Nothing is lost yet. Stop other programs that are using it.")
        return found

    def close(self, summary: dict[str, Any] | None) -> None:
        """The ring readers must have been given their ends. Waits until everything is on disk."""
        self._summary = summary
        self._closing.set()
        self._thread.join()

    def _run(self) -> None:
        try:
            closing = behind = False
            while not closing or behind:
                # Should the main thread die, the file is still closed properly and the process can end.
                closing = self._closing.wait(0 if behind else COMMIT_EVERY_S) or not threading.main_thread().is_alive()
                behind = self._write()
                if not self._disk_has_room():
                    self._fail("the disk is full")
                    break
        except Exception as error:
            log.exception("Recording failed")
            self._fail(str(getattr(error, "strerror", None) or error))
        try:
            self._writer.close(self._summary)
            if not self.failure:
                forget("unfinished", self.path)
        except Exception as error:
            log.exception("Closing the recording failed")
            self._fail(str(getattr(error, "strerror", None) or error))

    def _fail(self, cause: str) -> None:
        self.failure = self.failure or (
            f"Recording stopped: {cause}. {self.path.name} is intact up to {clock(self.written_s)}. "
            "Free some space or choose another disk, then record again."
        )

    def _write(self) -> bool:
        """One commit. True if samples are still waiting."""
        behind = False
        for source, ring_reader in self.ring_readers.items():
            goal = self._stored[source] + 10 * ring_reader.info.rate_hz
            while self._stored[source] < goal and (block := ring_reader.read(1.0)) is not None:
                if block.loss_estimated:
                    gap = EstimatedGapEvent(source=source, lost_samples=block.lost_before)
                    self.events.put(gap.at(self._time_s(source)))
                self._steps[source] += block.lost_before
                for marker in block.markers:
                    self.events.put(MarkerEvent(time_s=self._time_s(source) + marker.time_s, text=marker.text))
                self._writer.add_block(source, block)
                self._steps[source] += len(block.samples)
                self._stored[source] += len(block.samples)
            behind |= self._stored[source] >= goal
        if (now_s := now()) - self._last_arrival >= 1:
            self._last_arrival = now_s
            for source, ring_reader in self.ring_readers.items():
                if not ring_reader.done:
                    self._writer.add_arrival(
                        source, self._stored[source] + ring_reader.cursor.backlog, now_s - self._started
                    )
        if self.beginning:
            self._writer.add_beginning(self.beginning)
            self.beginning = None
        while not self.events.empty():
            self._writer.add_event(self.events.get())
        for source, series in self._epochs().items():
            self._writer.add_epochs(source, series)
        self._writer.commit()
        self.written_s = max(map(self._time_s, self.ring_readers))
        return behind

    def _time_s(self, source: str) -> float:
        return self._starts_s[source] + self._steps[source] / self.ring_readers[source].info.rate_hz

    def _disk_has_room(self) -> bool:
        try:
            free = shutil.disk_usage(self.path.parent).free - RESERVE_BYTES
        except OSError:
            # The folder may have been renamed. The open file is still good, and a full disk would show in the writes.
            return True
        elapsed_s, grown = now() - self._started, self.size_bytes - self._empty_bytes
        if elapsed_s > 2 and grown:
            self.disk_left_s = max(0, free) * elapsed_s / grown
        return free > 0
