"""The pictures of a recording, from whichever of its videos covers a moment."""

from __future__ import annotations

import io
import threading
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from app.errors import UserError
from app.session.review_notes import Video, read_review
from app.video.library import require_library
from app.video.links import file_of
from app.wording import clock

if TYPE_CHECKING:
    from app.video.video_file import VideoFile


def open_video(path: Path) -> VideoFile:
    require_library()
    from app.video.video_file import VideoFile

    return VideoFile(path)


@dataclass(frozen=True)
class Sight:
    """What is to be seen at one moment: a picture from `video`, or else the reason why there is none."""

    picture: np.ndarray | None = None
    video: Video | None = None
    reason: str = ""


class Footage:
    """A recording's videos, for any thread. Each is opened when it is needed, and again after `close`."""

    def __init__(self, recording: Path, videos: Sequence[Video] | None = None) -> None:
        self.recording = recording
        self.videos = read_review(recording).videos if videos is None else tuple(videos)
        self._open: dict[str, VideoFile] = {}
        self._lock = threading.Lock()

    def at(
        self, time_s: float, longest_side: int | None = None, preferred: Video | None = None, only: bool = False
    ) -> Sight:
        """Where videos overlap, the `preferred` one is shown, or else the first. With `only`, no other stands in."""
        failure, spans, in_gap = "", [], False
        with self._lock:
            for video in sorted(self.videos, key=lambda video: video != preferred)[: 1 if only else None]:
                try:
                    file = self._file(video)
                except UserError as error:
                    failure = failure or str(error)
                    continue
                if (picture := file.picture_at(time_s - video.offset_s, longest_side)) is not None:
                    return Sight(picture, video)
                spans.append(_span_words(video, file.duration_s))
                in_gap = in_gap or 0 <= time_s - video.offset_s <= file.duration_s
        if not self.videos:
            return Sight(reason="This recording has no video. Attach one first.")
        why = "The video has a gap here." if in_gap else f"The video runs {' and '.join(spans)}."
        return Sight(reason=failure or f"No picture at this moment. {why}")

    def duration_s(self, video: Video) -> float:
        with self._lock:
            return self._file(video).duration_s

    def note(self, video: Video) -> str:
        with self._lock:
            return self._file(video).note

    def frame_time(self, video: Video, time_s: float, step: int = 0) -> float:
        """As `VideoFile.frame_time`, in the recording's time."""
        with self._lock:
            return video.offset_s + self._file(video).frame_time(time_s - video.offset_s, step)

    def close(self) -> None:
        with self._lock:
            while self._open:
                self._open.popitem()[1].close()

    def _file(self, video: Video) -> VideoFile:
        if video.path not in self._open:
            self._open[video.path] = open_video(file_of(self.recording, video))
        return self._open[video.path]


def _span_words(video: Video, duration_s: float) -> str:
    def signed(time_s: float) -> str:
        seconds, tenth = divmod(round(10 * abs(time_s)), 10)
        return f"{'−' if time_s < -0.05 else ''}{clock(seconds)}.{tenth}"

    return f"from {signed(video.offset_s)} to {signed(video.offset_s + duration_s)}"


@dataclass(frozen=True)
class Still:
    """The choice of a picture: a time of the recording, and the video to take it from if it matters which."""

    time_s: float
    video: Video | None = None

    def picture(self, recording: Path, longest_side: int | None = None, sheets: Sequence[str] = ()) -> np.ndarray:
        """Of several `sheets`, the time is that of the first."""
        videos = [self.video] if self.video else read_review(recording).of_sheet(sheets).videos
        with closing(Footage(recording, videos)) as footage:
            sight = footage.at(self.time_s, longest_side)
        if sight.picture is None:
            raise UserError(f"There is no still at {self.time_s:g} s. {sight.reason}")
        return sight.picture

    def save(self, recording: Path, out: Path, sheets: Sequence[str] = ()) -> None:
        from PIL import Image

        kind = {".png": "PNG", ".jpg": "JPEG", ".jpeg": "JPEG"}.get(out.suffix.lower())
        if kind is None:
            raise UserError(f"A still is saved as PNG or JPEG. Give {out.name} the ending .png or .jpg.")
        Image.fromarray(self.picture(recording, sheets=sheets)).save(content := io.BytesIO(), kind, quality=92)
        try:
            with out.open("xb") as file:
                file.write(content.getvalue())
        except FileExistsError:
            raise UserError(f"{out} already exists, and is never overwritten. Choose another name.") from None
        except OSError as error:
            raise UserError(f"Cannot write {out}: {error.strerror}. Choose another folder.") from error


def kept_stills(recording: Path, sheets: Sequence[str] = ()) -> list[Still]:
    """Those that were kept in Review, to be offered for a report."""
    videos = read_review(recording).of_sheet(sheets).videos
    stills = [Still(one.offset_s + at_s, one) for one in videos for at_s in one.stills_s]
    return sorted(stills, key=lambda still: still.time_s)
