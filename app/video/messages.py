"""What passes between myowatch and its camera's process."""

import math
import pickle
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import numpy as np


@dataclass(frozen=True)
class Position:
    """How far a recording had come by the computer's time `computer_s`, and for how long the disk can still take it."""

    recording: Path
    time_s: float
    computer_s: float
    disk_left_s: float = math.inf


@dataclass(frozen=True)
class Began:
    """A new video, whose first frame is at the recording's time `offset_s`."""

    recording: Path
    video: Path
    offset_s: float


@dataclass(frozen=True)
class CameraState:
    preview: np.ndarray | None = None
    filming: bool = False
    problem: str = ""


def send(pipe: IO[bytes], message: object) -> None:
    pickle.dump(message, pipe)
    pipe.flush()


def received(pipe: IO[bytes]) -> Iterator[Any]:
    """Until the other process closes the pipe, or dies."""
    with suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            yield pickle.load(pipe)
