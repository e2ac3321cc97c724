"""The thread that analyses the samples as they come. If it fails or falls behind, recording does not notice."""

import logging
import threading
import time
from collections.abc import Callable, Mapping
from typing import Protocol

from app.analysis.analysis import Analysis
from app.analysis.carried import Learnt, carry_over
from app.events import Event, FaultEvent, MarkerEvent
from app.live.ring_reader import RingReader
from app.live.snapshot import SourceView, view_of
from drivers.acquisition import Acquisition
from drivers.source import Block

log = logging.getLogger(__name__)

FRAME_S = 1 / 31
HUNG_AFTER_S = 5.0


class Listener(Protocol):
    """Called on the analysis thread, so it must be quick."""

    def on_block(self, source: str, block: Block) -> None: ...

    def on_views(self, views: Mapping[str, SourceView]) -> None: ...

    def on_event(self, event: Event) -> None:
        """Events from the operator come on the operator's thread."""


class AnalysisThread:
    """The reader of the rings that feeds an Analysis, and publishes its views and warnings."""

    def __init__(
        self,
        analysis: Analysis,
        links: Mapping[str, Acquisition],
        ring_readers: Mapping[str, RingReader],
        listeners: list[Listener],
        publish: Callable[[Event, bool], None],
        every_second: Callable[[], None] = lambda: None,
    ) -> None:
        self.analysis = analysis
        self.ring_readers = ring_readers
        self.views: dict[str, SourceView] = {}
        self.failure = ""
        # Filled under the readers' gate, so that the analysis cannot pass an event's time without it.
        self.inbox: list[Event] = []
        self._links, self._listeners, self._publish = links, listeners, publish
        self._every_second = every_second
        self._analysing = threading.Lock()
        self._learnt: Learnt = {}
        self._thread = threading.Thread(target=self._run, name="myowatch-analysis", daemon=True)

    @property
    def running(self) -> bool:
        return self._thread.is_alive()

    @property
    def started(self) -> bool:
        return self._thread.ident is not None

    @property
    def finished(self) -> bool:
        return self.started and not self.running

    @property
    def complete(self) -> bool:
        """Whether it has finished, having seen every sample."""
        return not (
            self.running
            or self.failure
            or any(ring_reader.cursor.overrun for ring_reader in self.ring_readers.values())
        )

    def start(self, began_with: Learnt | None = None) -> None:
        self._learnt = began_with or {}
        self._thread.start()

    def learnt(self) -> Learnt:
        """What the analysis has learnt by now. If it hangs or has failed, the last that it could give."""
        if self._analysing.acquire(timeout=HUNG_AFTER_S):
            try:
                if not self.failure:
                    self._learnt = carry_over(self.analysis)
            finally:
                self._analysing.release()
        return self._learnt

    def wait(self, timeout_s: float) -> None:
        self._thread.join(timeout_s)

    def _run(self) -> None:
        try:
            next_frame = next_second = time.monotonic()
            while not all(ring_reader.done for ring_reader in self.ring_readers.values()):
                behind = self._frame()
                if time.monotonic() >= next_second:
                    next_second = time.monotonic() + 1
                    self._every_second()
                next_frame = max(time.monotonic(), 0 if behind else next_frame + FRAME_S)
                time.sleep(max(0.0, next_frame - time.monotonic()))
            self._take_inbox()
            with self._analysing:
                self.analysis.finish()
        except Exception as error:
            log.exception("Analysis failed")
            self.failure = f"The analysis stopped ({type(error).__name__}: {error}), so no warnings will come."
            self._publish(FaultEvent(time_s=self.analysis.time_s, text=self.failure), True)

    def _frame(self) -> bool:
        """Analyse up to a second or so of each source, and publish views. True if more is waiting."""
        views, behind = dict(self.views), False
        for source, ring_reader in self.ring_readers.items():
            arrived_at, goal = (
                self._links[source].last_arrival_at,
                self.analysis.steps[source] + ring_reader.info.rate_hz,
            )
            fresh = False
            while self.analysis.steps[source] < goal and (block := self._next_block(ring_reader)) is not None:
                self._analyse(source, block)
                fresh = True
            behind |= self.analysis.steps[source] >= goal
            if fresh and source in self.analysis.source_analyses:
                views[source] = view_of(self.analysis.source_analyses[source], views.get(source), arrived_at)
        if any(view is not self.views.get(source) for source, view in views.items()):
            self.views = views
            for listener in self._listeners:
                listener.on_views(views)
        return behind

    def _next_block(self, ring_reader: RingReader) -> Block | None:
        with ring_reader.gate:
            self._take_inbox()
            return ring_reader.read(1.0)

    def _take_inbox(self) -> None:
        with next(iter(self.ring_readers.values())).gate:
            self.analysis.add_events(self.inbox)
            self.inbox.clear()

    def _analyse(self, source: str, block: Block) -> None:
        analysis = self.analysis
        with self._analysing:
            for warning in analysis.push(source, block):
                self._publish(warning, True)
        end_s = analysis.starts_s[source] + analysis.steps[source] / analysis.streams[source].rate_hz
        length_s = len(block.samples) / analysis.streams[source].rate_hz
        for marker in block.markers:
            event = MarkerEvent(time_s=end_s - length_s + marker.time_s, text=marker.text)
            analysis.add_events([event])
            # The recorder stores a device's markers itself, straight from the ring.
            self._publish(event, False)
        for listener in self._listeners:
            listener.on_block(source, block)
