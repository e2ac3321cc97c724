"""The live engine: connects a setup's sources, and runs analysis and recording on them."""

from contextlib import ExitStack, nullcontext
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Self

from app.analysis.carried import Learnt
from app.analysis.notes import unused_channel_notes
from app.analysis.offline import AnalysisOptions
from app.errors import UserError
from app.events import STEERING, Event, lasting_in
from app.live.analysis_thread import Listener
from app.live.broadcast import Broadcast
from app.live.kind_watch import KindWatch
from app.live.run import MonitoringRun
from app.live.source_clock import Cut
from app.live.warm_up import warm_up
from app.session.changed_signals import muscles_on, without_calibration, without_fatigue
from app.session.place import PlaceInAppointment
from app.session.reader import read_session
from app.setup import Setup, SourceEntry
from app.setup.doubts import doubts_about
from app.setup.muscles import grid_notes, with_muscles
from drivers.acquisition import Acquisition
from drivers.emulation import EmulatedSource
from drivers.files import open_recording
from drivers.registry import create_source, is_device_url
from drivers.replay import Replay
from drivers.signal_kinds import Verdict
from drivers.source import Signal, Source
from drivers.units import with_unit

# A replay waits when a reader is this share of a ring behind.
_REPLAY_LEAD = 0.25


class Engine:
    """A setup's connected sources. Call `connect`, `begin` for each run, and `close`, from one thread at a time.

    Files among the sources are replayed at `speed` times their true rate.
    """

    def __init__(self, setup: Setup, choices: AnalysisOptions | None = None, speed: float = 1.0) -> None:
        self.setup = setup
        self.links: dict[str, Acquisition] = {}
        self.listeners: list[Listener] = []
        self.run: MonitoringRun | None = None
        # What the first run begins with: a replayed session's own, or what an appointment brings along.
        self.first_events: list[Event] = []
        self.first_learnt: Learnt = {}
        # By a device's address, what its channels showed in an earlier connection.
        self.shown_before: dict[str, dict[int, Verdict]] = {}
        # What the setup or the options set aside of the sources' own grids, or of each other.
        self.grid_notes: list[str] = []
        self._changed_muscles: set[str] = set()
        self._choices, self._speed = choices or AnalysisOptions(), speed
        self._resources = ExitStack()
        self._replay_starts_s: dict[str, float] = {}
        self._broadcast: Broadcast | None = None
        self._kind_watches: dict[str, KindWatch] = {}

    @property
    def simulated(self) -> bool:
        return any(link.info.simulated for link in self.links.values())

    @property
    def replaying(self) -> bool:
        return bool(self._replay_starts_s)

    @property
    def signal_has_changed(self) -> bool:
        """Whether a channel has shown another kind of signal than it is analysed as. The next run puts that right."""
        return any(watch.changed() for watch in self._kind_watches.values())

    def shown(self) -> dict[str, dict[int, Verdict]]:
        """For `shown_before` of the next connection."""
        urls = {entry.name: entry.url for entry in self.setup.sources}
        return self.shown_before | {urls[name]: watch.shown for name, watch in self._kind_watches.items()}

    def connect(self) -> Self:
        """Raises SourceError or UserError, having let go of everything."""
        try:
            sources = self._sources()
            # Compiling could starve a reader, so it is done before any samples flow.
            warm_up()
            for name, source in sources.items():
                link = Acquisition(source, partial(self._may_advance, name))
                self._resources.callback(link.stop)
                link.start()
                link.info = with_unit(link.info, self._choices.unit)
                self.links[name] = link
            self._kind_watches = {
                entry.name: KindWatch(
                    self.links[entry.name], entry.url, self._choices.importing, self.shown_before.get(entry.url)
                )
                for entry in self.setup.sources
                if is_device_url(entry.url)
            }
            for watch in self._kind_watches.values():
                watch.settle()
            streams = {name: link.info for name, link in self.links.items()}
            self.grid_notes = grid_notes(self.setup, streams, self._choices.grid)
            self.setup = self._choices.applied_to(with_muscles(self.setup, streams, self._choices.grid))
            if self.setup.lsl_out:
                self._broadcast = Broadcast(self.setup.lsl_out, self.setup, streams)
                self._resources.callback(self._broadcast.close)
                self.listeners.append(self._broadcast)
        except BaseException:
            self._resources.close()
            raise
        return self

    def connect_and_begin(self, path: Path | None = None, seconds: float | None = None) -> MonitoringRun:
        self.connect()
        try:
            return self.begin(path, seconds)
        except BaseException:
            self.close()
            raise

    def begin(self, path: Path | None = None, seconds: float | None = None) -> MonitoringRun:
        """End the run in progress, and start another from the very next sample, recording it if given a path.

        The new run goes on with the calibration and the fatigue state. If the file cannot be made, the old one goes on.
        """
        before = self.run
        run = self.switch(path, seconds)
        self.hand_over(before)
        return run

    def switch(
        self, path: Path | None = None, seconds: float | None = None, place: PlaceInAppointment | None = None
    ) -> MonitoringRun:
        """The quick half of `begin`: from here on, samples and events belong to the new run."""
        before = self.run
        if place is None and (before or self.first_learnt):
            place = PlaceInAppointment()
        with before.gate if before else nullcontext():
            cuts = {name: Cut.now(link) if before else Cut() for name, link in self.links.items()}
            starts_s = self._starts_s(cuts)
            infos = {name: link.info for name, link in self.links.items()}
            changed = {(name, n + 1) for name, watch in self._kind_watches.items() for n in watch.take_on()}
            try:
                run = MonitoringRun(
                    self.setup, self.links, cuts, starts_s, self.listeners, path, seconds, self._complaints, place,
                    self._signals,
                )  # fmt: skip
            except BaseException:
                for name, info in infos.items():
                    self.links[name].info = info
                raise
            run.analysis.notes += self.grid_notes
            self._changed_muscles = muscles_on(self.setup, changed)
            if before:
                before.end(cuts)
            lasting = lasting_in(before.events) if before else self.first_events
            for event in without_calibration(lasting, self._changed_muscles):
                run.add(event, event.time_s)
            self.run = run
        for link in self.links.values():
            link.recording = path is not None
        return run

    def hand_over(self, before: MonitoringRun | None) -> None:
        """The slow half: the old run's analysis finishes, the new one's goes on from it, and the old file is closed."""
        assert self.run is not None
        try:
            if before:
                before.wait_for_analysis()
            learnt = before.analysis_thread.learnt() if before else self.first_learnt
            self.run.start(learnt=without_fatigue(learnt, self._changed_muscles))
        finally:
            if before:
                before.close()

    def close(self) -> None:
        with self._resources:
            if self.run:
                try:
                    self.run.end()
                finally:
                    self.run.close()

    def guide_simulation(self, effort: float) -> None:
        """Have a simulated person do as the real one is asked: 0 is rest, 1 is their work, 8 their maximum."""
        for link in self.links.values():
            if isinstance(link.source, EmulatedSource):
                link.source.set_effort(effort)

    def doubts(self) -> list[str]:
        """What is likely to be a mistake in the setup or the options. It is best told before the work begins."""
        unused = unused_channel_notes(self.run.analysis) if self.run and self._choices.grid else []
        return [*doubts_about(self.setup), *self.grid_notes, *unused]

    def notices(self) -> list[str]:
        """Everything that is wrong just now, the most urgent first."""
        run, found = self.run, []
        for name, link in self.links.items():
            who = f"{name}: " if len(self.links) > 1 else ""
            if link.state in ("stalled", "reconnecting"):
                found.append(f"{who}No signal. {link.problem or 'The device has gone silent.'} Reconnecting by itself.")
            elif link.state == "ended" and link.problem:
                early = "The replay ended early. " if name in self._replay_starts_s else ""
                found.append(who + early + link.problem)
            elif link.state == "streaming":
                found += [who + notice for notice in self._complaints(name)]
        if run and run.recorder:
            found = run.recorder.notices() + found
        if run and run.analysis_thread.failure:
            found.append(run.analysis_thread.failure + (" Recording goes on." if run.recorder else ""))
        elif run and any(ring_reader.cursor.overrun for ring_reader in run.analysis_thread.ring_readers.values()):
            found.append("The analysis fell behind and skipped a stretch. The recording is not affected.")
        if self._broadcast and self._broadcast.failure:
            found.append(self._broadcast.failure)
        return found + (run.hum_notices if run else [])

    def _complaints(self, source: str) -> list[str]:
        watch = self._kind_watches.get(source)
        return [*self.links[source].source.notices(), *(watch.notices() if watch else [])]

    def _signals(self, source: str) -> dict[int, Signal]:
        return self._kind_watches[source].signals() if source in self._kind_watches else {}

    def _sources(self) -> dict[str, Source]:
        if not self.setup.sources:
            raise UserError("The setup names no source. Add a [[sources]] table with its url, or give --source URL.")
        sources: dict[str, Source] = {}
        entries = []
        for entry in self.setup.sources:
            found = {entry.name: create_source(entry.url)} if is_device_url(entry.url) else self._replays(entry)
            sources |= found
            entries += [SourceEntry(name=name, url=entry.url) for name in found]
        self.setup = self.setup.model_copy(update={"sources": tuple(entries)})
        return sources

    def _replays(self, entry: SourceEntry) -> dict[str, Source]:
        recording = self._resources.enter_context(open_recording(entry.url, self._choices.file_options()))
        names = [entry.name] if len(recording.streams) == 1 else [stream.name for stream in recording.streams]
        if (session := read_session(recording)) and self.setup == Setup(sources=(entry,)):
            # With no setup of the user's own, a session is replayed as it was recorded.
            names = [stream.name for stream in recording.streams]
            self.setup = session.setup.changed(lsl_out="", protocol="")
            self.first_events = [event for event in session.events if event.kind in STEERING]
            self.first_learnt = session.beginning
        replays: dict[str, Source] = {}
        for name, stream in zip(names, recording.streams, strict=True):
            stream = replace(stream, info=replace(stream.info, device=f"Replay of {recording.path.name}"))
            replays[name] = Replay(stream, self._speed, None if replays else recording.markers)
            self._replay_starts_s[name] = stream.start_s
        return replays

    def _may_advance(self, name: str) -> bool:
        replayed, link = name in self._replay_starts_s, self.links.get(name)
        if self.run is None:
            # Nothing reads the ring yet. A device may fill part of it meanwhile; a file can wait.
            return not replayed and link is not None and link.ring.stored < link.ring.capacity / 2
        return not replayed or self.run.backlog(name) < _REPLAY_LEAD * self.links[name].ring.capacity

    def _starts_s(self, cuts: dict[str, Cut]) -> dict[str, float]:
        """Where each source's cut falls on the common timeline, by the computer's clock."""
        if self.run is None and len(self._replay_starts_s) == len(self.links):
            return dict(self._replay_starts_s)
        moments = {name: link.first_sample_at for name, link in self.links.items()}
        if self.run:
            for name, link in self.links.items():
                steps_since = link.ring.stored - cuts[name].position - cuts[name].silent_steps
                moments[name] = link.last_arrival_at - steps_since / link.info.rate_hz
        return {name: round(moment - min(moments.values()), 4) for name, moment in moments.items()}
