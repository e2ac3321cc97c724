"""What every importer gives: streams that can be read a piece at a time."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Self

import numpy as np

from drivers.files.choices import ImportChoices
from drivers.picking import listed
from drivers.signal_kinds import Verdict
from drivers.source import Block, Marker, SourceError, StreamInfo

_BLOCK_VALUES = 1 << 19
# What files call a factor between their values and the voltage at the skin.
GAIN = (
    r"(\w+[ _])?(gains?|amplification|verst.rkung|ganancia|ganho|guadagno|"
    r"(scal(e|ing)|conversion|calibration)[ _]?factors?)"
)


class RateUnknown(SourceError):
    """The file does not state its sampling rate, so the user must."""

    def __init__(self, path: Path, hint: str = "") -> None:
        cure = "Give it under Import, or with --rate HZ."
        super().__init__(f"{path.name} does not state its sampling rate. {cure} {hint}".strip())
        self.hint = hint


class CutShort(SourceError):
    def __init__(self, path: Path, evidence: str) -> None:
        super().__init__(f"{path.name} is cut short: {evidence}. Copy or export it again.")


class SheetUnusable(SourceError):
    """The first of `sheets` cannot be read, but another may."""

    def __init__(self, text: str, sheets: tuple[str, ...]) -> None:
        super().__init__(text)
        self.sheets = sheets


@dataclass(frozen=True)
class FileOptions:
    """How to open a file. `progress` gets the share done, 0–1, and may raise to cancel.

    `rate_hz` and `unit` overrule `choices`, and those overrule the earlier choices that `recall` gives for a file.
    """

    rate_hz: float | None = None
    unit: str | None = None
    progress: Callable[[float], None] = lambda share: None
    choices: ImportChoices = field(default_factory=ImportChoices)
    recall: Callable[[Path], ImportChoices | None] = lambda path: None

    def required_rate(self, path: Path, hint: str = "") -> float:
        if self.rate_hz is None:
            raise RateUnknown(path, hint)
        return self.rate_hz


@dataclass(frozen=True)
class Stream:
    """Channels sampled together. `read(start, stop)` gives stored samples, time × channel.

    `gaps` has rows of (stored samples before the gap, samples lost). A single missing value is NaN.
    """

    info: StreamInfo
    stored: int
    read: Callable[[int, int], np.ndarray]
    gaps: np.ndarray = field(default_factory=lambda: np.empty((0, 2), np.int64))
    name: str = "emg"
    start_s: float = 0.0
    verdicts: dict[int, Verdict] = field(default_factory=dict)  # what the values of its EMG columns look like
    resources: ExitStack | None = None  # its recording's, so that the file stays open for as long as it is in use

    @property
    def lost(self) -> int:
        return int(self.gaps[:, 1].sum())

    @property
    def duration_s(self) -> float:
        return (self.stored + self.lost) / self.info.rate_hz

    def noting(self, *notes: str) -> "Stream":
        return replace(self, info=replace(self.info, notes=(*self.info.notes, *filter(None, notes))))

    def blocks(self, size: int | None = None, from_step: int = 0, to_step: int | None = None) -> Iterator[Block]:
        """The samples between two time steps, which count lost samples too. A gap at the very end is an empty block."""
        size = size or max(1, _BLOCK_VALUES // len(self.info.channels))
        to_step = self.stored + self.lost if to_step is None else min(to_step, self.stored + self.lost)
        given, start, lost = from_step, 0, 0
        for stop, lost_next in [*self.gaps.tolist(), (self.stored, 0)]:
            end = min(stop, self.stored, to_step - lost)
            for at in range(max(start, from_step - lost), end, size):
                samples = self.read(at, min(at + size, end))
                yield Block(samples, at + lost - given)
                given = at + lost + len(samples)
            start, lost = stop, lost + lost_next
        if given < to_step:
            yield Block(np.empty((0, len(self.info.channels)), self.info.dtype), to_step - given)


@dataclass
class Recording:
    """An open file. Whatever must stay open while it is read goes on `resources`."""

    path: Path
    format: str
    streams: list[Stream]
    markers: list[Marker] = field(default_factory=list)
    resources: ExitStack = field(default_factory=ExitStack)
    sheets: tuple[str, ...] = ()  # the sheets, arrays or streams to choose from, beginning with the one that was read
    is_foreign: bool = True  # not a session of myowatch's own

    def noting(self, *notes: str) -> Self:
        """The notes on a whole file go with its first stream."""
        self.streams[:1] = [stream.noting(*notes) for stream in self.streams[:1]]
        return self

    def close(self) -> None:
        self.resources.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


@contextmanager
def closed_on_failure(recording: Recording) -> Iterator[Recording]:
    try:
        yield recording
    except BaseException:
        recording.close()
        raise


def opening(path: Path, format: str) -> AbstractContextManager[Recording]:
    """An empty recording for an importer to fill. It is closed only if that fails."""
    return closed_on_failure(Recording(path, format, []))


def chosen_sheet(recording: Recording, options: FileOptions, sheets: Sequence[str]) -> str:
    """The one that the user named, or else the first. The recording is told of them all."""
    wanted = (options.choices.sheet or sheets[0]).strip().casefold()
    chosen = next((name for name in sheets if name.strip().casefold() == wanted), None)
    if chosen is None:
        raise SourceError(f"{recording.path.name} has no '{options.choices.sheet}'. Choose one of: {listed(sheets)}.")
    recording.sheets = (chosen, *(name for name in sheets if name != chosen))
    return chosen


def miscount_note(promised: int, whole: int, things: str) -> str:
    """What to say when a header's count is not what the file holds. Empty if they agree."""
    if whole < promised:
        return f"The file is cut short: of the {promised:,} {things} in its header, the {whole:,} whole ones were read."
    if whole > promised:
        return f"The header counts only {promised:,} {things}, but the file holds {whole:,}. All of them were read."
    return ""


def gain_note(statements: Sequence[str]) -> str:
    """Some programs state a gain that they have already taken out, and some one that is still in the values."""
    if not statements:
        return ""
    return (
        f"The file says {listed([repr(one[:60]) for one in statements])}, which is not applied by itself. "
        "If the file's values are still amplified, give the gain under Import, or with --gain."
    )


def without_filler(stream: Stream, filler: list[tuple[int, int]]) -> Stream:
    """A stream whose gaps were filled to keep time, with each (first step, steps) of `filler` a gap again."""
    spans = np.array(sorted(filler), np.int64).reshape(-1, 2)
    ends = spans.sum(axis=1)
    if (spans < 0).any() or (ends > np.append(spans[1:, 0], stream.stored)).any():
        raise ValueError("its gaps overlap or lie outside it")
    skipped = np.concatenate([[0], np.cumsum(spans[:, 1])])
    places = spans[:, 0] - skipped[:-1]

    def read(start: int, stop: int) -> np.ndarray:
        first = int(np.searchsorted(places, start, "right"))
        edges = [start, *places[first : np.searchsorted(places, stop)].tolist(), stop]
        pieces = zip(edges, edges[1:], skipped[first:].tolist(), strict=False)
        return np.concatenate([stream.read(low + shift, high + shift) for low, high, shift in pieces])

    gaps = np.column_stack([places, spans[:, 1]])
    return replace(stream, stored=stream.stored - int(skipped[-1]), read=read, gaps=gaps) if filler else stream


def array_stream(info: StreamInfo, samples: np.ndarray) -> Stream:
    return Stream(info, len(samples), lambda start, stop: samples[start:stop])
