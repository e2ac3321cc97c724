"""Reading any moment of a video file, by the frames' own times and the right way up."""

from collections.abc import Iterator
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

import av
import numpy as np
from av.sidedata.sidedata import Type as SideData

from app.errors import UserError
from app.video.film import fitted
from app.video.links import check_is_video
from app.video.torn_file import without_torn_end

# A frame stands for this long at most, or for three usual frames of a slower video. After that there is no picture.
LONGEST_FRAME_S = 1.0
LAST_FRAME_S = 0.1
# A file that is shorter than it states by more than this has lost its end.
CUT_SHORT_BY_S = 2.0
# Up to here, decoding onwards is quicker than seeking.
DECODE_AHEAD_S = 1.0
# Times are stored to the millisecond, so one that was rounded down still means its frame.
_ROUNDING_S = 0.0006
# A camera may write its name in any encoding. PyAV 19 always allows that, and no longer has the option.
_ANY_METADATA: dict[str, Any] = {"metadata_errors": "replace"} if int(av.__version__.split(".")[0]) < 19 else {}


class VideoFile:
    """An open video, for one thread at a time. Its times count from its first frame."""

    def __init__(self, path: Path) -> None:
        check_is_video(path)
        if not path.is_file():
            raise UserError(f"The video {path} is missing. Put it back, or attach it again from where it is now.")
        unreadable = UserError(f"{path.name} holds no picture that can be read. Copy it from the camera again.")
        self._resources = ExitStack()
        try:
            mended = without_torn_end(path)
            source = self._resources.enter_context(mended) if mended else str(path.absolute())
            self._container = self._resources.enter_context(av.open(source, "r", **_ANY_METADATA))
        except (av.FFmpegError, OSError) as error:
            self.close()
            raise unreadable from error
        for stream in self._container.streams.video:
            # A phone's 4K is too much for one core to play.
            stream.codec_context.thread_type = "AUTO"
        self._frames = self._decoded()
        self._shown: av.VideoFrame | None = None
        self._next = next(self._frames, None) if self._container.streams.video else None
        if self._next is None:
            self.close()
            raise unreadable
        self._stream = stream = self._container.streams.video[0]
        self._zero_s = self._next.time or 0.0
        self.frame_s = 1 / float(stream.average_rate or stream.guessed_rate or 30)
        if stream.duration and stream.time_base:
            self._stated_s = float(stream.duration * stream.time_base)
        else:
            self._stated_s = (self._container.duration or 0) / av.time_base - self._zero_s
        self.duration_s = self._last_frame_s() + self.frame_s
        self._seek(0)

    @property
    def note(self) -> str:
        """Empty, unless the file ends well before it says it does, as one does whose copying was broken off."""
        if self._stated_s - self.duration_s <= max(CUT_SHORT_BY_S, 3 * self.frame_s):
            return ""
        return f"The file was cut short, from {self._stated_s:.1f} s. Copy it from the camera again."

    def close(self) -> None:
        self._resources.close()

    def picture_at(self, time_s: float, longest_side: int | None = None) -> np.ndarray | None:
        """Rows × columns × RGB of the last frame that is not after that time; None outside the video or in a gap."""
        if not -_ROUNDING_S <= time_s <= self.duration_s + LONGEST_FRAME_S:
            return None
        self._go_to(time_s)
        lasts_s = max(LONGEST_FRAME_S if self._next else LAST_FRAME_S, 3 * self.frame_s)
        if self._shown is None or time_s - self._time_of(self._shown) > lasts_s:
            return None
        frame = self._shown
        size = round(frame.width * (self._stream.sample_aspect_ratio or 1)), frame.height
        width, height = fitted(*size, longest_side) if longest_side else size
        picture = frame.to_ndarray(width=width, height=height, format="rgb24", interpolation="AREA")
        return np.ascontiguousarray(_upright(picture, frame))

    def frame_time(self, time_s: float, step: int = 0) -> float:
        """When the frame of that moment was taken; or with a `step` of 1 or -1, the one after or before it."""
        self._go_to(max(0.0, time_s))
        if step < 0 and self._shown:
            self._go_to(max(0.0, self._time_of(self._shown) - 2 * _ROUNDING_S))
        frame = (self._next or self._shown) if step > 0 else self._shown
        return self._time_of(frame) if frame else 0.0

    def _time_of(self, frame: av.VideoFrame) -> float:
        return (frame.time or 0.0) - self._zero_s

    def _go_to(self, time_s: float) -> None:
        time_s += _ROUNDING_S
        here = self._shown or self._next
        if here is None or not 0 <= time_s - self._time_of(here) <= DECODE_AHEAD_S:
            self._seek(time_s)
        while self._next and self._time_of(self._next) <= time_s:
            self._shown, self._next = self._next, next(self._frames, None)

    def _seek(self, time_s: float) -> None:
        """To a key frame before that time. Some formats land later than asked, and are then asked for earlier."""
        early_s = 0.0
        while True:
            self._move_to(time_s - early_s)
            self._frames = self._decoded()
            self._shown, self._next = None, next(self._frames, None)
            if (self._next and self._time_of(self._next) <= time_s) or early_s > time_s + 1:
                return
            early_s = 2 * early_s + 0.5

    def _move_to(self, time_s: float) -> None:
        with suppress(av.FFmpegError):
            self._container.seek(int((self._zero_s + time_s) / (self._stream.time_base or 1)), stream=self._stream)

    def _decoded(self) -> Iterator[av.VideoFrame]:
        """A damaged frame is skipped, and a file that was cut short simply ends."""
        with suppress(av.FFmpegError):
            for packet in self._container.demux(video=0):
                # The decoder would make up what is missing of a frame.
                if not packet.is_corrupt:
                    with suppress(av.InvalidDataError):
                        yield from (frame for frame in packet.decode() if frame.pts is not None)

    def _last_frame_s(self) -> float:
        """The stated length is wrong if uneven frames are stored out of order, or if the file was never finished."""
        early_s = 0.0
        while True:
            self._move_to(self._stated_s - early_s)
            stamps = []
            with suppress(av.FFmpegError):
                for packet in self._container.demux(self._stream):
                    stamp = packet.dts if packet.pts is None else packet.pts
                    if stamp is not None and not (packet.is_corrupt or packet.is_discard):
                        stamps.append(stamp)
            if stamps or early_s > self._stated_s:
                return max(0.0, float(max(stamps, default=0) * (self._stream.time_base or 0)) - self._zero_s)
            early_s = 2 * early_s + 0.5


def _upright(picture: np.ndarray, frame: av.VideoFrame) -> np.ndarray:
    """A phone stores the picture as its sensor lay, with a matrix that turns or mirrors it."""
    stored = frame.side_data.get(SideData.DISPLAYMATRIX)
    if stored is None:
        return picture
    # The pixel at (x, y) is shown at (a x + c y, b x + d y).
    a, b, _, c, d = np.frombuffer(bytes(stored), np.int32)[:5].tolist()
    across, down = a, d
    if abs(b) > abs(a):
        picture, across, down = picture.swapaxes(0, 1), c, b
    return picture[:: -1 if down < 0 else 1, :: -1 if across < 0 else 1]
