"""A camera that is on. All that can be slow, hang or crash happens in a process of its own."""

from __future__ import annotations

import logging
import os
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import IO, TYPE_CHECKING

from app.errors import UserError
from app.video.cameras import Camera
from app.video.library import require_library
from app.video.links import link
from app.video.messages import Began, CameraState, Position, received, send
from drivers.timing.clock import now

if TYPE_CHECKING:
    from app.live.run import MonitoringRun

log = logging.getLogger(__name__)

# Shorter than a frame, and out of step with the usual lengths of a device's blocks.
TELL_EVERY_S = 0.029
RESTART_AFTER_S = 2.0
CLOSE_WITHIN_S = 3.0


class Webcam:
    """It films whenever `present_run()` is being recorded, and links each video to its recording at the first frame.

    Nothing of the recording waits for it: it only looks at how far the run has come. `complain` is told of each new
    problem, on another thread.
    """

    def __init__(
        self,
        camera: Camera,
        present_run: Callable[[], MonitoringRun | None],
        complain: Callable[[str], object] = log.warning,
    ) -> None:
        require_library()
        self.camera, self.state = camera, CameraState()
        self.process: subprocess.Popen[bytes] | None = None
        self._present_run, self._complain = present_run, complain
        self._unlinked = self._complaint = ""
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._keep_running, name="myowatch-webcam", daemon=True)
        self._thread.start()

    @property
    def problem(self) -> str:
        problem = self.state.problem or self._unlinked
        return f"{problem} The signal is not affected." if problem else ""

    def close(self) -> None:
        """The camera is off when this returns."""
        self._closing.set()
        self._thread.join(CLOSE_WITHIN_S)
        if self._thread.is_alive() and self.process:
            self.process.kill()
            self._thread.join(CLOSE_WITHIN_S)

    def _keep_running(self) -> None:
        while not self._closing.is_set():
            try:
                with tempfile.TemporaryFile() as errors:
                    self._run_process(errors)
            except OSError as error:
                log.warning("The camera's process failed: %s", error)
                self._take(CameraState(problem="The camera has stopped, and is being started again."))
            self._closing.wait(RESTART_AFTER_S)
        self.state = CameraState()

    def _run_process(self, errors: IO[bytes]) -> None:
        self.process = process = _start_process(errors)
        assert process.stdin is not None
        listener = threading.Thread(target=self._listen, args=(process,), name="myowatch-webcam-reports", daemon=True)
        listener.start()
        try:
            send(process.stdin, self.camera)
            while not self._closing.wait(TELL_EVERY_S):
                send(process.stdin, self._position())
        finally:
            with suppress(OSError):
                process.stdin.close()
            process.wait()
            listener.join()
            errors.seek(0)
            if printed := errors.read(10_000):
                log.warning("The camera's process printed: %s", printed.decode(errors="replace"))

    def _position(self) -> Position | None:
        run = self._present_run()
        if run is None or run.recorder is None or not run.recording or run.over:
            return None
        # Read in this order, a pause between the two readings looks like a late sample, which is ignored.
        return Position(run.recorder.path, run.time_s, now(), run.recorder.disk_left_s)

    def _listen(self, process: subprocess.Popen[bytes]) -> None:
        assert process.stdout is not None
        with process.stdout:
            for report in received(process.stdout):
                if isinstance(report, Began):
                    self._link(report)
                else:
                    self._take(report)

    def _take(self, state: CameraState) -> None:
        self.state = state
        before, self._complaint = self._complaint, self.problem
        if self._complaint not in ("", before):
            self._complain(self._complaint)

    def _link(self, began: Began) -> None:
        try:
            link(began.recording, began.video, began.offset_s)
            self._unlinked = ""
        except UserError as error:
            log.warning("%s begins at %.3f s, and was not linked: %s", began.video, began.offset_s, error)
            self._unlinked = f"Attach {began.video.name} in Review afterwards: it begins at {began.offset_s:.2f} s."


def _start_process(errors: IO[bytes]) -> subprocess.Popen[bytes]:
    # It must import this very myowatch, whatever the working folder holds.
    home = str(Path(__file__).parents[2])
    code = f"import sys; sys.path.insert(0, {home!r}); from app.video.capture import main; main()"
    flags = 0
    if sys.platform == "win32":
        flags = subprocess.CREATE_NO_WINDOW | subprocess.BELOW_NORMAL_PRIORITY_CLASS
    # In a session of its own, Ctrl-C does not reach it before it has finished its file.
    return subprocess.Popen(
        [sys.executable, "-P", "-c", code], stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=errors,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"}, start_new_session=True, creationflags=flags,
    )  # fmt: skip
