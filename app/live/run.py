"""One stretch of monitoring: an analysis and, if asked, a recording of exactly the same samples."""

import logging
import math
import re
import threading
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

from app.analysis.analysis import Analysis
from app.analysis.carried import Learnt, resume
from app.analysis.hum_left import hum_notes
from app.analysis.results import results_of
from app.events import STEERING, Event, NoticeEvent, SignalEvent
from app.live.analysis_thread import AnalysisThread, Listener
from app.live.recorder import Recorder
from app.live.ring_reader import RingReader
from app.live.source_clock import Cut, SourceClock
from app.session.place import PlaceInAppointment
from app.session.writer import SessionWriter
from app.setup import Setup
from drivers.acquisition import Acquisition
from drivers.source import Signal
from dsp.history import Series

log = logging.getLogger(__name__)

ANALYSIS_GRACE_S = 10.0


class MonitoringRun:
    """A stretch of the sources, from a cut in each. Its time counts from there, as its file's does.

    Whoever holds `gate` holds its readers still.
    """

    def __init__(
        self,
        setup: Setup,
        links: Mapping[str, Acquisition],
        cuts: Mapping[str, Cut | int],
        starts_s: Mapping[str, float],
        listeners: list[Listener],
        path: Path | None,
        seconds: float | None,
        complaints: Callable[[str], Iterable[str]] = lambda source: (),
        place: PlaceInAppointment | None = None,
        signals: Callable[[str], Mapping[int, Signal]] = lambda source: {},
    ) -> None:
        self.events: list[Event] = []
        self.results: dict[str, Any] | None = None
        self.seconds = seconds
        self.gate = threading.RLock()
        self._links, self._listeners, self._complaints = links, listeners, complaints
        self._clocks = {name: SourceClock(link, Cut.at(cuts[name]), starts_s[name]) for name, link in links.items()}
        self._ends: Mapping[str, Cut] | None = None
        self._to_wait_for = False
        self._noticed: set[tuple[str, str]] = set()
        self._signals, self._told_signals = signals, dict[tuple[str, int], Signal]()
        streams = {name: link.info for name, link in links.items()}
        self.analysis = Analysis(setup, streams, starts_s, live=True)

        def ring_readers() -> dict[str, RingReader]:
            left_s = {name: max(1e-9, seconds - starts_s[name]) if seconds else None for name in links}
            return {name: RingReader(link, cuts[name], left_s[name], self.gate) for name, link in links.items()}

        self.analysis_thread = AnalysisThread(
            self.analysis, links, ring_readers(), listeners, self._publish, self._every_second
        )
        # Not stored, since a reanalysis with the right mains frequency puts it right.
        self.hum_notices: list[str] = []
        self.recorder = None
        if path:
            wirings = {name: source.pipeline.wiring for name, source in self.analysis.source_analyses.items()}
            shapes = {name: (len(wiring.muscles), wiring.pixels) for name, wiring in wirings.items()}
            writer = SessionWriter(path, setup, streams, starts_s, shapes, place)
            self.recorder = Recorder(path, writer, ring_readers(), starts_s, self._epochs)

    def start(self, carried: Iterable[Event] = (), learnt: Learnt | None = None) -> None:
        """Begin the analysis, with what the stretch before had learnt. The recording is under way already.

        `carried` are calibrations and other choices made before, which hold from time 0.
        """
        for event in carried:
            self.add(event, 0.0)
        if learnt:
            if self.recorder:
                self.recorder.beginning = learnt
            resume(self.analysis, learnt)
        self.analysis_thread.start(learnt)

    @property
    def recording(self) -> bool:
        return self.recorder is not None and self.recorder.running

    @property
    def time_s(self) -> float:
        """The present. It goes on through an outage."""
        return self._latest(self._clocks[name].time_s(cut) for name, cut in self._heads().items())

    @property
    def arrived_s(self) -> float:
        """The time of the newest sample that has arrived."""
        return self._latest(self._clocks[name].arrived_s(cut) for name, cut in self._heads().items())

    @property
    def interrupted(self) -> bool:
        """Whether a source is out just now."""
        return any(link.state in ("stalled", "reconnecting") for link in self._links.values())

    @property
    def lost_samples(self) -> int:
        readers = self.recorder.ring_readers.values() if self.recorder else []
        return sum(self._lost_steps().values()) + sum(reader.cursor.overrun for reader in readers)

    @property
    def lost_s(self) -> float:
        return sum(steps / self._links[name].info.rate_hz for name, steps in self._lost_steps().items())

    @property
    def over(self) -> bool:
        """Whether every source has ended, or has reached the time limit if only by being away until then."""

        def reached_s(name: str, cut: Cut) -> float:
            # The samples of a stalled link may yet come.
            gone = self._links[name].state == "reconnecting"
            return self._clocks[name].time_s(cut) if gone else self._clocks[name].arrived_s(cut)

        return all(
            self._links[name].state == "ended" or reached_s(name, cut) >= (self.seconds or math.inf)
            for name, cut in self._heads().items()
        )

    def backlog(self, source: str) -> int:
        readers = [reader for reader in self._readers if not reader.finished]
        return max((reader.ring_readers[source].cursor.backlog for reader in readers), default=0)

    def add(self, event: Event, time_s: float | None = None) -> Event:
        """Record something that happened, now unless told when."""
        with self.gate:
            if time_s is None:
                time_s = self.arrived_s if event.kind in STEERING else self.time_s
            event = event.at(time_s)
            self.analysis_thread.inbox.append(event)
            self._publish(event)
        return event

    def note(self, kind: str, details: dict[str, Any], time_s: float | None = None) -> Event:
        return self.add(Event(time_s or 0.0, kind, details), time_s)

    def end(self, cuts: Mapping[str, Cut] | None = None) -> None:
        """Fix where it ends: now, or at cuts that were taken under the gate."""
        with self.gate:
            if self._ends is not None:
                return
            self._ends = cuts or self._heads()
            self.store_notices()
            for name, cut in self._ends.items():
                lost = self._clocks[name].silent_steps(cut) if self._links[name].state != "stalled" else 0
                for reader in self._readers:
                    reader.ring_readers[name].end_at(cut.position, lost)
            self._to_wait_for = True

    def wait_for_analysis(self) -> None:
        """After `end`: wait until it has seen the last sample, or has stopped getting any further."""
        # An analysis that hangs is waited for only once.
        steps, self._to_wait_for = None, False
        while self.analysis_thread.running and steps != self.analysis.steps:
            steps = dict(self.analysis.steps)
            self.analysis_thread.wait(ANALYSIS_GRACE_S)

    def close(self) -> None:
        """After `end`: wait for the last samples, sum up, and close the file."""
        try:
            if self._to_wait_for:
                self.wait_for_analysis()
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

    def _every_second(self) -> None:
        self.store_notices()
        if self.analysis.setup.processing.mains != "off":
            self.hum_notices = hum_notes(self.analysis)

    def store_notices(self) -> None:
        """Each complaint of a device is stored once, however its figures drift. So is what a channel has shown."""
        for name in self._links:
            for text in self._complaints(name):
                with self.gate:
                    if (complaint := (name, re.sub(r"[\d.,]+", "", text))) not in self._noticed:
                        self._noticed.add(complaint)
                        self.add(NoticeEvent(source=name, text=text))
            for n, signal in self._signals(name).items():
                recorded_as = self.analysis.streams[name].channels[n].signal
                with self.gate:
                    if signal != self._told_signals.get((name, n), recorded_as):
                        self._told_signals[name, n] = signal
                        self.add(SignalEvent(source=name, channel=n + 1, signal=signal, recorded_as=recorded_as))

    @property
    def _readers(self) -> list[AnalysisThread | Recorder]:
        return [self.analysis_thread, self.recorder] if self.recorder else [self.analysis_thread]

    def _epochs(self) -> dict[str, Series]:
        return {name: view.last.series for name, view in self.analysis_thread.views.items() if view.last}

    def _heads(self) -> Mapping[str, Cut]:
        return self._ends or {name: Cut.now(link) for name, link in self._links.items()}

    def _lost_steps(self) -> dict[str, int]:
        return {name: self._clocks[name].lost_steps(cut) for name, cut in self._heads().items()}

    def _latest(self, times_s: Iterable[float]) -> float:
        return min(max(times_s), self.seconds or math.inf)
