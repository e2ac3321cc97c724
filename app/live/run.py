"""One stretch of monitoring: an analysis and, if asked, a recording of exactly the same samples."""

import logging
import threading
import time
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from app.analysis.analysis import Analysis
from app.analysis.results import results_of
from app.events import Event
from app.live.analysis_thread import AnalysisThread, Listener
from app.live.recorder import Recorder
from app.live.ring_reader import RingReader
from app.session.writer import SessionWriter
from app.setup import Setup
from drivers.acquisition import Acquisition
from dsp.history import Series

log = logging.getLogger(__name__)

ANALYSIS_GRACE_S = 10.0


class MonitoringRun:
    """Time counts from its first sample, so that a reanalysis of its file gives what was shown live."""

    def __init__(
        self,
        setup: Setup,
        links: Mapping[str, Acquisition],
        positions: Mapping[str, int],
        starts_s: Mapping[str, float],
        listeners: list[Listener],
        path: Path | None,
        seconds: float | None,
    ) -> None:
        self.events: list[Event] = []
        self.results: dict[str, Any] | None = None
        self._links, self._listeners, self.seconds = links, listeners, seconds
        self._gate = threading.RLock()
        self._ended = False
        streams = {name: link.info for name, link in links.items()}
        self.analysis = Analysis(setup, streams, starts_s, live=True)

        def ring_readers() -> dict[str, RingReader]:
            left_s = {name: max(1e-9, seconds - starts_s[name]) if seconds else None for name in links}
            return {name: RingReader(link, positions[name], left_s[name], self._gate) for name, link in links.items()}

        self.analysis_thread = AnalysisThread(self.analysis, links, ring_readers(), listeners, self._publish)
        self._origins = {
            name: ring_reader.cursor.position + ring_reader.cursor.lost_seen
            for name, ring_reader in self.analysis_thread.ring_readers.items()
        }
        self.lost_before = sum(
            ring_reader.cursor.lost_seen for ring_reader in self.analysis_thread.ring_readers.values()
        )
        self.recorder = None
        if path:
            wirings = {
                name: source_analysis.pipeline.wiring for name, source_analysis in self.analysis.source_analyses.items()
            }
            shapes = {name: (len(wiring.muscles), wiring.pixels) for name, wiring in wirings.items()}
            writer = SessionWriter(path, setup, streams, starts_s, shapes)
            self.recorder = Recorder(path, writer, ring_readers(), starts_s, self._epochs)

    def start(self, carried: Iterable[Event] = ()) -> None:
        """`carried` are the calibrations and other choices made before, which hold from time 0."""
        for event in carried:
            self.note(event.kind, event.details, 0.0)
        self.analysis_thread.start()

    @property
    def time_s(self) -> float:
        """The time of the newest sample that has arrived."""
        return min(max(map(self._head_s, self._links)), self.seconds or float("inf"))

    @property
    def lost_samples(self) -> int:
        overrun = (
            sum(ring_reader.cursor.overrun for ring_reader in self.recorder.ring_readers.values())
            if self.recorder
            else 0
        )
        return sum(link.ring.lost for link in self._links.values()) - self.lost_before + overrun

    @property
    def over(self) -> bool:
        """Whether every source has ended, or has reached the time limit if only by being away until then."""
        return all(
            link.state == "ended" or self._head_s(name) + self._away_s(link) >= (self.seconds or float("inf"))
            for name, link in self._links.items()
        )

    def backlog(self, source: str) -> int:
        return max(
            (reader.ring_readers[source].cursor.backlog for reader in self._readers if reader.running), default=0
        )

    def note(self, kind: str, details: dict[str, Any], time_s: float | None = None) -> Event:
        """Record something that happened, now unless told when."""
        with self._gate:
            event = Event(self.time_s if time_s is None else time_s, kind, details)
            self.analysis_thread.inbox.append(event)
        self._publish(event)
        return event

    def end(self) -> None:
        """Fix where it ends: at the samples that have arrived."""
        with self._gate:
            if self._ended:
                return
            for name, link in self._links.items():
                for notice in link.source.notices():
                    self.note("notice", {"source": name, "text": notice})
                position, lost = link.ring.stored, round(self._away_s(link) * link.info.rate_hz)
                for reader in self._readers:
                    reader.ring_readers[name].end_at(position, lost)
            self._ended = True

    def close(self) -> None:
        """After `end`: wait for the last samples, and close the file."""
        try:
            steps = None
            while self.analysis_thread.running and steps != self.analysis.steps:
                steps = dict(self.analysis.steps)
                self.analysis_thread.wait(ANALYSIS_GRACE_S)
            if self.recorder and self.analysis_thread.complete and self.results is None:
                self.analysis.add_events(self.analysis_thread.inbox)
                self.results = results_of(self.analysis)
        except Exception:
            log.exception("Summing up failed")
        finally:
            if self.recorder:
                self.recorder.close(self.results)

    def _publish(self, event: Event, store: bool = True) -> None:
        self.events.append(event)
        if self.recorder and store:
            self.recorder.events.put(event)
        for listener in self._listeners:
            listener.on_event(event)

    @property
    def _readers(self) -> list[AnalysisThread | Recorder]:
        return [self.analysis_thread, self.recorder] if self.recorder else [self.analysis_thread]

    def _epochs(self) -> dict[str, Series]:
        return {name: view.last.series for name, view in self.analysis_thread.views.items() if view.last}

    def _head_s(self, name: str) -> float:
        link = self._links[name]
        steps = link.ring.stored + link.ring.lost - self._origins[name]
        return self.analysis.starts_s[name] + steps / link.info.rate_hz

    @staticmethod
    def _away_s(link: Acquisition) -> float:
        return time.monotonic() - link.last_arrival_at if link.state == "reconnecting" else 0.0
