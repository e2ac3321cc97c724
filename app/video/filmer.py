"""Turning a camera's frames into a video for each recording, on that recording's own clock."""

import shutil
from collections.abc import Callable
from contextlib import suppress
from itertools import count
from pathlib import Path

import av

from app.video.clock_match import ClockMatch
from app.video.film import Film
from app.video.messages import Began, Position

# The last of the disk is the signal's: the video stops when less than either of these is left.
RESERVE_BYTES = 500 << 20
RESERVE_S = 3600
SYNC_EVERY_S = 1.0


class Filmer:
    """It films while it is told of a recording's progress. `problem` says why this recording's video has stopped.

    Frames are timed by the samples, not by the computer, so the amplifier's drift is already out of the file.
    """

    def __init__(self, began: Callable[[Began], object]) -> None:
        self.problem = ""
        self._began = began
        self._position: Position | None = None
        self._signal_clock = ClockMatch()
        self._film: Film | None = None
        self._offset_s, self._synced_at = 0.0, 0.0

    @property
    def filming(self) -> bool:
        return self._film is not None

    def follow(self, position: Position | None) -> None:
        """None means that nothing is being recorded."""
        if not (position and self._position and position.recording == self._position.recording):
            self._close()
            self.problem, self._signal_clock = "", ClockMatch()
        self._position = position
        if position:
            self._signal_clock.add(position.time_s, position.computer_s)

    def add(self, frame: av.VideoFrame, taken_at: float) -> None:
        position = self._position
        if position is None or self.problem or (time_s := taken_at - self._signal_clock.lead_s) < 0:
            return
        try:
            if self._film is None or taken_at - self._synced_at >= SYNC_EVERY_S:
                self._synced_at = taken_at
                if not _disk_has_room(position):
                    self._give_up("the disk is nearly full, and what is left is kept for the signal")
                    return
                if self._film:
                    self._film.sync()
            if self._film is None:
                path, self._offset_s = _new_video_path(position.recording), round(time_s, 3)
                self._film = Film(path, frame.width, frame.height)
                self._began(Began(position.recording, path, self._offset_s))
            self._film.add(frame, time_s - self._offset_s)
        except (OSError, av.FFmpegError) as error:
            self._give_up(f"it could not be written ({error.strerror})")

    def _give_up(self, cause: str) -> None:
        self.problem = f"The video has stopped: {cause}."
        self._close()

    def _close(self) -> None:
        film, self._film = self._film, None
        if film:
            # The fragments that were written play without the ending.
            with suppress(OSError, av.FFmpegError):
                film.close()


def _disk_has_room(position: Position) -> bool:
    return position.disk_left_s > RESERVE_S and shutil.disk_usage(position.recording.parent).free > RESERVE_BYTES


def _new_video_path(recording: Path) -> Path:
    paths = (recording.with_name(f"{recording.name}.video-{n}.mp4") for n in count(1))
    return next(path for path in paths if not path.exists())
