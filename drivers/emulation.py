"""What all emulators share: the signal they are fed, their pace, and the `emulator://` source."""

import threading
import time
from abc import ABC, abstractmethod
from dataclasses import replace
from pkgutil import resolve_name
from typing import Self

from drivers.feed import Feed
from drivers.registry import DEVICES, create_source
from drivers.source import Block, Source, SourceError, StreamInfo
from drivers.urls.address import Address


class Pacer:
    """Tells how many samples are due, so that a stream keeps its rate however late its thread wakes."""

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._started = time.monotonic()
        self._sent = 0

    def due(self, most: int) -> int:
        count = min(most, int((time.monotonic() - self._started) * self._rate_hz) - self._sent)
        self._sent += count
        return count


class Emulator(ABC):
    """A device played by a thread, in its real wire format. `url` is the source URL that reaches it.

    Set `muted` to keep the link up but send nothing.
    """

    url: str
    reachable_from_other_programs = True

    def __init__(self, feed: Feed, speed: float = 1.0, port: int = 0) -> None:
        self.feed = feed
        self.speed = speed
        self.port = port
        self.muted = False
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._serve, name="myowatch-emulator", daemon=True)

    def start(self) -> Self:
        self._listen()
        self._thread.start()
        return self

    def stop(self) -> None:
        self._stopping.set()
        if self._thread.ident:
            self._thread.join(5)

    def __enter__(self) -> Self:
        return self.start()

    def __exit__(self, *_: object) -> None:
        self.stop()

    @abstractmethod
    def _listen(self) -> None:
        """Open the port and set `url`."""

    @abstractmethod
    def _serve(self) -> None:
        """Be the device until `_stopping` is set, then close the port."""


def emulated_devices() -> list[str]:
    return [scheme for scheme, device in DEVICES.items() if device.emulator]


def create_emulator(device: str, feed: Feed, speed: float = 1.0, port: int = 0) -> Emulator:
    emulator = DEVICES[device].emulator if device in DEVICES else None
    if emulator is None:
        raise SourceError(f"There is no emulator of '{device}'. Choose one of: {', '.join(emulated_devices())}.")
    if not feed.channels:
        raise SourceError("The recording has no EMG channel to play. Choose another.")
    made: Emulator = resolve_name(emulator)(feed, speed, port)
    return made


class EmulatedSource(Source):
    """`emulator://DEVICE?scene=NAME`: starts that device's emulator and connects its real driver to it."""

    def __init__(self, address: Address) -> None:
        from drivers.simulator.scenes import SCENES

        self._device = address.target.strip("/").lower()
        if self._device not in emulated_devices():
            raise SourceError(f"Write the source as emulator://DEVICE, with one of: {', '.join(emulated_devices())}.")
        self._scene = SCENES[address.choice("scene", SCENES, DEVICES[self._device].scene)]
        self._speed = address.number("speed", 1.0, 0.1, 1000)
        self._emulator: Emulator | None = None
        self._driver: Source | None = None

    def open(self) -> StreamInfo:
        from drivers.simulator.simulator import Simulator

        self._simulator = Simulator(self._scene)
        self._emulator = create_emulator(self._device, self._simulator, self._speed).start()
        self._driver = create_source(self._emulator.url)
        info = self._driver.open()
        return replace(info, simulated=True, device=f"{info.device} (emulator)")

    def read(self) -> Block | None:
        assert self._driver is not None
        return self._driver.read()

    def close(self) -> None:
        if self._driver:
            self._driver.close()
        if self._emulator:
            self._emulator.stop()
        self._driver = self._emulator = None

    @property
    def damaged(self) -> int | None:
        return getattr(self._driver, "damaged", None)

    def notices(self) -> tuple[str, ...]:
        return self._driver.notices() if self._driver and self._speed == 1 else ()

    def set_recording(self, recording: bool) -> None:
        if self._driver:
            self._driver.set_recording(recording)

    def set_effort(self, effort: float) -> None:
        """Once open: 0 is rest, and 1 the scene's work."""
        self._simulator.drive = effort
