"""What every source of samples has in common."""

from dataclasses import dataclass, field
from typing import Literal, Protocol

import numpy as np

Kind = Literal["emg", "envelope", "aux", "trigger", "other"]
Signal = Literal["raw", "held", "envelope"]


class SourceError(Exception):
    """A device or file cannot be used. The text is for the user: it names the cause and the cure."""


class EndOfStream(Exception):
    """A replayed file has no more samples."""


@dataclass(frozen=True)
class Channel:
    """One column of a stream. Its value in `unit` is `stored * scale + offset`.

    `unit` is "uV" for every voltage whose size is known, "counts" for bare converter values, and "" when unstated.
    """

    label: str
    unit: str = "uV"
    scale: float = 1.0
    offset: float = 0.0
    kind: Kind = "emg"
    stated_unit: str = field(default="", compare=False)  # the voltage as a file spells it, for a user to overrule
    held: bool = False  # raw EMG held or interpolated from a low rate, so that it has no true spectrum
    stated_label: str = field(default="", compare=False)  # what its file calls it, if the user has renamed it

    @property
    def signal(self) -> Signal:
        """What a muscle's channel gives."""
        return "envelope" if self.kind == "envelope" else "held" if self.held else "raw"


@dataclass(frozen=True)
class GridHint:
    """An electrode grid that a file describes: channel numbers from 1, row by row, 0 where there is no electrode."""

    name: str
    channels: tuple[tuple[int, ...], ...]
    spacing_mm: float


@dataclass(frozen=True)
class StreamInfo:
    rate_hz: float
    dtype: np.dtype
    channels: tuple[Channel, ...]
    device: str
    simulated: bool = False
    grids: tuple[GridHint, ...] = ()
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Marker:
    """A label on the timeline. In a block, its time counts from the block's first sample."""

    time_s: float
    text: str


@dataclass(frozen=True)
class Block:
    """Consecutive samples, time × channel, and how many time steps were lost just before them."""

    samples: np.ndarray
    lost_before: int = 0
    loss_estimated: bool = False
    markers: tuple[Marker, ...] = field(default=())


class Source(Protocol):
    """A device or a replayed file. One thread makes all the calls, and may open it again after closing it.

    A `live` source goes on while nobody listens, so that its absence is a gap. A replayed file waits.
    """

    live: bool = True

    def open(self) -> StreamInfo:
        """Connect and start the samples flowing, within a few seconds, or raise SourceError."""

    def read(self) -> Block | None:
        """Give what has arrived, or None after at most about 0.1 s. Raise SourceError when the link is gone."""

    def close(self) -> None:
        """Stop the device and let go of it. Never raises, whatever state the source is in."""

    def notices(self) -> tuple[str, ...]:
        """What the operator should know now, such as a rate that differs from the declared one."""
        return ()

    def set_recording(self, recording: bool) -> None:
        """Told in mid-stream that a recording starts or stops, for a device that can signal it to other equipment."""
        return None
