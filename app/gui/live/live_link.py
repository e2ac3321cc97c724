"""The window's hold on the live engine. Pages watch its signals and call its methods."""

from collections.abc import Callable, Mapping
from pathlib import Path

from PySide6.QtCore import QObject, Qt, QTimer, Signal
from PySide6.QtWidgets import QWidget

from app.errors import UserError
from app.events import Event
from app.gui.common.background import Job, explain, in_background
from app.gui.common.preferences import chosen_folder
from app.gui.common.widgets import tell
from app.live.engine import Engine
from app.live.pending_warnings import PendingWarnings
from app.live.run import MonitoringRun
from app.live.snapshot import SourceView
from app.session.naming import new_session_path
from drivers.source import Block
from dsp.fatigue.status import Status

TICK_MS = 100


class LiveLink(QObject):
    """`frame` comes with each new view, but never queues up; `tick` comes ten times a second whatever happens.

    `run_changed` comes when a run begins or the engine closes, `ending` just before that, and `recorded` with a file
    that has been closed.
    """

    frame = Signal()
    tick = Signal()
    ending = Signal()
    run_changed = Signal()
    recorded = Signal(object)
    _views_ready = Signal()

    def __init__(self, window: QWidget) -> None:
        super().__init__(window)
        self.engine: Engine | None = None
        self.run: MonitoringRun | None = None
        self.pending: PendingWarnings | None = None
        self._window = window
        self._job: Job | None = None
        self._frame_waiting = False
        self._views_ready.connect(self._draw, Qt.ConnectionType.QueuedConnection)
        timer = QTimer(self, interval=TICK_MS)
        timer.timeout.connect(self.tick)
        timer.start()

    @property
    def busy(self) -> bool:
        return self._job is not None

    @property
    def recording(self) -> bool:
        return bool(self.run and self.run.recorder and self.run.recorder.running)

    @property
    def views(self) -> Mapping[str, SourceView]:
        return self.run.analysis_thread.views if self.run else {}

    @property
    def stale(self) -> list[str]:
        """The sources whose values on screen are old."""
        if self.engine is None or self.run is None:
            return []
        failed = bool(self.run.analysis_thread.failure)
        return [name for name, link in self.engine.links.items() if failed or link.state in ("stalled", "reconnecting")]

    def statuses(self) -> dict[str, Status]:
        muscles, views, stale = self.run.analysis.muscles if self.run else [], self.views, self.stale
        return {
            muscle.name: view.last.statuses[muscle.index]
            for muscle in muscles
            if (view := views.get(muscle.source_analysis.name))
            and view.last
            and muscle.source_analysis.name not in stale
        }

    def open(
        self,
        engine: Engine,
        path: Path | None = None,
        seconds: float | None = None,
        then: Callable[[], object] = lambda: None,
        failed: Callable[[Exception], object] | None = None,
    ) -> None:
        """Let go of any engine, and connect this one."""
        if self.busy:
            return
        self.ending.emit()
        before, self.engine = self.engine, engine
        self._adopt(None)
        engine.listeners.append(self)

        def work() -> None:
            if before:
                before.close()
            try:
                engine.connect_and_begin(path, seconds)
            except Exception:
                self.engine = None
                raise

        doing = "Connecting… The first start after installing also compiles the analysis, which takes a little while."
        self._change(doing, work, then, failed)

    def start_recording(self, then: Callable[[], object] = lambda: None) -> None:
        if (engine := self.engine) is None or self.recording or self.busy:
            return
        folder = chosen_folder()

        def work() -> None:
            try:
                folder.mkdir(parents=True, exist_ok=True)
            except OSError as error:
                raise UserError(f"Cannot use {folder}: {error.strerror}. Choose another under Options.") from error
            engine.begin(new_session_path(folder, engine.setup.subject, engine.simulated))

        self._change("Starting the recording…", work, then)

    def stop_recording(self) -> None:
        """Monitoring goes on."""
        if (engine := self.engine) and self.run and (recorder := self.run.recorder) and not self.busy:
            self.ending.emit()
            self._change("Finishing the recording…", engine.begin, lambda: self.recorded.emit(recorder.path))

    def disconnect_engine(self) -> None:
        if self.engine and not self.busy:
            self._change("Disconnecting…", self.close_now, lambda: None)

    def close_now(self) -> None:
        engine, self.engine = self.engine, None
        if engine:
            engine.close()

    def shut_down(self) -> None:
        self.ending.emit()
        if self._job:
            self._job.timer.stop()
            self._job.wait()
        self.close_now()
        self._job = self.run = self.pending = None

    def on_views(self, views: Mapping[str, SourceView]) -> None:
        if not self._frame_waiting:
            self._frame_waiting = True
            self._views_ready.emit()

    def on_block(self, source: str, block: Block) -> None:
        """The window draws views, not blocks."""

    def on_event(self, event: Event) -> None:
        """Events are read from the run at each tick."""

    def _draw(self) -> None:
        self._frame_waiting = False
        self.frame.emit()

    def _change(
        self,
        doing: str,
        work: Callable[[], object],
        then: Callable[[], object],
        failed: Callable[[Exception], object] | None = None,
    ) -> None:
        def settle() -> None:
            self._job = None
            self._adopt(self.engine.run if self.engine else None)

        def done(_: object) -> None:
            settle()
            then()

        def fail(error: Exception) -> None:
            settle()
            if failed:
                failed(error)
            else:
                tell(self._window, "myowatch", explain(error))

        self._job = in_background(self._window, doing, lambda progress: work(), done, fail, can_cancel=False)

    def _adopt(self, run: MonitoringRun | None) -> None:
        if run is not self.run:
            self.run, self.pending = run, PendingWarnings(run) if run else None
            self.run_changed.emit()
