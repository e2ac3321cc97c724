"""What every writer is given."""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from app.analysis.analysis import Analysis
from app.analysis.notes import warnings_differ
from app.analysis.options import Progress
from app.events import ExclusionEvent
from app.export.staging import Stage
from app.setup.numbering import parse_numbers
from drivers.files import Recording, Stream
from drivers.source import Channel
from dsp.history import COLUMNS

_FILLER_VALUES = 1 << 19
# A longer gap is not filled: the signal goes on in a new file.
LONG_GAP_S = 900
# The history's columns, but for those that only tell it to judge earlier seconds again.
_INNER_COLUMNS = ("was_rest_under", "were_flawed", "slow_tenths", "still", "gated", "noise_share")
EXPORTED_COLUMNS = tuple(name for name in COLUMNS if name not in _INNER_COLUMNS)
ALWAYS = (-np.inf, np.inf)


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
class Part:
    """A stretch of one stream without a long gap. The events that begin within `span_s` go into its file."""

    place: int  # of the stream, from 0
    tag: str
    number: int  # within the stream, from 1
    stream: Stream
    span_s: tuple[float, float]
    progress: Progress

    def file_tag(self, number: int | None = None) -> str:
        """What follows the name that the user chose. The first part of the first stream has none."""
        number = number or self.number
        return "_".join(filter(None, (self.tag if self.place else "", f"part{number}" if number > 1 else "")))


@dataclass(frozen=True)
class Job:
    """A recording, its analysis, and where its files go."""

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

    def parts(self) -> Iterator[Part]:
        """The streams, each cut at its long gaps."""
        for place, (tag, stream, progress) in enumerate(self.streams()):
            pieces = _between_long_gaps(stream)
            edges = np.cumsum([0, *(piece.stored for piece in pieces)]) / stream.stored
            starts_s = [-np.inf, *(piece.start_s for piece in pieces[1:]), np.inf]
            for n, piece in enumerate(pieces):
                share = part_of(progress, edges[n], edges[n + 1])
                yield Part(place, tag, n + 1, piece, (starts_s[n], starts_s[n + 1]), share)

    def timeline(self, source: str | None = None, span_s: tuple[float, float] = ALWAYS) -> list[Entry]:
        """What begins within the span, with the gaps of `source` or of all streams."""
        return [entry for entry in timeline_of(self.analysis, source) if span_s[0] <= entry.time_s < span_s[1]]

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


def timeline_of(analysis: Analysis, source: str | None = None) -> list[Entry]:
    """Markers, warnings, trials, tasks, exclusions, and the gaps of `source` or of all streams."""
    entries = []
    for event in analysis.events:
        if isinstance(event, ExclusionEvent):
            entries.append(Entry(event.time_s, event.end_s - event.time_s, event.kind, "Excluded"))
        elif text := event.describe():
            text = f"Rest warning, {text}" if event.kind == "warning" else text
            entries.append(Entry(event.time_s, 0.0, event.kind, text, event.details.get("muscle") or ""))
    if warnings_differ(analysis):
        for shown in analysis.shown_warnings or ():
            entries.append(Entry(shown.time_s, 0.0, "shown warning", f"On the day, {shown.describe()}", shown.muscle))
    for trial in analysis.timeline.trials:
        text = ", ".join([trial.label, *(f"{name}: {value}" for name, value in trial.conditions.items())])
        entries.append(Entry(trial.start_s, trial.end_s - trial.start_s, "trial", text))
    for name in (name for name in analysis.streams if source in (None, name)):
        rate_hz = analysis.streams[name].rate_hz
        for (start_s, _), (_, count) in zip(analysis.gaps_s(name), analysis.gaps[name], strict=True):
            entries.append(Entry(start_s, count / rate_hz, "gap", f"Samples lost: {count}", source=name))
    return sorted(entries, key=lambda entry: entry.time_s)


def has_long_gap(stream: Stream) -> bool:
    return bool((stream.gaps[:, 1] > LONG_GAP_S * stream.info.rate_hz).any())


def _between_long_gaps(stream: Stream) -> list[Stream]:
    cuts = np.flatnonzero(stream.gaps[:, 1] > LONG_GAP_S * stream.info.rate_hz).tolist()
    pieces = []
    for before, after in pairwise([-1, *cuts, len(stream.gaps)]):
        first = int(stream.gaps[before, 0]) if before >= 0 else 0
        last = int(stream.gaps[after, 0]) if after < len(stream.gaps) else stream.stored
        start_s = stream.start_s + (first + int(stream.gaps[: before + 1, 1].sum())) / stream.info.rate_hz

        def read(start: int, stop: int, first: int = first) -> np.ndarray:
            return stream.read(first + start, first + stop)

        if last > first:
            gaps = stream.gaps[before + 1 : after] - [first, 0]
            pieces.append(replace(stream, stored=last - first, read=read, gaps=gaps, start_s=start_s))
    return pieces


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
