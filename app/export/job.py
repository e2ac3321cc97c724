"""What every writer is given."""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from app.analysis.analysis import Analysis
from app.analysis.offline import Progress
from app.events import trials_in
from app.export.staging import Stage
from app.setup.numbering import parse_numbers
from drivers.files import Recording, Stream
from drivers.source import Channel

_FILLER_VALUES = 1 << 19


@dataclass(frozen=True)
class Entry:
    """Something on the timeline. `source` is set only for a gap, which belongs to one stream."""

    time_s: float
    duration_s: float
    kind: str
    text: str
    muscle: str = ""
    source: str = ""


@dataclass(frozen=True)
class Job:
    recording: Recording
    analysis: Analysis
    stage: Stage
    progress: Progress

    def streams(self) -> Iterator[tuple[str, Stream, Progress]]:
        """Each stream that has samples, with a name for its file, which is empty for the first, and its progress."""
        streams = [stream for stream in self.recording.streams if stream.stored]
        edges = np.cumsum([0, *(stream.stored * len(stream.info.channels) for stream in streams)])
        tags = [alphanumeric(stream.name) for stream in streams]
        if "" in tags or len({tag.casefold() for tag in tags}) < len(tags):
            tags = [f"source{n}" for n in range(1, len(tags) + 1)]
        for n, stream in enumerate(streams):
            named = replace(stream, info=replace(stream.info, channels=self._channels(stream)))
            yield tags[n], named, part_of(self.progress, *(edges[n : n + 2] / edges[-1]).tolist())

    def timeline(self, source: str | None = None) -> list[Entry]:
        """Markers, warnings, trials, exclusions, and the gaps of `source` or of all streams."""
        entries = []
        for event in self.analysis.events:
            if event.kind == "exclusion":
                entries.append(Entry(event.time_s, event.details["end_s"] - event.time_s, event.kind, "Excluded"))
            elif text := event.describe():
                text = f"Rest warning, {text}" if event.kind == "warning" else text
                entries.append(Entry(event.time_s, 0.0, event.kind, text, event.details.get("muscle") or ""))
        for trial in trials_in(self.analysis.events):
            text = ", ".join([trial.label, *(f"{name}: {value}" for name, value in trial.conditions.items())])
            entries.append(Entry(trial.start_s, trial.end_s - trial.start_s, "trial", text))
        for stream in (stream for stream in self.recording.streams if source in (None, stream.name)):
            for first, count in gap_spans(stream):
                time_s, duration_s = stream.start_s + first / stream.info.rate_hz, count / stream.info.rate_hz
                entries.append(Entry(time_s, duration_s, "gap", f"Samples lost: {count}", source=stream.name))
        return sorted(entries, key=lambda entry: entry.time_s)

    def _channels(self, stream: Stream) -> tuple[Channel, ...]:
        """A channel that the setup makes a muscle is EMG, and if it is the whole muscle it takes its name."""
        channels = list(stream.info.channels)
        for muscle in (one for one in self.analysis.setup.muscles if one.source == stream.name):
            numbers = parse_numbers(muscle.channels)
            for channel, n in ((channels[number - 1], number - 1) for number in numbers):
                label = muscle.name if len(numbers) == 1 else channel.label
                is_envelope = muscle.envelope or channel.kind == "envelope"
                channels[n] = replace(channel, label=label, kind="envelope" if is_envelope else "emg")
        return tuple(channels)


def part_of(progress: Progress, start: float, end: float) -> Progress:
    return lambda share: progress(start + (end - start) * share)


def gap_spans(stream: Stream) -> list[tuple[int, int]]:
    """Each gap's first time step and length."""
    lost = stream.gaps[:, 1]
    return list(zip((stream.gaps[:, 0] + np.cumsum(lost) - lost).tolist(), lost.tolist(), strict=True))


def in_step(stream: Stream, first: int = 0, last: int | None = None) -> Iterator[np.ndarray | int]:
    """Stored samples, and in the place of each gap its length, in pieces of bounded size."""
    most = max(1, _FILLER_VALUES // len(stream.info.channels))
    for block in stream.blocks(None, first, last):
        yield from (min(most, block.lost_before - at) for at in range(0, block.lost_before, most))
        if len(block.samples):
            yield block.samples


def in_ascii(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text.replace("µ", "u").replace("μ", "u").replace("°", "deg"))
    return re.sub(r"[^ -~]", "_", "".join(letter for letter in letters if not unicodedata.combining(letter)))


def alphanumeric(text: str) -> str:
    return re.sub(r"[^A-Za-z0-9]", "", in_ascii(text))[:40]
