"""The cameras of this computer, and how FFmpeg opens each."""

import sys
from dataclasses import dataclass, field
from pathlib import Path

from app.errors import UserError
from app.video.library import require_library

_SIZE = {"video_size": "640x480"}


@dataclass(frozen=True)
class Camera:
    """An input of FFmpeg's. `options` are tried in turn, until the camera accepts one set."""

    name: str
    format: str
    address: str
    options: tuple[dict[str, str], ...] = field(default=({},))


TEST_PICTURE = Camera("Test picture", "lavfi", "testsrc2=size=640x480:rate=30,realtime")


def find_cameras() -> list[Camera]:
    """It turns none of them on."""
    require_library()
    import av
    from av.device import enumerate_input_devices

    kind = {"win32": "dshow", "darwin": "avfoundation"}.get(sys.platform, "v4l2")
    try:
        devices = enumerate_input_devices(kind)
    except (av.FFmpegError, OSError, ValueError):
        return []
    return [
        camera_of(kind, device.name, device.description or device.name)
        for device in devices
        # Where only cameras are listed, their kind may go unstated.
        if "video" in (device.media_types or ["video"]) and not device.description.startswith("Capture screen")
    ]


def camera_of(kind: str, device: str, name: str) -> Camera:
    if kind == "dshow":
        # The times that some Windows cameras give are wrong.
        always = {"use_video_device_timestamps": "0"}
        return Camera(name, kind, f"video={device}", (always | _SIZE, always))
    if kind == "avfoundation":
        # The default rate, 29.97, is refused.
        always = {"framerate": "30"}
        return Camera(name, kind, f"{device}:none", (always | _SIZE, always))
    # One camera often has several devices of the same name.
    return Camera(f"{name} ({Path(device).name})", kind, device, (_SIZE, {}))


def camera_called(words: str) -> Camera:
    """By its number from 1, or by part of its name. "test" is the test picture."""
    require_library()
    if words.casefold() == "test":
        return TEST_PICTURE
    cameras = dict(enumerate(find_cameras(), 1))
    if words.isdecimal():
        matches = [camera for number, camera in cameras.items() if number == int(words)]
    else:
        matches = [camera for camera in cameras.values() if words.casefold() in camera.name.casefold()]
    if len(matches) == 1:
        return matches[0]
    if not cameras:
        raise UserError("No camera was found. Plug one in, or give --camera test for a test picture.")
    choices = "; ".join(f"{number} for {camera.name}" for number, camera in cameras.items())
    raise UserError(f"'{words}' does not name one camera. Give {choices}.")
