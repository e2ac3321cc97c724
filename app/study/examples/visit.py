"""A simulated visit, and the session file that it becomes."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from app.events import Event, TrialEvent
from app.session.writer import SessionWriter
from app.setup import Setup
from app.setup.files import load_setup
from drivers.source import Block, Channel, StreamInfo

_UV_PER_COUNT = 0.1


@dataclass(frozen=True)
class Visit:
    """`signal` gives the µV piece by piece when the file is written. `facts` go into the table of subjects."""

    setup: Setup
    day: int
    rate_hz: int
    signal: Callable[[], Iterable[Block]]
    events: list[Event] = field(default_factory=list)
    facts: dict[str, float] = field(default_factory=dict)

    @property
    def file_name(self) -> str:
        subject = self.setup.subject
        return "-".join(filter(None, (subject.code, f"day{self.day + 1}", subject.condition))) + ".h5"


def from_preset(name: str, person: int, **subject: str) -> Setup:
    """A preset's muscles and processing, without its device."""
    preset = load_setup(name)
    return preset.changed(sources=(), trigger_channel=None, subject={"code": f"S{person + 1:02}", **subject})


def trials(conditions: Iterable[dict[str, str]], length_s: int, every_s: int, first_s: int = 0) -> Iterator[TrialEvent]:
    for step, own in enumerate(conditions):
        start_s = first_s + step * every_s
        yield TrialEvent(time_s=start_s, step=step, label="Trial", end_s=start_s + length_s, conditions=own)


def write_visit(visit: Visit, path: Path, made: datetime) -> None:
    count = max(muscle.channel_grid().max() for muscle in visit.setup.muscles)
    channels = tuple(Channel(f"EMG {n + 1}", "uV", _UV_PER_COUNT) for n in range(count))
    info = StreamInfo(visit.rate_hz, np.dtype("<i2"), channels, "Simulator", True)
    muscles: list[Any] = [dict(muscle) | {"source": "emg"} for muscle in visit.setup.muscles]
    writer = SessionWriter(path, visit.setup.changed(muscles=muscles), {"emg": info}, {"emg": 0.0}, {})
    try:
        for block in visit.signal():
            counts = np.round(block.samples / _UV_PER_COUNT).clip(-32000, 32000).astype(info.dtype)
            writer.add_block("emg", Block(counts, block.lost_before))
        for event in visit.events:
            writer.add_event(event)
    finally:
        writer.close()
    with h5py.File(path, "r+", locking=False) as file:
        file.attrs["created"] = made.isoformat(timespec="seconds")
