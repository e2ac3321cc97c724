"""Writing a video that plays up to its last second, whenever the writing stops."""

import os
from contextlib import ExitStack
from fractions import Fraction
from pathlib import Path

import av
from av.video.frame import PictureType

LONGEST_SIDE = 640
KEY_FRAME_EVERY_MS = 1000
_MILLISECOND = Fraction(1, 1000)
# Each key frame begins a fragment, which needs nothing that is written after it.
_FRAGMENTED = {"movflags": "frag_keyframe+empty_moov+default_base_moof", "flush_packets": "1"}
_ENCODER = {"preset": "veryfast", "tune": "zerolatency", "crf": "26", "x264-params": "scenecut=0:keyint=infinite"}


def fitted(width: int, height: int, longest_side: int) -> tuple[int, int]:
    """No larger than it was, and even, as the encoder needs."""
    scale = min(1, longest_side / max(width, height))
    return max(2, 2 * round(scale * width / 2)), max(2, 2 * round(scale * height / 2))


class Film:
    """A new MP4 file of H.264, without sound. Each frame has its own time, so a dropped one shifts no other."""

    def __init__(self, path: Path, width: int, height: int) -> None:
        with ExitStack() as resources:
            self._file = resources.enter_context(path.open("xb", buffering=0))
            self._container = resources.enter_context(av.open(self._file, "w", "mp4", _FRAGMENTED))
            self._stream = stream = self._container.add_stream("libx264", 30, _ENCODER)
            encoder = stream.codec_context
            self._size = encoder.width, encoder.height = fitted(width, height, LONGEST_SIDE)
            encoder.pix_fmt, encoder.thread_count = "yuv420p", 1
            stream.time_base = encoder.time_base = _MILLISECOND
            self._resources = resources.pop_all()
        self._last_ms, self._key_ms = -1, -KEY_FRAME_EVERY_MS

    def add(self, frame: av.VideoFrame, time_s: float) -> None:
        """The first frame's time is 0. One that is no later than the last is left out."""
        time_ms = round(1000 * time_s)
        if time_ms <= self._last_ms:
            return
        frame = frame.reformat(*self._size, "yuv420p")
        frame.pts, frame.time_base, frame.pict_type = time_ms, _MILLISECOND, PictureType.NONE
        if time_ms - self._key_ms >= KEY_FRAME_EVERY_MS:
            frame.pict_type, self._key_ms = PictureType.I, time_ms
        self._last_ms = time_ms
        self._container.mux(self._stream.encode(frame))

    def sync(self) -> None:
        os.fsync(self._file.fileno())

    def close(self) -> None:
        with self._resources:
            self._container.mux(self._stream.encode(None))
