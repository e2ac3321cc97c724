"""Videos whose frames say which they are."""

from fractions import Fraction

import av
import numpy as np

BITS, BLOCK = 16, 8


def numbered(number):
    """64 × 16 pixels: the number's bits as black and white blocks, eight to a row."""
    bits = (number >> np.arange(BITS)) & 1
    return np.kron(255 * bits.reshape(2, 8), np.ones((BLOCK, BLOCK))).astype(np.uint8)


def frame_of(number):
    grey = np.vstack([numbered(number), np.full((BLOCK, 8 * BLOCK), 128, np.uint8)])
    return av.VideoFrame.from_ndarray(grey, "yuv420p")


def number_in(picture):
    bits = picture[BLOCK // 2 :: BLOCK, BLOCK // 2 :: BLOCK, 1] > 128
    return int(bits.ravel() @ (1 << np.arange(BITS)))


def write_phone_video(path, times_s, codec="libx264", degrees=0, mirrored=False, rate=30, clock=600, options=None):
    """As a phone writes one: frames at uneven times, stored out of order, with few key frames."""
    with av.open(str(path), "w", options=options) as container:
        stream = container.add_stream(codec, rate)
        encoder = stream.codec_context
        encoder.width, encoder.height, encoder.pix_fmt, encoder.gop_size = 8 * BLOCK, 2 * BLOCK, "yuv420p", 40
        stream.time_base = encoder.time_base = Fraction(1, clock)
        if codec == "libx265":
            encoder.options = {"x265-params": "log-level=none:pools=none"}
        if degrees or mirrored:
            stream.set_display_rotation(degrees, hflip=mirrored)
        for number, time_s in enumerate(times_s):
            frame = frame_of(number)
            frame.pts, frame.time_base = round(clock * time_s), Fraction(1, clock)
            container.mux(stream.encode(frame))
        container.mux(stream.encode(None))
    return path
