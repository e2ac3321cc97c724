"""The camera's own process. It reads a Camera and then Positions from its input, and ends when that is closed."""

import errno
import os
import queue
import sys
import threading
import time
import traceback
from contextlib import suppress
from functools import partial
from typing import IO

import av
import numpy as np
from av.container import InputContainer

from app.video.cameras import Camera
from app.video.clock_match import FrameClock
from app.video.film import fitted
from app.video.filmer import Filmer
from app.video.messages import CameraState, Position, received, send
from drivers.timing.clock import now

REPORT_EVERY_S = 0.2
PREVIEW_SIDE = 320
RETRY_AFTER_S = 1.0
SILENT_AFTER_S = 3.0
MOST_WAITING_FRAMES = 15
LAST_WRITE_WITHIN_S = 5.0
_BUSY = "Another program is using the camera. Close that program, and the picture comes by itself."


class Capture:
    """The thread that reads the camera, and opens it again whenever it fails. A full queue drops frames."""

    def __init__(self, camera: Camera) -> None:
        self.frames: queue.Queue[tuple[av.VideoFrame, float]] = queue.Queue(MOST_WAITING_FRAMES)
        self._camera, self._failure, self._heard_at = camera, "", now()
        threading.Thread(target=self._run, daemon=True).start()

    @property
    def problem(self) -> str:
        if self._failure:
            return self._failure
        if now() - self._heard_at > SILENT_AFTER_S:
            return "The camera gives no picture. If this lasts, turn it off and on again."
        return ""

    def _run(self) -> None:
        while True:
            try:
                with self._open() as container:
                    self._read(container)
                self._failure = _no_picture("it has stopped")
            except (av.FFmpegError, OSError, ValueError, IndexError) as error:
                busy = getattr(error, "errno", None) == errno.EBUSY
                self._failure = _BUSY if busy else _no_picture(getattr(error, "strerror", None) or str(error))
            time.sleep(RETRY_AFTER_S)

    def _open(self) -> InputContainer:
        camera = self._camera
        for options in camera.options[:-1]:
            with suppress(av.FFmpegError):
                return av.open(camera.address, "r", camera.format, options)
        return av.open(camera.address, "r", camera.format, camera.options[-1])

    def _read(self, container: InputContainer) -> None:
        clock = FrameClock()
        while True:
            try:
                for frame in container.decode(video=0):
                    self._failure, self._heard_at = "", now()
                    with suppress(queue.Full):
                        self.frames.put_nowait((frame, clock.taken_at(frame.time, self._heard_at)))
                return
            except (BlockingIOError, av.InvalidDataError):
                # On macOS the next frame is not there yet; and a USB camera may send a torn one.
                time.sleep(0.005)


def _no_picture(cause: str) -> str:
    return (
        f"The camera gives no picture ({cause}). Check its cable, close any other program that uses it, and allow the "
        "camera in the computer's privacy settings."
    )


def _preview(frame: av.VideoFrame) -> np.ndarray:
    width, height = fitted(frame.width, frame.height, PREVIEW_SIDE)
    return frame.to_ndarray(width=width, height=height, format="rgb24")


def serve(orders: IO[bytes], reports: IO[bytes]) -> None:
    incoming = received(orders)
    capture, filmer = Capture(next(incoming)), Filmer(partial(send, reports))
    positions: queue.SimpleQueue[Position | None] = queue.SimpleQueue()
    orphaned = threading.Event()

    def listen() -> None:
        for position in incoming:
            positions.put(position)
        orphaned.set()
        # Not even a disk that hangs may leave the camera on.
        time.sleep(LAST_WRITE_WITHIN_S)
        os._exit(1)

    threading.Thread(target=listen, daemon=True).start()
    frame, reported_at = None, 0.0
    try:
        while not orphaned.is_set():
            while not positions.empty():
                filmer.follow(positions.get())
            with suppress(queue.Empty):
                frame, taken_at = capture.frames.get(timeout=0.05)
                filmer.add(frame, taken_at)
            if now() - reported_at >= REPORT_EVERY_S:
                reported_at, trouble = now(), capture.problem
                preview = _preview(frame) if frame and not trouble else None
                send(reports, CameraState(preview, filmer.filming, filmer.problem or trouble))
    finally:
        filmer.follow(None)


def main() -> None:
    # What a camera's driver prints must not get among the reports.
    reports = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    if sys.platform != "win32":
        os.nice(5)
    try:
        with suppress(BrokenPipeError, StopIteration):
            serve(sys.stdin.buffer, reports)
    except Exception:
        traceback.print_exc()
    finally:
        # An orderly exit could wait for ever on a camera that hangs.
        os._exit(0)


if __name__ == "__main__":
    main()
